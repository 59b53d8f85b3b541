//! Narrowing a zero of one function to round-off.

use crate::Error;
use crate::scalar::{RealField, epsilon, exact, precision_bits};

/// A point and the function's value there.
#[derive(Clone, Debug)]
pub(in crate::integrator) struct Sample<T> {
    pub x: T,
    pub value: T,
}

/// Whether the start is not a zero, and the end is one or has the other sign.
pub(in crate::integrator) fn is_bracket<T: RealField>(start: &T, end: &T) -> bool {
    !start.is_zero() && (end.is_zero() || (*start > T::zero()) != (*end > T::zero()))
}

/// Narrows a bracket to round-off by the Illinois method, and returns its ends. If it
/// finds a zero, that is both.
pub(in crate::integrator) fn narrow<T: RealField>(
    function: &mut dyn FnMut(&T) -> Result<T, Error>,
    [mut start, mut end]: [Sample<T>; 2],
) -> Result<[T; 2], Error> {
    let mut moved_end = None;
    for iteration in 1..4 * precision_bits::<T>() {
        let (width, least) = (end.x.clone() - start.x.clone(), epsilon::<T>() * end.x.clone());
        if end.value.is_zero() || width <= least.clone() * exact(2.0) {
            break;
        }
        // An occasional halving bounds the work where rounding makes the function a staircase.
        let share = match iteration % 4 {
            0 if iteration > 4 => exact(0.5),
            _ => start.value.clone() / (start.value.clone() - end.value.clone()),
        };
        let x = start.x.clone() + (width.clone() * share).clamp(least.clone(), width - least);
        let inner = Sample { value: function(&x)?, x };
        let moves_end = is_bracket(&start.value, &inner.value);
        let (moved, kept) = if moves_end { (&mut end, &mut start) } else { (&mut start, &mut end) };
        *moved = inner;
        if moved_end.replace(moves_end) == Some(moves_end) {
            kept.value *= exact(0.5);
        }
    }
    Ok([if end.value.is_zero() { end.x.clone() } else { start.x }, end.x])
}

/// The zero within `limits` of a function whose approximation has one at `guess`, with `slope`.
/// There is none if the approximation only grazed zero.
pub(in crate::integrator) fn polish<T: RealField>(
    function: &mut dyn FnMut(&T) -> Result<T, Error>,
    (guess, slope): (T, T),
    [lowest, highest]: [T; 2],
) -> Result<Option<T>, Error> {
    let mut near = Sample { value: function(&guess)?, x: guess };
    if near.value.is_zero() {
        return Ok(Some(near.x));
    }
    let is_past = (near.value > T::zero()) == (slope > T::zero());
    let mut reach =
        (near.value.clone() / slope).abs() + epsilon::<T>() * (near.x.clone() + epsilon());
    loop {
        reach *= exact(2.0);
        let x =
            if is_past { near.x.clone() - reach.clone() } else { near.x.clone() + reach.clone() };
        let x = x.clamp(lowest.clone(), highest.clone());
        let far = Sample { value: function(&x)?, x };
        if far.value.is_zero() {
            return Ok(Some(far.x));
        } else if is_bracket(&near.value, &far.value) {
            let [_, past] = narrow(function, if is_past { [far, near] } else { [near, far] })?;
            return Ok(Some(past));
        } else if far.x == *(if is_past { &lowest } else { &highest }) {
            return Ok(None);
        }
        near = far;
    }
}
