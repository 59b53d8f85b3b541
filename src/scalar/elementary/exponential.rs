//! Exponentials, logarithms and powers.

use super::tables::tables;
use super::{half, is_regular, stand_in};
use crate::scalar::{Compensated, RealField, exact, exponent, scaled, to_f64};

/// Beyond this, the exponent of eˣ does not fit an `i32`, and the result is taken to be out of range.
const EXP_RANGE: f64 = (1 << 30) as f64;
/// 1 + x lies between √½ and √2 for |x| up to here.
const NEAR_ONE: f64 = 0.29;
/// Each term of atanh's series is 5 bits below the last, so these give a power 23 bits to spare.
const PRECISE_TERMS: usize = 3;

/// eʳ − 1 for |r| ≤ ln 2 / 2.
fn small_exp_m1<T: RealField>(r: T) -> T {
    (r.clone() * r.clone()).mul_add(tables().exp.sum(&r), r)
}

pub fn exp<T: RealField>(x: T) -> T {
    if !x.is_finite() || to_f64(&x).abs() > EXP_RANGE {
        return exact(to_f64(&x).exp());
    }
    let (n, r) = tables().ln_2.reduce(x);
    scaled(T::one() + small_exp_m1(r), n as i32)
}

pub fn exp_m1<T: RealField>(x: T) -> T {
    if x.is_zero() {
        return x;
    }
    if !x.is_finite() || to_f64(&x).abs() > 4.0 {
        return exp(x) - T::one();
    }
    let (n, r) = tables().ln_2.reduce(x);
    let power = 2f64.powi(n as i32);
    small_exp_m1(r).mul_add(exact(power), exact(power - 1.0))
}

pub fn exp2<T: RealField>(x: T) -> T {
    let n = to_f64(&x).round();
    if !x.is_finite() || n.abs() > EXP_RANGE {
        return exact(n.exp2());
    }
    scaled(T::one() + small_exp_m1((x - exact(n)) * T::ln_2()), n as i32)
}

/// ln(1 + f) = 2 atanh z, where z = f/(2 + f), for 1 + f between √½ and √2.
fn ln_near_one<T: RealField>(f: T) -> T {
    let z = f.clone() / (f.clone() + exact(2.0));
    let square = z.clone() * z.clone();
    // 2z is f − fz, in which the rounding of z hardly shows.
    let tail = (square.clone() + square.clone()).mul_add(tables().odd.sum(&square), -f.clone());
    z.mul_add(tail, f)
}

/// n and f, where x = 2ⁿ(1 + f), or the logarithm itself unless x is positive and finite.
fn split<T: RealField>(x: T) -> Result<(f64, T), T> {
    if !x.is_finite() || x <= T::zero() {
        return Err(exact(stand_in(&x, 1.0).ln()));
    }
    let n = exponent(&x);
    Ok((n.into(), scaled(x, -n) - T::one()))
}

pub fn ln<T: RealField>(x: T) -> T {
    split(x).map_or_else(|special| special, |(n, f)| T::ln_2().mul_add(exact(n), ln_near_one(f)))
}

pub fn log2<T: RealField>(x: T) -> T {
    split(x).map_or_else(|special| special, |(n, f)| ln_near_one(f).mul_add(T::log2_e(), exact(n)))
}

pub fn ln_1p<T: RealField>(x: T) -> T {
    if to_f64(&x).abs() < NEAR_ONE {
        return if x.is_zero() { x } else { ln_near_one(x) };
    }
    let Compensated { high, low } = Compensated::sum(T::one(), x);
    if is_regular(&high) { high.clone().ln() + low / high } else { high.ln() }
}

/// The logarithm with digits to spare.
fn precise_ln<T: RealField>(x: T) -> Compensated<T> {
    let (n, f) = match split(x) {
        Ok(parts) => parts,
        Err(special) => return Compensated::new(special),
    };
    let tables = tables::<T>();
    let z = &Compensated::new(f.clone()) / &Compensated::sum(exact(2.0), f);
    let square = &z * &z;
    let mut sum = Compensated::new(tables.odd.sum_from(PRECISE_TERMS, &square.high));
    for term in (0..=PRECISE_TERMS).rev() {
        sum = &(&sum * &square) + &Compensated::count(2 * term + 1).recip();
    }
    // What the reduction leaves of the rounded ln 2 is its rounding error.
    let ln_2 = Compensated { high: T::ln_2(), low: -tables.ln_2.reduce(T::ln_2()).1 };
    &ln_2.times(exact(n)) + &(&z * &sum).times(exact(2.0))
}

pub fn log<T: RealField>(x: T, base: T) -> T {
    let (top, bottom) = (precise_ln(x), precise_ln(base));
    let quotient = (&top / &bottom).high;
    if is_regular(&quotient) { quotient } else { top.high / bottom.high }
}

pub fn log10<T: RealField>(x: T) -> T {
    x.log(exact(10.0))
}

pub fn powf<T: RealField>(x: T, y: T) -> T {
    signed_power(x, y, |x, y| {
        let logarithm = precise_ln(x);
        let Compensated { high, low } = logarithm.times(y.clone());
        if !high.is_finite() {
            return (logarithm.high * y).exp();
        }
        // In a narrow type the low part of a large exponent is not small.
        let power = high.exp();
        if is_regular(&power) { power.clone().mul_add(low.exp_m1(), power) } else { power }
    })
}

/// xʸ for any operands, from a function for a positive, finite x and a finite y other than zero.
pub fn signed_power<T: RealField>(x: T, y: T, positive: impl Fn(T, T) -> T) -> T {
    if is_regular(&x) && is_regular(&y) && x > T::zero() {
        return positive(x, y);
    }
    // A number that is as even, odd or fractional as y.
    let is_whole = |y: T| y == y.clone().floor();
    let kind = match (is_whole(half(y.clone())), is_whole(y.clone())) {
        (_, false) => 0.5,
        (false, true) => 1.0,
        (true, true) => 2.0,
    };
    if is_regular(&x) && is_regular(&y) {
        return positive(-x, y) * exact((-1f64).powf(kind));
    }
    let side_of_one = x.clone().abs().partial_cmp(&T::one()).map_or(0, |order| order as i32);
    exact(stand_in(&x, 2f64.powi(side_of_one)).powf(stand_in(&y, kind)))
}
