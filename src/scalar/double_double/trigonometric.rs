//! Sine and cosine.

use num_traits::Zero;

use super::{DoubleDouble as D, series};
use crate::ComplexField;
use crate::scalar::elementary;

/// π/2 to four places, which keeps the relative accuracy next to a zero.
const QUARTER_TURN: [f64; 4] = [
    std::f64::consts::FRAC_PI_2,
    6.123_233_995_736_766e-17,
    -1.497_384_904_859_169_8e-33,
    5.562_271_104_316_826e-50,
];
/// Those places serve up to here.
const MODERATE: f64 = 1e9;

/// n modulo 4 and r, where x = nπ/2 + r.
fn reduce(x: D) -> (i64, D) {
    if x.high().abs() < MODERATE || !x.is_finite() {
        let n = (x.high() * std::f64::consts::FRAC_2_PI).round();
        let r = QUARTER_TURN.iter().fold(x, |r, &part| r - D::from(n) * D::from(part));
        return (n as i64 & 3, r);
    }
    elementary::reduce_by_quarter_turns_exactly(x)
}

/// sin(nπ/2 + r).
fn sine((n, r): (i64, D)) -> D {
    let value = if n % 2 == 0 { series::sin(r) } else { series::cos(r) };
    if n & 2 == 0 { value } else { -value }
}

pub(super) fn sin(x: D) -> D {
    if x.is_zero() { x } else { sine(reduce(x)) }
}

pub(super) fn cos(x: D) -> D {
    let (n, r) = reduce(x);
    sine((n + 1, r))
}

pub(super) fn sin_cos(x: D) -> (D, D) {
    let (n, r) = reduce(x);
    (if x.is_zero() { x } else { sine((n, r)) }, sine((n + 1, r)))
}
