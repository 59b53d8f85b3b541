//! Elementary functions of `f64` without branches, which the compiler turns into SIMD.
//!
//! The polynomials are Chebyshev fits on the reduced ranges, each good to a twentieth of the last
//! place or better.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use super::{Compensated, simd};

/// ln 2 − `LN_2`.
const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
/// π/2 − `FRAC_PI_2`, and what remains of that.
const FRAC_PI_2_LOW: [f64; 2] = [6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];
/// Adding this rounds to an integer, which is then found in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

pub(super) trait LaneFunction {
    /// Whether [`quick`](Self::quick) is right for `x`.
    fn is_ordinary(x: f64) -> bool;
    fn quick(x: f64) -> f64;
    fn careful(x: f64) -> f64;
}

/// A value's result depends on neither its place nor its neighbours.
#[inline]
pub(super) fn apply<F: LaneFunction>(values: &mut [f64]) {
    simd::dispatch(
        #[inline(always)]
        || {
            let (blocks, rest) = values.as_chunks_mut::<8>();
            for block in blocks {
                if block.iter().fold(true, |all, &x| all & F::is_ordinary(x)) {
                    for x in block {
                        *x = F::quick(*x);
                    }
                } else {
                    one_by_one::<F>(block);
                }
            }
            one_by_one::<F>(rest);
        },
    );
}

#[inline(always)]
fn one_by_one<F: LaneFunction>(values: &mut [f64]) {
    for x in values {
        *x = if F::is_ordinary(*x) { F::quick(*x) } else { F::careful(*x) };
    }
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

pub(super) enum Ln {}

impl LaneFunction for Ln {
    #[inline(always)]
    fn is_ordinary(x: f64) -> bool {
        (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
    }

    #[inline(always)]
    fn quick(x: f64) -> f64 {
        // x = 2ⁿ(1 + f), with 1 + f between √½ and √2.
        let shifted = x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let n = f64::from_bits(ROUNDER.to_bits() + (shifted >> 52)) - (ROUNDER + 1023.0);
        let f = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
        // ln(1 + f) = 2 atanh z = 2z + z³P(z²), and 2z = f − zf.
        let z = f / (2.0 + f);
        let series = polynomial(
            z * z,
            [
                0.666666666666667,
                0.39999999999899505,
                0.28571428625975487,
                0.2222221113479508,
                0.18182889125261723,
                0.15331721600556042,
                0.14616449685043406,
            ],
        );
        let small = z.mul_add((z * z).mul_add(series, -f), n * LN_2_LOW);
        let large = n.mul_add(LN_2, f);
        let lost = f + n.mul_add(LN_2, -large);
        large + (small + lost)
    }

    fn careful(x: f64) -> f64 {
        x.ln()
    }
}

pub(super) enum Exp {}

impl LaneFunction for Exp {
    #[inline(always)]
    fn is_ordinary(x: f64) -> bool {
        x.abs() < 700.0
    }

    #[inline(always)]
    fn quick(x: f64) -> f64 {
        let rounded = x.mul_add(LOG2_E, ROUNDER);
        let n = rounded - ROUNDER;
        let r = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2, x));
        let series = polynomial(
            r,
            [
                0.5,
                0.1666666666666667,
                0.04166666666666667,
                0.008333333333326141,
                0.0013888888888883752,
                0.00019841269874800493,
                2.4801587325533363e-05,
                2.7557255425746435e-06,
                2.7557273661348637e-07,
                2.510520637395701e-08,
                2.0914679376583935e-09,
            ],
        );
        let value = 1.0 + (r * r).mul_add(series, r);
        f64::from_bits(value.to_bits().wrapping_add(rounded.to_bits() << 52))
    }

    fn careful(x: f64) -> f64 {
        x.exp()
    }
}

/// sin(x + `QUARTERS` π/2).
pub(super) enum Sin<const QUARTERS: u64> {}

impl<const QUARTERS: u64> LaneFunction for Sin<QUARTERS> {
    #[inline(always)]
    fn is_ordinary(x: f64) -> bool {
        x.abs() < 1e9
    }

    #[inline(always)]
    fn quick(x: f64) -> f64 {
        let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
        let (n, quadrant) = (rounded - ROUNDER, rounded.to_bits().wrapping_add(QUARTERS));
        // The reduced angle is r + low.
        let turn = Compensated::product(n, -FRAC_PI_2_LOW[0]);
        let Compensated { high: r, low } = Compensated::sum(n.mul_add(-FRAC_PI_2, x), turn.high);
        let low = n.mul_add(-FRAC_PI_2_LOW[1], low + turn.low);
        let square = r * r;
        let odd = polynomial(
            square,
            [
                -0.16666666666666666,
                0.008333333333333331,
                -0.00019841269841265065,
                2.7557319219339167e-06,
                -2.5052106232447578e-08,
                1.6058531618986147e-10,
                -7.586697117706918e-13,
            ],
        );
        let even = polynomial(
            square,
            [
                0.041666666666666664,
                -0.0013888888888887398,
                2.480158729876569e-05,
                -2.7557317271729793e-07,
                2.08761462684032e-09,
                -1.1382632425521717e-11,
            ],
        );
        let sine = r + (r * square).mul_add(odd, low);
        let leading = 1.0 - 0.5 * square;
        let lost = (-0.5 * r).mul_add(r, 1.0 - leading);
        let cosine = leading + (square * square).mul_add(even, r.mul_add(-low, lost));
        let value = if quadrant & 1 == 0 { sine } else { cosine };
        f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62)
    }

    fn careful(x: f64) -> f64 {
        if QUARTERS == 0 { x.sin() } else { x.cos() }
    }
}
