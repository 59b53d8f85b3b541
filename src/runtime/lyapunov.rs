//! Lyapunov exponents, in any precision.

use std::fmt;

use super::number::{Scalar, erased};
use super::{Error, Number, Task};
use crate::sensitivity;

type Boxed<T> = Box<sensitivity::Lyapunov<'static, T>>;

/// A run that measures Lyapunov exponents, from [`Task::lyapunov`].
pub struct Lyapunov {
    typed: Typed!(Boxed),
    /// The end of the transient, until the run has reached it.
    transient_end: Option<Number>,
}

impl Task {
    /// Begins to measure as many exponents as the option `exponents` says, or else all. The first
    /// `transient` of the span is left out of their average.
    ///
    /// # Errors
    /// If an option is refused, or as for [`Sensitivity::lyapunov`](sensitivity::Sensitivity::lyapunov).
    pub fn lyapunov(&self) -> Result<Lyapunov, Error> {
        let problem = &self.problem;
        let count = self.size("exponents", 1)?.unwrap_or(problem.variables().len());
        let (start, end) = self.span()?;
        let transient = self.number("transient")?.unwrap_or_else(|| 0.0.into());
        if transient < 0.0.into() || transient >= end.minus(&start).abs() {
            let reason = "it needs a run that is longer than its --transient";
            return Err(Error::option("lyapunov", reason));
        }
        let transient_end = in_precision!(start.precision(), T => {
            let (from, length) = (start.value::<T>(), transient.value::<T>());
            (if start < end { from + length } else { from - length }).erased()
        });
        let settings = self.settings_for_tangents()?;
        let typed = typed!(self.precision()?, T => {
            let sensitivity = self.sensitivity::<T>(&[], &settings)?;
            let run = sensitivity.lyapunov(count, start.value(), self.initial_in::<T>()?)?;
            Box::new(run.with_events(self.stated_events()?)?)
        });
        Ok(Lyapunov { typed, transient_end: Some(transient_end) })
    }
}

impl Lyapunov {
    /// Takes one step toward `target`. Returns false if the time already is `target`.
    ///
    /// # Errors
    /// As for [`sensitivity::Lyapunov::step_toward`].
    pub fn step_toward(&mut self, target: &Number) -> Result<bool, crate::Error> {
        let target = target.in_precision(self.typed.precision());
        if self.transient_end == Some(self.time()) {
            self.transient_end = None;
            with!(&mut self.typed, run => run.restart_average());
        }
        let goal = self.transient_end.as_ref().filter(|_| self.leaves_transient_before(&target));
        with!(&mut self.typed, run => run.step_toward(goal.unwrap_or(&target).value()))
    }

    /// Whether a run to `target` has any time after its transient to take an average over.
    pub fn leaves_transient_before(&self, target: &Number) -> bool {
        let now = self.time();
        self.transient_end
            .as_ref()
            .is_none_or(|end| (now <= *end && end < target) || (target < end && *end <= now))
    }

    /// The present time.
    pub fn time(&self) -> Number {
        with!(&self.typed, run => run.time().erased())
    }

    /// The present state.
    pub fn state(&self) -> Vec<Number> {
        with!(&self.typed, run => erased(run.state()))
    }

    /// The mean rates of growth, the largest first: since the transient, or within it so far.
    pub fn exponents(&self) -> Vec<Number> {
        with!(&self.typed, run => erased(&run.exponents()))
    }

    /// The reasons so far to doubt them.
    pub fn warnings(&self) -> Vec<String> {
        with!(&self.typed, run => run.warnings()).iter().map(ToString::to_string).collect()
    }
}

impl fmt::Debug for Lyapunov {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Lyapunov")
            .field("time", &self.time())
            .field("exponents", &self.exponents())
            .finish_non_exhaustive()
    }
}
