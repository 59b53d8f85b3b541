//! Fitting the length of a step before it is solved.
//!
//! At a high order, an orbit changes so much within one step that the last step says little about
//! the next. One evaluation along the starting guess says much more.

use super::Integrator;
use super::measure::forecast;
use super::plan::{Goal, Plan};
use crate::InputError;
use crate::scalar::{RealField, simd, to_f64};
use crate::solver::{Guess, Polynomial};

impl<T: RealField> Integrator<'_, T> {
    /// The first attempt at a step of a system that has no switches.
    #[inline]
    pub(super) fn first_plan(&mut self, goal: &Goal<T>) -> Result<Plan<T>, InputError> {
        let plan = self.plan(goal, None)?;
        if plan.is_cut || !self.is_worth_a_preview() {
            return Ok(plan);
        }
        let k = self.controller.memory().stages.k;
        self.stepper.set_k(k);
        self.stepper.preview(&mut self.system, &self.now, &self.polynomial, plan.h.clone());
        let start = &self.now.state[self.system.form().first_row()..];
        let preview = (&self.stepper.polynomial, self.stepper.tables());
        let error = forecast(preview, start, &self.accuracy(true));
        let length = to_f64(&plan.h).abs();
        let stands = error.is_none_or(|error| self.controller.heed(length, error));
        if stands && !self.stepper.refines(false) {
            return Ok(Plan { is_previewed: true, ..plan });
        }
        self.statistics.evaluations += k as u64;
        self.plan(goal, None)
    }

    /// A preview is the first evaluation of a plain fixed-point iteration from a Taylor series.
    #[inline]
    fn is_worth_a_preview(&self) -> bool {
        self.controller.wants_preview()
            && self.is_at_round_off()
            && self.polynomial.s > Polynomial::<T>::MOST_EXTRAPOLATED_DEGREE
            && !self.polynomial.h.is_zero()
            && self.settings.guess != Guess::Zero
            // Beside a refined step, it is cheap only in vectors.
            && (simd::is_short::<T>() || !self.stepper.refines(false))
            && self.neighbour.is_none()
            && self.conservation.is_none()
    }
}
