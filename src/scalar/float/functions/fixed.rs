//! Fixed-point numbers, and the way to them from a float and back.

use std::array::from_fn;

use num_bigint::BigInt;

use crate::scalar::float::kernels::{self, Head};
use crate::scalar::float::{MAX_BITS, limbs};

/// The limbs of the widest float, one before the point, a guard limb, and one that a reduction
/// cancels.
pub const LONGEST: usize = MAX_BITS / 64 + 3;
/// The leading bits that a result may lose, which is half of its guard limb.
pub const MOST_CANCELLED: i32 = 32;
/// Of an argument. The number of periods in it then fits an `i32`.
pub const LARGEST_EXPONENT: i32 = 30;

/// A number in two's complement. One of its `N` limbs is before the point.
///
/// The second operand of an operation may be longer, and is then truncated.
#[derive(Clone, Copy)]
pub struct Fixed<const N: usize>(pub [u64; N]);

/// What a table holds for all widths.
pub type Constant = Fixed<LONGEST>;

impl Constant {
    /// Stands for 1 in a product, which reads no whole part.
    pub fn almost_one() -> Self {
        Self(from_fn(|i| if i + 1 < LONGEST { u64::MAX } else { 0 }))
    }

    /// From a function that gives a constant below 1 to so many places.
    pub fn from_digits(digits: fn(usize) -> BigInt) -> Self {
        // One more limb absorbs the truncation of the constant's own series.
        let digits = digits(64 * LONGEST);
        let mut digits = digits.iter_u64_digits().skip(1);
        Self(from_fn(|_| digits.next().unwrap_or(0)))
    }

    /// For a number that is not negative.
    pub fn over(mut self, divisor: usize) -> Self {
        let mut rest = 0;
        for limb in self.0.iter_mut().rev() {
            let dividend = limbs::join(rest, *limb);
            *limb = (dividend / divisor as u128) as u64;
            rest = (dividend - u128::from(*limb) * divisor as u128) as u64;
        }
        self
    }
}

impl<const N: usize> Fixed<N> {
    /// `whole` + `first`/2⁶⁴.
    pub fn new(whole: u64, first: u64) -> Self {
        let mut limbs = [0; N];
        (limbs[N - 1], limbs[N - 2]) = (whole, first);
        Self(limbs)
    }

    /// The limbs after the point.
    pub fn digits(&self) -> &[u64] {
        &self.0[..N - 1]
    }

    /// To 53 bits, or to the end of the first limb, for a number that is not negative.
    pub fn estimate(&self) -> f64 {
        self.0[N - 1] as f64 + self.0[N - 2] as f64 / (1u128 << 64) as f64
    }

    pub fn add<const M: usize>(&mut self, other: &Fixed<M>) {
        limbs::add_or_subtract(&mut self.0, &other.0[M - N..], false);
    }

    pub fn subtract<const M: usize>(&mut self, other: &Fixed<M>) {
        limbs::add_or_subtract(&mut self.0, &other.0[M - N..], true);
    }

    pub fn add_multiple<const M: usize>(&mut self, other: &Fixed<M>, factor: i32) {
        let (other, size) = (&other.0[M - N..], factor.unsigned_abs().into());
        if factor < 0 {
            limbs::subtract_multiple(&mut self.0, other, size, 0);
        } else {
            limbs::add_multiple(&mut self.0, other, size, 0);
        }
    }

    /// For two numbers from 0 to below 1. It is up to `N` units too small.
    #[inline(always)]
    pub fn times<const M: usize>(&self, other: &Fixed<M>) -> Self {
        #[inline(never)]
        fn product<const N: usize>(a: &[u64; N], b: &[u64; N]) -> Fixed<N> {
            let mut product = [0; N];
            limbs::short_product(&a[..N - 1], &b[..N - 1], [0; 3], &mut product[..N - 1]);
            Fixed(product)
        }
        product(&self.0, other.0.last_chunk().expect("the second operand is no shorter"))
    }

    /// Multiplies a number that is not negative by 2ⁿ, for n below 64.
    pub fn scale(&mut self, n: i32) {
        if n < 0 {
            limbs::shift_right(&mut self.0, n.unsigned_abs());
        } else {
            limbs::shift_left(&mut self.0, n as u32);
        }
    }

    /// Takes whole periods off a number from 0 to 2^[`LARGEST_EXPONENT`], and returns how many.
    pub fn reduce(&mut self, period: &Constant) -> i32 {
        // Just too small a quotient, so that it falls short by one at most.
        let mut count = (self.estimate() / period.estimate() * (1.0 - 8.0 * f64::EPSILON)) as i32;
        // The count multiplies the period's truncation, so its next limb is taken in.
        let (below, period) = period.0.split_at(LONGEST - N);
        let borrow = limbs::multiply(below[below.len() - 1], count as u64, 0, 0).1;
        limbs::subtract_multiple(&mut self.0, period, count as u64, borrow);
        if self.0.iter().rev().gt(period.iter().rev()) {
            limbs::add_or_subtract(&mut self.0, period, true);
            count += 1;
        }
        count
    }

    /// Replaces a remainder by what it lacks of the period.
    pub fn reflect(&mut self, period: &Constant) {
        limbs::negate(&mut self.0);
        self.add(period);
    }

    /// This times 2^`exponent`, unless too much of it has cancelled.
    #[inline]
    pub fn normalized(mut self, exponent: i32, mut is_negative: bool) -> Option<Extended<N>> {
        if self.0[N - 1] >> 63 == 1 {
            limbs::negate(&mut self.0);
            is_negative = !is_negative;
        }
        let zeros = limbs::join(self.0[N - 1], self.0[N - 2]).leading_zeros() as i32 - 64;
        if zeros > MOST_CANCELLED {
            return None;
        }
        self.scale(zeros);
        Some(Extended { fraction: self, head: Head { exponent: exponent - zeros, is_negative } })
    }
}

/// A regular float with at least one guard limb. Its fraction is from ½ to 1.
pub struct Extended<const N: usize> {
    pub fraction: Fixed<N>,
    pub head: Head,
}

impl<const N: usize> Extended<N> {
    pub fn new((digits, head): (&[u64], Head)) -> Self {
        let limb = |i: usize| digits.get((digits.len() + i + 1).wrapping_sub(N)).copied();
        Self { fraction: Fixed(from_fn(|i| limb(i).unwrap_or(0))), head }
    }

    /// The absolute value, if that is below 2⁶³.
    pub fn size(&self) -> Fixed<N> {
        let mut size = self.fraction;
        size.scale(self.head.exponent);
        size
    }

    /// Writes the nearest number of so many `bits` over zeros.
    pub fn round_into(mut self, digits: &mut [u64], bits: usize) -> Head {
        let guarded = &mut self.fraction.0[N - 2 - bits.div_ceil(64)..N - 1];
        let head = kernels::round_in_place(guarded, self.head, bits);
        if head.is_regular() {
            digits
                .iter_mut()
                .rev()
                .zip(guarded[1..].iter().rev())
                .for_each(|(to, from)| *to = *from);
        }
        head
    }
}
