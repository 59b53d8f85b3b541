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
    sizes: Vec<T>,
    /// How y′ responds to relative changes of the state, at the step's start and at its end.
    responses: [Vec<T>; 2],
}

impl<T: RealField> StiffError<T> {
    /// The evaluations that [`measure`](Self::measure) makes.
    pub const EVALUATIONS: u64 = 2;

    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![T::zero(); dimension];
        Self { point: zeros(), sizes: zeros(), responses: [zeros(), zeros()] }
    }

    /// `rates` is y′ at both ends of the step.
    pub fn measure(
        &mut self,
        system: &mut System<'_, T>,
        step: &StepView<'_, T>,
        rates: &[Vec<T>; 2],
    ) {
        // A component that only passes through zero must not seem stiff.
        let reach = step.polynomial.h.clone() / exact(STIFF_SHARE * step.polynomial.s as f64);
        for (i, size) in self.sizes.iter_mut().enumerate() {
            let swing = reach.clone() * rates[1][i].clone();
            *size = largest_magnitude(&[step.start[i].clone(), step.end[i].clone(), swing]);
        }
        let unit = epsilon::<T>().sqrt();
        let ends = [(step.start_time, step.start), (step.end_time, step.end)];
        for (((time, state), rate), responses) in
            ends.into_iter().zip(rates).zip(&mut self.responses)
        {
            for (i, (point, nudge)) in self.point.iter_mut().zip(NUDGES.iter().cycle()).enumerate()
            {
                *point = state[i].clone() + self.sizes[i].clone() * unit.clone() * exact(*nudge);
            }
            system.rate_unchecked(time.clone(), &self.point, responses);
            for (response, rate) in responses.iter_mut().zip(rate) {
                *response = (response.clone() - rate.clone()).abs() / unit.clone();
            }
        }
    }

    /// The relative error that the step added to component `i`, whose polynomial misses y′ by
    /// `misses` at the two ends. `noise` of that is due to rounding.
    pub fn of(&self, step: &StepView<'_, T>, i: usize, misses: [T; 2], noise: T) -> T {
        let (s, h) = (step.polynomial.s as f64, step.polynomial.h.clone().abs());
        let [first, last] = [0, 1].map(|end| self.responses[end][i].clone());
        let size = self.sizes[i].clone().max(step.tables.underflow_scale.clone());
        let h_lambda = to_f64(&(h.clone() * first.clone().max(last.clone()) / size.clone()));
        if !(h_lambda > STIFF_SHARE * s && h_lambda.is_finite()) {
            return T::zero();
        }
        // The method does not damp an error that a very stiff mode already had.
        let kept = (1.0 - 2.0 * s * (s + 1.0) / h_lambda).max(0.0);
        // The s-th Legendre coefficient of the mode itself.
        let unresolved = (std::f64::consts::E * h_lambda / (4.0 * s)).powf(s);
        // Where the mode has slowed, a miss amounts to no more than the polynomial's own error.
        let least = size * exact(STIFF_SHARE * s) / h;
        let [at_start, at_end] = misses;
        let added =
            (at_end - noise) / last.max(least.clone()) - at_start * exact(kept) / first.max(least);
        added * exact((h_lambda * unresolved).min(1.0))
    }
}
