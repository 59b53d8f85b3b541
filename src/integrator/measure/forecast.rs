//! The error that a step is going to have, from a preview of its coefficients.

use super::truncation::{Accuracy, Spectrum};
use crate::method::StageTables;
use crate::scalar::{RealField, exact, larger, largest_magnitude, simd, to_f64};
use crate::solver::Polynomial;

/// From one coefficient to the next, in a step near the error aimed at.
const DECAY: f64 = 0.25;

/// In units of the error aimed at; `None` if the coefficients do not decay smoothly. `start` holds
/// the components whose rates they are.
#[inline(never)]
pub(in crate::integrator) fn forecast<T: RealField>(
    (preview, tables): (&Polynomial<T>, &StageTables<T>),
    start: &[T],
    accuracy: &Accuracy<T>,
) -> Option<f64> {
    let (s, per_time) = (preview.s, T::one() / preview.h.clone().abs());
    let rounding = accuracy.rounding.clone() * tables.inverse_end_value.clone();
    let (mut worst, mut is_rough) = (T::zero(), false);
    simd::dispatch::<T, _>(
        #[inline(always)]
        || {
            for (row, start) in start.iter().enumerate() {
                let gamma = preview.gamma.row(row);
                let late =
                    larger(gamma[s - 2].clone().abs() * exact(DECAY), gamma[s - 1].clone().abs());
                let spectrum = Spectrum {
                    head: largest_magnitude(gamma),
                    middle: largest_magnitude(&gamma[s / 2..][..2]),
                    tail: late * exact(DECAY),
                    noise: T::zero(),
                };
                let size = larger(start.clone().abs(), tables.underflow_scale.clone());
                let size = larger(size * per_time.clone(), spectrum.head.clone());
                let allowed = size.clone() * accuracy.relative.clone()
                    + accuracy.absolute.clone() * per_time.clone();
                let found = spectrum.estimate(allowed, size, rounding.clone());
                if found.error > worst || !gamma[0].is_finite() {
                    (worst, is_rough) = (found.error, found.is_rough || !gamma[0].is_finite());
                }
            }
        },
    );
    (!is_rough).then(|| to_f64(&worst))
}
