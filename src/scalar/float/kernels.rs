//! Correctly rounded arithmetic on finite numbers other than zero, of `N` limbs.
//!
//! Each operation finds its result with a guard limb below the `N`, and then rounds that.

use std::hint::select_unpredictable as select;
use std::mem::take;

use super::division;
use super::limbs::{self, join, unrolled};

/// The sign and the scale of a number. Its limbs are a fraction from ½ to 1.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub exponent: i32,
    pub is_negative: bool,
}

impl Head {
    /// Numbers are below 2^`MAX`, and at least 2^−`MAX`.
    pub const MAX: i32 = 1 << 16;
    /// The exponents of the other values, in the order of their sizes.
    pub const ZERO: i32 = -(1 << 24);
    pub const INFINITE: i32 = 1 << 24;
    pub const NAN: i32 = Self::INFINITE + 1;

    /// One word, which is quicker to store and to copy than two fields.
    #[inline(always)]
    pub fn packed(self) -> i64 {
        i64::from(self.exponent) << 32 | i64::from(self.is_negative)
    }

    #[inline(always)]
    pub fn unpacked(word: i64) -> Self {
        Self { exponent: (word >> 32) as i32, is_negative: word & 1 == 1 }
    }

    #[inline(always)]
    pub fn is_regular(self) -> bool {
        (1 - Self::MAX..=Self::MAX).contains(&self.exponent)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            exponent: self.exponent + other.exponent,
            is_negative: self.is_negative != other.is_negative,
        }
    }

    #[inline(always)]
    fn less(self, places: u32) -> Self {
        Self { exponent: self.exponent - places as i32, ..self }
    }
}

pub type Operand<'a, const N: usize> = (&'a [u64; N], Head);
pub type Number<const N: usize> = ([u64; N], Head);

/// Declares a zeroed slice of a length up to 4N.
macro_rules! scratch {
    ($($name:ident[$length:expr]),+) => {$(
        let mut $name = [[0u64; N]; 4];
        let $name = &mut $name.as_flattened_mut()[..$length];
    )+};
}

/// Rounds `x`, of `N` + 1 limbs of which the first is not zero, to the nearest number of so many
/// `bits`. If `x` may be off by up to `error` in its last place, and that leaves the rounding in
/// doubt, the result is `None`.
#[inline(always)]
fn try_round<const N: usize>(
    x: &mut [u64],
    head: Head,
    error: u64,
    bits: usize,
) -> Option<Number<N>> {
    let (shift, spare) = (x[N].leading_zeros(), 64 * N - bits);
    limbs::shift_left(x, shift);
    let (mut result, mut head, error) = ([0; N], head.less(shift), error << shift);
    limbs::copy(&mut result, &x[1..]);
    if N > 4 && spare >= 64 {
        let mut copy = result;
        let (dropped, kept) = copy.split_at_mut(spare / 64);
        let guard = dropped.iter_mut().fold(x[0], |below, limb| take(limb) | u64::from(below != 0));
        head.exponent += round_limbs(kept, guard, spare % 64, error)?;
        return Some(within_range((copy, head)));
    }
    head.exponent += round_limbs(&mut result, x[0], spare % 64, error)?;
    Some(within_range((result, head)))
}

/// Rounds away `guard` and the last `spare` bits, and returns the rise of the exponent.
#[inline(always)]
fn round_limbs(x: &mut [u64], guard: u64, spare: usize, error: u64) -> Option<i32> {
    let unit = 1u64 << spare;
    let (rest, half) = (join(x[0] & (unit - 1), guard), u128::from(unit) << 63);
    if error > 0 && rest.wrapping_sub(half).wrapping_add(error.into()) <= 2 * u128::from(error) {
        return None;
    }
    let rounds_up = rest + u128::from(x[0] & unit != 0) > half;
    let carry;
    (x[0], carry) = (x[0] & unit.wrapping_neg()).overflowing_add(select(rounds_up, unit, 0));
    if carry && limbs::increase(&mut x[1..], 1) {
        x[x.len() - 1] = 1 << 63;
        return Some(1);
    }
    Some(0)
}

#[inline(always)]
fn within_range<const N: usize>((limbs, head): Number<N>) -> Number<N> {
    if head.is_regular() {
        return (limbs, head);
    }
    ([0; N], Head { exponent: if head.exponent > 0 { Head::INFINITE } else { Head::ZERO }, ..head })
}

/// Rounds a result that is exact, or whose last bit stands for all that follow. Its first limb is
/// not zero.
#[inline(always)]
fn round<const N: usize>(x: &mut [u64], head: Head, bits: usize) -> Number<N> {
    try_round(x, head, 0, bits).expect("an exact result leaves no doubt")
}

