//! The record of the energy, or of another invariant.

use super::measure::energy_scale;
use crate::scalar::{RealField, epsilon, exact, larger};
use crate::system::System;

/// In units of ε times the size of its terms: an H₀ that is only their rounding.
const ZERO_WITHIN: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Energy<T> {
    /// H₀.
    pub reference: T,
    /// What errors are relative to: |H₀|, or 1 where that is zero.
    pub unit: T,
    pub present: T,
    pub largest_error: T,
    /// The largest error without the last step, which an event may cut short.
    pub earlier_error: T,
    /// The largest |H − H₀| and the largest error before the last restart.
    pub former_change: T,
    pub former_error: T,
    /// In units of ε: the largest rounding error that it has been seen to have in a step.
    pub rounding: T,
}

impl<T: RealField> Energy<T> {
    /// Starts from the `value` that H has at `time` and `state`.
    pub fn new(system: &mut System<'_, T>, time: T, state: &[T], value: T) -> Self {
        let rounding = Self::scale(system, time, state, &value) * epsilon() * exact(ZERO_WITHIN);
        let is_zero = value.is_zero() || (rounding.is_finite() && value.clone().abs() <= rounding);
        let unit = if is_zero { T::one() } else { value.clone().abs() };
        Self { unit, ..Self::absolute(value) }
    }

    fn scale(system: &mut System<'_, T>, time: T, state: &[T], value: &T) -> T {
        let mut rate = state.to_vec();
        system.rate_unchecked(time, state, &mut rate);
        energy_scale(value, state, &rate)
    }

    pub fn absolute(value: T) -> Self {
        Self {
            unit: T::one(),
            reference: value.clone(),
            present: value,
            largest_error: T::zero(),
            earlier_error: T::zero(),
            former_change: T::zero(),
            former_error: T::zero(),
            rounding: T::zero(),
        }
    }

    #[inline]
    pub fn error_of(&self, value: T) -> T {
        (value - self.reference.clone()) / self.unit.clone()
    }

    #[inline]
    pub fn allow_for(&mut self, rounding: T) {
        self.rounding = larger(rounding, self.rounding.clone());
    }

    /// The largest error of the whole run.
    pub fn error(&self) -> T {
        self.former_error.clone().max(self.largest_error.clone())
    }

    /// The largest |H − H₀| of the whole run.
    pub fn change(&self) -> T {
        self.former_change.clone().max(self.largest_error.clone() * self.unit.clone())
    }

    #[inline]
    pub fn record(&mut self, value: T) {
        self.earlier_error = self.largest_error.clone();
        self.amend(value);
    }

    /// Replaces the last record.
    #[inline]
    pub fn amend(&mut self, value: T) {
        // A maximum would pass over NaN.
        let error = if value.is_finite() {
            self.error_of(value.clone()).abs()
        } else {
            exact(f64::INFINITY)
        };
        self.largest_error = self.earlier_error.clone().max(error);
        self.present = value;
    }

    /// Goes on from the `value` that H has at a new `time` and `state`. An H that was zero, and that
    /// has only the run's own error for a value, is still zero.
    pub fn restart_at(&mut self, system: &mut System<'_, T>, time: T, state: &[T], value: T) {
        let rounding =
            Self::scale(system, time.clone(), state, &value) * epsilon() * exact(ZERO_WITHIN);
        let is_unchanged = (value.clone() - self.present.clone()).abs() <= rounding;
        let was_zero = self.unit != self.reference.clone().abs();
        self.restart(match is_unchanged && was_zero {
            true => Self::absolute(value),
            false => Self::new(system, time, state, value),
        });
    }

    /// Goes on from a new H₀, and keeps the errors so far.
    pub fn restart(&mut self, fresh: Self) {
        *self = Self { former_change: self.change(), former_error: self.error(), ..fresh };
    }
}
