//! Trigonometric functions and their inverses.

use super::constants::{self, Constant};
use super::tables::{Tables, constant, tables};
use super::{is_regular, stand_in};
use crate::scalar::{RealField, exact, exponent, scaled, to_f64};

pub fn pi<T: RealField>() -> T {
    constant(Constant::Pi)
}

/// The last bits of n, and r, where the finite x is nπ/2 + r.
pub fn reduce_by_quarter_turns_exactly<T: RealField>(x: T) -> (i64, T) {
    constants::reduce_exactly(x, constants::quarter_turn)
}

/// sin(nπ/2 + r) for |r| ≤ π/4.
fn sine<T: RealField>(tables: &Tables<T>, n: i64, r: T) -> T {
    let square = -(r.clone() * r.clone());
    let value = if n % 2 == 0 {
        (r.clone() * square.clone()).mul_add(tables.sin.sum(&square), r)
    } else {
        tables.cos.sum(&square).mul_add(square, T::one())
    };
    if n & 2 == 0 { value } else { -value }
}

/// The sines of x plus so many quarter `turns`.
fn sines<T: RealField, const N: usize>(x: T, turns: [i64; N]) -> [T; N] {
    if !is_regular(&x) {
        let (sine, cosine) = to_f64(&x).sin_cos();
        return turns.map(|turn| exact(if turn == 0 { sine } else { cosine }));
    }
    let tables = tables();
    let (n, r) = tables.quarter_turn.reduce(x);
    turns.map(|turn| sine(&tables, n + turn, r.clone()))
}

pub fn sin<T: RealField>(x: T) -> T {
    let [sine] = sines(x, [0]);
    sine
}

pub fn cos<T: RealField>(x: T) -> T {
    let [cosine] = sines(x, [1]);
    cosine
}

pub fn sin_cos<T: RealField>(x: T) -> (T, T) {
    sines(x, [0, 1]).into()
}

pub fn tan<T: RealField>(x: T) -> T {
    let (sine, cosine) = x.sin_cos();
    sine / cosine
}

pub fn atan2<T: RealField>(y: T, x: T) -> T {
    if !is_regular(&y) || !is_regular(&x) {
        let eighths = stand_in(&y, 1.0).atan2(stand_in(&x, 1.0)) / std::f64::consts::FRAC_PI_4;
        return T::frac_pi_4() * exact(eighths.round());
    }
    let n = exponent(&x).max(exponent(&y));
    let [x, y] = [x, y].map(|side| scaled(side, -n));
    // The point is turned back by an estimate, which leaves a tiny angle.
    let estimate = exact::<T>(to_f64(&y).atan2(to_f64(&x)));
    let (sine, cosine) = estimate.clone().sin_cos();
    let across = y.clone().mul_add(cosine.clone(), -(x.clone() * sine.clone()));
    let tangent = across / x.mul_add(cosine, y.clone() * sine);
    let square = -(tangent.clone() * tangent.clone());
    let rest = (tangent.clone() * square.clone()).mul_add(tables().odd.sum(&square), tangent);
    (estimate + rest).copysign(y)
}

pub fn atan<T: RealField>(x: T) -> T {
    x.atan2(T::one())
}

/// √(1 − x²), accurate near ±1.
fn complement<T: RealField>(x: T) -> T {
    ((T::one() - x.clone()) * (T::one() + x)).sqrt()
}

pub fn asin<T: RealField>(x: T) -> T {
    x.clone().atan2(complement(x))
}

pub fn acos<T: RealField>(x: T) -> T {
    complement(x.clone()).atan2(x)
}
