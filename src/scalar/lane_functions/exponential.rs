//! Exponentials, logarithms, powers and the hyperbolic functions.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, LOG10_E};

use super::{ROUNDER, polynomial};
use crate::scalar::Compensated;

/// What `LN_2`, `LOG2_E` and `LOG10_E` leave out.
const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
const LOG2_E_LOW: f64 = 2.035_527_374_093_103_3e-17;
const LOG10_E_LOW: f64 = 1.098_319_650_216_765e-17;

lane_functions! {
    Exp(x) if x.abs() < 700.0 => exp(x);
    Expm1(x) if x.abs() < 700.0 => exp_m1(x);
    Ln(x) if is_normal(x) => sum(ln(x));
    Log1p(x) if is_normal(1.0 + x) => ln_1p(x);
    Log2(x) if is_normal(x) => times(ln(x), LOG2_E, LOG2_E_LOW);
    Log10(x) if is_normal(x) => times(ln(x), LOG10_E, LOG10_E_LOW);
    Sinh(x) if x.abs() < 700.0 => {
        let excess = exp_m1(x.abs());
        (0.5 * (excess + excess / (excess + 1.0))).copysign(x)
    };
    Cosh(x) if x.abs() < 700.0 => {
        let growth = exp(x.abs());
        growth.mul_add(0.5, 0.5 / growth)
    };
    Tanh(x) if !x.is_nan() => {
        // From 20 on it is 1. Near 1 its distance from there has the smaller error.
        let excess = exp_m1(2.0 * x.abs().min(20.0));
        let part = excess.min(2.0) / (excess + 2.0);
        if excess < 2.0 { part } else { 1.0 - part }.copysign(x)
    };
    SechSquared(x) if x.abs() < 350.0 => {
        let decay = exp(-2.0 * x.abs());
        4.0 * decay / decay.mul_add(2.0 + decay, 1.0)
    };
    Asinh(x) if x.abs() < 1e150 => {
        ln_1p(x.abs() + x * x / (1.0 + x.mul_add(x, 1.0).sqrt())).copysign(x)
    };
    Acosh(x) if (1.0..1e150).contains(&x) => ln_1p((x - 1.0) + ((x - 1.0) * (x + 1.0)).sqrt());
    Atanh(x) if x.abs() < 1.0 => (0.5 * ln_1p(2.0 * x.abs() / (1.0 - x.abs()))).copysign(x);
    Cbrt(x) if is_moderate(x.abs(), 1e280) => {
        // One step of Newton's method, with the residual in twice the precision.
        let root = exp(sum(ln(x.abs())) * (1.0 / 3.0));
        let square = Compensated::product(root, root);
        let residual = square.low.mul_add(root, square.high.mul_add(root, -x.abs()));
        (root - residual / (3.0 * square.high)).copysign(x)
    };
    Hypot(x, y) if is_moderate(x.abs() + y.abs(), 1e140) => x.mul_add(x, y * y).sqrt();
    // The exponent multiplies the logarithm's error of 2e-18. Nothing overflows in this range.
    Power(x, y) if is_moderate(x.abs(), 1e18) & (y.abs() <= 16.0) & ((x > 0.0) | (y == y.floor())) => {
        let (high, low) = precise_ln(x.abs());
        let product = Compensated::product(y, high);
        let (scale, excess) = split_exp(product.high, y.mul_add(low, product.low));
        let is_odd = (y + ROUNDER).to_bits() << 63;
        f64::from_bits((scale * (1.0 + excess)).to_bits() | x.to_bits() & is_odd)
    };
}

#[inline(always)]
fn is_normal(x: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
}

#[inline(always)]
pub(super) fn is_moderate(x: f64, bound: f64) -> bool {
    (x > 1.0 / bound) & (x < bound)
}

#[inline(always)]
fn sum((high, low): (f64, f64)) -> f64 {
    high + low
}

#[inline(always)]
fn times((high, low): (f64, f64), factor: f64, factor_low: f64) -> f64 {
    high.mul_add(factor, low.mul_add(factor, high * factor_low))
}

/// exp(x + `low`) as 2ⁿ(1 + excess): the power of two, and the excess.
#[inline(always)]
fn split_exp(x: f64, low: f64) -> (f64, f64) {
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let n = rounded - ROUNDER;
    let r = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2, x) + low);
    let series = polynomial(
        r,
        [
            0.5,
            0.1666666666666667,
            0.04166666666666667,
            0.008333333333326141,
            0.0013888888888883752,
            0.00019841269874800493,
            2.4801587325533363e-05,
            2.7557255425746435e-06,
            2.7557273661348637e-07,
            2.510520637395701e-08,
            2.0914679376583935e-09,
        ],
    );
    let scale = f64::from_bits(1f64.to_bits().wrapping_add(rounded.to_bits() << 52));
    (scale, (r * r).mul_add(series, r))
}

#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding −0 changes no number, so the compiler leaves it out.
    let (scale, excess) = split_exp(x, -0.0);
    excess.mul_add(scale, scale)
}

#[inline(always)]
fn exp_m1(x: f64) -> f64 {
    let (scale, excess) = split_exp(x, -0.0);
    excess.mul_add(scale, scale - 1.0)
}

/// n and f, where x = 2ⁿ(1 + f) and 1 + f is between √½ and √2.
#[inline(always)]
pub(in crate::scalar) fn split_octaves(x: f64) -> (f64, f64) {
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let n = f64::from_bits(ROUNDER.to_bits() + (shifted >> 52)) - (ROUNDER + 1023.0);
    (n, f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0)
}

/// P(z²), where 2 atanh z = 2z + z³P(z²). With z = f/(2 + f), that is ln(1 + f).
#[inline(always)]
fn atanh_series(z: f64) -> f64 {
    polynomial(
        z * z,
        [
            0.666666666666667,
            0.39999999999899505,
            0.28571428625975487,
            0.2222221113479508,
            0.18182889125261723,
            0.15331721600556042,
            0.14616449685043406,
        ],
    )
}

/// The logarithm as the sum of two numbers.
#[inline(always)]
fn ln(x: f64) -> (f64, f64) {
    let (n, f) = split_octaves(x);
    // 2z = f − zf.
    let z = f / (2.0 + f);
    let small = z.mul_add((z * z).mul_add(atanh_series(z), -f), n * LN_2_LOW);
    let large = n.mul_add(LN_2, f);
    (large, small + (f + n.mul_add(LN_2, -large)))
}

/// The same with z in twice the precision, and a second part that is below the first's last place.
#[inline(always)]
fn precise_ln(x: f64) -> (f64, f64) {
    let (n, f) = split_octaves(x);
    let inverse = 1.0 / (2.0 + f);
    let z = f * inverse;
    let z_low = z.mul_add(-f, z.mul_add(-2.0, f)) * inverse;
    let large = n.mul_add(LN_2, 2.0 * z);
    let lost = z.mul_add(2.0, n.mul_add(LN_2, -large));
    let low = n.mul_add(LN_2_LOW, (2.0 * z_low).mul_add(z.mul_add(z, 1.0), lost));
    let small = (z * z * z).mul_add(atanh_series(z), low);
    let high = large + small;
    (high, (large - high) + small)
}

#[inline(always)]
fn ln_1p(x: f64) -> f64 {
    let rounded = 1.0 + x;
    let (large, small) = ln(rounded);
    large + (small + (x - (rounded - 1.0)) / rounded)
}
