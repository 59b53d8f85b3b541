//! Elementary functions of `f64` without branches, which the compiler turns into SIMD.
//!
//! The polynomials are Chebyshev fits on the reduced ranges, each good to a twentieth of the last
//! place or better.

use super::simd;

/// Adding this rounds to an integer, which is then found in the low bits.
pub(super) const ROUNDER: f64 = (3u64 << 51) as f64;

/// A function of one or two arguments, with one or two results.
pub(crate) trait LaneFunction {
    /// Whether the second number is an argument, and whether it is a result.
    const READS_SECOND: bool = false;
    const WRITES_SECOND: bool = false;

    /// Whether [`quick`](Self::quick) is right for these arguments.
    fn is_ordinary(x: f64, y: f64) -> bool;
    fn quick(x: f64, y: f64) -> (f64, f64);

    /// Below this magnitude, [`central`](Self::central) gives the same bits with less work.
    const CENTRE: f64 = 0.0;

    #[inline(always)]
    fn central(x: f64) -> (f64, f64) {
        Self::quick(x, 0.0)
    }
}

/// Defines functions with one result, each by when its arguments are ordinary and its value then.
macro_rules! lane_functions {
    ($($name:ident($x:ident $(, $y:ident)?) if $is_ordinary:expr => $value:expr;)*) => {$(
        pub(crate) enum $name {}

        impl super::LaneFunction for $name {
            const READS_SECOND: bool = !stringify!($($y)?).is_empty();

            #[inline(always)]
            fn is_ordinary($x: f64, _second: f64) -> bool {
                $(let $y = _second;)?
                $is_ordinary
            }

            #[inline(always)]
            fn quick($x: f64, _second: f64) -> (f64, f64) {
                $(let $y = _second;)?
                ($value, 0.0)
            }
        }
    )*};
}

mod exponential;
mod trigonometric;

pub(crate) use exponential::*;
pub(crate) use trigonometric::*;

/// For the arguments that are not ordinary.
pub(super) type Careful<'a> = &'a dyn Fn(f64, f64) -> (f64, f64);

/// Works in place. A value's result depends on neither its place nor its neighbours.
#[inline]
pub(super) fn apply<F: LaneFunction>(first: &mut [f64], second: &mut [f64], careful: Careful<'_>) {
    // The stages of a default step. Apart from the loops below, they need next to no set-up.
    if let Ok(row) = <&mut [f64; 16]>::try_from(&mut *first)
        && simd::dispatch_with_fma(
            #[inline(always)]
            || try_block::<F, 16>(row, second),
        )
    {
        return;
    }
    in_any_blocks::<F>(first, second, careful);
}

#[inline(never)]
fn in_any_blocks<F: LaneFunction>(first: &mut [f64], second: &mut [f64], careful: Careful<'_>) {
    simd::dispatch_with_fma(
        #[inline(always)]
        || {
            let done = in_blocks::<F, 8>(first, second, 0, careful);
            let done = in_blocks::<F, 4>(first, second, done, careful);
            if done < first.len() {
                one_by_one::<F>(first, second, done..first.len(), careful);
            }
        },
    );
}

/// Does the whole blocks from `start` on, and returns where they end.
#[inline(always)]
fn in_blocks<F: LaneFunction, const N: usize>(
    first: &mut [f64],
    second: &mut [f64],
    mut start: usize,
    careful: Careful<'_>,
) -> usize {
    while let Some(block) = first[start..].first_chunk_mut::<N>() {
        if !try_block::<F, N>(block, second.get_mut(start..).unwrap_or_default()) {
            one_by_one::<F>(first, second, start..start + N, careful);
        }
        start += N;
    }
    start
}

/// Returns false, having done nothing, unless all the arguments are ordinary.
#[inline(always)]
fn try_block<F: LaneFunction, const N: usize>(first: &mut [f64; N], second: &mut [f64]) -> bool {
    let (mut x, mut y) = (*first, [0.0; N]);
    if F::READS_SECOND {
        y.copy_from_slice(&second[..N]);
    }
    if F::CENTRE > 0.0 && x.iter().fold(true, |all, x| all & (x.abs() < F::CENTRE)) {
        for lane in 0..N {
            (x[lane], y[lane]) = F::central(x[lane]);
        }
    } else if (0..N).fold(true, |all, lane| all & F::is_ordinary(x[lane], y[lane])) {
        for lane in 0..N {
            (x[lane], y[lane]) = F::quick(x[lane], y[lane]);
        }
    } else {
        return false;
    }
    *first = x;
    if F::WRITES_SECOND {
        second[..N].copy_from_slice(&y);
    }
    true
}

#[inline(never)]
fn one_by_one<F: LaneFunction>(
    first: &mut [f64],
    second: &mut [f64],
    places: std::ops::Range<usize>,
    careful: Careful<'_>,
) {
    simd::dispatch::<f64, _>(
        #[inline(always)]
        || {
            for place in places {
                let (x, y) = (first[place], if F::READS_SECOND { second[place] } else { 0.0 });
                let (x, y) = if F::is_ordinary(x, y) { F::quick(x, y) } else { careful(x, y) };
                first[place] = x;
                if F::WRITES_SECOND {
                    second[place] = y;
                }
            }
        },
    );
}

/// Horner's rule on the even and the odd coefficients, which halves the latency.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let square = x * x;
    let mut halves = [0.0; 2];
    for (power, coefficient) in coefficients.into_iter().enumerate().rev() {
        let half: &mut f64 = &mut halves[power % 2];
        *half = if power + 2 < N { half.mul_add(square, coefficient) } else { coefficient };
    }
    halves[1].mul_add(x, halves[0])
}
