//! The zeros of a function on [0, 1].

use crate::Error;
use crate::scalar::{RealField, epsilon, exact, precision_bits};

/// Bounds the work on a function that is all noise.
const MOST_SPLITS: usize = 1 << 14;
/// Uneven, so that a periodic function cannot hide between the points.
const SPLITS: [f64; 2] = [303.0 / 1024.0, 661.0 / 1024.0];

/// One that is far faster than the points still shows in its slope, which this point samples.
const NEAR_START: f64 = 1.0 / 128.0;

/// A point and the function's value there.
#[derive(Clone, Debug)]
pub(super) struct Sample<T> {
    pub x: T,
    pub value: T,
}

/// An interval whose start is not a zero, and whose end is one or has the other sign.
pub(super) type Bracket<T> = [Sample<T>; 2];

fn is_bracket<T: RealField>(start: &T, end: &T) -> bool {
    !start.is_zero() && (end.is_zero() || (*start > T::zero()) != (*end > T::zero()))
}

/// The brackets in order, and the first value that is not zero. Each of `pieces` intervals is
/// split until the function is nearly straight there, or too far from zero to reach it.
pub(super) fn find_brackets<T: RealField>(
    mut function: impl FnMut(&T) -> Result<T, Error>,
    pieces: usize,
) -> Result<(Vec<Bracket<T>>, T), Error> {
    let mut sample = |x: T| function(&x).map(|value| Sample { x, value });
    let mut start = sample(T::zero())?;
    let ends =
        (1..=pieces).rev().map(|piece| sample(exact::<T>(piece as f64) / exact(pieces as f64)));
    let mut pending = ends.collect::<Result<Vec<_>, _>>()?;
    let (mut brackets, mut first, mut splits) = (Vec::new(), start.value.clone(), 0);
    while let Some(end) = pending.pop() {
        let width = end.x.clone() - start.x.clone();
        let rise = end.value.clone() - start.value.clone();
        let [one, other] =
            SPLITS.map(|share| sample(start.x.clone() + width.clone() * exact(share)));
        let inner = [one?, other?];
        let near = sample(start.x.clone() + width.clone() * exact(NEAR_START))?;
        // The height over the chord of the parabola through a point, with a margin.
        let bend_at = |point: &Sample<T>, share: f64| {
            let miss = point.value.clone() - start.value.clone() - rise.clone() * exact(share);
            miss.abs() * exact(1.75 / (share * (1.0 - share)))
        };
        let bends = inner.iter().zip(SPLITS).map(|(point, share)| bend_at(point, share));
        // At the scale of its rounding errors, a function has no slope to go by.
        let is_lost =
            near.value == start.value || near.x.clone() - start.x.clone() < epsilon::<T>().sqrt();
        let near_bend = if is_lost { T::zero() } else { bend_at(&near, NEAR_START) };
        let bend = bends.fold(near_bend, T::max);
        let is_plain = if start.value.is_zero() || is_bracket(&start.value, &end.value) {
            bend * exact(4.0) <= rise.abs()
        } else {
            bend < start.value.clone().abs().min(end.value.clone().abs())
        };
        let is_wide = width > epsilon::<T>() * (start.x.clone() + epsilon()) * exact(8.0);
        if !is_plain && is_wide && splits < MOST_SPLITS {
            splits += 1;
            pending.push(end);
            pending.extend(inner.into_iter().rev());
            continue;
        }
        if first.is_zero() {
            first = end.value.clone();
        }
        if is_bracket(&start.value, &end.value) {
            brackets.push([start, end.clone()]);
        }
        start = end;
    }
    Ok((brackets, first))
}

/// Narrows a bracket to round-off by the Illinois method, and returns its far end.
pub(super) fn narrow<T: RealField>(
    mut function: impl FnMut(&T) -> Result<T, Error>,
    [mut start, mut end]: Bracket<T>,
) -> Result<T, Error> {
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
    Ok(end.x)
}

/// The zero within `limits` of a function whose approximation has one at `guess`, with `slope`.
/// There is none if the approximation only grazed zero.
pub(super) fn polish<T: RealField>(
    mut function: impl FnMut(&T) -> Result<T, Error>,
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
            return narrow(function, if is_past { [far, near] } else { [near, far] }).map(Some);
        } else if far.x == *(if is_past { &lowest } else { &highest }) {
            return Ok(None);
        }
        near = far;
    }
}
