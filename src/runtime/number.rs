//! A number that knows its precision.

use std::cmp::Ordering;
use std::fmt;

use num_rational::BigRational;

use super::Precision;
use super::scalars::{ByScalar, LongFloat, OfThread, ShortFloat};
use crate::integrator::equally_spaced;
use crate::scalar::custom::support::write;
use crate::scalar::float::Width;
use crate::scalar::{DoubleDouble, RealField, exact, parse, to_f64, to_rational};

/// A number in some [`Precision`].
///
/// It prints with the fewest digits that read back to the same value. Given to a run of another
/// precision it means that text, so the `f64` 0.1 is a tenth in any. Comparisons are exact.
#[derive(Clone)]
pub struct Number(ByScalar<f32, f64, DoubleDouble, Box<ShortFloat>, Box<LongFloat>>);

/// One of the five scalar types. A float has the width of the present scope.
pub(super) trait Scalar: RealField + Copy + fmt::LowerExp {
    fn erased(self) -> Number;

    /// The number's value, if it has this precision.
    fn own(number: &Number) -> Option<Self>;
}

macro_rules! scalars {
    ($($plain:ty: $variant:ident),+; $($float:ty: $boxed:ident),+) => {
        $(impl Scalar for $plain {
            fn erased(self) -> Number {
                Number(ByScalar::$variant(self))
            }

            fn own(number: &Number) -> Option<Self> {
                if let ByScalar::$variant(value) = number.0 { Some(value) } else { None }
            }
        })+

        $(impl Scalar for $float {
            fn erased(self) -> Number {
                Number(ByScalar::$boxed(OfThread::<1>::bits(), Box::new(self)))
            }

            fn own(number: &Number) -> Option<Self> {
                match &number.0 {
                    ByScalar::$boxed(bits, value) if *bits == OfThread::<1>::bits() => Some(**value),
                    _ => None,
                }
            }
        })+
    };
}

scalars!(f32: F32, f64: F64, DoubleDouble: Dd; ShortFloat: Short, LongFloat: Long);

#[inline(never)]
pub(super) fn erased<T: Scalar>(values: &[T]) -> Vec<Number> {
    values.iter().map(|value| value.erased()).collect()
}

#[inline(never)]
pub(super) fn values<T: Scalar>(numbers: &[Number]) -> Vec<T> {
    numbers.iter().map(Number::value).collect()
}

impl Number {
    /// Its precision.
    pub fn precision(&self) -> Precision {
        self.0.precision()
    }

    /// The nearest `f64`.
    pub fn to_f64(&self) -> f64 {
        in_precision!(self.precision(), T => to_f64(&self.value::<T>()))
    }

    /// Whether it is neither infinite nor NaN.
    pub fn is_finite(&self) -> bool {
        in_precision!(self.precision(), T => crate::ComplexField::is_finite(&self.value::<T>()))
    }

    /// Its absolute value.
    #[must_use]
    pub fn abs(&self) -> Self {
        in_precision!(self.precision(), T => crate::ComplexField::abs(self.value::<T>()).erased())
    }

    /// `self` less `earlier`, which is rounded to `f64` only after the subtraction.
    pub fn since(&self, earlier: &Self) -> f64 {
        self.minus(earlier).to_f64()
    }

    /// The one at `index` among `count` [equally spaced](equally_spaced) numbers from `self` to
    /// `end`. Further ones go on past `end` at the same spacing. It is `end` if `count` is below 2.
    #[must_use]
    pub fn toward(&self, end: &Self, count: usize, index: usize) -> Self {
        fn spaced<T: Scalar>(start: T, end: T, count: usize, index: usize) -> T {
            equally_spaced(start, end, count).nth(index).unwrap_or_else(|| {
                let [beyond, gaps] = [index - (count - 1), count - 1].map(|n| exact::<T>(n as f64));
                end + (end - start) * beyond / gaps
            })
        }
        in_precision!(self.precision(), T => match count {
            0 | 1 => end.value::<T>().erased(),
            _ => spaced::<T>(self.value(), end.value(), count, index).erased(),
        })
    }

    pub(super) fn minus(&self, other: &Self) -> Self {
        in_precision!(self.precision(), T => (self.value::<T>() - other.value::<T>()).erased())
    }

    /// What a run of that precision reads it as.
    #[must_use]
    pub fn in_precision(&self, precision: Precision) -> Self {
        in_precision!(precision, T => self.value::<T>().erased())
    }

    #[inline(never)]
    pub(super) fn value<T: Scalar>(&self) -> T {
        T::own(self).unwrap_or_else(|| parse(&self.to_string()).expect("a number's text is read"))
    }

    /// An infinity or NaN, or else zero and the exact value.
    fn exactly(&self) -> (f64, BigRational) {
        in_precision!(self.precision(), T => {
            let value = self.value::<T>();
            let is_finite = crate::ComplexField::is_finite(&value);
            (if is_finite { 0.0 } else { to_f64(&value) }, to_rational(value))
        })
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        value.erased()
    }
}

impl From<&Self> for Number {
    fn from(number: &Self) -> Self {
        number.clone()
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.precision() != other.precision() {
            return self.exactly().partial_cmp(&other.exactly());
        }
        in_precision!(self.precision(), T => self.value::<T>().partial_cmp(&other.value::<T>()))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        in_precision!(self.precision(), T => match formatter.precision() {
            Some(_) => fmt::Display::fmt(&self.value::<T>(), formatter),
            None => write(&self.value::<T>(), formatter, false),
        })
    }
}

impl fmt::LowerExp for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        in_precision!(self.precision(), T => fmt::LowerExp::fmt(&self.value::<T>(), formatter))
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
