//! Four lanes of any scalar on any CPU.

use super::Lanes;
use crate::scalar::simd::{self, outlined_if_wide};
use crate::scalar::{RealField, larger};

/// `FMA` says that the scalar is one word, and the CPU has a fused multiply-add for it.
#[derive(Debug)]
pub(super) struct Portable<T, const FMA: bool>([T; 4]);

impl<T: RealField, const FMA: bool> Clone for Portable<T, FMA> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self::load(&self.0)
    }
}

impl<T: RealField, const FMA: bool> Portable<T, FMA> {
    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(T, T) -> T) -> Self {
        outlined_if_wide!(T, {
            let ([a, b, c, d], [w, x, y, z]) = (self.0, other.0);
            Self([operation(a, w), operation(b, x), operation(c, y), operation(d, z)])
        })
    }
}

impl<T: RealField, const FMA: bool> Lanes<T> for Portable<T, FMA> {
    // More would only lengthen the code of a slow type or an old CPU.
    const SUMS: usize = if FMA { 4 } else { 1 };

    #[inline(always)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        if const { FMA } { simd::apart_with_fma(work) } else { simd::apart(work) }
    }

    #[inline(always)]
    fn pair([a, b]: &[T; 2]) -> Self {
        Self([a.clone(), b.clone(), a.clone(), b.clone()])
    }

    // Lane by lane, since a copy of four wide numbers at once is a call of the C library.

    #[inline(always)]
    fn load([a, b, c, d]: &[T; 4]) -> Self {
        Self([a.clone(), b.clone(), c.clone(), d.clone()])
    }

    #[inline(always)]
    fn store(self, [a, b, c, d]: &mut [T; 4]) {
        [*a, *b, *c, *d] = self.0;
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, T::add)
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, T::sub)
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.zip(other, T::mul)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        // Without the instruction, a fused operation on one word is a slow library call.
        if const { !FMA && size_of::<T>() <= size_of::<f64>() } {
            return self.mul(factor).add(sum);
        }
        self.fused_mul_add(factor, sum)
    }

    #[inline(always)]
    fn fused_mul_add(self, factor: Self, sum: Self) -> Self {
        outlined_if_wide!(T, {
            let ([a, b, c, d], [e, f, g, h], [w, x, y, z]) = (self.0, factor.0, sum.0);
            Self([a.mul_add(e, w), b.mul_add(f, x), c.mul_add(g, y), d.mul_add(h, z)])
        })
    }

    #[inline(always)]
    fn add_product(&mut self, entries: &[T; 4], factor: &Self) {
        if const { size_of::<T>() <= size_of::<f64>() } {
            *self = Self::load(entries).mul_add(factor.clone(), self.clone());
            return;
        }
        outlined_if_wide!(T, {
            for ((sum, entry), factor) in self.0.iter_mut().zip(entries).zip(&factor.0) {
                *sum = entry.clone().mul_add(factor.clone(), sum.clone());
            }
        })
    }

    #[inline(always)]
    fn accumulate([sum, error]: &mut [Self; 2], [high, low]: [&[T; 4]; 2], factor: &Self) {
        outlined_if_wide!(T, {
            for lane in 0..4 {
                let (high, factor) = (high[lane].clone(), factor.0[lane].clone());
                let next = high.clone().mul_add(factor.clone(), sum.0[lane].clone());
                let lost = high.mul_add(factor.clone(), sum.0[lane].clone() - next.clone());
                (sum.0[lane], error.0[lane]) =
                    (next, low[lane].clone().mul_add(factor, error.0[lane].clone()) + lost);
            }
        })
    }

    #[inline(always)]
    fn swap(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([b, a, d, c])
    }

    #[inline(always)]
    fn swap_pairs(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([c, d, a, b])
    }

    #[inline(always)]
    fn negate_odd(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([a, -b, c, -d])
    }

    #[inline(always)]
    fn max_abs(self, other: Self) -> Self {
        self.zip(other, |largest, value| larger(largest, value.abs()))
    }

    #[inline(always)]
    fn largest(self) -> T {
        let [a, b, c, d] = self.0;
        larger(larger(a, b), larger(c, d))
    }
}
