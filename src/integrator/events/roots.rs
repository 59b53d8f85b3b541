//! The zeros of a function on [0, 1].

use crate::Error;
use crate::scalar::{RealField, epsilon, exact, precision_bits};

/// Bounds the search of one step to a few seconds, which is enough for about a million zeros.
const MOST_SPLITS: usize = 1 << 22;
/// Uneven, so that a periodic function cannot hide between the points.
const SPLITS: [f64; 2] = [303.0 / 1024.0, 661.0 / 1024.0];
/// One that is far faster than the points still shows in its slope, which this point samples.
const NEAR_START: f64 = 1.0 / 128.0;
/// Even so, it looks straight in about one interval of 10⁴. So an interval may be only this much
/// wider than the last straight one, and the first must be straight at further points.
const MOST_GROWTH: f64 = 4.0;
const FURTHER_POINTS: [f64; 4] = [139.0 / 1024.0, 467.0 / 1024.0, 797.0 / 1024.0, 929.0 / 1024.0];

/// A function on [0, 1].
pub(super) trait Curve<T> {
    fn value(&mut self, x: &T) -> Result<T, Error>;
    /// How much rounding may change the value.
    fn noise(&mut self, x: &T) -> T;
    /// The error of a search that gives up.
    fn unresolved(&self) -> Error;
}

/// A point and the function's value there.
#[derive(Clone, Debug)]
pub(super) struct Sample<T> {
    pub x: T,
    pub value: T,
}

/// An interval whose start is not a zero, and whose end is one or has the other sign.
pub(super) type Bracket<T> = [Sample<T>; 2];

pub(super) fn is_bracket<T: RealField>(start: &T, end: &T) -> bool {
    !start.is_zero() && (end.is_zero() || (*start > T::zero()) != (*end > T::zero()))
}

fn sample<T>(curve: &mut impl Curve<T>, x: T) -> Result<Sample<T>, Error> {
    curve.value(&x).map(|value| Sample { x, value })
}

/// A search from left to right. Each interval is split until the function is nearly straight
/// there, or too far from zero to reach it.
pub(super) struct Brackets<T> {
    start: Sample<T>,
    /// The ends of the intervals to come, the nearest last.
    pending: Vec<Sample<T>>,
    last_width: Option<T>,
    splits: usize,
}

impl<T: RealField> Brackets<T> {
    pub fn new(curve: &mut impl Curve<T>, pieces: usize) -> Result<Self, Error> {
        let start = sample(curve, T::zero())?;
        let ends = (1..=pieces).rev().map(|piece| exact::<T>(piece as f64) / exact(pieces as f64));
        let pending = ends.map(|x| sample(curve, x)).collect::<Result<_, _>>()?;
        Ok(Self { start, pending, last_width: None, splits: 0 })
    }

    pub fn next(&mut self, curve: &mut impl Curve<T>) -> Result<Option<Bracket<T>>, Error> {
        while let Some(end) = self.pending.pop() {
            let width = end.x.clone() - self.start.x.clone();
            let [one, other] = SPLITS.map(|share| self.inside(curve, &end, share));
            let inner = [one?, other?];
            let is_wide = width > epsilon::<T>() * (self.start.x.clone() + epsilon()) * exact(8.0);
            let is_sudden = self.last_width.iter().any(|w| width > w.clone() * exact(MOST_GROWTH));
            if is_wide && (is_sudden || !self.is_plain(curve, &end, &inner)?) {
                self.splits += 1;
                if self.splits > MOST_SPLITS {
                    return Err(curve.unresolved());
                }
                self.pending.push(end);
                self.pending.extend(inner.into_iter().rev());
                continue;
            }
            self.last_width = Some(width);
            let start = std::mem::replace(&mut self.start, end);
            if is_bracket(&start.value, &self.start.value) {
                return Ok(Some([start, self.start.clone()]));
            }
        }
        Ok(None)
    }

    fn inside(
        &self,
        curve: &mut impl Curve<T>,
        end: &Sample<T>,
        share: f64,
    ) -> Result<Sample<T>, Error> {
        sample(curve, self.start.x.clone() + (end.x.clone() - self.start.x.clone()) * exact(share))
    }

    /// Whether the values at the ends tell all about the zeros between them.
    fn is_plain(
        &self,
        curve: &mut impl Curve<T>,
        end: &Sample<T>,
        inner: &[Sample<T>; 2],
    ) -> Result<bool, Error> {
        let start = &self.start;
        let rise = end.value.clone() - start.value.clone();
        let room = if start.value.is_zero() || is_bracket(&start.value, &end.value) {
            rise.clone().abs() * exact(0.25)
        } else {
            start.value.clone().abs().min(end.value.clone().abs())
        };
        let mut noise = None;
        let mut fits = |curve: &mut _, value: &T, share: f64| {
            let miss = (value.clone() - start.value.clone() - rise.clone() * exact(share)).abs();
            // The height over the chord of the parabola through the point, with a margin.
            miss.clone() * exact(1.75 / (share * (1.0 - share))) <= room
                || miss <= *noise.get_or_insert_with(|| Curve::noise(curve, &start.x))
        };
        if !inner.iter().zip(SPLITS).all(|(point, share)| fits(curve, &point.value, share)) {
            return Ok(false);
        }
        let near = self.inside(curve, end, NEAR_START)?;
        // At the scale of its rounding errors, a function has no slope to go by.
        let is_lost = near.value == start.value || near.x - start.x.clone() < epsilon::<T>().sqrt();
        if !is_lost && !fits(curve, &near.value, NEAR_START) {
            return Ok(false);
        }
        for share in FURTHER_POINTS.into_iter().filter(|_| self.last_width.is_none()) {
            let point = self.inside(curve, end, share)?;
            if !fits(curve, &point.value, share) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Narrows a bracket to round-off by the Illinois method, and returns its ends. If it
/// finds a zero, that is both.
pub(super) fn narrow<T: RealField>(
    function: &mut dyn FnMut(&T) -> Result<T, Error>,
    [mut start, mut end]: Bracket<T>,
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
            let [_, past] = narrow(&mut function, if is_past { [far, near] } else { [near, far] })?;
            return Ok(Some(past));
        } else if far.x == *(if is_past { &lowest } else { &highest }) {
            return Ok(None);
        }
        near = far;
    }
}
