//! A number carried with its rounding error, which about doubles the precision of any scalar.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::simd::outlined_if_wide;
use super::{DoubleDouble, RealField, exact, precision_bits, scaled, simd, to_f64};

/// The unevaluated sum `high + low`, where `high` is the value rounded to `T`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Compensated<T> {
    pub high: T,
    pub low: T,
}

impl<T: RealField> Compensated<T> {
    #[inline(always)]
    pub fn new(high: T) -> Self {
        Self { high, low: T::zero() }
    }

    pub fn count(count: usize) -> Self {
        // A narrow type does not hold every count.
        let high = exact(count as f64);
        Self { low: exact(count as f64 - to_f64(&high)), high }
    }

    /// `a + b` and its rounding error.
    #[inline(always)]
    pub fn sum(a: T, b: T) -> Self {
        outlined_if_wide!(T, Self::two_sum(a, b))
    }

    /// `a * b` and its rounding error.
    #[inline(always)]
    pub fn product(a: T, b: T) -> Self {
        outlined_if_wide!(T, Self::two_product(a, b))
    }

    #[inline(always)]
    fn two_sum(a: T, b: T) -> Self {
        let high = a.clone() + b.clone();
        if let Some(low) = double_double_error([&a, &b, &high], DoubleDouble::sum_error) {
            return Self { high, low };
        }
        let b_part = high.clone() - a.clone();
        let low = (a - (high.clone() - b_part.clone())) + (b - b_part);
        Self { high, low }
    }

    #[inline(always)]
    fn two_product(a: T, b: T) -> Self {
        let high = a.clone() * b.clone();
        if let Some(low) = double_double_error([&a, &b, &high], DoubleDouble::product_error) {
            return Self { high, low };
        }
        let low = a.clone().mul_add(b.clone(), -high.clone());
        // A `mul_add` that rounds twice finds no error in any product.
        if !simd::is::<T, f32>() && !simd::is::<T, f64>() && low.is_zero() && !high.is_zero() {
            return Self { low: product_error_by_halves(a, b, high.clone()), high };
        }
        Self { high, low }
    }

    /// Like [`sum`](Self::sum), for a correction no larger than the value.
    #[inline(always)]
    fn corrected(value: T, correction: T) -> Self {
        if simd::is::<T, DoubleDouble>() {
            return Self::two_sum(value, correction);
        }
        let high = value.clone() + correction.clone();
        Self { low: correction - (high.clone() - value), high }
    }

    #[inline(always)]
    pub fn times(&self, factor: T) -> Self {
        outlined_if_wide!(T, {
            let product = Self::two_product(self.high.clone(), factor.clone());
            Self::corrected(product.high, product.low + self.low.clone() * factor)
        })
    }

    #[inline(always)]
    pub fn half(&self) -> Self {
        Self { high: self.high.clone() * exact(0.5), low: self.low.clone() * exact(0.5) }
    }

    pub fn recip(&self) -> Self {
        &Self::count(1) / self
    }

    pub fn sqrt(&self) -> Self {
        let root = self.high.clone().sqrt();
        let remainder = self - &Self::product(root.clone(), root.clone());
        Self::corrected(root.clone(), remainder.high / (root.clone() + root))
    }
}

/// Dekker's method: the halves of two numbers have exact products.
#[inline(never)]
fn product_error_by_halves<T: RealField>(a: T, b: T, product: T) -> T {
    let splitter = scaled(T::one(), precision_bits::<T>() as i32 / 2 + 1) + T::one();
    let halves = |x: T| {
        let large = x.clone() * splitter.clone();
        let high = large.clone() - (large - x.clone());
        [high.clone(), x - high]
    };
    let ([a, a_low], [b, b_low]) = (halves(a), halves(b));
    let error = a.clone() * b.clone() - product + a * b_low.clone() + a_low.clone() * b;
    Some(error + a_low * b_low).filter(T::is_finite).unwrap_or_else(T::zero)
}

/// Double-double operations are not correctly rounded, so their errors need formulas of their own.
#[inline(always)]
fn double_double_error<T: RealField>(
    operands_and_result: [&T; 3],
    error: fn(DoubleDouble, DoubleDouble, DoubleDouble) -> f64,
) -> Option<T> {
    let [a, b, result] = operands_and_result.map(|x| simd::cast(std::slice::from_ref(x)));
    Some(exact(error(a?[0], b?[0], result?[0])))
}

impl<T: RealField> Add for &Compensated<T> {
    type Output = Compensated<T>;

    #[inline(always)]
    fn add(self, other: Self) -> Compensated<T> {
        outlined_if_wide!(T, {
            let sum = Compensated::two_sum(self.high.clone(), other.high.clone());
            Compensated::corrected(sum.high, sum.low + (self.low.clone() + other.low.clone()))
        })
    }
}

impl<T: RealField> Neg for &Compensated<T> {
    type Output = Compensated<T>;

    #[inline(always)]
    fn neg(self) -> Compensated<T> {
        Compensated { high: -self.high.clone(), low: -self.low.clone() }
    }
}

impl<T: RealField> Sub for &Compensated<T> {
    type Output = Compensated<T>;

    #[inline(always)]
    fn sub(self, other: Self) -> Compensated<T> {
        self + &-other
    }
}

impl<T: RealField> Mul for &Compensated<T> {
    type Output = Compensated<T>;

    #[inline(always)]
    fn mul(self, other: Self) -> Compensated<T> {
        outlined_if_wide!(T, {
            let product = Compensated::two_product(self.high.clone(), other.high.clone());
            let cross =
                self.high.clone() * other.low.clone() + self.low.clone() * other.high.clone();
            Compensated::corrected(product.high, product.low + cross)
        })
    }
}

impl<T: RealField> Div for &Compensated<T> {
    type Output = Compensated<T>;

    fn div(self, other: Self) -> Compensated<T> {
        outlined_if_wide!(T, {
            let quotient = self.high.clone() / other.high.clone();
            let remainder = self - &other.times(quotient.clone());
            Compensated::corrected(quotient, remainder.high / other.high.clone())
        })
    }
}
