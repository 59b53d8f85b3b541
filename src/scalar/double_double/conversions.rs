//! To and from other numbers and text.

use std::fmt;
use std::str::FromStr;

use num_rational::BigRational;
use num_traits::{FromPrimitive, ToPrimitive};
use simba::scalar::SubsetOf;

use super::DoubleDouble as D;
use crate::scalar::decimal::{self, Notation, ParseNumberError};

impl D {
    /// The exact value; zero unless finite.
    pub(crate) fn to_rational(self) -> BigRational {
        self.parts().into_iter().filter_map(BigRational::from_float).sum()
    }

    /// The nearest double-double.
    pub(crate) fn from_rational(value: &BigRational) -> D {
        let high = value.to_f64().unwrap_or(f64::NAN);
        // By hand, since `-` would reduce the fraction, which takes longer than all the rest.
        let rest = BigRational::from_float(high).and_then(|high| {
            let numerator = value.numer() * high.denom() - high.numer() * value.denom();
            BigRational::new_raw(numerator, value.denom() * high.denom()).to_f64()
        });
        D::from_sum(high, rest.unwrap_or(0.0))
    }
}

impl From<f64> for D {
    #[inline(always)]
    fn from(value: f64) -> D {
        D::from_parts(value, 0.0)
    }
}

impl From<i32> for D {
    #[inline(always)]
    fn from(value: i32) -> D {
        f64::from(value).into()
    }
}

impl FromPrimitive for D {
    fn from_i64(value: i64) -> Option<D> {
        D::from_i128(value.into())
    }

    fn from_u64(value: u64) -> Option<D> {
        D::from_i128(value.into())
    }

    fn from_i128(value: i128) -> Option<D> {
        let high = value as f64;
        Some(D::from_sum(high, (value - high as i128) as f64))
    }

    fn from_f64(value: f64) -> Option<D> {
        Some(value.into())
    }
}

macro_rules! subset {
    ($($type:ty: $up:expr, $down:expr;)+) => {$(
        impl SubsetOf<D> for $type {
            #[inline(always)]
            fn to_superset(&self) -> D {
                $up(*self)
            }

            #[inline(always)]
            fn from_superset_unchecked(value: &D) -> Self {
                $down(*value)
            }

            #[inline(always)]
            fn is_in_subset(_: &D) -> bool {
                true
            }
        }
    )+};
}

subset! {
    D: D::from, D::from;
    f64: D::from, D::high;
    f32: |x| D::from(f64::from(x)), |x: D| x.high() as f32;
}

impl FromStr for D {
    type Err = ParseNumberError;

    fn from_str(text: &str) -> Result<D, ParseNumberError> {
        decimal::parse(text)
    }
}

impl D {
    fn write(&self, formatter: &mut fmt::Formatter<'_>, notation: Notation) -> fmt::Result {
        let text = decimal::format_with(self, notation, formatter.precision());
        formatter.pad_integral(!text.starts_with('-'), "", text.trim_start_matches('-'))
    }
}

impl fmt::Display for D {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let notation =
            if formatter.precision().is_some() { Notation::Plain } else { Notation::Shorter };
        self.write(formatter, notation)
    }
}

impl fmt::Debug for D {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl fmt::LowerExp for D {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(formatter, Notation::Scientific)
    }
}
