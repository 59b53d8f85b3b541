//! Ending a step at the first event that stops the run or changes the state.

use super::along::Along;
use super::pieces::occurs_on_return;
use super::search::{Crossing, Search};
use super::{Event, Events};
use crate::integrator::Integrator;
use crate::scalar::{RealField, epsilon, exact};
use crate::{Error, Failure};

/// A crossing within this share of a step may be lost in the rounding errors of its polynomial,
/// which grow with the whole. So the step is cut to twice this share, and searched again.
const EARLY: f64 = 1.0 / 32.0;
/// In units of ε: a step that ends this near a crossing is as good as one cut to it.
const NEAR_END: f64 = 16.0;

impl<T: RealField> Integrator<'_, T> {
    /// Returns the events on whose surfaces the last step then ends. `is_restart`
    /// says that the step began at a state which was given, not reached.
    pub(super) fn end_at_interruption(
        &mut self,
        events: &mut Events<'_, T>,
        is_restart: bool,
    ) -> Result<Vec<(usize, Crossing<T>)>, Error> {
        // Each cut costs a step, so the event that seems to come first is tried first.
        let interrupting = events.list.iter_mut().enumerate().filter(|(_, e)| e.interrupts());
        let mut near: Vec<_> = interrupting
            .filter_map(|(index, event)| Some((self.screen(&mut event.function)?, index)))
            .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut due, whole) = (Vec::new(), self.polynomial.h.clone());
        // One event's cut can take away another's crossing, or leave it within rounding.
        for _ in 0..=near.len() {
            due.clear();
            let mut is_stale = false;
            for &(_, index) in &near {
                let event = &mut events.list[index];
                if self.polynomial.h != whole && self.screen(&mut event.function).is_none() {
                    continue;
                }
                let end = self.now.state.clone();
                let length = self.polynomial.h.clone();
                let crossing = self.first_crossing(event, is_restart)?;
                if let Some(Crossing { fraction, surface, .. }) = &crossing {
                    if *fraction < T::one() - epsilon::<T>() * exact(NEAR_END) {
                        self.shorten_to(fraction.clone())?;
                    }
                    self.move_onto_surface(event, *surface)?;
                    self.round_beyond_switch(event, *surface)?;
                }
                if self.polynomial.h != length || self.now.state != end {
                    is_stale |= !due.is_empty();
                    due.clear();
                }
                due.extend(crossing.map(|crossing| (index, crossing)));
            }
            if !is_stale {
                break;
            }
        }
        due.sort_unstable_by_key(|(index, _)| *index);
        Ok(due)
    }

    /// It may shorten the step on the way.
    fn first_crossing(
        &mut self,
        event: &mut Event<'_, T>,
        is_restart: bool,
    ) -> Result<Option<Crossing<T>>, Error> {
        let may_bounce = is_restart || event.change.is_some();
        let mut rows = [event.function.own_row()].into_iter().chain(event.function.switches());
        let mut leaving = |row| Some((row, self.heading_at(event, row, false)?));
        let rebound = may_bounce.then(|| rows.find_map(&mut leaving)).flatten();
        let mut is_cut = false;
        loop {
            let share = match self.look(event, rebound, is_cut) {
                Ok(Finding::Early) => 2.0 * EARLY,
                // The function need not be defined beyond its zero, where the run never gets.
                Err(Error::Run(error))
                    if error.cause() == Failure::EventNotFinite && self.can_shorten_to(0.5) =>
                {
                    0.5
                }
                Ok(Finding::Crossing(crossing)) => return Ok(Some(crossing)),
                Ok(Finding::Nothing) => return Ok(None),
                Err(error) => return Err(error),
            };
            is_cut = true;
            self.shorten_to(exact(share))?;
        }
    }

    /// If the step starts on a surface, g's own or a switch's, `rebound` has its row, and whether the step
    /// leaves it upward.
    fn look(
        &mut self,
        event: &mut Event<'_, T>,
        rebound: Option<(usize, bool)>,
        is_cut: bool,
    ) -> Result<Finding<T>, Error> {
        let can_shorten = self.can_shorten_to(EARLY);
        let mut along = Along::new(self, event)?;
        let row = rebound.map_or(along.own_row(), |(row, _)| row);
        let (is_own, [start, end]) = (row == along.own_row(), along.ends(row));
        let side = |value: &T| (!value.is_zero()).then(|| *value > T::zero());
        // The side that the step starts on, if leaving that side counts.
        let home = side(&start).or(rebound.map(|(_, heads_up)| heads_up));
        let home = home.filter(|&is_above| !is_own || along.counts(!is_above));
        if let Some(is_above) = home
            && can_shorten
            && side(&along.value(row, &exact(EARLY))?) == Some(!is_above)
        {
            return Ok(Finding::Early);
        }
        let (crossing, end) = (Search::new(&mut along)?.next(&mut along)?, side(&end));
        // A switch may have other zeros in a step that is not cut to the bounce, and need not make the event occur.
        let must_return = is_own || ((is_cut || !can_shorten) && occurs_on_return(&mut along, row));
        // A bounce that takes no time, or never leaves the surface, would end below the floor.
        let is_unresolved = match &crossing {
            _ if rebound.is_none() || home.is_none() || !must_return => false,
            Some(crossing) => self.time_at(&crossing.fraction) == self.previous_time(),
            None => end.or_else(|| self.heading_at(event, row, true)) != home,
        };
        if is_unresolved {
            return Err(self.error_from(Failure::EventsAccumulate.into()));
        }
        Ok(crossing.map_or(Finding::Nothing, Finding::Crossing))
    }

    /// Whether the motion leaves the surface upward, if the step's start or end is on it.
    fn heading_at(&mut self, event: &mut Event<'_, T>, row: usize, at_end: bool) -> Option<bool> {
        let (time, state) = match at_end {
            false => (self.previous_time(), self.before.state.clone()),
            true => (self.time(), self.now.state.clone()),
        };
        self.heading(&mut event.function, row, (&time, &state))
    }

    /// Whether that share of the step still advances the time.
    fn can_shorten_to(&self, share: f64) -> bool {
        let (start, length) = (self.previous_time(), self.polynomial.h.clone() * exact(share));
        // At t = 0 every length does, down to underflow.
        start.clone() + length.clone() != start && !(length * epsilon()).is_zero()
    }

    fn shorten_to(&mut self, share: T) -> Result<(), Error> {
        let length = share * self.polynomial.h.clone();
        if length.is_zero() {
            return Err(self.error_from(Failure::EventsAccumulate.into()));
        }
        self.shorten_last_step(&length)
    }
}

enum Finding<T> {
    Nothing,
    Early,
    Crossing(Crossing<T>),
}
