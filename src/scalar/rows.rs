//! Elementary functions of a whole row of stages, in place.
//!
//! In `f64` on a CPU with fused multiply-adds they work on whole vectors, within about one unit in
//! the last place. So they do in double-double, with the bits of its own functions. Any other
//! scalar or CPU gets the scalar's own functions.

pub(crate) use super::lane_functions::*;
use super::{RealField, double_double, exact, simd, to_f64};

/// Replaces each value by its natural logarithm.
#[inline]
pub fn ln<T: RealField>(values: &mut [T]) {
    match simd::cast_mut(values) {
        Some(values) => double_double::rows::ln(values),
        None => unary::<T, Ln>(values, &T::ln),
    }
}

/// Replaces each value by its exponential.
#[inline]
pub fn exp<T: RealField>(values: &mut [T]) {
    match simd::cast_mut(values) {
        Some(values) => double_double::rows::exp(values),
        None => unary::<T, Exp>(values, &T::exp),
    }
}

/// Replaces each value by its sine.
#[inline]
pub fn sin<T: RealField>(values: &mut [T]) {
    match simd::cast_mut(values) {
        Some(values) => double_double::rows::sin(values),
        None => unary::<T, Sin>(values, &T::sin),
    }
}

/// Replaces each value by its cosine.
#[inline]
pub fn cos<T: RealField>(values: &mut [T]) {
    match simd::cast_mut(values) {
        Some(values) => double_double::rows::cos(values),
        None => unary::<T, Cos>(values, &T::cos),
    }
}

/// The row as `f64`, if the lane functions serve it.
#[inline(always)]
fn as_lanes<T: RealField>(values: &mut [T]) -> Option<&mut [f64]> {
    simd::cast_mut(values).filter(|_| simd::has_fma())
}

/// Applies `F`, of which `general` is the scalar's own version.
#[inline(always)]
pub(crate) fn unary<T: RealField, F: LaneFunction>(values: &mut [T], general: &impl Fn(T) -> T) {
    match as_lanes(values) {
        Some(values) => apply::<F>(values, &mut [], &|x, _| (to_f64(&general(exact(x))), 0.0)),
        None => values.iter_mut().for_each(|x| *x = general(x.clone())),
    }
}

/// The same for two arguments. The results replace the first.
#[inline(always)]
pub(crate) fn binary<T: RealField, F: LaneFunction>(
    first: &mut [T],
    second: &mut [T],
    general: fn(T, T) -> T,
) {
    match (as_lanes(first), as_lanes(second)) {
        (Some(first), Some(second)) if first.len() > 1 => {
            apply::<F>(first, second, &|x, y| (to_f64(&general(exact(x), exact(y))), 0.0));
        }
        _ => first.iter_mut().zip(second).for_each(|(x, y)| *x = general(x.clone(), y.clone())),
    }
}

/// Replaces each value by its sine, and gives the cosines too.
#[inline(always)]
pub(crate) fn sin_cos<T: RealField>(values: &mut [T], cosines: &mut [T]) {
    if let (Some(values), Some(cosines)) = (simd::cast_mut(values), simd::cast_mut(cosines)) {
        return double_double::rows::sin_cos(values, cosines);
    }
    match (as_lanes(values), as_lanes(cosines)) {
        (Some(values), Some(cosines)) if values.len() > 1 => {
            apply::<SinCos>(values, cosines, &|x, _| x.sin_cos())
        }
        _ => values
            .iter_mut()
            .zip(cosines)
            .for_each(|(x, cosine)| (*x, *cosine) = x.clone().sin_cos()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Row = fn(&mut [f64]);
    type Scalar = fn(f64) -> f64;

    /// Within a unit in the last place of the standard library, and without a bias.
    fn compare(row: Row, scalar: Scalar, argument: impl Fn(f64) -> f64) {
        let arguments: Vec<_> =
            (0..100_003).map(|i| argument(f64::from(i) / 50_001.0 - 1.0)).collect();
        let mut results = arguments.clone();
        row(&mut results);
        let mut bias = 0;
        for (x, result) in arguments.iter().zip(results) {
            let ulps = (result + 0.0).to_bits() as i64 - (scalar(*x) + 0.0).to_bits() as i64;
            assert!(ulps.abs() <= 1, "{ulps} units off at {x:e}");
            bias += ulps;
        }
        assert!(bias.abs() < arguments.len() as i64 / 50, "{bias} units in all");
    }

    #[test]
    fn agree_with_the_scalar_functions() {
        for width in [1e-9, 0.7, 30.0, 740.0] {
            compare(ln, f64::ln, |u| (u * width).exp());
            compare(exp, f64::exp, |u| u * width);
        }
        for width in [1e-9, 3.2, 1e3, 2e9] {
            compare(sin, f64::sin, |u| u * width);
            compare(cos, f64::cos, |u| u * width);
        }
        compare(sin, f64::sin, |u| (u * 5e4).round() * std::f64::consts::PI);
    }

    #[test]
    fn a_small_angle_has_the_same_bits_whatever_its_neighbours() {
        for row in [sin, cos] as [Row; 2] {
            for first in -1000..1000 {
                let mut alone: [f64; 16] =
                    std::array::from_fn(|i| f64::from(first + i as i32) / 1200.0);
                let mut mixed = alone;
                mixed[15] = 3.0;
                row(&mut alone);
                row(&mut mixed);
                assert_eq!(alone.map(f64::to_bits)[..15], mixed.map(f64::to_bits)[..15]);
            }
        }
    }

    #[test]
    fn special_values_are_those_of_the_scalar_functions() {
        let specials = [0.0, -1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e-310, 1e300, 1.0];
        let pairs: [(Row, Scalar); 3] = [(ln, f64::ln), (exp, f64::exp), (cos, f64::cos)];
        for (row, scalar) in pairs {
            let mut results = specials;
            row(&mut results);
            for (result, expected) in results.into_iter().zip(specials.map(scalar)) {
                let close = (result / expected - 1.0).abs() <= f64::EPSILON;
                assert!(close || result == expected || (result.is_nan() && expected.is_nan()));
            }
        }
    }
}
