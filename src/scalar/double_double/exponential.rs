//! Exponentials, logarithms and powers.

use twofloat::consts;

use super::{DoubleDouble as D, series};
use crate::ComplexField;
use crate::scalar::{Compensated, elementary, exponent};

const ONE: D = D::from_parts(1.0, 0.0);
const TWO: D = D::from_parts(2.0, 0.0);
/// ln 2 to three places.
const LN_2: Compensated<D> =
    Compensated { high: D(consts::LN_2), low: D::from_parts(5.707_708_438_416_212e-34, 0.0) };
/// Beyond this, eˣ overflows or underflows.
const EXP_RANGE: f64 = 760.0;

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

/// ln(1 + f) for 1 + f between √½ and √2, with digits to spare for a power.
fn ln_near_one(f: D) -> Compensated<D> {
    let z = &Compensated::new(f) / &Compensated::sum(TWO, f);
    (&z + &Compensated::new(series::atanh_tail(z.high))).times(TWO)
}

/// n and ln(x/2ⁿ), or `None` unless x is positive and finite.
fn split_logarithm(x: D) -> Option<(D, Compensated<D>)> {
    let n = (x.high() > 0.0 && x.is_finite()).then(|| exponent(&x))?;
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
        .map_or_else(|| x.high().log2().into(), |(n, rest)| n + rest.high * D(consts::LOG2_E))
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
    elementary::signed_power(x, y, |x, y| {
        let logarithm = precise_ln(x);
        if (logarithm.high.high() * y.high()).abs() > EXP_RANGE {
            return exp(logarithm.high * y, 0);
        }
        let Compensated { high, low } = logarithm.times(y);
        exp(high, 0) * (ONE + low)
    })
}

pub(super) fn powi(x: D, n: i32) -> D {
    // Each product adds an error, so long chains go through the logarithm.
    if n.unsigned_abs() > 16 {
        return powf(x, n.into());
    }
    let power = num_traits::pow(x, n.unsigned_abs() as usize);
    if n < 0 { ONE / power } else { power }
}
