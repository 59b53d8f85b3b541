//! The record of the energy.

use crate::scalar::RealField;

#[derive(Clone, Debug)]
pub(crate) struct Energy<T> {
    /// H₀.
    pub reference: T,
    pub present: T,
    pub largest_error: T,
    /// The largest error without the last step, which an event may cut short.
    pub earlier_error: T,
}

impl<T: RealField> Energy<T> {
    pub fn new(value: T) -> Self {
        let (largest_error, earlier_error) = (T::zero(), T::zero());
        Self { reference: value.clone(), present: value, largest_error, earlier_error }
    }

    #[inline]
    pub fn error_of(&self, value: T) -> T {
        let error = value - self.reference.clone();
        if self.reference.is_zero() { error } else { error / self.reference.clone().abs() }
    }

    #[inline]
    pub fn record(&mut self, value: T) {
        self.earlier_error = self.largest_error.clone();
        self.amend(value);
    }

    /// Replaces the last record.
    #[inline]
    pub fn amend(&mut self, value: T) {
        self.largest_error = self.earlier_error.clone().max(self.error_of(value.clone()).abs());
        self.present = value;
    }

    pub fn restart(&mut self, value: T) {
        (self.reference, self.present) = (value.clone(), value);
    }
}
