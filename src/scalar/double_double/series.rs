//! Power series on reduced arguments. They have no branches, so loops over them vectorise.

use super::DoubleDouble as D;

/// In three parts. With two, the rounding of 1/6 would bias a sine by 10⁻³⁴.
type Coefficient = [f64; 3];

/// 1/n for n below 2¹²⁶, by long division to 126 bits.
const fn inverse(n: u128) -> Coefficient {
    let (mut quotient, mut rest, mut unit) = (0i128, 1, 1.0);
    while quotient < 1 << 125 {
        rest *= 2;
        (quotient, rest, unit) = (2 * quotient + (rest / n) as i128, rest % n, unit / 2.0);
    }
    let high = quotient as f64;
    let low = (quotient - high as i128) as f64;
    [high * unit, low * unit, (quotient - high as i128 - low as i128) as f64 * unit]
}

/// Of `first`, `first` + `step` and so on.
const fn inverse_factorials<const N: usize>(first: usize, step: usize) -> [Coefficient; N] {
    let (mut table, mut index, mut n, mut factorial) = ([inverse(1); N], 0, 1, 1);
    while index < N {
        if n == first + index * step {
            table[index] = inverse(factorial);
            index += 1;
        }
        n += 1;
        factorial *= n as u128;
    }
    table
}

/// 1/3, 1/5 and so on.
const fn inverse_odd_numbers<const N: usize>() -> [Coefficient; N] {
    let (mut table, mut index) = ([inverse(1); N], 0);
    while index < N {
        table[index] = inverse(2 * index as u128 + 3);
        index += 1;
    }
    table
}

/// `sum * x` plus a coefficient of at least twice that size. The low part may be a few units in the
/// last place of the high one, which does no harm to a factor.
#[inline(always)]
fn step(sum: D, x: D, [first, second, third]: Coefficient) -> D {
    let high = sum.high().mul_add(x.high(), first);
    // The two are within a factor of 2, so their difference is exact.
    let lost = sum.high().mul_add(x.high(), first - high);
    let cross = sum.low().mul_add(x.high(), sum.high().mul_add(x.low(), third));
    D::from_parts(high, lost + (cross + second))
}

/// Horner's rule. The terms past the first `precise` add less than 10⁻¹⁷ of the sum, and need only
/// `f64`.
#[inline(always)]
fn horner<const N: usize>(x: D, coefficients: &[Coefficient; N], precise: usize) -> D {
    let mut tail = coefficients[N - 1][0];
    for index in (precise..N - 1).rev() {
        tail = tail.mul_add(x.high(), coefficients[index][0]);
    }
    let mut sum = D::from(tail);
    for index in (0..precise).rev() {
        sum = step(sum, x, coefficients[index]);
    }
    sum
}

/// eʳ − 1 for |r| ≤ ln 2 / 2.
#[inline(always)]
pub(super) fn exp_m1(r: D) -> D {
    r + r * r * horner(r, &const { inverse_factorials::<23>(2, 1) }, 12)
}

/// sin r for |r| ≤ π/4.
#[inline(always)]
pub(super) fn sin(r: D) -> D {
    let square = r * r;
    r - r * square * horner(-square, &const { inverse_factorials::<14>(3, 2) }, 8)
}

/// cos r for |r| ≤ π/4.
#[inline(always)]
pub(super) fn cos(r: D) -> D {
    let square = r * r;
    D::from(1) - square * horner(-square, &const { inverse_factorials::<14>(2, 2) }, 9)
}

/// atanh(z)/z − 1 for |z| ≤ 0.172.
#[inline(always)]
pub(super) fn atanh_excess(z: D) -> D {
    let square = z * z;
    square * horner(square, &const { inverse_odd_numbers::<23>() }, 11)
}
