//! The error of the components that a stiff mode holds in place.
//!
//! They are no more accurate at a step's end than within it, however fast their coefficients
//! decay. Their error e shows in y′ as a miss of λe, where λ is the rate of the mode.

use super::StepView;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::system::System;

/// In units of √ε. They are unequal, so as not to cancel in a difference.
const NUDGES: [f64; 5] = [1.0, -0.875, 0.75, -1.125, 1.25];
/// A step is stiff when hλ exceeds this share of s.
const STIFF_SHARE: f64 = 1.0 / 3.0;

#[derive(Debug)]
pub(super) struct StiffError<T> {
    point: Vec<T>,
    rate: Vec<T>,
    sizes: Vec<T>,
}

impl<T: RealField> StiffError<T> {
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![T::zero(); dimension];
        Self { point: zeros(), rate: zeros(), sizes: zeros() }
    }

    /// Evaluates the system once, to find how y′ at the end, `rate`, responds to the state.
    pub fn measure(&mut self, system: &mut System<'_, T>, step: &StepView<'_, T>, rate: &[T]) {
        // A component that only passes through zero must not seem stiff.
        let reach = step.polynomial.h.clone() / exact(STIFF_SHARE * step.polynomial.s as f64);
        let unit = epsilon::<T>().sqrt();
        for (i, nudge) in NUDGES.iter().cycle().enumerate().take(rate.len()) {
            let swing = reach.clone() * rate[i].clone();
            self.sizes[i] = largest_magnitude(&[step.start[i].clone(), step.end[i].clone(), swing]);
            self.point[i] =
                step.end[i].clone() + self.sizes[i].clone() * unit.clone() * exact(*nudge);
        }
        system.rate_unchecked(step.end_time.clone(), &self.point, &mut self.rate);
        for (response, rate) in self.rate.iter_mut().zip(rate) {
            *response = (response.clone() - rate.clone()).abs() / unit.clone();
        }
    }

    /// The relative error that the step added to component `i`, whose polynomial misses y′ by
    /// `misses` at the two ends. `noise` of that is due to rounding.
    pub fn of(&self, step: &StepView<'_, T>, i: usize, misses: [T; 2], noise: T) -> T {
        let (s, response) = (step.polynomial.s as f64, self.rate[i].clone());
        let size = self.sizes[i].clone().max(step.tables.underflow_scale.clone());
        let h_lambda = to_f64(&(step.polynomial.h.clone().abs() * response.clone() / size));
        if !(h_lambda > STIFF_SHARE * s && h_lambda.is_finite()) {
            return T::zero();
        }
        // The method does not damp an error that a very stiff mode already had.
        let kept = (1.0 - 2.0 * s * (s + 1.0) / h_lambda).max(0.0);
        // The s-th Legendre coefficient of the mode itself.
        let unresolved = (std::f64::consts::E * h_lambda / (4.0 * s)).powf(s);
        let [at_start, at_end] = misses;
        (at_end - at_start * exact(kept) - noise) / response
            * exact((h_lambda * unresolved).min(1.0))
    }
}
