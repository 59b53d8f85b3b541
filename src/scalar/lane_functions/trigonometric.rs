//! The circular functions and their inverses.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};

use super::exponential::is_moderate;
use super::{LaneFunction, ROUNDER, polynomial};

/// π/2 − `FRAC_PI_2`, and what remains of that.
const FRAC_PI_2_LOW: [f64; 2] = [6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];

/// The reduction to one quadrant is accurate below this.
const LARGEST_ANGLE: f64 = 1e9;

lane_functions! {
    Tan(x) if x.abs() < LARGEST_ANGLE => {
        let (sine, cosine) = sin_cos(x);
        sine / cosine
    };
    Asin(x) if x.abs() <= 1.0 => {
        // Just below 1 the root's rounding is biased, so what it lost is put back.
        let cosine = x.mul_add(-x, 1.0).sqrt();
        let lost = 0.5 * x.mul_add(-x, cosine.mul_add(-cosine, 1.0));
        atan2(x, cosine, if x.abs() < 0.5 { -lost * x.abs() } else { 0.0 })
    };
    Acos(x) if x.abs() <= 1.0 => atan2(x.mul_add(-x, 1.0).sqrt(), x, 0.0);
    Atan(x) if x.abs() < 1e300 => atan2(x, 1.0, 0.0);
    Atan2(y, x) if is_moderate(x.abs() + y.abs(), 1e290) => atan2(y, x, 0.0);
}

/// Defines functions by what they take from the sine and the cosine.
macro_rules! circular_functions {
    ($($name:ident, $writes_second:literal: $pair:pat => $results:expr;)*) => {$(
        pub(crate) enum $name {}

        impl LaneFunction for $name {
            const WRITES_SECOND: bool = $writes_second;
            /// Just under π/4, where the reduction does nothing.
            const CENTRE: f64 = 0.78125;

            #[inline(always)]
            fn is_ordinary(x: f64, _: f64) -> bool {
                x.abs() < LARGEST_ANGLE
            }

            #[inline(always)]
            fn quick(x: f64, _: f64) -> (f64, f64) {
                let $pair = sin_cos(x);
                $results
            }

            #[inline(always)]
            fn central(x: f64) -> (f64, f64) {
                let $pair = reduced_sin_cos(x, 0.0);
                $results
            }
        }
    )*};
}

circular_functions! {
    Sin, false: (sine, _) => (sine, 0.0);
    Cos, false: (_, cosine) => (cosine, 0.0);
    SinCos, true: both => both;
}

#[inline(always)]
fn sin_cos(x: f64) -> (f64, f64) {
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let (n, quadrant) = (rounded - ROUNDER, rounded.to_bits());
    // The reduced angle is r + low. `rough` is exact, and has no bit below the last of `turn`, so
    // what their sum loses is found without asking which is larger.
    let (rough, turn) = (n.mul_add(-FRAC_PI_2, x), n * -FRAC_PI_2_LOW[0]);
    let r = rough + turn;
    let lost = (turn - (r - rough)) + n.mul_add(-FRAC_PI_2_LOW[0], -turn);
    let low = n.mul_add(-FRAC_PI_2_LOW[1], lost);
    let (sine, cosine) = reduced_sin_cos(r, low);
    let (sine, cosine) = if quadrant & 1 == 0 { (sine, cosine) } else { (cosine, sine) };
    let signed = |value: f64, quadrant: u64| f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62);
    (signed(sine, quadrant), signed(cosine, quadrant.wrapping_add(1)))
}

/// Of r + `low`, up to π/4.
#[inline(always)]
fn reduced_sin_cos(r: f64, low: f64) -> (f64, f64) {
    let square = r * r;
    let odd = polynomial(
        square,
        [
            -0.16666666666666666,
            0.008333333333333331,
            -0.00019841269841265065,
            2.7557319219339167e-06,
            -2.5052106232447578e-08,
            1.6058531618986147e-10,
            -7.586697117706918e-13,
        ],
    );
    let even = polynomial(
        square,
        [
            0.041666666666666664,
            -0.0013888888888887398,
            2.480158729876569e-05,
            -2.7557317271729793e-07,
            2.08761462684032e-09,
            -1.1382632425521717e-11,
        ],
    );
    let sine = r + (r * square).mul_add(odd, low);
    let leading = 1.0 - 0.5 * square;
    let lost = (-0.5 * r).mul_add(r, 1.0 - leading);
    let cosine = leading + (square * square).mul_add(even, r.mul_add(-low, lost));
    (sine, cosine)
}

/// `low` is added to the magnitude before it is rounded.
#[inline(always)]
fn atan2(y: f64, x: f64, low: f64) -> f64 {
    let is_steep = y.abs() > x.abs();
    let (less, more) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    // The angle is a number of quarter turns, plus or minus atan z with |z| ≤ tan(π/8).
    let is_diagonal = less > (SQRT_2 - 1.0) * more;
    let (above, below) = if is_diagonal { (less - more, less + more) } else { (less, more) };
    let (turns, z) = (if is_diagonal { 0.5 } else { 0.0 }, above / below);
    let (turns, z) = if is_steep { (1.0 - turns, -z) } else { (turns, z) };
    let (turns, z): (f64, f64) = if x < 0.0 { (2.0 - turns, -z) } else { (turns, z) };
    let series = polynomial(
        z * z,
        [
            -0.3333333333333333,
            0.19999999999999804,
            -0.14285714285659748,
            0.11111111105147764,
            -0.09090908753118594,
            0.07692296363979952,
            -0.066664246872465,
            0.05878926715756726,
            -0.052304374642516874,
            0.045515165635903104,
            -0.0345685906686069,
            0.01628357235648259,
        ],
    );
    let rest = z + (z * z * z).mul_add(series, turns.mul_add(FRAC_PI_2_LOW[0], low));
    turns.mul_add(FRAC_PI_2, rest).copysign(y)
}
