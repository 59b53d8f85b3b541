//! The traits that make a `RealField`. hbvm only re-exports them.

use std::cmp::Ordering;
use std::fmt;
use std::ops::*;

use dashu_float::ops::{Abs, CubicRoot};
use hbvm::scalar::traits::*;

use super::{BITS, Float, Wide, quotient};

impl Wide {
    fn new(value: impl TryInto<Float>) -> Self {
        let finite = value.try_into().ok().filter(|x: &Float| x.repr().is_finite());
        Self(finite.map(|x| x.with_precision(BITS).value()))
    }

    fn map(self, function: impl FnOnce(&Float) -> Float) -> Self {
        self.0.map_or(Self(None), |x| Self::new(function(&x)))
    }

    fn zip(self, other: Self, function: impl FnOnce(&Float, &Float) -> Float) -> Self {
        other.0.map_or(Self(None), |y| self.map(|x| function(x, &y)))
    }

    /// Not finite unless it lies in a function's domain.
    fn within(self, domain: impl FnOnce(&Self) -> bool) -> Self {
        if domain(&self) { self } else { Self(None) }
    }

    fn nearest(&self) -> f64 {
        self.0.as_ref().map_or(f64::NAN, |x| x.to_f64().value())
    }
}

macro_rules! methods {
    ($(fn $name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)+) => {
        $(fn $name($($arguments)*) -> $output { $body })+
    };
}

macro_rules! operators {
    ($($trait:ident $method:ident, $assign_trait:ident $assign:ident = $body:expr;)+) => {$(
        impl $trait for Wide {
            type Output = Self;
            methods! { fn $method(self, other: Self) -> Self = ($body as fn(Self, Self) -> Self)(self, other); }
        }

        impl $assign_trait for Wide {
            methods! { fn $assign(&mut self, other: Self) -> () = *self = Self(self.0.take()).$method(other); }
        }
    )+};
}

operators! {
    Add add, AddAssign add_assign = |a, b| a.zip(b, |a, b| a + b);
    Sub sub, SubAssign sub_assign = |a, b| a.zip(b, |a, b| a - b);
    Mul mul, MulAssign mul_assign = |a, b| a.zip(b, |a, b| a * b);
    Div div, DivAssign div_assign = |a, b| a.zip(b.within(|b| !b.is_zero()), quotient);
    Rem rem, RemAssign rem_assign = |a, b| a.clone() - (a / b.clone()).trunc() * b;
}

macro_rules! subsets {
    ($($type:ty = $up:expr, $down:expr;)+) => {$(
        impl SubsetOf<Wide> for $type {
            methods! {
                fn to_superset(&self) -> Wide = $up(self);
                fn from_superset_unchecked(value: &Wide) -> Self = $down(value);
                fn is_in_subset(_: &Wide) -> bool = true;
            }
        }
    )+};
}

subsets! {
    Wide = Wide::clone, Wide::clone;
    f64 = |x: &f64| Wide::new(*x), Wide::nearest;
    f32 = |x: &f32| Wide::new(*x), |x: &Wide| x.nearest() as f32;
}

impl Neg for Wide {
    type Output = Self;
    methods! { fn neg(self) -> Self = Self(self.0.map(Float::neg)); }
}

impl PartialEq for Wide {
    methods! { fn eq(&self, other: &Self) -> bool = self.partial_cmp(other) == Some(Ordering::Equal); }
}

impl PartialOrd for Wide {
    methods! { fn partial_cmp(&self, other: &Self) -> Option<Ordering> = self.0.as_ref()?.partial_cmp(other.0.as_ref()?); }
}

impl fmt::Display for Wide {
    methods! { fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result = formatter.pad(&hbvm::scalar::format(self)); }
}

impl Zero for Wide {
    methods! {
        fn zero() -> Self = Self::new(0);
        fn is_zero(&self) -> bool = self.0.as_ref().is_some_and(|x| x.repr().significand().is_zero());
    }
}

impl One for Wide {
    methods! { fn one() -> Self = Self::new(1); }
}

impl Num for Wide {
    type FromStrRadixErr = ();
    methods! { fn from_str_radix(text: &str, radix: u32) -> Result<Self, ()> = hbvm::scalar::parse(text).ok().filter(|_| radix == 10).ok_or(()); }
}

impl FromPrimitive for Wide {
    methods! {
        fn from_i64(value: i64) -> Option<Self> = Some(Self::new(value));
        fn from_u64(value: u64) -> Option<Self> = Some(Self::new(value));
        fn from_f64(value: f64) -> Option<Self> = Some(Self::new(value));
    }
}

impl Signed for Wide {
    methods! {
        fn abs(&self) -> Self = self.clone().modulus();
        fn abs_sub(&self, other: &Self) -> Self = (self.clone() - other.clone()).max(Self::zero());
        fn signum(&self) -> Self = self.clone().map(Float::signum);
        fn is_positive(&self) -> bool = *self > Self::zero();
        fn is_negative(&self) -> bool = *self < Self::zero();
    }
}

impl AbsDiffEq for Wide {
    type Epsilon = Self;
    methods! {
        fn default_epsilon() -> Self = Self::new(Float::ONE >> (BITS as isize - 1));
        fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool = (self.clone() - other.clone()).modulus() <= epsilon;
    }
}