/// The same for any number of limbs, any of which may be zero.
#[inline(always)]
fn round_any<const N: usize>(x: &[u64], head: Head, bits: usize) -> Number<N> {
    let Some(first) = x.iter().rposition(|&limb| limb != 0) else {
        return ([0; N], Head { exponent: Head::ZERO, is_negative: false });
    };
    scratch!(window[N + 2]);
    for (i, limb) in window.iter_mut().enumerate() {
        *limb = x.get((first + i).wrapping_sub(N + 1)).copied().unwrap_or(0);
    }
    let shift = window[N + 1].leading_zeros();
    limbs::shift_left(window, shift);
    window[1] |= u64::from(window[0] != 0 || !limbs::is_zero(&x[..first.saturating_sub(N + 1)]));
    round(&mut window[1..], head.less(64 * (x.len() - 1 - first) as u32 + shift), bits)
}

/// Out of line, so that the usual sum stays in the registers.
#[inline(never)]
fn round_cancelled<const N: usize>(x: [u64; N], head: Head, bits: usize) -> Number<N> {
    round_any(&x, head.less(64), bits)
}

/// For the rare result that an estimate leaves in doubt.
#[inline(never)]
fn round_apart<const N: usize>(x: &mut [u64], head: Head, bits: usize) -> Number<N> {
    round(&mut x[..=N], head, bits)
}

/// Leaves x + y in `x`, not normalised. Only the operand of the lower exponent can lose bits, if
/// the last bit of the other is zero.
#[inline(always)]
fn accumulate(x: &mut [u64], x_head: Head, y: &mut [u64], y_head: Head) -> Head {
    // Signs and sizes are as good as random, so they are not branched on.
    let swap = y_head.exponent > x_head.exponent;
    for i in 0..x.len() {
        (x[i], y[i]) = (select(swap, y[i], x[i]), select(swap, x[i], y[i]));
    }
    let mut head = Head {
        exponent: x_head.exponent.max(y_head.exponent) + 1,
        is_negative: select(swap, y_head.is_negative, x_head.is_negative),
    };
    // One bit of room takes the carry.
    limbs::shift_right(x, 1);
    limbs::shift_right(y, x_head.exponent.abs_diff(y_head.exponent) + 1);
    limbs::add_or_subtract(x, y, x_head.is_negative != y_head.is_negative);
    let top = x.len() - 1;
    if (x_head.is_negative != y_head.is_negative) & (x[top] >> 63 == 1) {
        limbs::negate(x);
        head.is_negative = !head.is_negative;
    }
    head
}

#[inline(always)]
pub fn add<const N: usize>(a: Operand<'_, N>, b: Operand<'_, N>, bits: usize) -> Number<N> {
    scratch!(x[N + 1], y[N + 1]);
    limbs::copy(&mut x[1..], a.0);
    limbs::copy(&mut y[1..], b.0);
    let head = accumulate(x, a.1, y, b.1);
    if x[N] == 0 {
        return round_cancelled(std::array::from_fn(|i| x[i]), head, bits);
    }
    round(x, head, bits)
}

#[inline(always)]
pub fn sub<const N: usize>(a: Operand<'_, N>, b: Operand<'_, N>, bits: usize) -> Number<N> {
    add(a, (b.0, Head { is_negative: !b.1.is_negative, ..b.1 }), bits)
}

/// A product by columns was no faster than one by rows in 8 limbs, and a tenth faster in 16.
const MOST_IN_ROWS: usize = 8;

/// The first `N` + 1 limbs of a product, less than 2N too small in the last.
#[inline(always)]
fn guarded_product<const N: usize>(a: &[u64; N], b: &[u64; N], product: &mut [u64]) {
    // A whole number or an `f64` ends in zeros, as does a difference of two nearly equal numbers.
    let is_short = |x: &[u64; N]| x[0] == 0 && limbs::is_zero(&x[..N / 2]);
    let (a, b) = if N > 4 && is_short(a) { (b, a) } else { (a, b) };
    if const { N > MOST_IN_ROWS } && !is_short(b) {
        let mut below = [0; 3];
        for i in 1..N {
            limbs::add_product(&mut below, a[i - 1], b[N - 1 - i]);
        }
        product[0] = limbs::short_product(a, b, [below[1], below[2], 0], &mut product[1..]);
        return;
    }
    // Unlike a column, a row can be skipped.
    unrolled!(j in if N > MOST_IN_ROWS { N / 2..N } else { 0..N } => {
        if N <= 2 || b[j] != 0 {
            let (below, row) = a.split_at(N - 1 - j);
            let carry = below.last().map_or(0, |&limb| limbs::multiply(limb, b[j], 0, 0).1);
            product[j + 1] = limbs::add_multiple(&mut product[..row.len()], row, b[j], carry);
        }
    });
}

