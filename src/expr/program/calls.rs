//! The operations that are calls of functions, on whole registers.

use super::Operation;
use crate::scalar::{RealField, rows};

/// A call in place. The first row holds the first argument and gets the result. The second holds
/// the second argument, or gets the second result.
pub(super) type OnRows<T> = fn(&mut [T], &mut [T]);

/// For a call that has a second argument or result.
pub(super) fn on_two_rows<T: RealField>(operation: Operation) -> OnRows<T> {
    match operation {
        Operation::SinCos => rows::sin_cos,
        Operation::Power => |x, y| rows::binary::<T, rows::Power>(x, y, T::powf),
        Operation::Atan2 => |y, x| rows::binary::<T, rows::Atan2>(y, x, T::atan2),
        Operation::Hypot => |x, y| rows::binary::<T, rows::Hypot>(x, y, T::hypot),
        _ => unreachable!("{operation:?} is not such a call"),
    }
}

/// For any call in `f64`.
#[cfg(target_arch = "x86_64")]
pub(super) fn on_lanes(operation: Operation) -> OnRows<f64> {
    match operation {
        Operation::Call(function) => function.on_lanes(),
        _ => on_two_rows(operation),
    }
}
