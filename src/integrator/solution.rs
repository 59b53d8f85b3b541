//! A whole run kept in memory.

use std::ops::ControlFlow;

use super::dense::SideStepper;
use super::output::lies_between;
use super::{Events, Integrator, Occurrence, Snapshot};
use crate::scalar::{Compensated, RealField};
use crate::solver::{Point, Polynomial, Solver};
use crate::system::System;
use crate::{Error, InputError};

/// Every step of a run, from [`Integrator::solve_to`]. It gives the state at any time.
#[derive(Debug)]
pub struct Solution<'a, T: RealField> {
    system: System<'a, T>,
    side_stepper: SideStepper<T>,
    /// The start, and the end of each step.
    snapshots: Vec<Snapshot<T>>,
    steps: Vec<StoredStep<T>>,
    occurrences: Vec<Occurrence<T>>,
}

#[derive(Debug)]
struct StoredStep<T: RealField> {
    start: Point<T>,
    polynomial: Polynomial<T>,
    k_and_solver: (usize, Solver),
}

impl<'a, T: RealField> Integrator<'a, T> {
    /// Advances to `target`, and keeps every step.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to).
    pub fn solve_to(&mut self, target: T) -> Result<Solution<'a, T>, Error> {
        self.solve_with_events(target, &mut Events::new([]))
    }

    /// Advances to `target`, or to an event that stops the run, and keeps every step and every
    /// occurrence. At the very time of an event, the solution has the changed state.
    ///
    /// # Errors
    /// As for [`step_with_events`](Self::step_with_events).
    #[inline(never)]
    pub fn solve_with_events(
        &mut self,
        target: T,
        events: &mut Events<'_, T>,
    ) -> Result<Solution<'a, T>, Error> {
        let mut solution = Solution::starting_with(self)?;
        let (mut occurrences, mut flow) = (Vec::new(), ControlFlow::Continue(()));
        while flow.is_continue() {
            flow = self.step_observed(target.clone(), events, &mut occurrences, |run, _| {
                solution.add_last_step(run);
                Ok::<_, Error>(())
            })?;
            solution.follow_change(self);
        }
        Ok(Solution { occurrences, ..solution })
    }
}

impl<'a, T: RealField> Solution<'a, T> {
    /// With no step yet. The first may be the run's last one.
    pub(crate) fn starting_with(run: &Integrator<'a, T>) -> Result<Self, InputError> {
        Ok(Self {
            system: run.system.clone(),
            side_stepper: SideStepper::new(&run.system, &run.settings, run.method())?,
            snapshots: vec![run.snapshot()],
            steps: Vec::new(),
            occurrences: Vec::new(),
        })
    }

    /// If steps were left out before it, it must not be asked for their times.
    pub(crate) fn add_last_step(&mut self, run: &Integrator<'a, T>) {
        if self.steps.is_empty() && !run.polynomial.h.is_zero() {
            self.snapshots[0] =
                Snapshot { time: run.previous_time(), state: run.before.state.clone() };
        }
        self.steps.push(StoredStep {
            start: run.before.clone(),
            polynomial: run.polynomial.clone(),
            k_and_solver: (run.method().k(), run.solver()),
        });
        self.snapshots.push(run.snapshot());
    }

    /// Takes over what an event has made of the state at the end of the last step.
    pub(crate) fn follow_change(&mut self, run: &Integrator<'a, T>) {
        if let Some(end) = self.snapshots.last_mut().filter(|end| end.time == run.time()) {
            end.state.clone_from_slice(run.state());
        }
    }
}

/// Where a time lies.
enum Place<T> {
    Snapshot(usize),
    /// A step, and the signed time since its start.
    Inside(usize, T),
}

impl<T: RealField> Solution<'_, T> {
    /// The start, and the end of each step.
    pub fn snapshots(&self) -> &[Snapshot<T>] {
        &self.snapshots
    }

    /// What the events of [`Integrator::solve_with_events`] found, in order.
    pub fn occurrences(&self) -> &[Occurrence<T>] {
        &self.occurrences
    }

    /// The state from a step's polynomial, as in [`Integrator::interpolate`].
    ///
    /// # Errors
    /// If `time` is outside the run.
    pub fn interpolate(&self, time: T) -> Result<Vec<T>, Error> {
        Ok(match self.place(time)? {
            Place::Snapshot(index) => self.snapshots[index].state.clone(),
            Place::Inside(index, offset) => {
                let StoredStep { start, polynomial, .. } = &self.steps[index];
                let constants = (self.side_stepper.stepper.basis(), self.system.form());
                polynomial.state_after(constants, &start.state, offset)
            }
        })
    }

    /// The state at the method's full accuracy, as in [`Integrator::state_at`].
    ///
    /// # Errors
    /// If `time` is outside the run, or the step to it fails.
    pub fn state_at(&mut self, time: T) -> Result<Vec<T>, Error> {
        Ok(match self.place(time)? {
            Place::Snapshot(index) => self.snapshots[index].state.clone(),
            Place::Inside(index, offset) => {
                let StoredStep { start, polynomial, k_and_solver } = &self.steps[index];
                let solved = self.side_stepper.solve(
                    (&mut self.system, None),
                    (start, polynomial),
                    *k_and_solver,
                    &offset,
                );
                solved.map_err(|fault| fault.at(&start.time.high, index as u64))?;
                self.side_stepper.stepper.end.state.clone()
            }
        })
    }

    fn place(&self, time: T) -> Result<Place<T>, InputError> {
        InputError::check_finite("the output time", &time)?;
        let (first, last) = (&self.snapshots[0].time, &self.snapshots[self.steps.len()].time);
        if !lies_between(&time, first, last) {
            let requirement = format!("{time} must lie in the run, from {first} to {last}");
            return Err(InputError::out_of_range("the output time", requirement));
        }
        let index = self.snapshots.partition_point(|snapshot| {
            if first < last { snapshot.time < time } else { snapshot.time > time }
        });
        if self.snapshots[index].time == time {
            return Ok(Place::Snapshot(index));
        }
        let offset = &Compensated::new(time) - &self.steps[index - 1].start.time;
        Ok(Place::Inside(index - 1, offset.high))
    }
}
