//! Stepping with events.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::search::{Along, Crossing, Search};
use super::{Events, Occurrence};
use crate::integrator::{Integrator, Snapshot};
use crate::scalar::{RealField, sort_by};
use crate::{Error, Failure};

/// What the events at the end of a step ask for.
pub(crate) struct Consequence<T> {
    pub stops: bool,
    pub state: Option<Vec<T>>,
}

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
        if !self.step_within(target.clone(), events.list.iter().any(|event| event.stops))? {
            return Ok(None);
        }
        if events.list.is_empty() {
            return Ok(Some(Consequence { stops: false, state: None }));
        }
        let earlier = occurrences.len();
        self.meet_events(events, (is_restart, &target), occurrences).map(Some).map_err(|cause| {
            // The step may have passed a crossing that it should have ended at.
            self.take_back_last_step();
            occurrences.truncate(earlier);
            match cause {
                Error::Run(error) => self.error_from(error.cause().into()),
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

        let at_end = |&(index, heads_up)| (index, Crossing { fraction: T::one(), heads_up });
        let mut crossings: Vec<(usize, _)> = due.iter().map(at_end).collect();
        for (index, event) in events.list.iter_mut().enumerate().filter(|(_, e)| !e.interrupts()) {
            let mut along = Along::new(self, event)?;
            let mut search = Search::new(&mut along)?;
            while let Some(crossing) = search.next(&mut along)? {
                crossings.push((index, crossing));
            }
        }
        sort_by(&mut crossings, |(i, a), (j, b)| {
            a.fraction.partial_cmp(&b.fraction).unwrap_or(Ordering::Equal).then(i.cmp(j))
        });
        for (event, Crossing { fraction, heads_up }) in crossings {
            let Snapshot { time, state } = self.snapshot_at(&fraction)?;
            let (direction, stops) = (self.direction_in_time(heads_up), events.list[event].stops);
            occurrences.push(Occurrence { event, time, state, direction, stops });
        }

        let mut consequence = Consequence { stops: false, state: None };
        for (index, _) in due {
            let event = &mut events.list[index];
            consequence.stops |= event.stops;
            if let Some(change) = &mut event.change {
                change(self.time(), consequence.state.get_or_insert_with(|| self.state().to_vec()));
            }
        }
        if let Some(state) = &consequence.state {
            let energy = self.system.energy(self.time(), state);
            if !energy.is_ok_and(|energy| energy.iter().all(T::is_finite)) {
                return Err(self.error_from(Failure::EventNotFinite.into()));
            }
        }
        Ok(consequence)
    }
}
