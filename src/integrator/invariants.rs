//! Watching the invariants of a run.

use super::Integrator;
use super::energy::Energy;
use crate::scalar::RealField;
use crate::system::System;
use crate::{Error, InputError};

/// A record for each of the system's invariants.
pub(super) fn records<T: RealField>(
    system: &mut System<'_, T>,
    time: &T,
    state: &[T],
) -> Vec<Energy<T>> {
    let values = system.invariants.iter_mut().map(|it| it.value(time.clone(), state));
    values.map(Energy::absolute).collect()
}

/// The same where a run starts. One that loses its value later only gets an infinite error.
pub(super) fn first_records<T: RealField>(
    system: &mut System<'_, T>,
    time: &T,
    state: &[T],
) -> Result<Vec<Energy<T>>, InputError> {
    let records = records(system, time, state);
    for (invariant, record) in system.invariants.iter().zip(&records) {
        let name = invariant.name().unwrap_or("H");
        InputError::check_finite(&format!("the invariant `{name}` at the start"), &record.present)?;
    }
    Ok(records)
}

impl<T: RealField> Integrator<'_, T> {
    /// The names of the system's invariants, which are always monitored.
    pub fn invariant_names(&self) -> Vec<&str> {
        self.system.invariant_names()
    }

    /// For each of them, the largest absolute change at the end of any step so far. It is infinite
    /// if the invariant had no value at one.
    pub fn invariant_errors(&self) -> Vec<T> {
        self.named_records().map(Energy::change).collect()
    }

    /// For each of them, the change since the start at any time and state, such as those of an
    /// output row.
    ///
    /// # Errors
    /// If `state` has the wrong length or is not finite.
    pub fn invariant_errors_at(&mut self, time: T, state: &[T]) -> Result<Vec<T>, Error> {
        let values = self.system.invariants(time, state)?.into_iter();
        Ok(values.zip(self.named_records()).map(|(value, record)| record.error_of(value)).collect())
    }

    fn named_records(&self) -> impl Iterator<Item = &Energy<T>> {
        let pairs = self.system.invariants.iter().zip(&self.invariants);
        pairs.filter(|(invariant, _)| invariant.name().is_some()).map(|(_, record)| record)
    }

    /// How many records come before those of the constraints, in a checkpoint.
    #[cfg(feature = "serde")]
    pub(super) fn unnamed_invariants(&self) -> usize {
        self.invariants.len() - self.named_records().count()
    }

    /// Enters their present values, as a new step's or in place of the last one's.
    #[inline]
    pub(super) fn record_invariants(&mut self, enter: fn(&mut Energy<T>, T)) {
        for (invariant, record) in self.system.invariants.iter_mut().zip(&mut self.invariants) {
            enter(record, invariant.value(self.now.time.high.clone(), &self.now.state));
        }
        if !self.constraints.is_empty() {
            self.record_constraints(enter);
        }
    }
}
