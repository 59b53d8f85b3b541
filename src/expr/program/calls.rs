//! The operations that are calls of functions, on whole registers.

use super::Operation;
use crate::scalar::{RealField, rows};

/// Runs a call in place. `first` holds the first argument and gets the result. `second` holds the
/// second argument, or gets the second result.
#[inline(never)]
pub(super) fn call<T: RealField>(operation: Operation, first: &mut [T], second: &mut [T]) {
    match operation {
        Operation::Call(function) => function.apply_to_row(first),
        Operation::SinCos => rows::sin_cos(first, second),
        Operation::Power => rows::binary::<T, rows::Power>(first, second, T::powf),
        Operation::Atan2 => rows::binary::<T, rows::Atan2>(first, second, T::atan2),
        Operation::Hypot => rows::binary::<T, rows::Hypot>(first, second, T::hypot),
        _ => unreachable!("{operation:?} is not a call"),
    }
}
