//! Stepping with events.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::along::Along;
use super::cascade::Consequence;
use super::search::{Crossing, Search};
use super::{Direction, Events, Occurrence};
use crate::integrator::{Integrator, Snapshot, Warning};
use crate::scalar::{RealField, sort_by};
use crate::{Error, Failure};

impl<T: RealField> Integrator<'_, T> {
    /// Advances to `target`, or to an event that stops the run, and returns what occurred. If
    /// there is such an event, `target` may be infinite.
    ///
    /// # Errors
    /// As for [`step_with_events`](Self::step_with_events), which loses no occurrence to an error.
    pub fn advance_with_events(
        &mut self,
        target: T,
        events: &mut Events<'_, T>,
    ) -> Result<Vec<Occurrence<T>>, Error> {
        let mut occurrences = Vec::new();
        while self.step_with_events(target.clone(), events, &mut occurrences)?.is_continue() {}
        Ok(occurrences)
    }

    /// Takes one step toward `target`, and appends what occurs in it to `occurrences`, in order.
    /// An event that stops the run or changes the state ends the step.
    ///
    /// Breaks if an event stopped the run, or if the time already was `target`.
    /// A zero at the start of a step does not count, nor does one within rounding of it.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to), and if an event's function or its new state is not
    /// finite, its zeros are too many to follow, or changes of state accumulate.
    pub fn step_with_events(
        &mut self,
        target: T,
        events: &mut Events<'_, T>,
        occurrences: &mut Vec<Occurrence<T>>,
    ) -> Result<ControlFlow<()>, Error> {
        self.step_observed(target, events, occurrences, |_, _| Ok(()))
    }

    /// As [`step_with_events`](Self::step_with_events), and shows `observer` the step and its
    /// occurrences before any of them changes the state. Only until then can
    /// [`state_at`](Self::state_at) look into the step. The observer must not advance the run.
    ///
    /// # Errors
    /// Also the observer's, after which the step and its change of state still stand.
    pub fn step_observed<E: From<Error>>(
        &mut self,
        target: T,
        events: &mut Events<'_, T>,
        occurrences: &mut Vec<Occurrence<T>>,
        observer: impl FnOnce(&mut Self, &[Occurrence<T>]) -> Result<(), E>,
    ) -> Result<ControlFlow<()>, E> {
        let earlier = occurrences.len();
        let Some(Consequence { stops, state }) =
            self.step_to_events(target, events, occurrences)?
        else {
            return Ok(ControlFlow::Break(()));
        };
        let observed = observer(self, &occurrences[earlier..]);
        if let Some(state) = state {
            self.set_state(state)?;
        }
        observed.map(|()| if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    /// `None` if the time already was `target`.
    #[inline(never)]
    pub(crate) fn step_to_events(
        &mut self,
        target: T,
        events: &mut Events<'_, T>,
        occurrences: &mut Vec<Occurrence<T>>,
    ) -> Result<Option<Consequence<T>>, Error> {
        let is_restart = self.polynomial.h.is_zero();
        let is_open = events.list.iter().any(|event| event.stops);
        let has_stepped = self.step_within(target.clone(), is_open, None);
        if !has_stepped.or_else(|error| self.step_toward_edge((&target, is_open), events, error))? {
            return Ok(None);
        }
        if events.list.is_empty() {
            return Ok(Some(Consequence { stops: false, state: None }));
        }
        if self.polynomial.h < T::zero()
            && let Some(event) = events
                .list
                .iter()
                .position(|it| it.change.is_some() && it.direction != Direction::Any)
        {
            self.warn(Warning::BackwardEvent { event });
        }
        let earlier = occurrences.len();
        self.meet_events(events, (is_restart, &target), occurrences).map(Some).map_err(|cause| {
            // The step may have passed a crossing that it should have ended at.
            self.take_back_last_step();
            occurrences.truncate(earlier);
            match cause {
                Error::Run(error) => error.dated(&self.time(), self.statistics.steps).into(),
                other => other,
            }
        })
    }

    fn meet_events(
        &mut self,
        events: &mut Events<'_, T>,
        (is_restart, target): (bool, &T),
        occurrences: &mut Vec<Occurrence<T>>,
    ) -> Result<Consequence<T>, Error> {
        let due = self.end_at_interruption(events, is_restart)?;
        if !due.is_empty() && events.pace.is_stuck(self.time(), target, events.list.len()) {
            return Err(self.error_from(Failure::EventsAccumulate.into()));
        }

        let at_end = |(index, crossing): &(usize, Crossing<T>)| {
            (*index, Crossing { fraction: T::one(), ..*crossing })
        };
        let mut crossings: Vec<_> = due.iter().map(at_end).collect();
        for (index, event) in events.list.iter_mut().enumerate().filter(|(_, e)| !e.interrupts()) {
            if self.screen(&mut event.function).is_none() {
                continue;
            }
            let mut along = Along::new(self, event)?;
            let mut search = Search::new(&mut along)?;
            while let Some(crossing) = search.next(&mut along)? {
                crossings.push((index, crossing));
            }
        }
        sort_by(&mut crossings, |(i, a), (j, b)| {
            a.fraction.partial_cmp(&b.fraction).unwrap_or(Ordering::Equal).then(i.cmp(j))
        });
        for (event, Crossing { fraction, heads_up, .. }) in crossings {
            let Snapshot { time, state } = self.snapshot_at(&fraction)?;
            let (direction, stops) = (self.direction_in_time(heads_up), events.list[event].stops);
            occurrences.push(Occurrence { event, time, state, direction, stops });
        }
        let due = due.into_iter().map(|(index, crossing)| (index, crossing.surface.0));
        self.apply_events(events, due.collect(), occurrences)
    }
}
