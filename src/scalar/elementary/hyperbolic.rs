//! Hyperbolic functions and their inverses, from the type's own exponential and logarithm.

use super::half;
use crate::scalar::{RealField, epsilon, exact};

/// eˣ/2 where eˣ itself may overflow.
fn half_exp<T: RealField>(x: T) -> T {
    let root = half(x).exp();
    half(root.clone()) * root
}

/// Whether 1 is negligible beside x².
fn is_large<T: RealField>(x: &T) -> bool {
    x.clone() * epsilon() > T::one()
}

pub fn sinh<T: RealField>(x: T) -> T {
    let excess = x.clone().abs().exp_m1();
    if !excess.is_finite() {
        return half_exp(x.clone().abs()).copysign(x);
    }
    half(excess.clone() + excess.clone() / (excess + T::one())).copysign(x)
}

pub fn cosh<T: RealField>(x: T) -> T {
    let power = x.clone().abs().exp();
    if power.is_finite() { half(power.clone() + power.recip()) } else { half_exp(x.abs()) }
}

pub fn tanh<T: RealField>(x: T) -> T {
    let excess = (x.clone().abs() * exact(-2.0)).exp_m1();
    (excess.clone() / (excess + exact(2.0))).copysign(x)
}

pub fn asinh<T: RealField>(x: T) -> T {
    let size = x.clone().abs();
    if is_large(&size) {
        return (size.ln() + T::ln_2()).copysign(x);
    }
    let square = size.clone() * size.clone();
    (size + square.clone() / (T::one() + (T::one() + square).sqrt())).ln_1p().copysign(x)
}

pub fn acosh<T: RealField>(x: T) -> T {
    if is_large(&x) {
        return x.ln() + T::ln_2();
    }
    let excess = x - T::one();
    if excess < T::zero() {
        return exact(f64::NAN);
    }
    (excess.clone() + (excess.clone() * (excess + exact(2.0))).sqrt()).ln_1p()
}

pub fn atanh<T: RealField>(x: T) -> T {
    let size = x.clone().abs();
    if size > T::one() {
        return exact(f64::NAN);
    }
    half(((size.clone() + size.clone()) / (T::one() - size)).ln_1p()).copysign(x)
}
