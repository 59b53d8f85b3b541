//! From [`Arithmetic`](super::Arithmetic) to all the traits of a `RealField`.

/// Makes a `RealField` of a type that implements
/// [`Arithmetic`](crate::scalar::custom::Arithmetic). The module
/// [`scalar::custom`](crate::scalar::custom) has an example.
///
/// The type must be `Clone`, `Debug`, `Send` and `Sync`. It gains the operators, comparisons,
/// `Display`, `LowerExp`, `FromStr`, `Sum` and `Product`, so wrap a type that already has them.
/// Write `real_field!(impl[const N: usize] Limbs<N>)` for a generic type.
///
/// It is for types that are one number. A dual number implements `RealField` itself.
#[macro_export]
macro_rules! real_field {
    (impl $generics:tt $type:ty) => {
        const _: () = {
            // Odd names, which cannot hide the type's own.
            use ::core::ops as __ops;
            use $crate::scalar::custom::{Arithmetic as __Arithmetic, support as __support};
            use $crate::scalar::traits as __traits;

            $crate::real_field!(@operators $generics $type;
                Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign,
                Div div DivAssign div_assign, Rem rem RemAssign rem_assign);
            $crate::real_field!(@standard $generics $type);
            $crate::real_field!(@numbers $generics $type);
            $crate::real_field!(@field $generics $type);
        };
    };

    // One trait: items as they stand, then inlined methods, one to a line.
    (@impl [$($generics:tt)*] $trait:path, $type:ty { $($items:tt)* }
        $(fn $name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)*) => {
        impl<$($generics)*> $trait for $type {
            $($items)*
            $(#[inline(always)] fn $name($($arguments)*) -> $output { $body })*
        }
    };

    (@operators $generics:tt $type:ty; $($trait:ident $method:ident $assign_trait:ident $assign:ident),+) => {
        $(
            $crate::real_field!(@impl $generics __ops::$trait, $type { type Output = Self; }
                fn $method(self, other: Self) -> Self = __Arithmetic::$method(&self, &other););
            $crate::real_field!(@impl $generics __ops::$trait<&$type>, &$type { type Output = $type; }
                fn $method(self, other: &$type) -> $type = __Arithmetic::$method(self, other););
            $crate::real_field!(@impl $generics __ops::$trait<$type>, &$type { type Output = $type; }
                fn $method(self, other: $type) -> $type = __Arithmetic::$method(self, &other););
            $crate::real_field!(@impl $generics __ops::$assign_trait, $type {}
                fn $assign(&mut self, other: Self) -> () = *self = __Arithmetic::$method(self, &other););
        )+
        $crate::real_field!(@impl $generics __ops::Neg, $type { type Output = Self; }
            fn neg(self) -> Self = __Arithmetic::neg(&self););
        $crate::real_field!(@impl $generics __ops::Neg, &$type { type Output = $type; }
            fn neg(self) -> $type = __Arithmetic::neg(self););
    };

    (@standard $generics:tt $type:ty) => {
        $crate::real_field!(@impl $generics PartialEq, $type {}
            fn eq(&self, other: &Self) -> bool = __Arithmetic::compare(self, other).is_some_and(|order| order.is_eq()););
        $crate::real_field!(@impl $generics PartialOrd, $type {}
            fn partial_cmp(&self, other: &Self) -> Option<::core::cmp::Ordering> = __Arithmetic::compare(self, other););
        $crate::real_field!(@impl $generics ::core::fmt::Display, $type {}
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result = __support::write(self, formatter, false););
        $crate::real_field!(@impl $generics ::core::fmt::LowerExp, $type {}
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result = __support::write(self, formatter, true););
        $crate::real_field!(@impl $generics ::core::str::FromStr, $type { type Err = $crate::scalar::ParseNumberError; }
            fn from_str(text: &str) -> ::core::result::Result<Self, Self::Err> = $crate::scalar::parse(text););
        $crate::real_field!(@impl $generics ::core::iter::Sum, $type {
            fn sum<__Terms: Iterator<Item = Self>>(terms: __Terms) -> Self {
                terms.fold(__traits::Zero::zero(), __ops::Add::add)
            }
        });
        $crate::real_field!(@impl $generics ::core::iter::Product, $type {
            fn product<__Factors: Iterator<Item = Self>>(factors: __Factors) -> Self {
                factors.fold(__traits::One::one(), __ops::Mul::mul)
            }
        });
    };

    (@numbers $generics:tt $type:ty) => {
        $crate::real_field!(@impl $generics __traits::Zero, $type {}
            fn zero() -> Self = __Arithmetic::from_f64(0.0);
            fn is_zero(&self) -> bool = __Arithmetic::is_zero(self););
        $crate::real_field!(@impl $generics __traits::One, $type {}
            fn one() -> Self = __Arithmetic::from_f64(1.0););
        $crate::real_field!(@impl $generics __traits::Num, $type { type FromStrRadixErr = $crate::scalar::ParseNumberError; }
            fn from_str_radix(text: &str, radix: u32) -> ::core::result::Result<Self, Self::FromStrRadixErr> = __support::from_str_radix(text, radix););
        $crate::real_field!(@impl $generics __traits::Signed, $type {}
            fn abs(&self) -> Self = __Arithmetic::abs(self);
            fn abs_sub(&self, other: &Self) -> Self = if self <= other { __traits::Zero::zero() } else { self - other };
            fn signum(&self) -> Self = if __support::is_nan(self) { self.clone() } else { __Arithmetic::from_f64(if self.is_negative() { -1.0 } else { 1.0 }) };
            fn is_positive(&self) -> bool = !self.is_negative();
            fn is_negative(&self) -> bool = __Arithmetic::is_sign_negative(self););
        $crate::real_field!(@impl $generics __traits::FromPrimitive, $type {}
            fn from_i64(value: i64) -> Option<Self> = Some(__support::from_integer(value));
            fn from_u64(value: u64) -> Option<Self> = Some(__support::from_integer(value));
            fn from_i128(value: i128) -> Option<Self> = Some(__support::from_integer(value));
            fn from_u128(value: u128) -> Option<Self> = Some(__support::from_integer(value));
            fn from_f64(value: f64) -> Option<Self> = Some(__Arithmetic::from_f64(value)););

        $crate::real_field!(@impl $generics __traits::SubsetOf<$type>, $type {}
            fn to_superset(&self) -> Self = self.clone();
            fn from_superset_unchecked(value: &Self) -> Self = value.clone();
            fn is_in_subset(_: &Self) -> bool = true;);
        $crate::real_field!(@impl $generics __traits::SubsetOf<$type>, f64 {}
            fn to_superset(&self) -> $type = __Arithmetic::from_f64(*self);
            fn from_superset_unchecked(value: &$type) -> f64 = __Arithmetic::to_f64(value);
            fn is_in_subset(_: &$type) -> bool = true;);
        $crate::real_field!(@impl $generics __traits::SubsetOf<$type>, f32 {}
            fn to_superset(&self) -> $type = __Arithmetic::from_f64(f64::from(*self));
            fn from_superset_unchecked(value: &$type) -> f32 = __Arithmetic::to_f64(value) as f32;
            fn is_in_subset(_: &$type) -> bool = true;);

        $crate::real_field!(@impl $generics __traits::AbsDiffEq, $type { type Epsilon = Self; }
            fn default_epsilon() -> Self = __Arithmetic::epsilon();
            fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool = <Self as __Arithmetic>::abs(&(self - other)) <= epsilon;);
        $crate::real_field!(@impl $generics __traits::RelativeEq, $type {}
            fn default_max_relative() -> Self = __Arithmetic::epsilon();
            fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool = __support::relative_eq(self, other, epsilon, max_relative););
        $crate::real_field!(@impl $generics __traits::UlpsEq, $type {}
            fn default_max_ulps() -> u32 = 4;
            fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool =
                __support::relative_eq(self, other, epsilon, <Self as __Arithmetic>::epsilon() * __support::from_integer(max_ulps)););

        $crate::real_field!(@impl $generics __traits::SimdValue, $type {
                const LANES: usize = 1;
                type Element = Self;
                type SimdBool = bool;

                unsafe fn extract_unchecked(&self, _: usize) -> Self {
                    self.clone()
                }

                unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
                    *self = value;
                }
            }
            fn splat(value: Self) -> Self = value;
            fn extract(&self, _: usize) -> Self = self.clone();
            fn replace(&mut self, _: usize, value: Self) -> () = *self = value;
            fn select(self, condition: bool, other: Self) -> Self = if condition { self } else { other };);
    };

    (@field $generics:tt $type:ty) => {
        $crate::real_field!(@impl $generics __traits::Field, $type {});
        $crate::real_field!(@impl $generics __traits::ComplexField, $type {
                type RealField = Self;

                $crate::real_field!(@forward abs floor sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10
                    sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
            }
            fn from_real(value: Self) -> Self = value;
            fn real(self) -> Self = self;
            fn imaginary(self) -> Self = __traits::Zero::zero();
            fn conjugate(self) -> Self = self;
            fn modulus(self) -> Self = __Arithmetic::abs(&self);
            fn norm1(self) -> Self = __Arithmetic::abs(&self);
            fn modulus_squared(self) -> Self = &self * &self;
            fn argument(self) -> Self = if self >= __traits::Zero::zero() { __traits::Zero::zero() } else { __Arithmetic::pi() };
            fn to_exp(self) -> (Self, Self) =
                if self >= __traits::Zero::zero() { (self, __traits::One::one()) } else { (-self, __Arithmetic::from_f64(-1.0)) };
            fn signum(self) -> Self = __traits::Signed::signum(&self);
            fn scale(self, factor: Self) -> Self = self * factor;
            fn unscale(self, factor: Self) -> Self = self / factor;
            fn recip(self) -> Self = <Self as __traits::One>::one() / self;
            fn mul_add(self, factor: Self, term: Self) -> Self = __Arithmetic::mul_add(&self, &factor, &term);
            fn is_finite(&self) -> bool = __Arithmetic::is_finite(self);
            fn ceil(self) -> Self = -<Self as __Arithmetic>::floor(&-self);
            fn trunc(self) -> Self = __traits::RealField::copysign(<Self as __Arithmetic>::floor(&__Arithmetic::abs(&self)), self);
            fn fract(self) -> Self = &self - __traits::ComplexField::trunc(self.clone());
            fn round(self) -> Self = __support::round(self);
            fn try_sqrt(self) -> Option<Self> = (self >= __traits::Zero::zero()).then(|| __Arithmetic::sqrt(&self));
            fn hypot(self, other: Self) -> Self = __Arithmetic::hypot(&self, &other);
            fn powi(self, n: i32) -> Self = __Arithmetic::powi(&self, n);
            fn powf(self, n: Self) -> Self = __Arithmetic::powf(&self, &n);
            fn powc(self, n: Self) -> Self = __Arithmetic::powf(&self, &n);
            fn log(self, base: Self) -> Self = __Arithmetic::log(&self, &base);
            fn sin_cos(self) -> (Self, Self) = __Arithmetic::sin_cos(&self););
        $crate::real_field!(@impl $generics __traits::RealField, $type {
                $crate::real_field!(@constants frac_pi_3 FracPi3, frac_pi_6 FracPi6, frac_1_pi Frac1Pi,
                    frac_2_pi Frac2Pi, frac_2_sqrt_pi Frac2SqrtPi, e E, log2_e Log2E, log10_e Log10E,
                    ln_2 Ln2, ln_10 Ln10);
            }
            fn pi() -> Self = __Arithmetic::pi();
            fn two_pi() -> Self = <Self as __Arithmetic>::pi() * __Arithmetic::from_f64(2.0);
            fn frac_pi_2() -> Self = <Self as __Arithmetic>::pi() * __Arithmetic::from_f64(0.5);
            fn frac_pi_4() -> Self = <Self as __Arithmetic>::pi() * __Arithmetic::from_f64(0.25);
            fn frac_pi_8() -> Self = <Self as __Arithmetic>::pi() * __Arithmetic::from_f64(0.125);
            fn is_sign_positive(&self) -> bool = !__Arithmetic::is_sign_negative(self);
            fn is_sign_negative(&self) -> bool = __Arithmetic::is_sign_negative(self);
            fn copysign(self, sign: Self) -> Self =
                if __Arithmetic::is_sign_negative(&self) == __Arithmetic::is_sign_negative(&sign) { self } else { -self };
            fn max(self, other: Self) -> Self = if other > self || __support::is_nan(&self) { other } else { self };
            fn min(self, other: Self) -> Self = if other < self || __support::is_nan(&self) { other } else { self };
            fn clamp(self, min: Self, max: Self) -> Self = if self < min { min } else if self > max { max } else { self };
            fn atan2(self, other: Self) -> Self = __Arithmetic::atan2(&self, &other);
            fn min_value() -> Option<Self> = <Self as __Arithmetic>::largest().map(__ops::Neg::neg);
            fn max_value() -> Option<Self> = __Arithmetic::largest(););
    };

    (@forward $($name:ident)+) => {
        $(#[inline(always)] fn $name(self) -> Self { __Arithmetic::$name(&self) })+
    };

    (@constants $($name:ident $constant:ident),+) => {
        $(fn $name() -> Self { __support::constant(__support::Constant::$constant) })+
    };

    ($type:ty) => {
        $crate::real_field!(impl[] $type);
    };
}
