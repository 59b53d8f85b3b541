//! Where functions of the state first change sides along a path. The switches of a rate, events and
//! the switches inside them are all found here, and differ only in what happens there.
//!
//! A part of the path is sampled at 16 points. Between two of them a function is *plain* if it is
//! too far from zero to reach it, or too steep to turn. Any other gap is sampled in turn.

mod narrow;
mod sampler;

use std::ops::Range;

pub(super) use narrow::{Sample, is_bracket, narrow, polish};
pub(super) use sampler::{Functions, Path, Sampler, fraction, range};

use crate::scalar::{RealField, epsilon, exact, larger, smaller, to_f64};
use crate::system::probe::POINTS;
use sampler::FRACTIONS;

/// Functions on [0, 1]. One that can jump comes after the one at whose zeros it does.
pub(super) trait Curves<T> {
    fn rows(&self) -> Range<usize>;

    /// Evaluates them on a part. False if its points are known to be too far apart.
    fn sample(&mut self, part: [&T; 2]) -> bool;

    /// Those of the last sample, and from where on they count.
    fn values(&self, row: usize) -> (&[T; POINTS], f64);

    /// How much rounding may change a value near `x`.
    fn noise(&mut self, row: usize, x: &T) -> T;

    /// Whether a crossing between these two is known well enough, given whether it `is_alone` there.
    fn suffices(&self, gap: [&T; 2], is_alone: bool) -> bool;
}

/// A point on the side on which a function started, and one on another. Zero is a side of its own.
#[derive(Clone, Debug)]
pub(super) struct Bracket<T> {
    pub row: usize,
    pub ends: [Sample<T>; 2],
}

/// The first crossing in a `part`. Each gap that is not plain takes one from the `budget`, and
/// without any left, only the signs at its ends count.
pub(super) fn first_crossing<T: RealField>(
    curves: &mut dyn Curves<T>,
    part: [&T; 2],
    budget: &mut usize,
) -> Option<Bracket<T>> {
    let mut suspect = if curves.sample(part) { 0 } else { u16::MAX };
    let (mut first, mut horizon, mut is_alone) = (None, POINTS - 1, true);
    for row in curves.rows() {
        let (values, begins) = curves.values(row);
        if is_clear(values) {
            continue;
        }
        let is_early = |&point: &usize| begins > 0.0 && to_f64(&fraction(part, point)) < begins;
        let start = (0..POINTS).take_while(is_early).count();
        let (bend, bent) = bent_gaps(values, start..horizon.max(3) + 1);
        let side = |point: usize| values[point].partial_cmp(&T::zero());
        let has_left = |&gap: &usize| side(gap + 1).zip(side(start)).is_some_and(|(a, b)| a != b);
        let crossed = (start..(horizon + 1).min(POINTS - 1)).find(has_left);
        if crossed == Some(horizon) {
            is_alone = false;
        } else if let Some(gap) = crossed {
            is_alone = true;
            let end =
                |point: usize| Sample { x: fraction(part, point), value: values[point].clone() };
            (first, horizon) = (Some(Bracket { row, ends: [end(gap), end(gap + 1)] }), gap);
        }
        if bent & !suspect != 0 && bend > curves.noise(row, &fraction(part, POINTS / 2)) {
            suspect |= bent;
        }
    }
    for gap in
        (0..=horizon.min(POINTS - 2)).filter(|&gap| suspect >> gap & 1 == 1 || gap == horizon)
    {
        let [from, to] = [gap, gap + 1].map(|point| fraction(part, point));
        let width = to.clone() - from.clone();
        let can_split = width > to.clone() * epsilon() * exact(POINTS as f64);
        let looks = suspect >> gap & 1 == 1 && *budget > 0 && width > epsilon();
        if can_split && (looks || (gap == horizon && !curves.suffices([&from, &to], is_alone))) {
            *budget -= usize::from(looks);
            if let Some(closer) = first_crossing(curves, [&from, &to], budget) {
                return Some(closer);
            }
        }
    }
    first
}

/// Whether a function stays further from zero than it varies.
#[inline(always)]
pub(super) fn is_clear<T: RealField>(values: &[T; POINTS]) -> bool {
    let [least, most] = range(values);
    larger(least.clone(), -most.clone()) > most - least
}

/// The largest second difference among some `points`, and a bit for each gap that it could make
/// hide a zero. A parabola sinks a fifth of that below its chord, and turns if it rises by less than
/// 0.85 of it. A function that is far faster than the points has a large one somewhere.
fn bent_gaps<T: RealField>(values: &[T; POINTS], points: Range<usize>) -> (T, u16) {
    let rise = |gap: usize| values[gap + 1].clone() - values[gap].clone();
    let slopes: [T; POINTS - 1] = std::array::from_fn(|gap| {
        rise(gap) / exact((FRACTIONS[gap + 1] - FRACTIONS[gap]) * (POINTS - 1) as f64)
    });
    let gaps = points.start..points.end - 1;
    let bends =
        gaps.clone().skip(1).map(|gap| (slopes[gap].clone() - slopes[gap - 1].clone()).abs());
    let bend = bends.filter(T::is_finite).fold(T::zero(), larger);
    let is_bent = |&gap: &usize| {
        smaller(values[gap].clone().abs(), values[gap + 1].clone().abs()) < bend
            && rise(gap).abs() < bend.clone() + bend.clone()
    };
    let bent = gaps.filter(is_bent).fold(0, |all, gap| all | 1 << gap);
    (bend, bent)
}
