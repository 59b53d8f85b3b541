//! A problem as a study needs it.

use std::borrow::Borrow;

use crate::integrator::{Limits, Settings, collect_state};
use crate::scalar::RealField;
use crate::{Builder, InputError, IntoSystem, System};

/// A problem in one precision, for [`Study::precision_with`](super::Study::precision_with).
#[derive(Clone, Debug)]
#[must_use]
pub struct Setup<'a, T: RealField> {
    system: Result<System<'a, T>, InputError>,
    pub(super) start: T,
    pub(super) end: T,
    pub(super) state: Vec<T>,
    pub(crate) limits: Limits<T>,
}

impl<'a, T: RealField> Setup<'a, T> {
    /// The problem from the time `start` and `state` to `end`.
    pub fn new<Kind>(
        system: impl IntoSystem<'a, T, Kind>,
        start: T,
        end: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Self {
        Self {
            system: system.into_system(),
            start,
            end,
            state: collect_state(state),
            limits: Limits::none(),
        }
    }

    /// [`Builder::max_step`] for the adaptive runs.
    pub fn max_step(mut self, length: T) -> Self {
        self.limits.max_step = Some(length);
        self
    }

    /// [`Builder::absolute_tolerance`] for the adaptive runs. A wider reference takes it smaller
    /// by as much as it is wider.
    pub fn absolute_tolerance(mut self, tolerance: T) -> Self {
        self.limits.absolute_tolerance = Some(tolerance);
        self
    }

    /// [`Builder::stops`] for all runs.
    pub fn stops(mut self, times: impl IntoIterator<Item = T>) -> Self {
        self.limits.stops = times.into_iter().collect();
        self
    }

    /// [`Builder::max_steps`] for each run.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.limits.max_steps = Some(steps);
        self
    }

    pub(super) fn builder(&self, fixed_step: Option<T>) -> Result<Builder<'a, T>, InputError> {
        let mut settings = Settings { limits: self.limits.clone(), ..Settings::default() };
        if let Some(step) = fixed_step {
            settings.step = Some(step.abs());
            (settings.limits.max_step, settings.limits.absolute_tolerance) = (None, None);
        }
        Ok(Builder::with_settings(self.system.clone()?, settings))
    }
}