/// Rounds `x`, which is less than 2N off in its last place, unless that could show.
#[inline(always)]
fn round_estimate<const N: usize>(x: &mut [u64], head: Head, bits: usize) -> Option<Number<N>> {
    // After more cancellation, the error would fill the guard limb.
    if x[N] < 1 << 8 { None } else { try_round(x, head, 2 * N as u64 + 2, bits) }
}

#[inline(always)]
pub fn mul<const N: usize>(a: Operand<'_, N>, b: Operand<'_, N>, bits: usize) -> Number<N> {
    scratch!(x[N + 1]);
    guarded_product(a.0, b.0, x);
    match round_estimate(x, a.1.times(b.1), bits) {
        Some(result) => result,
        None => exact_mul_add(a, b, None, bits),
    }
}

#[inline(always)]
pub fn mul_add<const N: usize>(
    a: Operand<'_, N>,
    b: Operand<'_, N>,
    c: Operand<'_, N>,
    bits: usize,
) -> Number<N> {
    scratch!(x[N + 1], y[N + 1]);
    guarded_product(a.0, b.0, x);
    limbs::copy(&mut y[1..], c.0);
    let head = accumulate(x, a.1.times(b.1), y, c.1);
    match round_estimate(x, head, bits) {
        Some(result) => result,
        None => exact_mul_add(a, b, Some(c), bits),
    }
}

/// With every bit of the product.
#[inline(never)]
fn exact_mul_add<const N: usize>(
    a: Operand<'_, N>,
    b: Operand<'_, N>,
    c: Option<Operand<'_, N>>,
    bits: usize,
) -> Number<N> {
    scratch!(x[2 * N + 1], y[2 * N + 1]);
    for (j, &factor) in b.0.iter().enumerate() {
        x[j + 1 + N] = limbs::add_multiple(&mut x[j + 1..][..N], a.0, factor, 0);
    }
    let mut head = a.1.times(b.1);
    if let Some(c) = c {
        y[N + 1..].copy_from_slice(c.0);
        head = accumulate(x, head, y, c.1);
    }
    round_any(x, head, bits)
}

/// Declares `$name` as the limbs of an operand and a guard limb, moved right by a few `$places`.
macro_rules! shifted {
    ($name:ident = $operand:ident >> $places:expr) => {
        scratch!($name[N + 1]);
        limbs::copy(&mut $name[1..], $operand.0);
        limbs::shift_right($name, $places);
    };
}

#[inline(always)]
pub fn div<const N: usize>(
    a: Operand<'_, N>,
    (divisor, divisor_head): Operand<'_, N>,
    bits: usize,
) -> Number<N> {
    // Half of a is less than the divisor.
    shifted!(half = a >> 1);
    let head = a.1.times(Head { exponent: 1 - divisor_head.exponent, ..divisor_head });
    scratch!(quotient[N + 1]);
    if division::estimate_quotient(half, divisor, quotient).is_some()
        && let Some(result) = round_estimate(quotient, head, bits)
    {
        return result;
    }
    scratch!(quotient[N + 1]);
    division::exact_quotient(half, divisor, quotient);
    round_apart(quotient, head, bits)
}

#[inline(always)]
pub fn sqrt<const N: usize>(a: Operand<'_, N>, bits: usize) -> Number<N> {
    // An even exponent, and a root whose double just fills its limbs.
    let shift = 2 + (a.1.exponent & 1) as u32;
    shifted!(square = a >> shift);
    let head = Head { exponent: (a.1.exponent + shift as i32) / 2, ..a.1 };
    scratch!(root[N + 1]);
    if division::estimate_root::<N>(square, root).is_some()
        && let Some(result) = round_estimate(root, head, bits)
    {
        return result;
    }
    scratch!(twice[N + 1]);
    division::exact_doubled_root(square, twice);
    round_apart(twice, head.less(1), bits)
}

/// Rounds one limb whose first bit is set.
pub fn round_limb(limb: u64, head: Head, bits: usize) -> (u64, Head) {
    let ([limb], head) = round(&mut [0, limb], head, bits);
    (limb, head)
}

/// Rounds normalised limbs, of which the last is a guard limb. They mean nothing afterwards unless
/// the result is regular.
pub fn round_in_place(x: &mut [u64], mut head: Head, bits: usize) -> Head {
    let (guard, spare) = (x[0], 64 * (x.len() - 1) - bits);
    head.exponent += round_limbs(&mut x[1..], guard, spare, 0).expect("no error leaves no doubt");
    within_range(([], head)).1
}
