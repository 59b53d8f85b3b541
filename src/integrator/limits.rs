//! What the user asks of the steps. Unlike the method, it may change during a run.

use super::Integrator;
use crate::scalar::{RealField, sort_by};
use crate::{Error, InputError};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Limits<T> {
    pub max_step: Option<T>,
    /// In ascending order, once checked.
    pub stops: Vec<T>,
    pub absolute_tolerance: Option<T>,
    pub max_steps: Option<u64>,
}

impl<T> Limits<T> {
    pub fn none() -> Self {
        Self { max_step: None, stops: Vec::new(), absolute_tolerance: None, max_steps: None }
    }

    #[cfg(feature = "runtime")]
    pub fn map<U>(&self, convert: fn(&T) -> U) -> Limits<U> {
        Limits {
            max_step: self.max_step.as_ref().map(convert),
            stops: self.stops.iter().map(convert).collect(),
            absolute_tolerance: self.absolute_tolerance.as_ref().map(convert),
            max_steps: self.max_steps,
        }
    }
}

impl<T: RealField> Limits<T> {
    /// Checks them against the run's fixed step, if it has one, and sorts the stops.
    pub fn check(&mut self, fixed_step: Option<&T>) -> Result<(), InputError> {
        if let Some(longest) = &self.max_step {
            InputError::check_positive("the longest step", longest)?;
            if fixed_step.is_some_and(|step| step > longest) {
                return Err(InputError::out_of_range("the fixed step", "exceeds the longest step"));
            }
        }
        if let Some(tolerance) = &self.absolute_tolerance {
            InputError::check_positive("the absolute tolerance", tolerance)?;
            if fixed_step.is_some() {
                let requirement = "cannot go with a fixed step";
                return Err(InputError::out_of_range("an absolute tolerance", requirement));
            }
        }
        if self.max_steps == Some(0) {
            return Err(InputError::out_of_range("the limit of steps", "must be at least 1"));
        }
        self.stops.iter().try_for_each(|stop| InputError::check_finite("a stop", stop))?;
        sort_by(&mut self.stops, |a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        Ok(())
    }

    /// The first stop after `time` on the way to `target`, or else the target.
    pub fn next_stop<'s>(&'s self, time: &T, target: &'s T) -> &'s T {
        let stop = if target > time {
            let passed = self.stops.partition_point(|stop| stop <= time);
            self.stops.get(passed).filter(|stop| *stop < target)
        } else {
            let ahead = self.stops.partition_point(|stop| stop < time);
            self.stops[..ahead].last().filter(|stop| *stop > target)
        };
        stop.unwrap_or(target)
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// Changes [`Builder::max_step`](crate::Builder::max_step) for the steps to come.
    ///
    /// # Errors
    /// If it is not positive, or is shorter than a fixed step.
    pub fn set_max_step(&mut self, length: T) -> Result<(), Error> {
        self.change_limits(|limits| limits.max_step = Some(length))
    }

    /// Replaces the [`Builder::stops`](crate::Builder::stops).
    ///
    /// # Errors
    /// If one is not finite.
    pub fn set_stops(&mut self, times: impl IntoIterator<Item = T>) -> Result<(), Error> {
        self.change_limits(|limits| limits.stops = times.into_iter().collect())
    }

    /// Changes [`Builder::absolute_tolerance`](crate::Builder::absolute_tolerance) for the steps
    /// to come.
    ///
    /// # Errors
    /// If it is not positive, or the step is fixed.
    pub fn set_absolute_tolerance(&mut self, tolerance: T) -> Result<(), Error> {
        self.change_limits(|limits| limits.absolute_tolerance = Some(tolerance))
    }

    /// Changes [`Builder::max_steps`](crate::Builder::max_steps), which counts from the run's
    /// start.
    ///
    /// # Errors
    /// If it is zero.
    pub fn set_max_steps(&mut self, steps: u64) -> Result<(), Error> {
        self.change_limits(|limits| limits.max_steps = Some(steps))
    }

    pub(crate) fn change_limits(
        &mut self,
        change: impl FnOnce(&mut Limits<T>),
    ) -> Result<(), Error> {
        let mut limits = self.settings.limits.clone();
        change(&mut limits);
        limits.check(self.settings.step.as_ref())?;
        self.settings.limits = limits;
        Ok(())
    }
}
