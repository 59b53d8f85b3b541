//! The common functions on rows of numbers, whose lanes share the work.
//!
//! A number gets the same bits in any row as it does alone.

use super::{DoubleDouble as D, exponential, trigonometric};
use crate::scalar::simd;

/// Two vectors, whose chains of dependent operations overlap.
const BLOCK: usize = 8;

/// A function with one or two results.
pub(super) trait RowFunction {
    /// Whether [`quick`](Self::quick) is right for an argument that has this high part.
    fn is_ordinary(x: f64) -> bool;
    /// It has no branches, and gives nonsense for other arguments.
    fn quick(x: D) -> [D; 2];
    /// For those others.
    fn careful(x: D) -> [D; 2];

    #[inline(never)]
    fn of(x: D) -> [D; 2] {
        if !Self::is_ordinary(x.high()) {
            return Self::careful(x);
        }
        simd::dispatch::<D, _>(
            #[inline(always)]
            || Self::quick(x),
        )
    }
}

#[inline(never)]
pub(crate) fn exp(values: &mut [D]) {
    apply::<exponential::Exp>(values, &mut []);
}

#[inline(never)]
pub(crate) fn ln(values: &mut [D]) {
    apply::<exponential::Ln>(values, &mut []);
}

/// `cosines` may be empty.
#[inline(never)]
pub(crate) fn sin_cos(values: &mut [D], cosines: &mut [D]) {
    apply::<trigonometric::SinCos>(values, cosines);
}

pub(crate) fn sin(values: &mut [D]) {
    sin_cos(values, &mut []);
}

pub(crate) fn cos(values: &mut [D]) {
    for block in values.chunks_mut(BLOCK) {
        let mut cosines = [D::default(); BLOCK];
        sin_cos(block, &mut cosines);
        block.copy_from_slice(&cosines[..block.len()]);
    }
}

/// Works in place. `second` gets as many of the second results as it has room for.
fn apply<F: RowFunction>(first: &mut [D], second: &mut [D]) {
    let mut second = second.iter_mut();
    for block in first.chunks_mut(BLOCK) {
        let is_worthwhile = block.len() > 1 && simd::has_fma();
        let lanes = is_worthwhile.then(|| in_lanes::<F>(block));
        for (lane, x) in block.iter_mut().enumerate() {
            let results = match &lanes {
                Some(lanes) if F::is_ordinary(x.high()) => {
                    lanes.each_ref().map(|[high, low]| D::from_parts(high[lane], low[lane]))
                }
                _ => F::of(*x),
            };
            *x = results[0];
            if let Some(place) = second.next() {
                *place = results[1];
            }
        }
    }
}

/// The high and the low parts of both results.
#[inline(always)]
fn in_lanes<F: RowFunction>(block: &[D]) -> [[[f64; BLOCK]; 2]; 2] {
    simd::dispatch_with_fma(
        #[inline(always)]
        || {
            let ([mut high, mut low], mut results) = ([[1.0; BLOCK]; 2], [[[0.0; BLOCK]; 2]; 2]);
            for (lane, x) in block.iter().take(BLOCK).enumerate() {
                [high[lane], low[lane]] = x.parts();
            }
            for lane in 0..BLOCK {
                let [first, second] = F::quick(D::from_parts(high[lane], low[lane]));
                [results[0][0][lane], results[0][1][lane]] = first.parts();
                [results[1][0][lane], results[1][1][lane]] = second.parts();
            }
            results
        },
    )
}
