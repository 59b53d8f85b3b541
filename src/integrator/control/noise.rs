//! How much of a system's rate is due to the rounding of its arguments. No step is short enough
//! to make that smooth, so the error estimate has to discount it.

use super::StepView;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude};
use crate::system::System;

/// In units of ε. Nudges that cancel in one pattern, in a difference or a product, do not in the other.
const PATTERNS: [[f64; 5]; 2] = [[1.0, -1.0, 2.0, -2.0, 1.0], [2.0, 1.0, -1.0, -2.0, -1.0]];

#[derive(Debug)]
pub(super) struct Noise<T> {
    /// For each component of y′.
    pub levels: Vec<T>,
    point: Vec<T>,
    rate: Vec<T>,
}

impl<T: RealField> Noise<T> {
    /// The evaluations that [`measure`](Self::measure) makes.
    pub const EVALUATIONS: u64 = PATTERNS.len() as u64;

    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![T::zero(); dimension];
        Self { levels: zeros(), point: zeros(), rate: zeros() }
    }

    /// Finds how `rate`, at the step's end, changes with the last bits of the time and the state.
    pub fn measure(&mut self, system: &mut System<'_, T>, step: &StepView<'_, T>, rate: &[T]) {
        let (start, end) = (step.start_time.clone(), step.end_time.clone());
        let shift = end.clone().abs() * epsilon();
        let time = if start < end { (end - shift).max(start) } else { (end + shift).min(start) };
        self.levels.fill(T::zero());
        for pattern in PATTERNS {
            for ((point, value), ulps) in
                self.point.iter_mut().zip(step.end).zip(pattern.iter().cycle())
            {
                *point = value.clone() + value.clone() * (epsilon::<T>() * exact(*ulps));
            }
            system.rate_unchecked(time.clone(), &self.point, &mut self.rate);
            for (level, (nudged, rate)) in self.levels.iter_mut().zip(self.rate.iter().zip(rate)) {
                let change = (nudged.clone() - rate.clone()).abs() * step.ending.noise.clone();
                if change.is_finite() && change > *level {
                    *level = change;
                }
            }
        }
    }

    /// Whether rounding alone decides half the digits of the step. Near a singularity it does,
    /// and to discount that noise would carry the solution across.
    pub fn swamps(&self, step: &StepView<'_, T>) -> bool {
        let first = step.start.len() - step.polynomial.gamma.len();
        let effect = largest_magnitude(&self.levels[first..]) * step.polynomial.h.clone().abs();
        effect > largest_magnitude(&step.end[first..]) * epsilon::<T>().sqrt()
    }
}
