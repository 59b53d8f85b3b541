//! Building formulas in Rust.

use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};
use std::sync::Arc;

use super::{Binary, Comparison, Expr, Function, Head};

macro_rules! functions {
    ($($method:ident $function:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $method(&self) -> Self {
            Self::new(Head::Call(Function::$function), [self.clone()])
        }
    )*};
}

macro_rules! binary_functions {
    ($($method:ident($other:ident) $function:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $method(&self, $other: impl Into<Self>) -> Self {
            Self::new(Head::Binary(Binary::$function), [self.clone(), $other.into()])
        }
    )*};
}

macro_rules! comparisons {
    ($($method:ident $comparison:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        pub fn $method(&self, other: impl Into<Self>) -> Condition {
            Condition { comparison: Comparison::$comparison, sides: [self.clone(), other.into()] }
        }
    )*};
}

/// A comparison of two formulas, which chooses between two more.
///
/// ```
/// let q = hbvm::Expr::name("q");
/// assert_eq!(q.gt(0).select(q.sqrt(), 0).to_string(), "if(q > 0, sqrt(q), 0)");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Condition {
    comparison: Comparison,
    sides: [Expr; 2],
}

impl Condition {
    /// `then` where it holds, and `otherwise` elsewhere. The other one need not be finite there.
    #[must_use]
    pub fn select(&self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Expr {
        let [left, right] = self.sides.clone();
        Expr::new(Head::If(self.comparison), [left, right, then.into(), otherwise.into()])
    }
}

impl Expr {
    functions! {
        sqrt Sqrt "The square root.",
        cbrt Cbrt "The cube root.",
        exp Exp "The exponential.",
        exp_m1 Expm1 "eˣ − 1, accurate near 0.",
        ln Ln "The natural logarithm.",
        ln_1p Log1p "ln(1 + x), accurate near 0.",
        log2 Log2 "The logarithm to base 2.",
        log10 Log10 "The logarithm to base 10.",
        sin Sin "The sine.",
        cos Cos "The cosine.",
        tan Tan "The tangent.",
        asin Asin "The inverse sine.",
        acos Acos "The inverse cosine.",
        atan Atan "The inverse tangent.",
        sinh Sinh "The hyperbolic sine.",
        cosh Cosh "The hyperbolic cosine.",
        tanh Tanh "The hyperbolic tangent.",
        asinh Asinh "The inverse hyperbolic sine.",
        acosh Acosh "The inverse hyperbolic cosine.",
        atanh Atanh "The inverse hyperbolic tangent.",
        abs Abs "The absolute value, whose derivative at 0 is taken as 0.",
        sign Sign "1 above zero, −1 below, and 0 at zero.",
        step Step "1 above zero, and otherwise 0.",
        floor Floor "The largest integer that is not above it.",
    }

    binary_functions! {
        atan2(x) Atan2 "The angle of the point (`x`, `self`).",
        hypot(other) Hypot "The root of the sum of two squares, without overflow.",
        min(other) Min "The smaller of the two.",
        max(other) Max "The larger of the two.",
        modulo(period) Mod "What is left after whole periods. It has the sign of `period`.",
    }

    comparisons! {
        lt Less "The condition `self < other`.",
        le AtMost "The condition `self <= other`.",
        gt Greater "The condition `self > other`.",
        ge AtLeast "The condition `self >= other`.",
    }

    /// A power. Integer and half-integer exponents become products and one square root.
    #[must_use]
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        Self::new(Head::Power, [self.clone(), exponent.into()])
    }

    /// The sum of this term for each `index` from `first` up to `end`, which is left out.
    #[must_use]
    pub fn sum_over(&self, index: &str, first: impl Into<Self>, end: impl Into<Self>) -> Self {
        Self::new(Head::SumOver(index.into(), None), [self.clone(), first.into(), end.into()])
    }

    /// Extends a sum in place, so that one built in a loop is added up pairwise like any other.
    fn push_term(&mut self, term: Self) {
        match Arc::get_mut(&mut self.0) {
            Some(tree) if matches!(tree.head, Head::Sum) => tree.operands.push(term),
            _ => self.combine(Head::Sum, term),
        }
    }

    fn combine(&mut self, head: Head, right: Self) {
        *self = Self::new(head, [self.clone(), right]);
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, $assign_trait:ident $assign:ident, $update:expr) => {
        impl<R: Into<Expr>> $assign_trait<R> for Expr {
            fn $assign(&mut self, right: R) {
                let update: fn(&mut Expr, Expr) = $update;
                update(self, right.into());
            }
        }
        operator!($trait $method $assign: [R: Into<Expr>] Expr, R);
        operator!($trait $method $assign: [R: Into<Expr>] &Expr, R);
        operator!($trait $method $assign: [] i32, Expr);
        operator!($trait $method $assign: [] i32, &Expr);
        operator!($trait $method $assign: [] f64, Expr);
        operator!($trait $method $assign: [] f64, &Expr);
    };
    ($trait:ident $method:ident $assign:ident: [$($generics:tt)*] $left:ty, $right:ty) => {
        impl<$($generics)*> $trait<$right> for $left {
            type Output = Expr;

            fn $method(self, right: $right) -> Expr {
                let mut result = Expr::from(self);
                result.$assign(right);
                result
            }
        }
    };
}

operator!(Add add, AddAssign add_assign, Expr::push_term);
operator!(Sub sub, SubAssign sub_assign, |left, right| left.push_term(right.neg()));
operator!(Mul mul, MulAssign mul_assign, |left, right| left.combine(Head::Multiply, right));
operator!(Div div, DivAssign div_assign, |left, right| left.combine(Head::Divide, right));
operator!(Rem rem, RemAssign rem_assign, |left, right| left.combine(Head::Remainder, right));

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        Expr::new(Head::Negate, [self])
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -self.clone()
    }
}

impl<E: Into<Expr>> Sum<E> for Expr {
    fn sum<I: Iterator<Item = E>>(terms: I) -> Self {
        terms.map(E::into).reduce(Add::add).unwrap_or_else(|| 0.into())
    }
}

impl<E: Into<Expr>> Product<E> for Expr {
    fn product<I: Iterator<Item = E>>(factors: I) -> Self {
        factors.map(E::into).reduce(Mul::mul).unwrap_or_else(|| 1.into())
    }
}