impl RelativeEq for Wide {
    methods! {
        fn default_max_relative() -> Self = Self::default_epsilon();
        fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool =
            self.abs_diff_eq(other, epsilon.max(Signed::abs(self).max(Signed::abs(other)) * relative));
    }
}

impl UlpsEq for Wide {
    methods! {
        fn default_max_ulps() -> u32 = 4;
        fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool =
            self.relative_eq(other, epsilon, Self::default_epsilon() * Self::new(ulps));
    }
}

impl SimdValue for Wide {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    methods! {
        fn splat(value: Self) -> Self = value;
        fn extract(&self, _: usize) -> Self = self.clone();
        fn replace(&mut self, _: usize, value: Self) -> () = *self = value;
        fn select(self, condition: bool, other: Self) -> Self = if condition { self } else { other };
    }

    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        self.clone()
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }
}

impl Field for Wide {}

/// The functions that dashu has under the same name, each with its domain.
macro_rules! forward {
    ($($($name:ident)+ => $domain:expr;)+) => {
        $($(fn $name(self) -> Self { self.within($domain).map(Float::$name) })+)+
    };
}

impl ComplexField for Wide {
    type RealField = Self;

    forward! {
        floor ceil round trunc fract sin cos tan atan tanh asinh cbrt => |_| true;
        exp exp_m1 sinh cosh => |x| x.nearest().abs() < 1e9;
        ln log2 log10 => Signed::is_positive;
        sqrt => |x| !x.is_negative();
        ln_1p => |x| *x > -Self::one();
        asin acos => |x| Signed::abs(x) <= Self::one();
        atanh => |x| Signed::abs(x) < Self::one();
        acosh => |x| *x >= Self::one();
    }

    methods! {
        fn from_real(value: Self) -> Self = value;
        fn real(self) -> Self = self;
        fn imaginary(self) -> Self = Self::zero();
        fn conjugate(self) -> Self = self;
        fn modulus(self) -> Self = Self(self.0.map(Abs::abs));
        fn abs(self) -> Self = self.modulus();
        fn norm1(self) -> Self = self.modulus();
        fn modulus_squared(self) -> Self = self.clone() * self;
        fn argument(self) -> Self = if self.is_negative() { Self::pi() } else { Self::zero() };
        fn scale(self, factor: Self) -> Self = self * factor;
        fn unscale(self, factor: Self) -> Self = self / factor;
        fn recip(self) -> Self = Self::one() / self;
        fn is_finite(&self) -> bool = self.0.is_some();
        // With one rounding, which lets the library compute its coefficients' rounding errors.
        fn mul_add(self, factor: Self, term: Self) -> Self =
            factor.0.map_or(Self(None), |b| self.zip(term, |a, c| a.clone().with_precision(2 * BITS).value() * b + c));
        fn hypot(self, other: Self) -> Self = self.zip(other, Float::hypot);
        fn sin_cos(self) -> (Self, Self) = (self.clone().sin(), self.cos());
        fn log(self, base: Self) -> Self = self.ln() / base.ln();
        fn exp2(self) -> Self = Self::new(2).powf(self);
        fn powi(self, n: i32) -> Self = self.within(|x| n >= 0 || !x.is_zero()).map(|x| x.powi(n.into()));
        fn powf(self, n: Self) -> Self = self.within(Signed::is_positive).zip(n, Float::powf);
        fn powc(self, n: Self) -> Self = self.powf(n);
        fn try_sqrt(self) -> Option<Self> = Some(self.sqrt()).filter(Self::is_finite);
    }
}

impl RealField for Wide {
    methods! {
        fn is_sign_positive(&self) -> bool = !self.is_negative();
        fn is_sign_negative(&self) -> bool = self.is_negative();
        fn copysign(self, sign: Self) -> Self = if self.is_negative() == sign.is_negative() { self } else { -self };
        fn max(self, other: Self) -> Self = if other > self { other } else { self };
        fn min(self, other: Self) -> Self = if other < self { other } else { self };
        fn clamp(self, min: Self, max: Self) -> Self = self.max(min).min(max);
        fn atan2(self, x: Self) -> Self = self.within(|y| !y.is_zero() || !x.is_zero()).zip(x, Float::atan2);
        fn min_value() -> Option<Self> = None;
        fn max_value() -> Option<Self> = None;
        fn pi() -> Self = Self::new(Float::pi(BITS));
        fn two_pi() -> Self = Self::pi() * Self::new(2);
        fn frac_pi_2() -> Self = Self::pi() / Self::new(2);
        fn frac_pi_3() -> Self = Self::pi() / Self::new(3);
        fn frac_pi_4() -> Self = Self::pi() / Self::new(4);
        fn frac_pi_6() -> Self = Self::pi() / Self::new(6);
        fn frac_pi_8() -> Self = Self::pi() / Self::new(8);
        fn frac_1_pi() -> Self = Self::pi().recip();
        fn frac_2_pi() -> Self = Self::new(2) / Self::pi();
        fn frac_2_sqrt_pi() -> Self = Self::new(2) / Self::pi().sqrt();
        fn e() -> Self = Self::one().exp();
        fn log2_e() -> Self = Self::ln_2().recip();
        fn log10_e() -> Self = Self::ln_10().recip();
        fn ln_2() -> Self = Self::new(2).ln();
        fn ln_10() -> Self = Self::new(10).ln();
    }
}
