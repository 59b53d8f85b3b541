//! Building formulas in Rust.

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};
use std::sync::Arc;

use super::{Expr, Function, Head};

macro_rules! functions {
    ($($method:ident $function:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $method(&self) -> Self {
            Self::new(Head::Call(Function::$function), [self.clone()])
        }
    )*};
}

impl Expr {
    functions! {
        sqrt Sqrt "The square root.",
        cbrt Cbrt "The cube root.",
        exp Exp "The exponential.",
        ln Ln "The natural logarithm.",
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
        abs Abs "The absolute value, whose derivative at 0 is taken as 0.",
    }

    /// A power. Integer and half-integer exponents become products and one square root.
    #[must_use]
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        Self::new(Head::Power, [self.clone(), exponent.into()])
    }

    /// The angle of the point (`x`, `self`).
    #[must_use]
    pub fn atan2(&self, x: impl Into<Self>) -> Self {
        Self::new(Head::Atan2, [self.clone(), x.into()])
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
