//! The precisions on offer.

use std::fmt;
use std::str::FromStr;

use super::Number;
use super::number::Scalar;
use super::scalars::ByScalar;
use crate::InputError;
use crate::scalar::float::{MAX_BITS, MIN_BITS};
use crate::scalar::{ParseNumberError, parse, precision_bits};

/// A scalar type. Its text is `f32`, `f64`, `dd`, or the bits of a [`Float`](crate::Float).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Precision(Kind);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    F32,
    #[default]
    F64,
    Dd,
    Bits(usize),
}

impl Precision {
    /// `f32`.
    pub const F32: Self = Self(Kind::F32);
    /// `f64`, the default.
    pub const F64: Self = Self(Kind::F64);
    /// [`DoubleDouble`](crate::DoubleDouble).
    pub const DOUBLE_DOUBLE: Self = Self(Kind::Dd);

    /// A binary float with so many significant bits, if that is from 16 to 1024.
    pub fn float(bits: usize) -> Option<Self> {
        (MIN_BITS..=MAX_BITS).contains(&bits).then_some(Self(Kind::Bits(bits)))
    }

    /// The significant bits, the leading one included.
    pub fn bits(self) -> usize {
        in_precision!(self, T => precision_bits::<T>() + 1)
    }

    /// Reads decimal text, as [`scalar::parse`](crate::scalar::parse) does.
    ///
    /// # Errors
    /// If the text is not a number.
    pub fn parse(self, text: &str) -> Result<Number, ParseNumberError> {
        in_precision!(self, T => parse::<T>(text).map(T::erased))
    }

    pub(super) fn kind(self) -> Kind {
        self.0
    }
}

impl<F32, F64, Dd, Short, Long> ByScalar<F32, F64, Dd, Short, Long> {
    pub(super) fn precision(&self) -> Precision {
        Precision(match *self {
            Self::F32(_) => Kind::F32,
            Self::F64(_) => Kind::F64,
            Self::Dd(_) => Kind::Dd,
            Self::Short(bits, _) | Self::Long(bits, _) => Kind::Bits(bits),
        })
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Kind::F32 => formatter.pad("f32"),
            Kind::F64 => formatter.pad("f64"),
            Kind::Dd => formatter.pad("dd"),
            Kind::Bits(bits) => bits.fmt(formatter),
        }
    }
}

impl FromStr for Precision {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        let mut named = [Self::F32, Self::F64, Self::DOUBLE_DOUBLE].into_iter();
        let float = || Self::float(text.parse().ok()?);
        named.find(|known| known.to_string() == text).or_else(float).ok_or_else(|| {
            let requirement = format!(
                "must be one of f32, f64, dd, or a number of bits from {MIN_BITS} to {MAX_BITS}, \
                 not `{text}`"
            );
            InputError::out_of_range("the precision", requirement)
        })
    }
}
