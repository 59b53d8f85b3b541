//! Ending a step at the first event that stops the run or changes the state.

use super::roots::{self, Curve, Sample, is_bracket};
use super::search::{Along, Crossing, Search};
use super::surface::{leaves_upward, thickness};
use super::{Event, Events};
use crate::integrator::Integrator;
use crate::scalar::{RealField, epsilon, exact};
use crate::{Error, Failure};

/// A crossing within this share of a step may be lost in the rounding errors of its polynomial,
/// which grow with the whole. So the step is cut to twice this share, and searched again.
const EARLY: f64 = 1.0 / 32.0;
/// In units of ε: a step that ends this near a crossing is as good as one cut to it.
const NEAR_END: f64 = 16.0;
/// A move onto a surface cancels all but the last bits of what is left, so a second rarely helps.
const MOST_MOVES: usize = 4;

impl<T: RealField> Integrator<'_, T> {
    /// Returns the events on whose surfaces the last step then ends, each with whether it heads
    /// up. `is_restart` says that the step began at a state which was given, not reached.
    pub(super) fn end_at_interruption(
        &mut self,
        events: &mut Events<'_, T>,
        is_restart: bool,
    ) -> Result<Vec<(usize, bool)>, Error> {
        let mut due = Vec::new();
        // One event's cut can take away another's crossing, or leave it within rounding.
        for _ in 0..=events.list.len() {
            due.clear();
            let mut is_stale = false;
            let interrupting = events.list.iter_mut().enumerate().filter(|(_, e)| e.interrupts());
            for (index, event) in interrupting {
                let end = self.now.state.clone();
                let length = self.polynomial.h.clone();
                let crossing = self.first_crossing(event, is_restart)?;
                if let Some(Crossing { fraction, heads_up }) = &crossing {
                    if *fraction < T::one() - epsilon::<T>() * exact(NEAR_END) {
                        self.shorten_to(fraction.clone())?;
                    }
                    self.move_onto_surface(event, *heads_up)?;
                }
                if self.polynomial.h != length || self.now.state != end {
                    is_stale |= !due.is_empty();
                    due.clear();
                }
                due.extend(crossing.map(|crossing| (index, crossing.heads_up)));
            }
            if !is_stale {
                break;
            }
        }
        Ok(due)
    }

    /// It may shorten the step on the way.
    fn first_crossing(
        &mut self,
        event: &mut Event<'_, T>,
        is_restart: bool,
    ) -> Result<Option<Crossing<T>>, Error> {
        let may_bounce = is_restart || event.change.is_some();
        let rebound = may_bounce.then(|| self.heading(event, false)).flatten();
        loop {
            let share = match self.look(event, rebound) {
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
            self.shorten_to(exact(share))?;
        }
    }

    /// `rebound` says whether the step leaves the surface upward, if it starts on it.
    fn look(
        &mut self,
        event: &mut Event<'_, T>,
        rebound: Option<bool>,
    ) -> Result<Finding<T>, Error> {
        let can_shorten = self.can_shorten_to(EARLY);
        let mut along = Along::new(self, event)?;
        let side = |value: &T| (!value.is_zero()).then(|| *value > T::zero());
        // The side that the step starts on, if leaving that side counts.
        let home = side(&along.start).or(rebound).filter(|&is_above| along.counts(!is_above));
        if let Some(is_above) = home
            && can_shorten
            && side(&along.value(&exact(EARLY))?) == Some(!is_above)
        {
            return Ok(Finding::Early);
        }
        let (crossing, end) = (Search::new(&mut along)?.next(&mut along)?, side(&along.end));
        // A bounce that takes no time, or never leaves the surface, would end below the floor.
        let is_unresolved = match &crossing {
            _ if rebound.is_none() || home.is_none() => false,
            Some(crossing) => self.time_at(&crossing.fraction) == self.previous_time(),
            None => end.or_else(|| self.heading(event, true)) != home,
        };
        if is_unresolved {
            return Err(self.error_from(Failure::EventsAccumulate.into()));
        }
        Ok(crossing.map_or(Finding::Nothing, Finding::Crossing))
    }

    /// Whether the motion leaves the surface upward, if the step's start or end is on it.
    fn heading(&mut self, event: &mut Event<'_, T>, at_end: bool) -> Option<bool> {
        let (time, state) = match at_end {
            false => (self.previous_time(), &self.before.state),
            true => (self.time(), &self.now.state),
        };
        thickness(&mut event.function, &time, state)?;
        let rate = self.system.rate(time.clone(), state).ok()?;
        leaves_upward(&mut event.function, (&time, state, &rate), &self.polynomial.h)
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

    /// A step misses the surface by its own round-off, which near y = 0 is far more than that of
    /// the state. This closes the gap along the motion, and never ends short of the surface.
    fn move_onto_surface(&mut self, event: &mut Event<'_, T>, heads_up: bool) -> Result<(), Error> {
        let (time, function) = (self.time(), &mut event.function);
        for _ in 0..MOST_MOVES {
            let state = self.now.state.clone();
            if thickness(function, &time, &state).is_some() {
                break;
            }
            let here = Sample { x: T::zero(), value: function(time.clone(), &state) };
            let is_past = (here.value > T::zero()) == heads_up;
            let h = self.polynomial.h.clone() * exact(if is_past { -1.0 } else { 1.0 });
            let rate = self.system.rate(time.clone(), &state)?;
            let moved = |share: &T| -> Vec<T> {
                let offset = h.clone() * share.clone();
                state.iter().zip(&rate).map(|(y, f)| sum(y, offset.clone() * f.clone())).collect()
            };
            let mut value = |share: &T| function(time.clone(), &moved(share));
            // Beyond √ε of a step, a straight line would leave the solution by more than ε.
            let shares =
                std::iter::successors(Some(epsilon::<T>()), |x| Some(x.clone() * exact(4.0)));
            let there = shares
                .take_while(|x| *x < epsilon::<T>().sqrt())
                .map(|x| Sample { value: value(&x), x })
                .find(|there| there.value.is_finite() && is_bracket(&here.value, &there.value));
            let Some(there) = there else { break };
            let [near, far] = roots::narrow(&mut |x| Ok(value(x)), [here, there])?;
            self.now.state = moved(if is_past { &near } else { &far });
            for (index, _) in
                state.iter().zip(&self.now.state).enumerate().filter(|(_, y)| y.0 != y.1)
            {
                self.now.low[index] = T::zero();
            }
            self.meter.forget_rate();
        }
        Ok(())
    }
}

enum Finding<T> {
    Nothing,
    Early,
    Crossing(Crossing<T>),
}

/// The sum, or zero if it is only what rounding left of its terms.
fn sum<T: RealField>(value: &T, change: T) -> T {
    let sum = value.clone() + change;
    if sum.clone().abs() <= value.clone().abs() * epsilon() * exact(4.0) { T::zero() } else { sum }
}
