//! An integrator and its events, in any precision.

use std::fmt;
use std::ops::ControlFlow;

use super::number::{Scalar, erased, values};
use super::{Error, Number, Precision, Task};
use crate::integrator::{Attempt, Checkpoint, Consequence, Occurrence, Solution};
use crate::{Events, Hbvm, Integrator, Solver, Statistics};

/// The last part has the steps that were kept.
type Boxed<T> = Box<(Integrator<'static, T>, Events<'static, T>, Option<Solution<'static, T>>)>;

/// A run with its events, from [`Task::start`] or [`Task::resume`].
///
/// Its methods are those of [`Integrator`], whose documentation has the details.
pub struct Run {
    typed: Typed!(Boxed),
    event_names: Vec<String>,
    variables: Vec<String>,
    /// Those of the task.
    warnings: Vec<String>,
    occurrences: Vec<Occurrence<Number>>,
}

impl Task {
    /// Starts a run from the problem's initial values.
    ///
    /// # Errors
    /// If an option is refused, or as for [`Builder::start`](crate::Builder::start).
    pub fn start(&self) -> Result<Run, Error> {
        let (settings, start) = (self.settings()?, self.start_time()?);
        let end = if self.conserved().is_empty() { None } else { self.end_time()? };
        Ok(self.run(typed!(self.precision()?, T => {
            let builder = self.builder::<T>(&settings)?;
            let integrator = builder.start(start.value(), self.initial_in::<T>()?)?;
            // Only a step shows that what is to be conserved is no invariant. The run itself
            // reports a step that fails.
            if let Some(end) = &end
                && let Err(crate::Error::Input(error)) = integrator.clone().step_within(end.value(), true, None)
            {
                return Err(error.into());
            }
            Box::new((integrator, self.events()?, None))
        })))
    }

    /// Continues the run of a checkpoint, which this problem and precision must have made.
    ///
    /// The run keeps its settings, but for `max_step`, `stops`, `atol` and `max_steps` where those
    /// are [set](Self::set). Its events are this task's.
    ///
    /// # Errors
    /// If an option is refused, or as for [`Integrator::resume`].
    pub fn resume(&self, checkpoint: &Checkpoint) -> Result<Run, Error> {
        let given = self.limits(&|key| self.given(key).is_some())?;
        Ok(self.run(typed!(self.precision()?, T => {
            let mut integrator = Integrator::restore(self.system::<T>()?, checkpoint)?;
            let given = given.map(Number::value);
            integrator.change_limits(|limits| {
                limits.max_step = given.max_step.or(limits.max_step);
                limits.absolute_tolerance = given.absolute_tolerance.or(limits.absolute_tolerance);
                limits.max_steps = given.max_steps.or(limits.max_steps);
                if self.given("stops").is_some() {
                    limits.stops = given.stops;
                }
            })?;
            Box::new((integrator, self.events()?, None))
        })))
    }

    fn run(&self, typed: Typed!(Boxed)) -> Run {
        let variables = self.problem.variables().to_vec();
        let (event_names, warnings) = (self.event_names(), self.warnings());
        Run { typed, event_names, variables, warnings, occurrences: Vec::new() }
    }
}

pub(super) fn occurrence<T: Scalar>(found: &Occurrence<T>) -> Occurrence<Number> {
    let Occurrence { event, direction, stops, .. } = *found;
    Occurrence { event, time: found.time.erased(), state: erased(&found.state), direction, stops }
}

impl Run {
    /// Advances to `target`, or to an event that stops the run, and returns what occurred.
    ///
    /// # Errors
    /// As for [`Integrator::advance_with_events`].
    pub fn advance_to(
        &mut self,
        target: impl Into<Number>,
    ) -> Result<Vec<Occurrence<Number>>, crate::Error> {
        let (target, mut found) = (target.into().in_precision(self.precision()), Vec::new());
        loop {
            let flow = self.step(&target)?;
            found.extend_from_slice(&self.occurrences);
            if flow.is_break() {
                return Ok(found);
            }
        }
    }

    /// Takes one step toward `target`. Breaks if an event stopped the run, or if the time already
    /// was `target`.
    ///
    /// # Errors
    /// As for [`Integrator::step_with_events`].
    pub fn step(&mut self, target: &Number) -> Result<ControlFlow<()>, crate::Error> {
        self.step_observed(target, |_| Ok(()))
    }

    /// As [`step`](Self::step), and shows `observer` the step before an event changes the state.
    /// The observer must not advance the run.
    ///
    /// # Errors
    /// As for [`Integrator::step_observed`].
    pub fn step_observed<E: From<crate::Error>>(
        &mut self,
        target: &Number,
        observer: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<ControlFlow<()>, E> {
        let Some(Consequence { stops, state }) = self.step_to_events(target)? else {
            return Ok(ControlFlow::Break(()));
        };
        let observed = observer(self);
        if let Some(state) = state {
            self.set_state(&state)?;
        }
        observed.map(|()| if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn step_to_events(
        &mut self,
        target: &Number,
    ) -> Result<Option<Consequence<Number>>, crate::Error> {
        self.occurrences.clear();
        with!(&mut self.typed, run => {
            let mut found = Vec::new();
            let consequence = run.0.step_to_events(target.value(), &mut run.1, &mut found)?;
            self.occurrences.extend(found.iter().map(occurrence));
            Ok(consequence.map(|Consequence { stops, state }| {
                Consequence { stops, state: state.as_deref().map(erased) }
            }))
        })
    }

    /// What occurred in the last step, in order.
    pub fn occurrences(&self) -> &[Occurrence<Number>] {
        &self.occurrences
    }

    /// The names of the file's events, of those [added](Task::add_event), and then the formulas of the options `stop_at` and `event`. A
    /// name that is taken gets `_` added.
    pub fn event_names(&self) -> &[String] {
        &self.event_names
    }

    /// Replaces the state.
    ///
    /// # Errors
    /// As for [`Integrator::set_state`].
    pub fn set_state(&mut self, state: &[Number]) -> Result<(), crate::Error> {
        with!(&mut self.typed, run => {
            run.0.move_to(run.0.time(), values(state))?;
            run.2.iter_mut().for_each(|kept| kept.follow_change(&run.0));
            Ok(())
        })
    }

    /// Goes on with the equations and the events of `task`, as after a change of its parameters. The steps
    /// that were kept are forgotten.
    ///
    /// # Errors
    /// As for [`Integrator::set_system`]. Nothing changes then.
    pub fn set_task(&mut self, task: &Task) -> Result<(), Error> {
        with!(&mut self.typed, run => {
            let events = task.events()?;
            run.0.replace_system(task.system()?)?;
            (run.1, run.2) = (events, None);
        });
        self.event_names = task.event_names();
        Ok(())
    }

    /// Keeps the last step for [`kept_state_at`](Self::kept_state_at). The steps that are kept must all go
    /// one way. Where events change the state, call it from the [observer](Self::step_observed).
    ///
    /// # Errors
    /// If a second solver does not fit in memory.
    pub fn keep_step(&mut self) -> Result<(), crate::Error> {
        with!(&mut self.typed, run => {
            let mut kept = run.2.take().map_or_else(|| Solution::starting_with(&run.0), Ok)?;
            kept.add_last_step(&run.0);
            run.2 = Some(kept);
            Ok(())
        })
    }

    /// The state at a time in a step that was [kept](Self::keep_step), with the method's full accuracy.
    ///
    /// # Errors
    /// As for [`Solution::state_at`].
    pub fn kept_state_at(&mut self, time: &Number) -> Result<Vec<Number>, crate::Error> {
        with!(&mut self.typed, run => Ok(erased(&match &mut run.2 {
            Some(kept) => kept.state_at(time.value())?,
            None => run.0.state_at(time.value())?,
        })))
    }

    /// The same from that step's polynomial, which evaluates no system and is less accurate.
    ///
    /// # Errors
    /// As for [`Solution::interpolate`].
    pub fn interpolate_kept(&self, time: &Number) -> Result<Vec<Number>, crate::Error> {
        with!(&self.typed, run => Ok(erased(&match &run.2 {
            Some(kept) => kept.interpolate(time.value())?,
            None => run.0.interpolate(time.value())?,
        })))
    }

    /// The precision.
    pub fn precision(&self) -> Precision {
        self.typed.precision()
    }

    /// The present time.
    pub fn time(&self) -> Number {
        with!(&self.typed, run => run.0.time().erased())
    }

    /// The time at the start of the last step.
    pub fn previous_time(&self) -> Number {
        with!(&self.typed, run => run.0.previous_time().erased())
    }

    /// The present state.
    pub fn state(&self) -> Vec<Number> {
        with!(&self.typed, run => erased(run.0.state()))
    }

    /// The state at a time in the last step, with the method's full accuracy.
    ///
    /// # Errors
    /// As for [`Integrator::state_at`].
    pub fn state_at(&mut self, time: &Number) -> Result<Vec<Number>, crate::Error> {
        with!(&mut self.typed, run => Ok(erased(&run.0.state_at(time.value())?)))
    }

    /// The value of the last step's polynomial, which is cheaper and less accurate.
    ///
    /// # Errors
    /// As for [`Integrator::interpolate`].
    pub fn interpolate(&self, time: &Number) -> Result<Vec<Number>, crate::Error> {
        with!(&self.typed, run => Ok(erased(&run.0.interpolate(time.value())?)))
    }

    /// H at the present state, or `None` for a general ODE.
    pub fn energy(&self) -> Option<Number> {
        with!(&self.typed, run => run.0.energy().map(Scalar::erased))
    }

    /// The largest |H − H₀|/|H₀| so far.
    pub fn energy_error(&self) -> Number {
        with!(&self.typed, run => run.0.energy_error().erased())
    }

    /// The largest |H − H₀| so far.
    pub fn absolute_energy_error(&self) -> Number {
        with!(&self.typed, run => run.0.absolute_energy_error().erased())
    }

    /// (H − H₀)/|H₀| for any time and state, or `None` for a general ODE.
    ///
    /// # Errors
    /// If `state` has the wrong length or is not finite.
    pub fn energy_error_at(
        &mut self,
        time: &Number,
        state: &[Number],
    ) -> Result<Option<Number>, crate::Error> {
        with!(&mut self.typed, run => {
            Ok(run.0.energy_error_at(time.value(), &values(state))?.map(Scalar::erased))
        })
    }

    /// Whether H depends on the time, so that it need not be conserved.
    pub fn is_time_dependent(&self) -> bool {
        with!(&self.typed, run => run.0.is_time_dependent())
    }

    /// The names of the invariants.
    pub fn invariant_names(&self) -> Vec<&str> {
        with!(&self.typed, run => run.0.invariant_names())
    }

    /// For each invariant, the largest absolute change so far.
    pub fn invariant_errors(&self) -> Vec<Number> {
        with!(&self.typed, run => erased(&run.0.invariant_errors()))
    }

    /// For each invariant, the change since the start at any time and state.
    ///
    /// # Errors
    /// If `state` has the wrong length or is not finite.
    pub fn invariant_errors_at(
        &mut self,
        time: &Number,
        state: &[Number],
    ) -> Result<Vec<Number>, crate::Error> {
        with!(&mut self.typed, run => {
            Ok(erased(&run.0.invariant_errors_at(time.value(), &values(state))?))
        })
    }

    /// The largest |g| or |g′| so far, or `None` without constraints.
    pub fn constraint_error(&self) -> Option<Number> {
        with!(&self.typed, run => run.0.constraint_error().map(Scalar::erased))
    }

    /// The method of the last step.
    pub fn method(&self) -> Hbvm {
        with!(&self.typed, run => run.0.method())
    }

    /// The solver of the last step.
    pub fn solver(&self) -> Solver {
        with!(&self.typed, run => run.0.solver())
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        with!(&self.typed, run => run.0.statistics())
    }

    /// The reasons so far to doubt the run, with the names of its variables. The [task's](Task::warnings)
    /// come first.
    pub fn warnings(&self) -> Vec<String> {
        let warnings = with!(&self.typed, run => run.0.warnings());
        let own =
            warnings.iter().map(|warning| warning.message(&self.variables, &self.event_names));
        self.warnings.iter().cloned().chain(own).collect()
    }

    /// Whether a tolerance was given, but the steps are those for round-off. They are the cheapest that
    /// conserve the energy, unless s or k is fixed or the run is stiff.
    pub fn overrides_tolerance(&self) -> bool {
        with!(&self.typed, run => run.0.overrides_tolerance())
    }

    /// Turns the record of [`attempts`](Self::attempts) on or off.
    pub fn log_attempts(&mut self, is_on: bool) {
        with!(&mut self.typed, run => run.0.log_attempts(is_on));
    }

    /// The attempts at the last step, if they are logged.
    pub fn attempts(&self) -> &[Attempt] {
        with!(&self.typed, run => run.0.attempts())
    }

    /// What [`Task::resume`] needs to go on from here, bit for bit.
    pub fn checkpoint(&self) -> Checkpoint {
        with!(&self.typed, run => run.0.checkpoint())
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Run")
            .field("precision", &self.precision())
            .field("time", &self.time())
            .field("state", &self.state())
            .finish_non_exhaustive()
    }
}
