//! A user's own scalar: 256 bits on the heap, so not `Copy`.

mod field;

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

const BITS: usize = 256;

type Float = FBig<HalfEven>;

/// `None` stands for every result that is not finite, where dashu would panic.
#[derive(Clone, Debug)]
pub struct Wide(Option<Float>);

fn quotient(dividend: &Float, divisor: &Float) -> Float {
    dividend / divisor
}
