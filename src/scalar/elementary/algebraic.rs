//! Rounding down, remainders, integer powers and roots.

use super::{is_regular, stand_in};
use crate::scalar::{
    Compensated, RealField, epsilon, exact, exponent, from_rational, precision_bits, scaled,
    to_f64, to_rational,
};

/// Up to this power, plain products lose no more than 1.5 units in the last place.
const LOW_POWER: u32 = 4;

pub fn floor<T: RealField>(x: T) -> T {
    if !is_regular(&x) || x.clone().abs() * epsilon() >= T::one() {
        return x;
    }
    // Whole numbers are peeled off, 53 bits at a time, until at most a half is left.
    let (mut whole, mut rest) = (T::zero(), x.clone());
    loop {
        let piece = to_f64(&rest).round_ties_even();
        if piece == 0.0 {
            return if rest < T::zero() { whole - T::one() } else { whole };
        }
        if piece.is_infinite() {
            return from_rational(&to_rational(x).floor());
        }
        (whole, rest) = (whole + exact(piece), rest - exact(piece));
    }
}

pub fn rem<T: RealField>(a: T, b: T) -> T {
    if !a.is_finite() || !is_regular(&b) {
        return if (stand_in(&a, 1.0) % stand_in(&b, 1.0)).is_nan() { exact(f64::NAN) } else { a };
    }
    if a.clone().abs() < b.clone().abs() {
        return a;
    }
    from_rational::<T>(&(to_rational(a.clone()) % to_rational(b))).copysign(a)
}

#[inline]
pub fn powi<T: RealField>(x: T, n: i32) -> T {
    let power = num_traits::pow(x.clone(), n.unsigned_abs() as usize);
    let power = if n < 0 { power.recip() } else { power };
    if n.unsigned_abs() <= LOW_POWER || !is_regular(&x) { power } else { high_power(x, n, power) }
}

/// The error of a power grows like n, so the products carry theirs along.
fn high_power<T: RealField>(x: T, n: i32, plain: T) -> T {
    let base = if n < 0 { Compensated::new(x).recip() } else { Compensated::new(x) };
    let (count, mut power) = (n.unsigned_abs(), base.clone());
    for bit in (0..count.ilog2()).rev() {
        power = &power * &power;
        if count >> bit & 1 == 1 {
            power = &power * &base;
        }
    }
    if is_regular(&power.high) { power.high } else { plain }
}

pub fn cbrt<T: RealField>(x: T) -> T {
    if !is_regular(&x) {
        return x;
    }
    let thirds = exponent(&x) / 3;
    let x = scaled(x, -3 * thirds);
    let mut root = exact::<T>(to_f64(&x).cbrt());
    // Each of Newton's steps doubles the bits, of which f64 gives at least 48.
    for _ in 0..(precision_bits::<T>() / 48 + 1).next_power_of_two().ilog2() {
        root += (x.clone() / (root.clone() * root.clone()) - root.clone()) / exact(3.0);
    }
    scaled(root, thirds)
}

pub fn hypot<T: RealField>(x: T, y: T) -> T {
    let larger = x.clone().abs().max(y.clone().abs());
    if larger.is_zero() || !x.is_finite() || !y.is_finite() {
        return exact(stand_in(&x, 1.0).hypot(stand_in(&y, 1.0)));
    }
    let n = exponent(&larger);
    let [x, y] = [x, y].map(|side| scaled(side, -n));
    scaled(x.clone().mul_add(x, y.clone() * y).sqrt(), n)
}
