//! Reaching an event's surface where no step can pass it, since the rate ends there.

use super::Events;
use super::landing::moved;
use crate::integrator::Integrator;
use crate::integrator::crossing::{Sample, is_bracket, narrow};
use crate::integrator::plan::Plan;
use crate::scalar::{RealField, epsilon, exact};
use crate::{Error, Failure};

/// In roundings of the time: a distance that only a straight line can cover.
const NO_TIME: f64 = 4.0;
/// The halvings of a tangent's distance after which a step fails for another reason.
const MOST_HALVINGS: i32 = 4;

impl<T: RealField> Integrator<'_, T> {
    /// After a step toward `target` has failed with `error`, takes one toward the surface of an event
    /// that ends steps. If none lies just ahead, the error stands.
    #[cold]
    pub(super) fn step_toward_edge(
        &mut self,
        (target, is_open): (&T, bool),
        events: &mut Events<'_, T>,
        error: Error,
    ) -> Result<bool, Error> {
        use Failure::*;
        let time = self.time();
        let may_be_edge = matches!(&error, Error::Run(it)
            if matches!(it.cause(), NonFinite | StepUnderflow | FixedPointDiverged | NewtonDiverged));
        self.meter.forget_rate();
        if !may_be_edge
            || self.meter.evaluate_start(&mut self.system, time.clone(), &self.now.state).is_err()
        {
            return Err(error);
        }
        let (unit, remaining) = (exact::<T>(self.unit_of_time()), target.clone() - time.clone());
        let no_time = time.clone().abs().max(unit.clone()) * epsilon() * exact(NO_TIME);
        // Adaptive steps have already come as near as they can.
        let reach =
            if self.controller.rules.is_adaptive { no_time.clone() } else { unit * exact(4.0) };
        let reach = reach.min(remaining.clone().abs()).copysign(remaining);
        let Some(h) = self.distance_to_surface(events, &reach)? else { return Err(error) };
        if h.clone().abs() > no_time {
            let mut cuts =
                (1..=MOST_HALVINGS).map(|halvings| h.clone().abs() * exact(0.5f64.powi(halvings)));
            return cuts
                .find_map(|cut| self.step_within(target.clone(), is_open, Some(cut)).ok())
                .ok_or(error);
        }
        let mut end = self.along_tangent(h.clone());
        end.state = self.on_tangent(&h);
        end.low.fill(T::zero());
        self.step_along_tangent(Plan::of_length(h), end).map(|()| true).map_err(|_| error)
    }

    fn on_tangent(&self, h: &T) -> Vec<T> {
        moved(&self.now.state, self.meter.rate_at_start(), h.clone())
    }

    /// The signed time in which the tangent gets to the first such surface, within `reach`.
    fn distance_to_surface(
        &mut self,
        events: &mut Events<'_, T>,
        reach: &T,
    ) -> Result<Option<T>, Error> {
        let mut nearest: Option<T> = None;
        for event in events.list.iter_mut().filter(|event| event.interrupts()) {
            let mut value = |x: &T| {
                let h = x.clone() * reach.clone();
                Ok(event.function.value(&(self.time() + h.clone()), &self.on_tangent(&h)))
            };
            let (start, end) = (value(&T::zero())?, value(&T::one())?);
            if end.is_finite() && is_bracket(&start, &end) {
                let ends =
                    [Sample { x: T::zero(), value: start }, Sample { x: T::one(), value: end }];
                let [_, past] = narrow(&mut value, ends)?;
                nearest = Some(nearest.into_iter().fold(past, T::min));
            }
        }
        Ok(nearest.map(|x| x * reach.clone()))
    }
}
