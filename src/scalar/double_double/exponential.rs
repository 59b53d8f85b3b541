//! Exponentials, logarithms and powers.

use twofloat::consts;

use super::rows::RowFunction;
use super::{DoubleDouble as D, series};
use crate::ComplexField;
use crate::scalar::lane_functions::{ROUNDER, split_octaves};
use crate::scalar::simd::outlined_if_wide;
use crate::scalar::{Compensated, elementary, exponent};

const ONE: D = D::from_parts(1.0, 0.0);
const TWO: D = D::from_parts(2.0, 0.0);
/// ln 2 to three places.
const LN_2: Compensated<D> =
    Compensated { high: D(consts::LN_2), low: D::from_parts(5.707_708_438_416_212e-34, 0.0) };
/// Beyond this, eˣ overflows or underflows.
const EXP_RANGE: f64 = 760.0;
/// Below this, 2ⁿ is a normal number for the n nearest x/ln 2.
const ORDINARY_EXP_RANGE: f64 = 708.0;

/// n and eʳ, where x = n ln 2 + r.
#[inline(always)]
fn split_exp(x: D) -> (f64, D) {
    let n = x.high().mul_add(std::f64::consts::LOG2_E, ROUNDER) - ROUNDER;
    let r = x.less_periods(n, [LN_2.high.high(), LN_2.high.low(), LN_2.low.high()]);
    (n, ONE + series::exp_m1(r))
}

/// 2ⁿ for a whole n, if that is a normal number. A cast to an integer would not vectorise.
#[inline(always)]
fn power_of_two(n: f64) -> f64 {
    f64::from_bits(1f64.to_bits().wrapping_add((n + ROUNDER).to_bits() << 52))
}

pub(super) enum Exp {}

impl RowFunction for Exp {
    #[inline(always)]
    fn is_ordinary(x: f64) -> bool {
        x.abs() < ORDINARY_EXP_RANGE
    }

    #[inline(always)]
    fn quick(x: D) -> [D; 2] {
        let (n, growth) = split_exp(x);
        [D::from_parts(growth.high() * power_of_two(n), growth.low() * power_of_two(n)); 2]
    }

    fn careful(x: D) -> [D; 2] {
        [scaled_exp(x, 0); 2]
    }
}

pub(super) fn exp(x: D) -> D {
    Exp::of(x)[0]
}

/// 2ˢʰⁱᶠᵗ eˣ.
fn scaled_exp(x: D, shift: i32) -> D {
    if x.high().abs() < EXP_RANGE {
        let (n, growth) = outlined_if_wide!(D, split_exp(x));
        growth.scaled(n as i32 + shift)
    } else {
        x.high().exp().into()
    }
}

pub(super) fn exp_m1(x: D) -> D {
    match x.high().abs() {
        0.0 => x,
        ..0.34 => outlined_if_wide!(D, series::exp_m1(x)),
        _ => exp(x) - ONE,
    }
}

pub(super) fn exp2(x: D) -> D {
    let n = x.high().round();
    if n.abs() < 1100.0 {
        scaled_exp((x - n.into()) * LN_2.high, n as i32)
    } else {
        n.exp2().into()
    }
}

/// ln(1 + f) for 1 + f between √½ and √2, with digits to spare for a power.
fn ln_near_one(f: D) -> Compensated<D> {
    let z = &Compensated::new(f) / &Compensated::sum(TWO, f);
    let tail = outlined_if_wide!(D, z.high * series::atanh_excess(z.high));
    (&z + &Compensated::new(tail)).times(TWO)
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

pub(super) enum Ln {}

impl RowFunction for Ln {
    /// The inverse of x is then normal too.
    #[inline(always)]
    fn is_ordinary(x: f64) -> bool {
        (f64::MIN_POSITIVE..=1.0 / f64::MIN_POSITIVE).contains(&x)
    }

    #[inline(always)]
    fn quick(x: D) -> [D; 2] {
        let (n, f) = split_octaves(x.high());
        let f = D::from_sum(f, x.low() * power_of_two(-n));
        // ln(1 + f) = 2 atanh z. What the rounding of z loses is added to the first order.
        let divisor = TWO + f;
        let z = f / divisor;
        let product = z * divisor;
        let errors =
            z.high() * D::sum_error(TWO, f, divisor) + D::product_error(z, divisor, product);
        let lost =
            (((f.high() - product.high()) + f.low()) - product.low() - errors) / divisor.high();
        let twice = D::from_parts(2.0 * z.high(), 2.0 * z.low());
        let octaves = Compensated::product(n, LN_2.high.high());
        let next = Compensated::product(n, LN_2.high.low());
        let terms =
            [D::from_parts(octaves.high, octaves.low), twice, twice * series::atanh_excess(z)];
        [D::rounded_sum(terms, next.high, n.mul_add(LN_2.low.high(), next.low + 2.0 * lost)); 2]
    }

    fn careful(x: D) -> [D; 2] {
        [precise_ln(x).high; 2]
    }
}

pub(super) fn ln(x: D) -> D {
    Ln::of(x)[0]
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
            return exp(logarithm.high * y);
        }
        let Compensated { high, low } = logarithm.times(y);
        exp(high) * (ONE + low)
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
