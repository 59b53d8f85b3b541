//! Stepping with events.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use super::{Direction, Event, Events, Occurrence, roots};
use crate::integrator::{Integrator, Snapshot};
use crate::scalar::{Compensated, RealField, exact};
use crate::{Error, Failure};

/// A zero within the last step.
struct Crossing<T> {
    event: usize,
    fraction: T,
    /// In the direction of the run.
    heads_up: bool,
}

impl<T: RealField> Integrator<'_, T> {
    /// Advances to `target`, or to an event that stops the run, and returns what occurred.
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
    /// A zero at the start of a run does not count.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to), and if an event's function is not finite or
    /// changes of state accumulate.
    pub fn step_with_events(
        &mut self,
        target: T,
        events: &mut Events<'_, T>,
        occurrences: &mut Vec<Occurrence<T>>,
    ) -> Result<ControlFlow<()>, Error> {
        if !self.step_toward(target)? {
            return Ok(ControlFlow::Break(()));
        }
        let mut crossings = Vec::new();
        for (index, event) in events.list.iter_mut().enumerate() {
            if let Err(cause) = self.find_crossings(index, event, &mut crossings) {
                // The step may have passed a crossing that it should have ended at.
                self.take_back_last_step();
                return Err(match cause {
                    Error::Run(error) => self.error_from(error.cause().into()),
                    other => other,
                });
            }
        }
        crossings.sort_by(|a, b| a.fraction.partial_cmp(&b.fraction).unwrap_or(Ordering::Equal));
        let interrupts = |event: &Event<'_, T>| event.stops || event.change.is_some();
        let cut = crossings.iter().position(|crossing| interrupts(&events.list[crossing.event]));
        let (passed, rest) = crossings.split_at(cut.unwrap_or(crossings.len()));
        for crossing in passed {
            let snapshot = self.snapshot_at(&crossing.fraction)?;
            occurrences.push(self.occurrence(crossing, snapshot));
        }
        if rest.is_empty() {
            Ok(ControlFlow::Continue(()))
        } else {
            self.interrupt(rest, events, occurrences)
        }
    }

    /// Ends the step at the first of `crossings`, and fires those that have happened by then.
    fn interrupt(
        &mut self,
        crossings: &[Crossing<T>],
        events: &mut Events<'_, T>,
        occurrences: &mut Vec<Occurrence<T>>,
    ) -> Result<ControlFlow<()>, Error> {
        if crossings[0].fraction < T::one() {
            self.shorten_last_step(&(crossings[0].fraction.clone() * self.polynomial.h.clone()))?;
        }
        let snapshot = self.snapshot();
        let mut state = snapshot.state.clone();
        let (mut stops, mut changers) = (false, Vec::new());
        for (place, crossing) in crossings.iter().enumerate() {
            let event = &mut events.list[crossing.event];
            // Another zero within round-off of the first is already behind the state.
            let value = (event.function)(snapshot.time.clone(), &snapshot.state);
            let is_behind = value.is_zero() || (value > T::zero()) == crossing.heads_up;
            let is_near =
                crossing.fraction <= crossings[0].fraction.clone() * exact(1.0 + 1.0 / 1024.0);
            if place > 0 && !(is_behind && is_near) {
                continue;
            }
            occurrences.push(self.occurrence(crossing, snapshot.clone()));
            stops |= event.stops;
            if let Some(change) = &mut event.change {
                change(snapshot.time.clone(), &mut state);
                changers.push((crossing, value));
            }
        }
        if !changers.is_empty() {
            self.set_state(&state)?;
        }
        for (crossing, before) in changers {
            let event = &mut events.list[crossing.event];
            let after = (event.function)(snapshot.time.clone(), &state);
            let stays_at_zero = after.clone().abs() <= before.abs();
            event.bounces.residue = stays_at_zero.then_some((after, crossing.heads_up));
            event.bounces.record(&self.now.time);
        }
        Ok(if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    /// Finds zeros on the step's polynomial, then locates them on the solution itself.
    fn find_crossings(
        &mut self,
        index: usize,
        event: &mut Event<'_, T>,
        crossings: &mut Vec<Crossing<T>>,
    ) -> Result<(), Error> {
        let residue = event.bounces.residue.take();
        let level = residue.clone().map_or_else(T::zero, |(value, _)| value);
        let not_finite = self.error_from(Failure::EventNotFinite.into());
        let mut function = |time: T, state: &[T]| {
            let value = (event.function)(time, state) - level.clone();
            if value.is_finite() { Ok(value) } else { Err(not_finite.clone()) }
        };

        let (mut weights, mut state) =
            (vec![T::zero(); 2 * self.polynomial.s + 1], self.now.state.clone());
        let mut rough = |fraction: &T| {
            if *fraction == T::one() {
                return function(self.time(), self.state());
            }
            self.interpolate_fraction(fraction.clone(), &mut weights, &mut state);
            function(
                self.time_at(fraction),
                if fraction.is_zero() { &self.before.state } else { &state },
            )
        };
        let (brackets, first_value) = roots::find_brackets(&mut rough, 2 + self.polynomial.s / 2)?;
        let mut guesses = Vec::new();
        for [start, end] in brackets {
            let slope =
                (end.value.clone() - start.value.clone()) / (end.x.clone() - start.x.clone());
            guesses.push((roots::narrow(&mut rough, [start, end])?, slope));
        }
        if let Some((_, headed_up)) = residue
            && !first_value.is_zero()
            && event.bounces.accumulate((first_value > T::zero()) != headed_up)
        {
            return Err(self.error_from(Failure::EventsAccumulate.into()));
        }

        for (place, guess) in guesses.iter().enumerate() {
            let heads_up = guess.1 > T::zero();
            if event.direction != Direction::Any
                && event.direction != self.direction_in_time(heads_up)
            {
                continue;
            }
            let halfway = |other: &(T, T)| (other.0.clone() + guess.0.clone()) * exact(0.5);
            let lowest = guesses[..place].last().map_or_else(T::zero, halfway);
            let highest = guesses.get(place + 1).map_or_else(T::one, halfway);
            let accurate = |fraction: &T| {
                let Snapshot { time, state } = self.snapshot_at(fraction)?;
                function(time, &state)
            };
            if let Some(fraction) = roots::polish(accurate, guess.clone(), [lowest, highest])? {
                crossings.push(Crossing { event: index, fraction, heads_up });
                if event.stops || event.change.is_some() {
                    break;
                }
            }
        }
        // A bounce that came back too soon to be located.
        if let Some((_, headed_up)) = residue
            && !first_value.is_zero()
            && (first_value > T::zero()) != headed_up
            && (function(self.time(), self.state())? > T::zero()) == headed_up
            && crossings.last().is_none_or(|crossing| crossing.event != index)
        {
            return Err(self.error_from(Failure::EventsAccumulate.into()));
        }
        Ok(())
    }

    fn time_at(&self, fraction: &T) -> T {
        if fraction.is_zero() {
            return self.previous_time();
        }
        (&self.before.time + &Compensated::new(fraction.clone() * self.polynomial.h.clone())).high
    }

    /// At full accuracy.
    fn snapshot_at(&mut self, fraction: &T) -> Result<Snapshot<T>, Error> {
        if *fraction == T::one() {
            return Ok(self.snapshot());
        }
        let h = fraction.clone() * self.polynomial.h.clone();
        let state = if h.is_zero() {
            self.before.state.clone()
        } else {
            self.side_step(&h)?.end.state.clone()
        };
        Ok(Snapshot { time: self.time_at(fraction), state })
    }

    fn direction_in_time(&self, heads_up: bool) -> Direction {
        if heads_up == (self.polynomial.h > T::zero()) {
            Direction::Rising
        } else {
            Direction::Falling
        }
    }

    fn occurrence(
        &self,
        crossing: &Crossing<T>,
        Snapshot { time, state }: Snapshot<T>,
    ) -> Occurrence<T> {
        Occurrence {
            event: crossing.event,
            time,
            state,
            direction: self.direction_in_time(crossing.heads_up),
        }
    }
}
