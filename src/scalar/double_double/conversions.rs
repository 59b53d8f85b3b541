//! To and from other numbers.

use std::fmt;
use std::ops::{Add, Div, Mul, Rem, Sub};

use num_rational::BigRational;
use num_traits::ToPrimitive;
use twofloat::TwoFloat;

use super::DoubleDouble as D;

impl D {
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

/// The nearest `f64`.
impl From<D> for f64 {
    #[inline(always)]
    fn from(value: D) -> f64 {
        value.high()
    }
}

impl From<TwoFloat> for D {
    fn from(value: TwoFloat) -> D {
        let is_one_part = value.lo() == 0.0 || !value.hi().is_finite();
        if is_one_part { value.hi().into() } else { D::from_sum(value.hi(), value.lo()) }
    }
}

impl From<D> for TwoFloat {
    fn from(value: D) -> TwoFloat {
        match value.high() {
            f64::INFINITY => TwoFloat::INFINITY,
            f64::NEG_INFINITY => TwoFloat::NEG_INFINITY,
            high if high.is_nan() => TwoFloat::NAN,
            _ => value.0,
        }
    }
}

/// `2.0 * x` and its kin. There is no `x * 2.0`: with a second type allowed on the right,
/// `x * y.into()` and `x * ratio(1, 3)` would no longer compile.
macro_rules! f64_on_the_left {
    ($($trait:ident $method:ident),+) => {$(
        impl $trait<D> for f64 {
            type Output = D;

            #[inline(always)]
            fn $method(self, other: D) -> D {
                D::from(self).$method(other)
            }
        }
    )+};
}

f64_on_the_left!(Add add, Sub sub, Mul mul, Div div, Rem rem);

impl fmt::Debug for D {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
