//! Four lanes of any scalar on any CPU.

use super::Quad;
use crate::scalar::{RealField, simd};

#[derive(Clone, Debug)]
pub(crate) struct Portable<T>([T; 4]);

impl<T: RealField> Portable<T> {
    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(T, T) -> T) -> Self {
        let ([a, b, c, d], [w, x, y, z]) = (self.0, other.0);
        Self([operation(a, w), operation(b, x), operation(c, y), operation(d, z)])
    }
}

/// Unlike `max`, keeps a NaN in `second`.
#[inline(always)]
fn larger<T: RealField>(first: T, second: T) -> T {
    if first > second { first } else { second }
}

impl<T: RealField> Quad<T> for Portable<T> {
    // More would only lengthen the code of a slow type, and of the stand-in for AVX2.
    const SUMS: usize = match size_of::<T>() {
        ..8 => 4,
        8 if !cfg!(target_arch = "x86_64") => 4,
        _ => 1,
    };

    #[inline(always)]
    fn pair([a, b]: &[T; 2]) -> Self {
        Self([a.clone(), b.clone(), a.clone(), b.clone()])
    }

    #[inline(always)]
    fn load(values: &[T; 4]) -> Self {
        Self(values.clone())
    }

    #[inline(always)]
    fn store(self, values: &mut [T; 4]) {
        *values = self.0;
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
        // Without the instruction, a fused f64 operation is a slow library call.
        if cfg!(target_arch = "x86_64") && simd::is::<T, f64>() {
            return self.mul(factor).add(sum);
        }
        let ([a, b, c, d], [e, f, g, h], [w, x, y, z]) = (self.0, factor.0, sum.0);
        Self([a.mul_add(e, w), b.mul_add(f, x), c.mul_add(g, y), d.mul_add(h, z)])
    }

    #[inline(always)]
    fn swap(self) -> Self {
        let [a, b, c, d] = self.0;
        Self([b, a, d, c])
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
