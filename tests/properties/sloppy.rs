//! A wide scalar with a division that is only as accurate as `f64`'s.

use std::cmp::Ordering;

use hbvm::scalar::custom::Arithmetic;
use hbvm::scalar::epsilon;
use hbvm::{ComplexField, Float};

#[derive(Clone, Copy, Debug)]
pub struct Wide(Float<256>);

#[rustfmt::skip]
impl Arithmetic for Wide {
    fn div(a: &Self, b: &Self) -> Self { Self(f64::from(a.0 / b.0).into()) }

    fn epsilon() -> Self { Self(epsilon()) }
    fn from_f64(value: f64) -> Self { Self(value.into()) }
    fn to_f64(x: &Self) -> f64 { x.0.into() }
    fn compare(a: &Self, b: &Self) -> Option<Ordering> { a.0.partial_cmp(&b.0) }
    fn add(a: &Self, b: &Self) -> Self { Self(a.0 + b.0) }
    fn sub(a: &Self, b: &Self) -> Self { Self(a.0 - b.0) }
    fn mul(a: &Self, b: &Self) -> Self { Self(a.0 * b.0) }
    fn sqrt(x: &Self) -> Self { Self(ComplexField::sqrt(x.0)) }

    // The generic ones would divide, and so show the fault too.
    fn cbrt(x: &Self) -> Self { Self(x.0.cbrt()) }
    fn powf(x: &Self, y: &Self) -> Self { Self(x.0.powf(y.0)) }
    fn ln(x: &Self) -> Self { Self(x.0.ln()) }
    fn atan(x: &Self) -> Self { Self(x.0.atan()) }
}

hbvm::real_field!(Wide);
