//! Elementary functions of a whole row of stages, in place.
//!
//! In `f64` on a CPU with AVX2 and FMA they work on four values at once, within about one unit in
//! the last place. Any other scalar or CPU gets the scalar's own functions.

use super::{RealField, lane_functions, simd};

/// Replaces each value by its natural logarithm.
#[inline]
pub fn ln<T: RealField>(values: &mut [T]) {
    apply::<T, lane_functions::Ln>(values, T::ln);
}

/// Replaces each value by its exponential.
#[inline]
pub fn exp<T: RealField>(values: &mut [T]) {
    apply::<T, lane_functions::Exp>(values, T::exp);
}

/// Replaces each value by its sine.
#[inline]
pub fn sin<T: RealField>(values: &mut [T]) {
    apply::<T, lane_functions::Sin<0>>(values, T::sin);
}

/// Replaces each value by its cosine.
#[inline]
pub fn cos<T: RealField>(values: &mut [T]) {
    apply::<T, lane_functions::Sin<1>>(values, T::cos);
}

#[inline(always)]
fn apply<T: RealField, F: lane_functions::LaneFunction>(values: &mut [T], general: fn(T) -> T) {
    match simd::cast_mut::<T, f64>(values) {
        Some(values) if simd::has_avx2() => lane_functions::apply::<F>(values),
        _ => values.iter_mut().for_each(|x| *x = general(x.clone())),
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
