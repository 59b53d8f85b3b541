//! Four lanes of double-double in AVX2 registers.

use super::{Lanes, Single};
use crate::scalar::{RealField, exact, simd};

/// Four double-doubles with their high and low parts apart, in the lane order (0, 2, 1, 3).
#[derive(Clone, Copy)]
pub(super) struct Double {
    high: Single,
    low: Single,
}

impl Double {
    #[inline(always)]
    fn normalised(self) -> Self {
        let high = self.high + self.low;
        Self { high, low: self.low - (high - self.high) }
    }

    /// The sum, with an error of round-off in the operands rather than in the result.
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let [high, error] = Lanes::<f64>::two_sum(self.high, other.high);
        Self { high, low: error + (self.low + other.low) }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.fused(other.high, high.flip_signs([-0.0; 4]));
        Self { high, low: self.low.fused(other.high, self.high.fused(other.low, error)) }
    }

    #[inline(always)]
    fn flip_signs(self, signs: [f64; 4]) -> Self {
        Self { high: self.high.flip_signs(signs), low: self.low.flip_signs(signs) }
    }
}

impl<T: RealField> Lanes<T> for Double {
    const SUMS: usize = 2;

    #[inline(always)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        simd::apart_with_fma(work)
    }

    #[inline(always)]
    fn pair(values: &[T; 2]) -> Self {
        let both = Single::read(values, 0);
        let [high, low] = Single::unpack(both, both);
        Self { high, low }
    }

    #[inline(always)]
    fn load(values: &[T; 4]) -> Self {
        let [high, low] = Single::unpack(Single::read(values, 0), Single::read(values, 1));
        Self { high, low }
    }

    #[inline(always)]
    fn store(self, values: &mut [T; 4]) {
        let [first, second] = Single::unpack(self.high, self.low);
        first.write(values, 0);
        second.write(values, 1);
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.plus(other).normalised()
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.plus(other.flip_signs([-0.0; 4])).normalised()
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.times(other).normalised()
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self.times(factor).plus(sum)
    }

    #[inline(always)]
    fn settled(self) -> Self {
        self.normalised()
    }

    #[inline(always)]
    fn narrowed(self) -> [f64; 4] {
        let mut values = [0.0; 4];
        self.high.swap_middle().write(&mut values, 0);
        values
    }

    #[inline(always)]
    fn widened(values: [f64; 4]) -> Self {
        Self { high: Single::read(&values, 0).swap_middle(), low: Lanes::<f64>::zero() }
    }

    #[inline(always)]
    fn swap(self) -> Self {
        Self { high: self.high.swap_halves(), low: self.low.swap_halves() }
    }

    #[inline(always)]
    fn swap_pairs(self) -> Self {
        Self { high: Lanes::<f64>::swap(self.high), low: Lanes::<f64>::swap(self.low) }
    }

    #[inline(always)]
    fn negate_odd(self) -> Self {
        self.flip_signs([0.0, 0.0, -0.0, -0.0])
    }

    #[inline(always)]
    fn max_abs(self, other: Self) -> Self {
        Self { high: Lanes::<f64>::max_abs(self.high, other.high), low: self.low }
    }

    #[inline(always)]
    fn largest(self) -> T {
        exact(Lanes::<f64>::largest(self.high))
    }

    // Double-double operations are not correctly rounded, so their errors cannot be recovered.
    // Those are random; the low parts of the coefficients, which would cause drift, are kept.

    #[inline(always)]
    fn two_product(self, factor: Self) -> [Self; 2] {
        [self.times(factor).normalised(), Lanes::<T>::zero()]
    }

    #[inline(always)]
    fn offset(_: T) -> Self {
        Lanes::<T>::zero()
    }

    #[inline(always)]
    fn accumulate([sum, error]: &mut [Self; 2], [high, low]: [&[T; 4]; 2], factor: &Self) {
        error.high = Self::load(low).high.fused(factor.high, error.high);
        *sum = Self::load(high).times(*factor).plus(*sum).normalised();
    }
}
