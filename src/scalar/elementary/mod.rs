//! The elementary functions of any binary float, from its arithmetic and its square root.
//!
//! Each reduces its argument without error, and sums a power series in the type's own precision.
//! At zeros, infinities and NaN the answer is that of `f64`.

mod algebraic;
mod constants;
mod exponential;
mod hyperbolic;
mod tables;
mod trigonometric;

pub(super) use algebraic::{cbrt, floor, hypot, powi, rem};
pub use constants::Constant;
pub(super) use constants::{ln_2 as ln_2_digits, quarter_turn as quarter_turn_digits};
pub(super) use exponential::{exp, exp_m1, exp2, ln, ln_1p, log, log2, log10, powf, signed_power};
pub(super) use hyperbolic::{acosh, asinh, atanh, cosh, sinh, tanh};
pub use tables::constant;
pub(super) use trigonometric::{
    acos, asin, atan, atan2, cos, pi, reduce_by_quarter_turns_exactly, sin, sin_cos, tan,
};

use super::{RealField, exact, to_f64};

/// Finite, and not zero.
fn is_regular<T: RealField>(x: &T) -> bool {
    x.is_finite() && !x.is_zero()
}

/// `x` if it is zero or not finite, and otherwise `size` with its sign. Unlike the nearest `f64`,
/// that cannot overflow or underflow.
fn stand_in<T: RealField>(x: &T, size: f64) -> f64 {
    if is_regular(x) { size.copysign(to_f64(x)) } else { to_f64(x) }
}

fn half<T: RealField>(x: T) -> T {
    x * exact(0.5)
}
