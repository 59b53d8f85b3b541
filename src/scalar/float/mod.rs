//! Binary floating point of any width from 16 to 1024 bits.

mod arithmetic;
mod division;
mod functions;
mod kernels;
mod limbs;
mod width;

use std::fmt;

use kernels::Head;
use width::sealed::Array;
pub use width::{Bits, MAX_BITS, MIN_BITS, Storage, Width};

/// A binary float with `BITS` significant bits, from 16 to 1024.
///
/// ```
/// use hbvm::ComplexField;
/// use hbvm::scalar::Float;
///
/// let root = Float::<200>::from(2).sqrt();
/// assert_eq!(format!("{root:.50}"), "1.41421356237309504880168872420969807856967187537695");
/// ```
pub type Float<const BITS: usize> = BinaryFloat<Bits<BITS>>;

/// A binary float whose precision is given by a [`Width`]. [`Float`] is its usual name.
///
/// `+`, `-`, `*`, `/`, `sqrt` and `mul_add` round to the nearest number, and the elementary
/// functions are within a few units in the last place. Sizes range from 2⁻⁶⁵⁵³⁶ to 2⁶⁵⁵³⁶. Zeros,
/// infinities and NaN behave as in `f64`, but there are no subnormal numbers. It is `Copy`, and
/// its arithmetic allocates nothing.
pub struct BinaryFloat<W: Width> {
    /// Zeros below the last significant bit, and all zeros unless the number is regular.
    limbs: W::Storage,
    packed_head: i64,
}

impl<W: Width> BinaryFloat<W> {
    const LIMBS: usize = W::Storage::LENGTH;

    #[inline(always)]
    fn bits() -> usize {
        W::bits().clamp(MIN_BITS, MAX_BITS.min(64 * Self::LIMBS))
    }

    #[inline(always)]
    fn head(&self) -> Head {
        Head::unpacked(self.packed_head)
    }

    #[inline(always)]
    fn from_limbs<const N: usize>((leading, head): kernels::Number<N>) -> Self {
        let mut limbs = W::Storage::ZERO;
        limbs::copy(&mut limbs.as_mut()[Self::LIMBS - N..], &leading);
        Self { limbs, packed_head: head.packed() }
    }

    #[inline(always)]
    fn from_limb(first: u64, head: Head) -> Self {
        Self::from_limbs(([first], head))
    }

    /// 2ⁿ.
    #[inline(always)]
    fn power_of_two(n: i32) -> Self {
        Self::from_limb(1 << 63, Head { exponent: n + 1, is_negative: false })
    }
}

/// The nearest number.
impl<W: Width> From<f64> for BinaryFloat<W> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        // Zero is common enough for its call to be felt.
        if value.to_bits() == 0 {
            return Self::from_limb(0, Head { exponent: Head::ZERO, is_negative: false });
        }
        Self::nearest(value)
    }
}

impl<W: Width> BinaryFloat<W> {
    #[inline(never)]
    fn nearest(value: f64) -> Self {
        let head = |exponent| Head { exponent, is_negative: value.is_sign_negative() };
        let (field, fraction) = ((value.to_bits() >> 52) as i32 & 0x7ff, value.to_bits() << 12);
        let (limb, head) = match (field, fraction) {
            (0, 0) => (0, head(Head::ZERO)),
            (0, _) => {
                let zeros = fraction.leading_zeros();
                (fraction << zeros, head(-1022 - zeros as i32))
            }
            (0x7ff, 0) => (0, head(Head::INFINITE)),
            (0x7ff, _) => (0, head(Head::NAN)),
            _ => (1 << 63 | fraction >> 1, head(field - 1022)),
        };
        if limb << MIN_BITS == 0 || Self::bits() >= f64::MANTISSA_DIGITS as usize {
            return Self::from_limb(limb, head);
        }
        let (limb, head) = kernels::round_limb(limb, head, Self::bits());
        Self::from_limb(limb, head)
    }
}

/// The nearest number.
impl<W: Width> From<i32> for BinaryFloat<W> {
    #[inline(always)]
    fn from(value: i32) -> Self {
        f64::from(value).into()
    }
}

/// The nearest `f64`.
impl<W: Width> From<BinaryFloat<W>> for f64 {
    #[inline(never)]
    fn from(value: BinaryFloat<W>) -> f64 {
        let (Head { exponent, is_negative }, limbs) = (value.head(), value.limbs.as_ref());
        let size = match exponent {
            Head::NAN => f64::NAN,
            1025.. => f64::INFINITY,
            ..-1074 => 0.0,
            _ => {
                let (rest, first) = limbs.split_at(limbs.len() - 1);
                let digits = first[0] | u64::from(!limbs::is_zero(rest));
                let power = |n: i32| f64::from_bits(((n + 1023) as u64) << 52);
                let scale = |x: f64, n: i32| x * power(n / 2) * power(n - n / 2);
                if exponent >= f64::MIN_EXP {
                    scale(digits as f64, exponent - 64)
                } else {
                    // A subnormal number counts units of 2⁻¹⁰⁷⁴.
                    let units = u128::from(digits) << (exponent + 1074);
                    let tie_break = units >> 64 & 1;
                    f64::from_bits(((units + (1 << 63) - 1 + tie_break) >> 64) as u64)
                }
            }
        };
        if is_negative { -size } else { size }
    }
}

impl<W: Width> Clone for BinaryFloat<W> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<W: Width> Copy for BinaryFloat<W> {}

impl<W: Width> Default for BinaryFloat<W> {
    fn default() -> Self {
        0.into()
    }
}

impl<W: Width> fmt::Debug for BinaryFloat<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
