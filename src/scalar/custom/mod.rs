//! A scalar of your own: implement [`Arithmetic`], and call [`real_field!`](crate::real_field).
//!
//! ```
//! use std::cmp::Ordering;
//!
//! use hbvm::ComplexField;
//! use hbvm::scalar::custom::Arithmetic;
//!
//! #[derive(Clone, Copy, Debug)]
//! struct Real(f64);
//!
//! impl Arithmetic for Real {
//!     fn epsilon() -> Self { Real(f64::EPSILON) }
//!     fn from_f64(value: f64) -> Self { Real(value) }
//!     fn to_f64(x: &Self) -> f64 { x.0 }
//!     fn compare(a: &Self, b: &Self) -> Option<Ordering> { a.0.partial_cmp(&b.0) }
//!     fn add(a: &Self, b: &Self) -> Self { Real(a.0 + b.0) }
//!     fn sub(a: &Self, b: &Self) -> Self { Real(a.0 - b.0) }
//!     fn mul(a: &Self, b: &Self) -> Self { Real(a.0 * b.0) }
//!     fn div(a: &Self, b: &Self) -> Self { Real(a.0 / b.0) }
//!     fn sqrt(x: &Self) -> Self { Real(x.0.sqrt()) }
//! }
//! hbvm::real_field!(Real);
//!
//! assert_eq!(format!("{:.12}", Real(1.0).atan() * Real(4.0)), "3.141592653590");
//! ```

mod field;
#[doc(hidden)]
pub mod support;

use std::cmp::Ordering;

use super::{RealField, elementary};

/// Writes inlined functions, one to a line.
macro_rules! methods {
    ($($(#[$doc:meta])* fn $name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)+) => {
        $($(#[$doc])* #[inline(always)] fn $name($($arguments)*) -> $output { $body })+
    };
}
pub(super) use methods;

/// Declares functions whose default is the generic one of the same name.
macro_rules! generic {
    ($($(#[$doc:meta])+ $name:ident($($argument:ident),*);)+) => {$(
        $(#[$doc])+
        fn $name($($argument: &Self),*) -> Self {
            elementary::$name($($argument.clone()),*)
        }
    )+};
}

/// What [`real_field!`](crate::real_field) needs to know of a binary floating-point type.
///
/// The provided functions are built from the required ones, and are good to a few units in the
/// last place if those round to nearest. Override any that the type can do better. None takes
/// `self`, so that none competes with the method of [`RealField`] that it becomes.
///
/// An operation without a finite result should return an infinity or a NaN, and not panic.
pub trait Arithmetic: RealField {
    /// The spacing of the numbers just above 1. Every tolerance derives from it.
    fn epsilon() -> Self;
    /// The nearest number. `value` may be infinite or NaN.
    fn from_f64(value: f64) -> Self;
    /// The nearest `f64`.
    fn to_f64(x: &Self) -> f64;
    /// The order of two numbers, or `None` if one is NaN.
    fn compare(a: &Self, b: &Self) -> Option<Ordering>;
    /// a + b.
    fn add(a: &Self, b: &Self) -> Self;
    /// a − b.
    fn sub(a: &Self, b: &Self) -> Self;
    /// a × b.
    fn mul(a: &Self, b: &Self) -> Self;
    /// a / b.
    fn div(a: &Self, b: &Self) -> Self;
    /// √x.
    fn sqrt(x: &Self) -> Self;

    methods! {
        /// a × b + c. Most of a step's work is this, so override it if the type has it fused.
        fn mul_add(a: &Self, b: &Self, c: &Self) -> Self = Arithmetic::add(&Arithmetic::mul(a, b), c);
        /// −x.
        fn neg(x: &Self) -> Self = Arithmetic::sub(&Arithmetic::from_f64(-0.0), x);
        /// |x|.
        fn abs(x: &Self) -> Self = if *x <= Self::zero() { Arithmetic::sub(&Self::zero(), x) } else { x.clone() };
        /// Whether `x` is zero, of either sign.
        fn is_zero(x: &Self) -> bool = *x == Self::zero();
        /// Whether `x` is neither infinite nor NaN.
        fn is_finite(x: &Self) -> bool = Arithmetic::sub(x, x).is_zero();
        /// Whether `x` is below zero, or is a zero with a minus sign.
        fn is_sign_negative(x: &Self) -> bool = if x.is_zero() { Self::to_f64(x).is_sign_negative() } else { *x < Self::zero() };
        /// The largest finite number, if there is one.
        fn largest() -> Option<Self> = None;
    }

    /// xⁿ.
    #[inline]
    fn powi(x: &Self, n: i32) -> Self {
        elementary::powi(x.clone(), n)
    }

    /// The sine and the cosine.
    fn sin_cos(x: &Self) -> (Self, Self) {
        elementary::sin_cos(x.clone())
    }

    generic! {
        /// π.
        pi();
        /// The largest integer that is at most `x`.
        floor(x);
        /// The remainder of a / b, with the sign of `a`.
        rem(a, b);
        /// ∛x.
        cbrt(x);
        /// √(x² + y²).
        hypot(x, y);
        /// xʸ.
        powf(x, y);
        /// eˣ.
        exp(x);
        /// 2ˣ.
        exp2(x);
        /// eˣ − 1.
        exp_m1(x);
        /// The natural logarithm.
        ln(x);
        /// ln(1 + x).
        ln_1p(x);
        /// The logarithm to any base.
        log(x, base);
        /// The logarithm to base 2.
        log2(x);
        /// The logarithm to base 10.
        log10(x);
        /// The sine.
        sin(x);
        /// The cosine.
        cos(x);
        /// The tangent.
        tan(x);
        /// The inverse sine.
        asin(x);
        /// The inverse cosine.
        acos(x);
        /// The inverse tangent.
        atan(x);
        /// The angle of the point (x, y).
        atan2(y, x);
        /// The hyperbolic sine.
        sinh(x);
        /// The hyperbolic cosine.
        cosh(x);
        /// The hyperbolic tangent.
        tanh(x);
        /// The inverse hyperbolic sine.
        asinh(x);
        /// The inverse hyperbolic cosine.
        acosh(x);
        /// The inverse hyperbolic tangent.
        atanh(x);
    }
}
