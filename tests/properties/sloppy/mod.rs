//! The wide scalar with a division that is only as accurate as `f64`'s.

#[allow(clippy::duplicate_mod, reason = "the same traits on another division")]
#[path = "../../../examples/wide_scalar/wide/field.rs"]
mod field;

const BITS: usize = 256;

type Float = dashu_float::FBig<dashu_float::round::mode::HalfEven>;

#[derive(Clone, Debug)]
pub struct Wide(Option<Float>);

fn quotient(dividend: &Float, divisor: &Float) -> Float {
    (dividend / divisor).with_precision(53).value()
}
