//! Sine and cosine.

use std::f64::consts::FRAC_2_PI;

use super::rows::RowFunction;
use super::{DoubleDouble as D, series};
use crate::ComplexField;
use crate::scalar::elementary;
use crate::scalar::lane_functions::ROUNDER;

/// π/2 to four places, which keeps the relative accuracy next to a zero.
const QUARTER_TURN: [f64; 4] = [
    std::f64::consts::FRAC_PI_2,
    6.123_233_995_736_766e-17,
    -1.497_384_904_859_169_8e-33,
    5.562_271_104_316_826e-50,
];
/// Those places serve up to here.
const MODERATE: f64 = 1e9;

/// The lanes of a row need both series, whichever function is asked for.
pub(super) enum SinCos {}

impl RowFunction for SinCos {
    #[inline(always)]
    fn is_ordinary(x: f64) -> bool {
        x.abs() < MODERATE
    }

    #[inline(always)]
    fn quick(x: D) -> [D; 2] {
        let rounded = x.high().mul_add(FRAC_2_PI, ROUNDER);
        let [sine, cosine] =
            turned(rounded.to_bits(), x.less_periods(rounded - ROUNDER, QUARTER_TURN));
        // A zero keeps its sign.
        [choose(x.high() == 0.0, x, sine), cosine]
    }

    fn careful(x: D) -> [D; 2] {
        if !x.is_finite() {
            return [f64::NAN.into(); 2];
        }
        let (n, r) = elementary::reduce_by_quarter_turns_exactly(x);
        turned(n as u64, r)
    }
}

/// The sine and the cosine of nπ/2 + r, from the last bits of n.
#[inline(always)]
fn turned(n: u64, r: D) -> [D; 2] {
    let (sine, cosine) = (series::sin(r), series::cos(r));
    let (sine, cosine) = (choose(n & 1 == 0, sine, cosine), choose(n & 1 == 0, cosine, sine));
    [choose(n & 2 == 0, sine, -sine), choose(n.wrapping_add(1) & 2 == 0, cosine, -cosine)]
}

/// Part by part, which needs no branch.
#[inline(always)]
fn choose(condition: bool, a: D, b: D) -> D {
    let part = |a: f64, b: f64| if condition { a } else { b };
    D::from_parts(part(a.high(), b.high()), part(a.low(), b.low()))
}
