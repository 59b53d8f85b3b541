//! Four lanes of `f64` or of [`DoubleDouble`] in AVX2 registers.
//!
//! The types are private, and [`try_run`] alone hands them out. Every `unsafe` block here relies
//! on its two checks: the CPU has AVX2 and FMA, and `T` is the scalar that the type was made for.

mod double;

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use super::{Kernel, Lanes};
use crate::scalar::{DoubleDouble, RealField, exact, simd};

/// Runs the kernel with AVX2, or gives it back.
#[inline(always)]
pub(super) fn try_run<T: RealField, K: Kernel<T>>(kernel: K) -> Result<K::Output, K> {
    // The constant tests keep the compiler from instantiating kernels that can never run.
    if const { size_of::<T>() == size_of::<f64>() }
        && simd::is::<T, f64>()
        && simd::has_avx2_kernels()
    {
        Ok(simd::dispatch_with_fma(
            #[inline(always)]
            || kernel.run::<Single>(),
        ))
    } else if const { size_of::<T>() == size_of::<DoubleDouble>() }
        && simd::is::<T, DoubleDouble>()
        && simd::has_avx2_kernels()
    {
        Ok(simd::dispatch_with_fma(
            #[inline(always)]
            || kernel.run::<double::Double>(),
        ))
    } else {
        Err(kernel)
    }
}

/// Four `f64`.
#[derive(Clone, Copy)]
struct Single(__m256d);

/// Wraps intrinsics that touch no memory.
macro_rules! register {
    ($intrinsics:expr) => {
        // SAFETY: the CPU has AVX2 and FMA; see the module's documentation.
        Single(unsafe { $intrinsics })
    };
}

macro_rules! operator {
    ($trait:ident, $method:ident, $intrinsic:ident) => {
        impl $trait for Single {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                register!($intrinsic(self.0, other.0))
            }
        }
    };
}

operator!(Add, add, _mm256_add_pd);
operator!(Sub, sub, _mm256_sub_pd);
operator!(Mul, mul, _mm256_mul_pd);

impl Single {
    /// The `index`-th four `f64` of `values`, which consists of `f64` alone.
    #[inline(always)]
    fn read<V>(values: &V, index: usize) -> Self {
        assert!(size_of::<V>() >= (index + 1) * size_of::<Self>());
        // SAFETY: the bytes lie within `values`, and are f64 as the module's documentation says.
        Self(unsafe { _mm256_loadu_pd(std::ptr::from_ref(values).cast::<f64>().add(4 * index)) })
    }

    #[inline(always)]
    fn write<V>(self, values: &mut V, index: usize) {
        assert!(size_of::<V>() >= (index + 1) * size_of::<Self>());
        // SAFETY: as in `read`, and any bits are a valid f64.
        unsafe { _mm256_storeu_pd(std::ptr::from_mut(values).cast::<f64>().add(4 * index), self.0) }
    }

    #[inline(always)]
    fn fused(self, factor: Self, sum: Self) -> Self {
        register!(_mm256_fmadd_pd(self.0, factor.0, sum.0))
    }

    #[inline(always)]
    fn flip_signs(self, [a, b, c, d]: [f64; 4]) -> Self {
        register!(_mm256_xor_pd(self.0, _mm256_setr_pd(a, b, c, d)))
    }

    #[inline(always)]
    fn swap_halves(self) -> Self {
        register!(_mm256_permute2f128_pd::<1>(self.0, self.0))
    }

    /// Lanes (0, 2, 1, 3).
    #[inline(always)]
    fn swap_middle(self) -> Self {
        register!(_mm256_permute4x64_pd::<0b11_01_10_00>(self.0))
    }

    /// Lanes (a₀, b₀, a₂, b₂) and (a₁, b₁, a₃, b₃).
    #[inline(always)]
    fn unpack(a: Self, b: Self) -> [Self; 2] {
        [register!(_mm256_unpacklo_pd(a.0, b.0)), register!(_mm256_unpackhi_pd(a.0, b.0))]
    }
}

impl<T: RealField> Lanes<T> for Single {
    const UNROLL: bool = true;
    const SUMS: usize = 4;

    #[inline(always)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        simd::apart_with_fma(work)
    }

    #[inline(always)]
    fn pair(values: &[T; 2]) -> Self {
        // SAFETY: `values` is two f64; see the module's documentation.
        Self(unsafe {
            let half = _mm_loadu_pd(values.as_ptr().cast());
            _mm256_set_m128d(half, half)
        })
    }

    #[inline(always)]
    fn load(values: &[T; 4]) -> Self {
        Self::read(values, 0)
    }

    #[inline(always)]
    fn store(self, values: &mut [T; 4]) {
        self.write(values, 0);
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self.fused(factor, sum)
    }

    #[inline(always)]
    fn swap(self) -> Self {
        register!(_mm256_permute_pd::<0b0101>(self.0))
    }

    #[inline(always)]
    fn swap_pairs(self) -> Self {
        self.swap_halves()
    }

    #[inline(always)]
    fn butterfly(self) -> Self {
        self.fused(Self::read(&[1.0, -1.0, 1.0, -1.0], 0), Lanes::<T>::swap(self))
    }

    #[inline(always)]
    fn negate_odd(self) -> Self {
        self.flip_signs([0.0, -0.0, 0.0, -0.0])
    }

    #[inline(always)]
    fn max_abs(self, other: Self) -> Self {
        register!(_mm256_max_pd(self.0, _mm256_andnot_pd(_mm256_set1_pd(-0.0), other.0)))
    }

    #[inline(always)]
    fn store_largest(self, other: Self, largest: &mut [T; 2]) {
        let [even, odd] = Self::unpack(self, other);
        // SAFETY: the CPU has AVX2, and `largest` is two f64; see the module's documentation.
        unsafe {
            let both = _mm256_max_pd(even.0, odd.0);
            let half = _mm_max_pd(_mm256_castpd256_pd128(both), _mm256_extractf128_pd::<1>(both));
            _mm_storeu_pd(largest.as_mut_ptr().cast(), half);
        }
    }

    #[inline(always)]
    fn largest(self) -> T {
        // SAFETY: the CPU has AVX2; see the module's documentation.
        exact(unsafe {
            let half =
                _mm_max_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
            _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)))
        })
    }
}
