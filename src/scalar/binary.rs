//! Any scalar in base two: its exponent, and exact conversion to and from fractions.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::float::FloatCore;
use num_traits::{Signed, Zero};

use super::{DoubleDouble, RealField, exact, precision_bits, simd, to_f64};

/// The integer nearest to log₂|x|, for a finite `x` other than zero, of any range.
#[inline]
pub(crate) fn exponent<T: RealField>(x: &T) -> i32 {
    const STEP: i32 = 512;
    let (mut x, mut taken_out) = (x.clone(), 0);
    loop {
        let size = to_f64(&x).abs();
        if size.is_normal() || x.is_zero() || !x.is_finite() {
            // From √2 on, the digits carry into the exponent.
            let carry = 2f64.to_bits() - std::f64::consts::SQRT_2.to_bits();
            return ((size.to_bits() + carry) >> 52) as i32 - 1023 + taken_out;
        }
        let step = if size > 1.0 { STEP } else { -STEP };
        x *= exact(2f64.powi(-step));
        taken_out += step;
    }
}

/// `x` × 2ⁿ, even where 2ⁿ itself is out of range.
#[inline]
pub(crate) fn scaled<T: RealField>(x: T, n: i32) -> T {
    if n.unsigned_abs() <= 1022 {
        let power = f64::from_bits(((n + 1023) as u64) << 52);
        // Every type has the range for 64 octaves.
        let factor = exact::<T>(power);
        if n.unsigned_abs() <= 64 || to_f64(&factor) == power {
            return x * factor;
        }
    }
    scaled_far(x, n)
}

#[inline(never)]
fn scaled_far<T: RealField>(x: T, n: i32) -> T {
    let base = exact::<T>(if n > 0 { 2.0 } else { 0.5 });
    let half = num_traits::pow(base.clone(), n.unsigned_abs() as usize / 2);
    (if n % 2 == 0 { x } else { x * base }) * half.clone() * half
}

/// The nearest number, if `T` is a binary float or a [`DoubleDouble`].
pub(crate) fn from_rational<T: RealField>(value: &BigRational) -> T {
    if value.is_zero() {
        return T::zero();
    }
    if simd::is::<T, DoubleDouble>() {
        let nearest = DoubleDouble::from_rational(value);
        return exact::<T>(nearest.high()) + exact(nearest.low());
    }
    let (top, bottom) = (value.numer().abs(), value.denom());
    let bits = precision_bits::<T>() as i64 + 1;
    let quotient = |shift: i64| {
        let (top, bottom) = (&top << shift.max(0), bottom << (-shift).max(0));
        let whole = &top / &bottom;
        (top - &whole * &bottom, whole, bottom)
    };
    let mut shift = bits + bottom.bits() as i64 - top.bits() as i64 - 1;
    shift += bits - quotient(shift).1.bits() as i64;
    let (rest, whole, divisor) = quotient(shift);
    let twice_rest = rest << 1;
    let rounds_up = twice_rest > divisor || (twice_rest == divisor && whole.bit(0));

    // Every type holds 16 bits, and the smallest piece comes first, so no sum is rounded.
    let bytes = (whole + u8::from(rounds_up)).to_bytes_le().1;
    let pieces = bytes.chunks(2).map(|pair| pair.iter().rfold(0.0, |x, &y| 256.0 * x + y as f64));
    let exponent = 16 * pieces.len() as i64 - shift;
    let fraction = pieces.fold(T::zero(), |sum, piece| (sum + exact(piece)) * exact(1.0 / 65536.0));
    let size = scaled(fraction, exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32);
    if value.is_negative() { -size } else { size }
}

/// The exact value, peeled off as a sum of `f64`; zero unless finite.
pub(crate) fn to_rational<T: RealField>(mut rest: T) -> BigRational {
    // The value is sum × 2^unit + rest × 2^scale.
    let (mut sum, mut unit, mut scale) = (BigInt::zero(), 0, 0);
    for _ in 0..precision_bits::<T>() / 24 + 2 {
        if rest.is_zero() || !rest.is_finite() {
            break;
        }
        if !to_f64(&rest).is_normal() {
            let n = exponent(&rest);
            (rest, scale) = (scaled(rest, -n), scale + i64::from(n));
        }
        let piece = to_f64(&rest);
        let (digits, place, sign) = piece.integer_decode();
        let (place, term) = (i64::from(place) + scale, BigInt::from(digits) * sign);
        let finer = unit.min(place);
        (sum, unit) = ((sum << (unit - finer)) + (term << (place - finer)), finer);
        rest -= exact(piece);
    }
    let common = sum.trailing_zeros().map_or(-unit, |zeros| (-unit).min(zeros as i64));
    BigRational::new_raw(sum >> common, BigInt::from(1) << (-unit - common))
}
