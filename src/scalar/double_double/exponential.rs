//! Exponentials, logarithms, powers and hyperbolic functions.

use twofloat::consts;

use super::{DoubleDouble as D, series};
use crate::scalar::Compensated;
use crate::{ComplexField, RealField};

const ONE: D = D::from_parts(1.0, 0.0);
const TWO: D = D::from_parts(2.0, 0.0);
/// ln 2 to three places.
const LN_2: Compensated<D> =
    Compensated { high: D(consts::LN_2), low: D::from_parts(5.707_708_438_416_212e-34, 0.0) };
/// Beyond this, eˣ overflows or underflows.
const EXP_RANGE: f64 = 760.0;
/// Beyond this, 1 is negligible beside x².
const LARGE: f64 = 1e18;

/// n and eʳ − 1, where x = n ln 2 + r.
fn reduce(x: D) -> (i32, D) {
    let n = (x.high() * std::f64::consts::LOG2_E).round();
    let parts = [LN_2.high.high(), LN_2.high.low(), LN_2.low.high()];
    (n as i32, series::exp_m1(parts.iter().fold(x, |r, &part| r - D::from(n) * D::from(part))))
}

/// 2ˢʰⁱᶠᵗ eˣ.
pub(super) fn exp(x: D, shift: i32) -> D {
    if x.high().abs() < EXP_RANGE {
        let (n, excess) = reduce(x);
        (ONE + excess).scaled(n + shift)
    } else {
        x.high().exp().into()
    }
}

pub(super) fn exp_m1(x: D) -> D {
    match x.high().abs() {
        0.0 => x,
        ..0.34 => series::exp_m1(x),
        _ => exp(x, 0) - ONE,
    }
}

pub(super) fn exp2(x: D) -> D {
    let n = x.high().round();
    if n.abs() < 1100.0 { exp((x - n.into()) * LN_2.high, n as i32) } else { n.exp2().into() }
}

/// The n for which x/2ⁿ lies between √½ and √2.
fn exponent(x: D) -> i32 {
    x.high().abs().log2().round() as i32
}

/// ln(1 + f) for 1 + f between √½ and √2, with digits to spare for a power.
fn ln_near_one(f: D) -> Compensated<D> {
    let z = &Compensated::new(f) / &Compensated::sum(TWO, f);
    (&z + &Compensated::new(series::atanh_tail(z.high))).times(TWO)
}

/// n and ln(x/2ⁿ), or `None` unless x is positive and finite.
fn split_logarithm(x: D) -> Option<(D, Compensated<D>)> {
    let n = (x.high() > 0.0 && x.is_finite()).then(|| exponent(x))?;
    Some((n.into(), ln_near_one(x.scaled(-n) - ONE)))
}

fn precise_ln(x: D) -> Compensated<D> {
    split_logarithm(x)
        .map_or_else(|| Compensated::new(x.high().ln().into()), |(n, rest)| &LN_2.times(n) + &rest)
}

pub(super) fn ln(x: D) -> D {
    precise_ln(x).high
}

pub(super) fn log2(x: D) -> D {
    split_logarithm(x)
        .map_or_else(|| x.high().log2().into(), |(n, rest)| n + rest.high * D::log2_e())
}

pub(super) fn log(x: D, base: D) -> D {
    let (top, bottom) = (precise_ln(x), precise_ln(base));
    let quotient = (&top / &bottom).high;
    if quotient.is_finite() { quotient } else { top.high / bottom.high }
}

pub(super) fn ln_1p(x: D) -> D {
    match x.high().abs() {
        ..1e-40 => x,
        ..0.29 => ln_near_one(x).high,
        _ => ln(ONE + x),
    }
}

pub(super) fn powf(x: D, y: D) -> D {
    if x.high() == 0.0 || !x.is_finite() || !y.is_finite() {
        // Here only the side of 1 on which x lies matters, and the high part may not show it.
        let base = if x.high().abs() == 1.0 && x.abs() != ONE {
            (x.abs() - ONE).high().signum().exp2()
        } else {
            x.high()
        };
        return base.powf(y.high()).into();
    }
    if x.high() < 0.0 {
        let magnitude = if y == y.floor() { powf(-x, y) } else { f64::NAN.into() };
        return if y.scaled(-1) == y.scaled(-1).floor() { magnitude } else { -magnitude };
    }
    let logarithm = precise_ln(x);
    if (logarithm.high.high() * y.high()).abs() > EXP_RANGE {
        return exp(logarithm.high * y, 0);
    }
    let Compensated { high, low } = logarithm.times(y);
    exp(high, 0) * (ONE + low)
}

pub(super) fn powi(x: D, n: i32) -> D {
    // Each product adds an error, so long chains go through the logarithm.
    if n.unsigned_abs() > 16 {
        return powf(x, n.into());
    }
    let power = num_traits::pow(x, n.unsigned_abs() as usize);
    if n < 0 { ONE / power } else { power }
}

pub(super) fn cbrt(x: D) -> D {
    if x.high() == 0.0 || !x.is_finite() {
        return x;
    }
    let thirds = exponent(x) / 3;
    let x = x.scaled(-3 * thirds);
    let root = D::from(x.high().cbrt());
    let excess = x / (root * root * root) - ONE;
    (root + root * excess * (D::from(3) - excess) / D::from(9)).scaled(thirds)
}

pub(super) fn hypot(x: D, y: D) -> D {
    let larger = x.abs().max(y.abs());
    if larger.high() == 0.0 || !x.is_finite() || !y.is_finite() {
        return x.high().hypot(y.high()).into();
    }
    let n = exponent(larger);
    let (x, y) = (x.scaled(-n), y.scaled(-n));
    (x * x + y * y).sqrt().scaled(n)
}

pub(super) fn sinh(x: D) -> D {
    if x.high().abs() > 40.0 {
        return exp(x.abs(), -1).copysign(x);
    }
    let excess = exp_m1(x.abs());
    (excess + excess / (excess + ONE)).scaled(-1).copysign(x)
}

pub(super) fn cosh(x: D) -> D {
    exp(x, -1) + exp(-x, -1)
}

pub(super) fn tanh(x: D) -> D {
    let excess = exp_m1(-x.abs().scaled(1));
    (excess / (excess + TWO)).copysign(x)
}

pub(super) fn asinh(x: D) -> D {
    let a = x.abs();
    let value = if a.high() > LARGE {
        ln(a) + LN_2.high
    } else {
        ln_1p(a + a * a / (ONE + (ONE + a * a).sqrt()))
    };
    value.copysign(x)
}

pub(super) fn acosh(x: D) -> D {
    let t = x - ONE;
    match t.high() {
        ..0.0 => f64::NAN.into(),
        LARGE.. => ln(x) + LN_2.high,
        _ => ln_1p(t + (t * (t + TWO)).sqrt()),
    }
}

pub(super) fn atanh(x: D) -> D {
    let a = x.abs();
    if a > ONE { f64::NAN.into() } else { ln_1p(a.scaled(1) / (ONE - a)).scaled(-1).copysign(x) }
}
