//! A first look at each event, whose cost does not grow with the state. Of many events, few are near
//! their zeros in any one step.

use super::surface::functions;
use crate::integrator::Integrator;
use crate::integrator::crossing::{Path, Sampler, fraction, is_bracket, is_clear};
use crate::integrator::measure::{StepView, feature_span};
use crate::scalar::{RealField, to_f64};
use crate::system::Guarded;
use crate::system::probe::POINTS;

impl<T: RealField> Integrator<'_, T> {
    /// `None` if the function and its switches stay far from zero in the last step. Else about where
    /// one of them first changes sign, and infinity if that does not show.
    pub(super) fn screen(&mut self, function: &mut Guarded<'_, T>) -> Option<f64> {
        if function.reads.is_none() {
            return Some(f64::INFINITY);
        }
        let rows = function.switches().chain([function.own_row()]);
        let mut sampler = self.take_sampler();
        let is_resolved = self.sample_step(&mut sampler, function, [&T::zero(), &T::one()]);
        let curves = rows.clone().map(|row| &sampler.values()[row]);
        let is_far = |values: &[T; POINTS]| values.iter().all(T::is_finite) && is_clear(values);
        let near = (!is_resolved || !curves.clone().all(is_far))
            .then(|| curves.filter_map(first_zero).fold(f64::INFINITY, f64::min));
        let mut is_on_surface = |time: T, state: &[T]| {
            let sizes =
                (&time.clone().abs(), &(|i: usize| state[i].clone().abs()) as &dyn Fn(_) -> _);
            let spreads = sampler.spreads(functions(function), (&time, state), sizes);
            rows.clone().any(|row| spreads[row][0] <= T::zero() && spreads[row][1] >= T::zero())
        };
        let near = near.or_else(|| {
            let touches = is_on_surface(self.time(), &self.now.state)
                || is_on_surface(self.previous_time(), &self.before.state);
            touches.then_some(f64::INFINITY)
        });
        self.event_sampler = Some(sampler);
        near
    }

    /// Evaluates a function and its guards on a `part` of the last step. False if the points are too
    /// far apart for its features.
    pub(super) fn sample_step(
        &self,
        sampler: &mut Sampler<T>,
        function: &mut Guarded<'_, T>,
        part: [&T; 2],
    ) -> bool {
        let step = StepView {
            start_time: &self.previous_time(),
            end_time: &self.time(),
            start: &self.before.state,
            end: &self.now.state,
            polynomial: &self.polynomial,
            tables: self.stepper.tables(),
            correction: &[],
        };
        sampler.sample(functions(function), (&self.before, Path::Step(&step)), part);
        feature_span(&function.guards, sampler.values()) <= 1.0
    }
}

/// On the chord of the first gap whose ends differ in sign.
fn first_zero<T: RealField>(values: &[T; POINTS]) -> Option<f64> {
    let gap = values.windows(2).position(|ends| is_bracket(&ends[0], &ends[1]))?;
    let [from, to] = [gap, gap + 1].map(|point| fraction([&0.0, &1.0], point));
    let share = values[gap].clone() / (values[gap].clone() - values[gap + 1].clone());
    Some(from + (to - from) * to_f64(&share))
}
