//! The traits that make a `RealField`.

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_traits::{Num, One, Signed, Zero};
use simba::scalar::{ComplexField, Field, RealField};
use simba::simd::{PrimitiveSimdValue, SimdValue};
use twofloat::consts;

use super::{DoubleDouble as D, exponential as exp, trigonometric as trig};

const EPSILON: D = D::from_parts(f64::EPSILON * f64::EPSILON, 0.0);

/// Writes inlined methods, one to a line.
macro_rules! methods {
    ($(fn $name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)+) => {
        $(#[inline(always)] fn $name($($arguments)*) -> $output { $body })+
    };
}

impl Zero for D {
    methods! {
        fn zero() -> D = 0.into();
        fn is_zero(&self) -> bool = self.high() == 0.0;
    }
}

impl One for D {
    methods! { fn one() -> D = 1.into(); }
}

impl Num for D {
    type FromStrRadixErr = crate::scalar::ParseNumberError;

    fn from_str_radix(text: &str, radix: u32) -> Result<D, Self::FromStrRadixErr> {
        if radix == 10 { text.parse() } else { Err(Self::FromStrRadixErr::new(text)) }
    }
}

impl Signed for D {
    methods! {
        fn abs(&self) -> D = if self.high().is_sign_negative() { -*self } else { *self };
        fn abs_sub(&self, other: &D) -> D = if self <= other { D::zero() } else { *self - *other };
        fn signum(&self) -> D = self.high().signum().into();
        fn is_positive(&self) -> bool = self.high().is_sign_positive();
        fn is_negative(&self) -> bool = self.high().is_sign_negative();
    }
}

impl AbsDiffEq for D {
    type Epsilon = D;

    methods! {
        fn default_epsilon() -> D = EPSILON;
        fn abs_diff_eq(&self, other: &D, epsilon: D) -> bool =
            self == other || (*self - *other).modulus() <= epsilon;
    }
}

impl RelativeEq for D {
    methods! { fn default_max_relative() -> D = EPSILON; }

    fn relative_eq(&self, other: &D, epsilon: D, max_relative: D) -> bool {
        let size = self.modulus().max(other.modulus());
        self == other
            || (size.is_finite() && self.abs_diff_eq(other, epsilon.max(size * max_relative)))
    }
}

impl UlpsEq for D {
    methods! {
        fn default_max_ulps() -> u32 = 4;
        fn ulps_eq(&self, other: &D, epsilon: D, max_ulps: u32) -> bool =
            self.relative_eq(other, epsilon, EPSILON * f64::from(max_ulps).into());
    }
}

impl SimdValue for D {
    const LANES: usize = 1;
    type Element = D;
    type SimdBool = bool;

    methods! {
        fn splat(value: D) -> D = value;
        fn extract(&self, _: usize) -> D = *self;
        fn replace(&mut self, _: usize, value: D) -> () = *self = value;
        fn select(self, condition: bool, other: D) -> D = if condition { self } else { other };
    }

    unsafe fn extract_unchecked(&self, _: usize) -> D {
        *self
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: D) {
        *self = value;
    }
}

impl PrimitiveSimdValue for D {}

impl Field for D {}

impl ComplexField for D {
    type RealField = D;

    methods! {
        fn from_real(value: D) -> D = value;
        fn real(self) -> D = self;
        fn imaginary(self) -> D = D::zero();
        fn conjugate(self) -> D = self;
        fn abs(self) -> D = Signed::abs(&self);
        fn modulus(self) -> D = Signed::abs(&self);
        fn norm1(self) -> D = Signed::abs(&self);
        fn modulus_squared(self) -> D = self * self;
        fn argument(self) -> D = if self.high() >= 0.0 { D::zero() } else { D::pi() };
        fn signum(self) -> D = Signed::signum(&self);
        fn scale(self, factor: D) -> D = self * factor;
        fn unscale(self, factor: D) -> D = self / factor;
        fn recip(self) -> D = D::one() / self;
        fn mul_add(self, factor: D, term: D) -> D = self * factor + term;
        fn is_finite(&self) -> bool = self.high().is_finite();

        fn floor(self) -> D = self.rounded_down();
        fn ceil(self) -> D = -(-self).rounded_down();
        fn trunc(self) -> D = self.modulus().rounded_down().copysign(self);
        fn fract(self) -> D = self - self.trunc();
        fn round(self) -> D = if self.is_finite() { (self.trunc() + self.fract().scaled(1).trunc()).copysign(self) } else { self };

        fn sqrt(self) -> D = self.square_root();
        fn try_sqrt(self) -> Option<D> = (self.high() >= 0.0).then(|| self.square_root());
        fn cbrt(self) -> D = exp::cbrt(self);
        fn hypot(self, other: D) -> D = exp::hypot(self, other);
        fn powi(self, n: i32) -> D = exp::powi(self, n);
        fn powf(self, n: D) -> D = exp::powf(self, n);
        fn powc(self, n: D) -> D = exp::powf(self, n);
        fn exp(self) -> D = exp::exp(self, 0);
        fn exp2(self) -> D = exp::exp2(self);
        fn exp_m1(self) -> D = exp::exp_m1(self);
        fn ln(self) -> D = exp::ln(self);
        fn ln_1p(self) -> D = exp::ln_1p(self);
        fn log(self, base: D) -> D = exp::log(self, base);
        fn log2(self) -> D = exp::log2(self);
        fn log10(self) -> D = exp::log(self, 10.into());
        fn sinh(self) -> D = exp::sinh(self);
        fn cosh(self) -> D = exp::cosh(self);
        fn tanh(self) -> D = exp::tanh(self);
        fn asinh(self) -> D = exp::asinh(self);
        fn acosh(self) -> D = exp::acosh(self);
        fn atanh(self) -> D = exp::atanh(self);

        fn sin(self) -> D = trig::sin(self);
        fn cos(self) -> D = trig::cos(self);
        fn sin_cos(self) -> (D, D) = trig::sin_cos(self);
        fn tan(self) -> D = { let (sine, cosine) = trig::sin_cos(self); sine / cosine };
        fn asin(self) -> D = trig::atan2(self, trig::complement(self));
        fn acos(self) -> D = trig::atan2(trig::complement(self), self);
        fn atan(self) -> D = trig::atan2(self, D::one());
    }
}

impl RealField for D {
    methods! {
        fn is_sign_positive(&self) -> bool = self.high().is_sign_positive();
        fn is_sign_negative(&self) -> bool = self.high().is_sign_negative();
        fn copysign(self, sign: D) -> D = if self.is_negative() == sign.is_negative() { self } else { -self };
        fn max(self, other: D) -> D = if other > self || self.high().is_nan() { other } else { self };
        fn min(self, other: D) -> D = if other < self || self.high().is_nan() { other } else { self };
        fn clamp(self, min: D, max: D) -> D = if self < min { min } else if self > max { max } else { self };
        fn atan2(self, other: D) -> D = trig::atan2(self, other);
        fn min_value() -> Option<D> = Some(f64::MIN.into());
        fn max_value() -> Option<D> = Some(f64::MAX.into());

        fn pi() -> D = D(consts::PI);
        fn two_pi() -> D = D(consts::TAU);
        fn frac_pi_2() -> D = D(consts::FRAC_PI_2);
        fn frac_pi_3() -> D = D(consts::FRAC_PI_3);
        fn frac_pi_4() -> D = D(consts::FRAC_PI_4);
        fn frac_pi_6() -> D = D(consts::FRAC_PI_6);
        fn frac_pi_8() -> D = D(consts::FRAC_PI_8);
        fn frac_1_pi() -> D = D(consts::FRAC_1_PI);
        fn frac_2_pi() -> D = D(consts::FRAC_2_PI);
        fn frac_2_sqrt_pi() -> D = D(consts::FRAC_2_SQRT_PI);
        fn e() -> D = D(consts::E);
        fn log2_e() -> D = D(consts::LOG2_E);
        fn log10_e() -> D = D(consts::LOG10_E);
        fn ln_2() -> D = D(consts::LN_2);
        fn ln_10() -> D = D(consts::LN_10);
    }
}
