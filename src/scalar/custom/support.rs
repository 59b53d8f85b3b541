//! What the expansion of [`real_field!`](crate::real_field) calls. It is no part of the API.

use num_bigint::BigInt;

pub use crate::scalar::decimal::write;
pub use crate::scalar::elementary::{Constant, constant};
use crate::scalar::{ParseNumberError, RealField, exact, from_rational, parse};

pub fn from_integer<T: RealField>(value: impl Into<BigInt> + TryInto<i32> + Copy) -> T {
    match value.try_into() {
        Ok(small) => exact(f64::from(small)),
        Err(_) => from_rational(&value.into().into()),
    }
}

pub fn from_str_radix<T: RealField>(text: &str, radix: u32) -> Result<T, ParseNumberError> {
    if radix == 10 { parse(text) } else { Err(ParseNumberError::new(text)) }
}

#[inline(always)]
pub fn is_nan<T: RealField>(x: &T) -> bool {
    x.partial_cmp(x).is_none()
}

/// Halves go away from zero.
pub fn round<T: RealField>(x: T) -> T {
    if !x.is_finite() {
        return x;
    }
    (x.clone().trunc() + (x.clone().fract() * exact(2.0)).trunc()).copysign(x)
}

pub fn relative_eq<T: RealField>(a: &T, b: &T, epsilon: T, max_relative: T) -> bool {
    let size = a.clone().abs().max(b.clone().abs());
    a == b || (size.is_finite() && a.abs_diff_eq(b, epsilon.max(size * max_relative)))
}
