//! The scalars under test, beside `DoubleDouble`.

use std::cmp::Ordering;

use hbvm::scalar::custom::Arithmetic;

#[path = "any_float.rs"]
mod any_float;

pub use any_float::{AnyFloat, set_bits};

/// A user's type that has only what it must, so not a fused `mul_add`.
#[derive(Clone, Debug)]
pub struct Newtype(f64);

#[rustfmt::skip]
impl Arithmetic for Newtype {
    fn epsilon() -> Self { Self(f64::EPSILON) }
    fn from_f64(value: f64) -> Self { Self(value) }
    fn to_f64(x: &Self) -> f64 { x.0 }
    fn compare(a: &Self, b: &Self) -> Option<Ordering> { a.0.partial_cmp(&b.0) }
    fn add(a: &Self, b: &Self) -> Self { Self(a.0 + b.0) }
    fn sub(a: &Self, b: &Self) -> Self { Self(a.0 - b.0) }
    fn mul(a: &Self, b: &Self) -> Self { Self(a.0 * b.0) }
    fn div(a: &Self, b: &Self) -> Self { Self(a.0 / b.0) }
    fn sqrt(x: &Self) -> Self { Self(x.0.sqrt()) }
}

hbvm::real_field!(Newtype);
