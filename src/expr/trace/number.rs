//! The scalar that records what is done with it.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};

use super::tape::{self, Operation, Value};
use crate::expr::Expr;
use crate::expr::function::Function;
use crate::expr::syntax::Binary;
use crate::scalar::custom::Arithmetic;
use crate::scalar::traits::{ComplexField, Field, RealField};

/// The scalar with which [`Formula::trace_hamiltonian`](crate::Formula::trace_hamiltonian) and
/// [`Formula::trace_ode`](crate::Formula::trace_ode) call a generic function.
///
/// It has no value. It records the arithmetic, which becomes a formula for every precision.
///
/// # Panics
/// If one that was computed is compared outside the traced function, or on another thread.
#[derive(Clone, Copy, Debug)]
pub struct Traced(pub(super) Value);

impl Traced {
    /// A parameter or a definition of the [`FormulaBuilder`](crate::expr::FormulaBuilder) that is
    /// tracing. Call it inside the traced function.
    pub fn name(name: &str) -> Self {
        Self(tape::named(name))
    }

    fn of(operation: Operation, operands: &[Self]) -> Self {
        Self(tape::record(operation, &operands.iter().map(|x| x.0).collect::<Vec<_>>()))
    }

    fn call(self, function: Function) -> Self {
        Self::of(Operation::Call(function), &[self])
    }

    /// A choice that needs no second way through the function.
    fn if_greater(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::of(Operation::IfGreater, &[self, other, then, otherwise])
    }

    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        number(0.0).if_greater(self, then, otherwise)
    }
}

/// An element of the state, or the time.
pub(super) fn input(formula: Expr) -> Traced {
    Traced(tape::leaf(formula))
}

fn number(value: f64) -> Traced {
    Traced(Value::Number(value))
}

macro_rules! methods {
    ($(fn $name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)+) => {
        $(fn $name($($arguments)*) -> $output { $body })+
    };
}

macro_rules! calls {
    ($($method:ident $function:ident),+) => {
        $(fn $method(self) -> Self { self.call(Function::$function) })+
    };
}

impl Arithmetic for Traced {
    fn epsilon() -> Self {
        let help = "write a constant as ratio(2, 5) or convert(0.4), and not with `parse`";
        tape::refuse("asks for a precision, but a formula has none", help);
        number(f64::EPSILON)
    }

    fn to_f64(x: &Self) -> f64 {
        tape::constant(x.0).unwrap_or_else(|| {
            tape::refuse("converts a number that varies to `f64`", "keep it in the generic type");
            0.0
        })
    }

    methods! {
        fn from_f64(value: f64) -> Self = number(value);
        fn compare(a: &Self, b: &Self) -> Option<Ordering> = a.partial_cmp(b);
        fn add(a: &Self, b: &Self) -> Self = Self::of(Operation::Add, &[*a, *b]);
        fn sub(a: &Self, b: &Self) -> Self = Self::of(Operation::Sub, &[*a, *b]);
        fn mul(a: &Self, b: &Self) -> Self = Self::of(Operation::Mul, &[*a, *b]);
        fn div(a: &Self, b: &Self) -> Self = Self::of(Operation::Div, &[*a, *b]);
        fn rem(a: &Self, b: &Self) -> Self = *a - *b * (*a / *b).trunc();
        fn neg(x: &Self) -> Self = Self::of(Operation::Neg, &[*x]);
        fn sqrt(x: &Self) -> Self = x.call(Function::Sqrt);
        fn abs(x: &Self) -> Self = x.call(Function::Abs);
        fn is_finite(x: &Self) -> bool = tape::constant(x.0).is_none_or(f64::is_finite);
        fn is_sign_negative(x: &Self) -> bool = *x < number(0.0);
    }
}

// The rest of what `real_field!` would write compares and computes, where this type must record.
const _: () = {
    use core::ops as __ops;

    use crate::scalar::custom::{Arithmetic as __Arithmetic, support as __support};
    use crate::scalar::traits as __traits;

    crate::real_field!(@operators [] Traced;
        Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign,
        Div div DivAssign div_assign, Rem rem RemAssign rem_assign);
    crate::real_field!(@numbers [] Traced);
};

impl PartialEq for Traced {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Traced {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(match () {
            _ if self > other => Ordering::Greater,
            _ if self < other => Ordering::Less,
            _ => Ordering::Equal,
        })
    }

    methods! {
        fn gt(&self, other: &Self) -> bool = tape::is_greater(self.0, other.0);
        fn lt(&self, other: &Self) -> bool = tape::is_greater(other.0, self.0);
        fn ge(&self, other: &Self) -> bool = !tape::is_greater(other.0, self.0);
        fn le(&self, other: &Self) -> bool = !tape::is_greater(self.0, other.0);
    }
}

