//! Trigonometric functions and their inverses.

use std::sync::LazyLock;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::{DoubleDouble as D, series};
use crate::{ComplexField, RealField};

/// π/2 to four places, which keeps the relative accuracy next to a zero.
const QUARTER_TURN: [f64; 4] = [
    std::f64::consts::FRAC_PI_2,
    6.123_233_995_736_766e-17,
    -1.497_384_904_859_169_8e-33,
    5.562_271_104_316_826e-50,
];
/// Those places serve up to here.
const MODERATE: f64 = 1e9;
/// Enough binary places of π/2 for the largest argument.
const PLACES: usize = 1300;

/// π/2 times 2^`PLACES`, by Machin's formula.
static WIDE_QUARTER_TURN: LazyLock<BigInt> = LazyLock::new(|| {
    let arccotangent = |x: i32| {
        let (mut power, mut sum) = ((BigInt::from(1) << PLACES) / x, BigInt::zero());
        for odd in (1..PLACES).step_by(2) {
            sum += &power / odd;
            power /= -x * x;
        }
        sum
    };
    arccotangent(5) * 8 - arccotangent(239) * 2
});

/// n modulo 4 and r, where x = nπ/2 + r.
fn reduce(x: D) -> (i64, D) {
    if x.high().abs() < MODERATE || !x.is_finite() {
        let n = (x.high() * std::f64::consts::FRAC_2_PI).round();
        let r = QUARTER_TURN.iter().fold(x, |r, &part| r - D::from(n) * D::from(part));
        return (n as i64 & 3, r);
    }
    let (turn, unit) = (&*WIDE_QUARTER_TURN, BigInt::from(1) << PLACES);
    let scaled = (x.to_rational() * &unit).to_integer();
    let n = BigRational::new_raw(scaled.clone(), turn.clone()).round().to_integer();
    let r = D::from_rational(&BigRational::new_raw(scaled - &n * turn, unit));
    ((n & BigInt::from(3)).to_i64().unwrap_or_default(), r)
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

pub(super) fn atan2(y: D, x: D) -> D {
    let angle = y.high().atan2(x.high());
    if y.is_zero() || x.is_zero() || !y.is_finite() || !x.is_finite() {
        return D::frac_pi_4() * D::from((angle / std::f64::consts::FRAC_PI_4).round());
    }
    // The rest is the angle of the point, turned back by the estimate. It equals its tangent.
    let shift = -x.high().abs().max(y.high().abs()).log2() as i32;
    let (x, y, (sine, cosine)) = (x.scaled(shift), y.scaled(shift), sin_cos(angle.into()));
    (D::from(angle) + (y * cosine - x * sine) / (x * cosine + y * sine)).copysign(angle.into())
}

/// √(1 − x²), accurate near ±1.
pub(super) fn complement(x: D) -> D {
    ((D::from(1) - x) * (D::from(1) + x)).sqrt()
}
