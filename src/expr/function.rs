//! The functions of one argument.

use crate::scalar::{RealField, rows};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Function {
    Sqrt,
    Cbrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    /// The derivative of `Abs`, taken as 0 at 0. Formulas cannot call it.
    Sign,
}

impl Function {
    pub const NAMED: [(&str, Self); 16] = [
        ("sqrt", Self::Sqrt),
        ("cbrt", Self::Cbrt),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("abs", Self::Abs),
    ];

    /// Every name that a formula can call, with one argument or two.
    pub fn callable_names() -> impl Iterator<Item = &'static str> {
        Self::NAMED.iter().map(|&(name, _)| name).chain(["atan2"])
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMED.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|entry| entry.1 == self).map_or("sign", |entry| entry.0)
    }

    pub fn apply<T: RealField>(self, x: T) -> T {
        match self {
            Self::Sqrt => x.sqrt(),
            Self::Cbrt => x.cbrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Abs => x.abs(),
            Self::Sign if x > T::zero() => T::one(),
            Self::Sign if x < T::zero() => -T::one(),
            // Keeps a NaN.
            Self::Sign => x * T::zero(),
        }
    }

    #[inline(never)]
    pub fn apply_to_row<T: RealField>(self, row: &mut [T]) {
        match (self, row.len()) {
            (Self::Ln, 2..) => rows::ln(row),
            (Self::Exp, 2..) => rows::exp(row),
            (Self::Sin, 2..) => rows::sin(row),
            (Self::Cos, 2..) => rows::cos(row),
            _ => row.iter_mut().for_each(|x| *x = self.apply(x.clone())),
        }
    }
}