impl fmt::Display for Traced {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match tape::constant(self.0) {
            Some(value) => value.fmt(formatter),
            None => formatter.pad("traced"),
        }
    }
}

impl Sum for Traced {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(number(0.0), |sum, term| sum + term)
    }
}

impl Product for Traced {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(number(1.0), |product, factor| product * factor)
    }
}

impl Field for Traced {}

impl ComplexField for Traced {
    type RealField = Self;

    calls!(
        abs Abs, modulus Abs, norm1 Abs, floor Floor, sqrt Sqrt, cbrt Cbrt, exp Exp, exp_m1 Expm1,
        ln Ln, ln_1p Log1p, log2 Log2, log10 Log10, sin Sin, cos Cos, tan Tan, asin Asin,
        acos Acos, atan Atan, sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh
    );

    methods! {
        fn from_real(value: Self) -> Self = value;
        fn real(self) -> Self = self;
        fn imaginary(self) -> Self = number(0.0);
        fn conjugate(self) -> Self = self;
        fn modulus_squared(self) -> Self = self * self;
        fn argument(self) -> Self = self.if_negative(RealField::pi(), number(0.0));
        fn to_exp(self) -> (Self, Self) = (self.abs(), self.signum());
        fn signum(self) -> Self = self.if_negative(number(-1.0), number(1.0));
        fn scale(self, factor: Self) -> Self = self * factor;
        fn unscale(self, factor: Self) -> Self = self / factor;
        fn recip(self) -> Self = number(1.0) / self;
        fn mul_add(self, factor: Self, term: Self) -> Self = self * factor + term;
        fn is_finite(&self) -> bool = Arithmetic::is_finite(self);
        fn ceil(self) -> Self = -(-self).floor();
        fn trunc(self) -> Self = self.if_negative(self.ceil(), self.floor());
        fn fract(self) -> Self = self - self.trunc();
        fn round(self) -> Self = self.if_negative((self - number(0.5)).ceil(), (self + number(0.5)).floor());
        fn try_sqrt(self) -> Option<Self> = (self >= number(0.0)).then(|| self.sqrt());
        fn hypot(self, other: Self) -> Self = Self::of(Operation::Binary(Binary::Hypot), &[self, other]);
        fn powi(self, n: i32) -> Self = self.powf(number(n.into()));
        fn powf(self, n: Self) -> Self = Self::of(Operation::Pow, &[self, n]);
        fn powc(self, n: Self) -> Self = self.powf(n);
        fn exp2(self) -> Self = number(2.0).powf(self);
        fn log(self, base: Self) -> Self = self.ln() / base.ln();
        fn sin_cos(self) -> (Self, Self) = (self.sin(), self.cos());
    }
}

impl RealField for Traced {
    methods! {
        fn pi() -> Self = number(-1.0).acos();
        fn two_pi() -> Self = number(2.0) * RealField::pi();
        fn frac_pi_2() -> Self = Self::two_pi() / number(4.0);
        fn frac_pi_3() -> Self = Self::two_pi() / number(6.0);
        fn frac_pi_4() -> Self = Self::two_pi() / number(8.0);
        fn frac_pi_6() -> Self = Self::two_pi() / number(12.0);
        fn frac_pi_8() -> Self = Self::two_pi() / number(16.0);
        fn frac_1_pi() -> Self = number(2.0) / Self::two_pi();
        fn frac_2_pi() -> Self = number(4.0) / Self::two_pi();
        fn frac_2_sqrt_pi() -> Self = (number(8.0) / Self::two_pi()).sqrt();
        fn e() -> Self = number(1.0).exp();
        fn ln_2() -> Self = number(2.0).ln();
        fn ln_10() -> Self = number(10.0).ln();
        fn log2_e() -> Self = Self::ln_2().recip();
        fn log10_e() -> Self = Self::ln_10().recip();
        fn is_sign_positive(&self) -> bool = *self >= number(0.0);
        fn is_sign_negative(&self) -> bool = *self < number(0.0);
        fn copysign(self, sign: Self) -> Self = sign.if_negative(-self.abs(), self.abs());
        fn max(self, other: Self) -> Self = self.if_greater(other, self, other);
        fn min(self, other: Self) -> Self = other.if_greater(self, self, other);
        fn clamp(self, min: Self, max: Self) -> Self = self.max(min).min(max);
        fn atan2(self, other: Self) -> Self = Self::of(Operation::Binary(Binary::Atan2), &[self, other]);
        fn min_value() -> Option<Self> = None;
        fn max_value() -> Option<Self> = None;
    }
}
