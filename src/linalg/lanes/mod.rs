//! Four lanes of a scalar. Kernels are written once against [`Lanes`], and [`run`] gives them
//! the fastest implementation that the scalar and the CPU allow.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

use portable::Portable;

use crate::scalar::{RealField, exact, simd, to_f64};

/// Four numbers, operated on lane by lane.
pub(crate) trait Lanes<T: RealField>: Clone {
    /// Whether kernels should have variants for fixed row lengths: worth their code only where
    /// arithmetic is as cheap as loop control.
    const UNROLL: bool = false;

    /// The most sums that a product keeps going at once: 1, 2 or 4.
    const SUMS: usize;

    /// Runs `work` in a function of its own, with the CPU's features that these lanes need.
    fn apart<R>(work: impl FnOnce() -> R) -> R;

    /// Runs a part of a kernel. Unoptimised code keeps the variables of every inlined call apart,
    /// and one frame for them all would come to megabytes.
    #[inline(always)]
    fn part<R>(work: impl FnOnce() -> R) -> R {
        if const { Self::UNROLL && !cfg!(debug_assertions) } { work() } else { Self::apart(work) }
    }

    /// Lanes (a, b, a, b).
    fn pair(values: &[T; 2]) -> Self;
    fn load(values: &[T; 4]) -> Self;
    fn store(self, values: &mut [T; 4]);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// `self * factor + sum`, which a double-double leaves unnormalised until the next sum
    /// or [`settled`](Self::settled).
    fn mul_add(self, factor: Self, sum: Self) -> Self;
    /// Lanes (1, 0, 3, 2).
    fn swap(self) -> Self;
    /// Lanes (2, 3, 0, 1).
    fn swap_pairs(self) -> Self;
    /// Lanes (0, −1, 2, −3).
    fn negate_odd(self) -> Self;
    /// The larger of `self` and `|other|`, or NaN if `other` is. Only leading digits count.
    fn max_abs(self, other: Self) -> Self;
    /// The largest lane, or NaN if all are. Only leading digits count.
    fn largest(self) -> T;

    /// Writes the [largest](Self::largest) lane of `self` and of `other`.
    #[inline(always)]
    fn store_largest(self, other: Self, largest: &mut [T; 2]) {
        *largest = [self.largest(), other.largest()];
    }

    #[inline(always)]
    fn settled(self) -> Self {
        self
    }

    /// [`mul_add`](Self::mul_add) with one rounding, whatever that costs.
    #[inline(always)]
    fn fused_mul_add(self, factor: Self, sum: Self) -> Self {
        self.mul_add(factor, sum)
    }

    #[inline(always)]
    fn splat(value: &T) -> Self {
        Self::pair(&[value.clone(), value.clone()])
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(&T::zero())
    }

    /// Adds `entries * factor`. In place, since copies would take a wide scalar much of its time.
    #[inline(always)]
    fn add_product(&mut self, entries: &[T; 4], factor: &Self) {
        *self = Self::load(entries).mul_add(factor.clone(), self.clone());
    }

    /// The nearest `f64` to each lane.
    #[inline(always)]
    fn narrowed(self) -> [f64; 4] {
        let mut values = [T::zero(), T::zero(), T::zero(), T::zero()];
        self.store(&mut values);
        values.each_ref().map(to_f64)
    }

    #[inline(always)]
    fn widened([a, b, c, d]: [f64; 4]) -> Self {
        Self::load(&[exact(a), exact(b), exact(c), exact(d)])
    }

    /// The sum and the difference of each pair of lanes: (0 + 1, 0 − 1, 2 + 3, 2 − 3).
    #[inline(always)]
    fn butterfly(self) -> Self {
        self.clone().swap().add(self.negate_odd())
    }

    /// `self * factor` and its rounding error.
    #[inline(always)]
    fn two_product(self, factor: Self) -> [Self; 2] {
        let high = self.clone().mul(factor.clone());
        [high.clone(), self.fused_mul_add(factor, Self::zero().sub(high))]
    }

    /// `self + other` and its rounding error.
    #[inline(always)]
    fn two_sum(self, other: Self) -> [Self; 2] {
        let high = self.clone().add(other.clone());
        let part = high.clone().sub(self.clone());
        [high.clone(), self.sub(high.sub(part.clone())).add(other.sub(part))]
    }

    /// Where a compensated sum of terms that total at most `bound` starts.
    ///
    /// A running sum that far from zero changes by an amount that is exactly representable, so
    /// one subtraction recovers each rounding error.
    #[inline(always)]
    fn offset(bound: T) -> Self {
        Self::splat(&(bound * exact(4.0)))
    }

    /// Adds `(high + low) * factor` to a compensated sum that started at an offset.
    #[inline(always)]
    fn accumulate([sum, error]: &mut [Self; 2], [high, low]: [&[T; 4]; 2], factor: &Self) {
        let next = Self::load(high).fused_mul_add(factor.clone(), sum.clone());
        let lost = Self::load(high).fused_mul_add(factor.clone(), sum.clone().sub(next.clone()));
        (*sum, *error) = (next, Self::load(low).mul_add(factor.clone(), lost).add(error.clone()));
    }
}

/// The body of a large part of a kernel. Unless the lanes `$V` are so quick that a call would be
/// felt, it is compiled once for all its callers, and with the CPU's features.
macro_rules! part {
    ($V:ident, $work:expr) => {
        $V::part(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use part;

/// Work that is generic over the [`Lanes`]. Everything that touches one must be
/// `#[inline(always)]`, or it is compiled without the CPU's features.
pub(crate) trait Kernel<T: RealField> {
    type Output;

    fn run<V: Lanes<T>>(self) -> Self::Output;
}

#[inline]
pub(crate) fn run<T: RealField, K: Kernel<T>>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    let kernel = match avx2::try_run(kernel) {
        Ok(output) => return output,
        Err(kernel) => kernel,
    };
    // Scalars of one word gain from FMA instructions; a second copy for the others would only bloat.
    if const { size_of::<T>() <= size_of::<f64>() } && simd::has_fma() {
        simd::dispatch_with_fma(
            #[inline(always)]
            || kernel.run::<Portable<T, true>>(),
        )
    } else {
        kernel.run::<Portable<T, false>>()
    }
}

#[inline(always)]
pub(crate) fn vectors<T>(row: &[T]) -> &[[T; 4]] {
    row.as_chunks().0
}

#[inline(always)]
pub(crate) fn vectors_mut<T>(row: &mut [T]) -> &mut [[T; 4]] {
    row.as_chunks_mut().0
}

/// The largest magnitude in a row.
#[inline(always)]
pub(crate) fn max_abs<T: RealField, V: Lanes<T>>(row: &[T]) -> T {
    let mut largest = V::zero();
    for values in vectors(row) {
        largest = largest.max_abs(V::load(values));
    }
    largest.largest()
}

/// Writes the [butterfly](Lanes::butterfly) of a row.
#[inline(always)]
pub(crate) fn butterflies<T: RealField, V: Lanes<T>>(row: &[T], result: &mut [T]) {
    for (result, values) in vectors_mut(result).iter_mut().zip(vectors(row)) {
        V::load(values).butterfly().store(result);
    }
}
