//! The limbs of quotients and square roots.
//!
//! An estimate subtracts the products column by column, as far as the result reaches, which is half
//! of them. It cannot take back a limb, and so gives up before a long run of ones. The exact
//! versions subtract whole rows. They are seldom needed, so all lengths share them.

use std::hint::select_unpredictable;

use super::MAX_BITS;
use super::limbs::{self, add_product, join, unrolled};

/// The limbs of the longest remainder.
const ROOM: usize = 2 * (MAX_BITS / 64) + 2;

/// The limb of `x` that is so many `places` below its first, where zeros follow its end.
#[inline(always)]
fn from_top(x: &[u64], places: usize) -> u64 {
    if places < x.len() { x[x.len() - 1 - places] } else { 0 }
}

/// The `N` + 1 limbs of a/`divisor`, for a lesser a of as many. They are up to `N` too large.
#[inline(always)]
pub fn estimate_quotient<const N: usize>(
    a: &[u64],
    divisor: &[u64; N],
    quotient: &mut [u64],
) -> Option<()> {
    let leading = Divisor::new(from_top(divisor, 0), from_top(divisor, 1));
    let mut rest = join(a[N], a[N - 1]);
    unrolled!(k in 0..N + 1 => {
        let mut column = [0; 3];
        for i in (k + 2).saturating_sub(N)..k {
            add_product(&mut column, quotient[N - i], from_top(divisor, k + 1 - i));
        }
        quotient[N - k] = leading.divide_column(&mut rest, from_top(a, k + 2), column)?;
    });
    Some(())
}

/// The same by long division. The last bit stands for all that follow.
#[inline(never)]
pub fn exact_quotient(a: &[u64], divisor: &[u64], quotient: &mut [u64]) {
    // The remainder has a zero below it, for a lone limb.
    let (n, mut rest) = (divisor.len(), [0; ROOM]);
    rest[n + 1..2 * n + 2].copy_from_slice(a);
    let leading = Divisor::new(from_top(divisor, 0), from_top(divisor, 1));
    for j in (0..=n).rev() {
        let mut limb = leading.quotient_limb(&rest[j + n - 1..]);
        let (window, top) = rest[j + 1..].split_at_mut(n);
        if limbs::subtract_multiple(window, divisor, limb, 0) > top[0] {
            limbs::add_or_subtract(window, divisor, false);
            limb -= 1;
        }
        quotient[j] = limb;
    }
    quotient[0] |= u64::from(!limbs::is_zero(&rest[..=n]));
}

/// The `N` + 1 limbs of √a, for an a from 1/16 to 1/4 of as many. They are up to `N` too large.
#[inline(always)]
pub fn estimate_root<const N: usize>(a: &[u64], root: &mut [u64]) -> Option<()> {
    let (mut rest, mut twice) = ([3, 2, 1, 0].map(|places| from_top(a, places)), [0; 2]);
    extract_root(&mut rest, &mut twice);
    (root[N], root[N - 1]) = (twice[1] >> 1, (join(twice[1], twice[0]) >> 1) as u64);
    // From here on it is a division by twice those two limbs.
    let (leading, mut rest) = (Divisor::new(twice[1], twice[0]), join(rest[1], rest[0]));
    unrolled!(k in 2..N + 1 => {
        let mut column = [0; 3];
        for i in 2..=k / 2 {
            add_product(&mut column, root[N - i], from_top(root, k + 1 - i));
        }
        limbs::shift_left(&mut column, 1);
        if k % 2 == 1 {
            let middle = from_top(root, k.div_ceil(2));
            add_product(&mut column, middle, middle);
        }
        root[N - k] = leading.divide_column(&mut rest, from_top(a, k + 2), column)?;
    });
    Some(())
}

/// Twice that root. The last bit stands for all that follow.
#[inline(never)]
pub fn exact_doubled_root(a: &[u64], twice: &mut [u64]) {
    let rest = &mut [0; ROOM][..2 * a.len()];
    rest[a.len()..].copy_from_slice(a);
    extract_root(rest, twice);
    twice[0] |= u64::from(!limbs::is_zero(&rest[..a.len()]));
}

/// The square root as by hand, a limb at a time: the next is the largest q for which
/// q × (twice the root so far, followed by q) is at most the remainder. That is left in the lower
/// half of `rest`.
#[inline(always)]
fn extract_root(rest: &mut [u64], twice: &mut [u64]) {
    let n = twice.len() - 1;
    let (first, remainder) = square_root(join(rest[2 * n + 1], rest[2 * n]));
    (twice[n], rest[2 * n]) = (2 * first, remainder);
    let mut leading = Divisor::new(twice[n], 0);
    for j in (0..n).rev() {
        if j + 2 == n {
            leading = Divisor::new(twice[n], twice[n - 1]);
        }
        let mut limb = leading.quotient_limb(&rest[j + n - 1..]);
        let (window, top) = rest[2 * j..].split_at_mut(n + 1 - j);
        twice[j] = limb;
        let mut top = top[0].wrapping_sub(limbs::subtract_multiple(window, &twice[j..], limb, 0));
        while top != 0 {
            top = top.wrapping_add(limbs::add_or_subtract(window, &twice[j..], false).into());
            limb -= 1;
            twice[j] = limb;
            top = top.wrapping_add(limbs::increase(window, limb).into());
        }
        (twice[j], twice[j + 1]) = (limb << 1, twice[j + 1] | limb >> 63);
    }
}

/// The two leading limbs of a divisor whose first bit is set, with their reciprocal. That turns
/// each step of a long division into products, as Möller and Granlund showed.
#[derive(Clone, Copy)]
struct Divisor {
    value: u128,
    /// ⌊(2¹⁹² − 1)/value⌋ − 2⁶⁴.
    reciprocal: u64,
}

impl Divisor {
    #[inline(always)]
    fn new(high: u64, low: u64) -> Self {
        // Knuth's step D3: the quotient by the first limb is at most 2 too large.
        let top = join(!high, !low);
        let mut limb = (top / u128::from(high)) as u64;
        let mut rest = top - u128::from(limb) * u128::from(high);
        while rest >> 64 == 0 && u128::from(limb) * u128::from(low) > join(rest as u64, u64::MAX) {
            (limb, rest) = (limb - 1, rest + u128::from(high));
        }
        Self { value: join(high, low), reciprocal: limb }
    }

    /// The quotient of three limbs and the remainder, unless the quotient needs two limbs.
    #[inline(always)]
    fn divide(self, [third, second, first]: [u64; 3]) -> Option<(u64, u128)> {
        if join(first, second) >= self.value {
            return None;
        }
        let estimate = u128::from(self.reciprocal) * u128::from(first) + join(first, second);
        let limb = (estimate >> 64) as u64;
        let rest = join(second, third).wrapping_sub(self.value.wrapping_mul(u128::from(limb) + 1));
        let is_too_large = (rest >> 64) as u64 >= estimate as u64;
        let rest = rest.wrapping_add(select_unpredictable(is_too_large, self.value, 0));
        let limb = limb + u64::from(!is_too_large);
        if rest >= self.value {
            return Some(once_more(limb, rest - self.value));
        }
        Some((limb, rest))
    }

    /// The next limb of a quotient, or one too many, from the leading limbs of the remainder.
    #[inline(always)]
    fn quotient_limb(self, rest: &[u64]) -> u64 {
        self.divide([rest[0], rest[1], rest[2]]).map_or(u64::MAX, |(limb, _)| limb)
    }

    /// Brings down the `next` limb, subtracts a `column` of products, and divides. If the last limb
    /// was too large, the difference is negative, and there is no result.
    #[inline(always)]
    fn divide_column(self, rest: &mut u128, next: u64, column: [u64; 3]) -> Option<u64> {
        let (last, borrow) = next.overflowing_sub(column[0]);
        let leading = rest.checked_sub(join(column[2], column[1]) + u128::from(borrow))?;
        let limb;
        (limb, *rest) = self.divide([last, leading as u64, (leading >> 64) as u64])?;
        Some(limb)
    }
}

/// Rare, so a branch keeps it off the path from one limb to the next.
#[cold]
fn once_more(limb: u64, rest: u128) -> (u64, u128) {
    (limb + 1, rest)
}

/// The whole part of the square root of a number from 2¹²⁴ to 2¹²⁶, and the remainder.
#[inline(always)]
fn square_root(x: u128) -> (u64, u64) {
    let estimate = ((x >> 64) as i64 as f64).sqrt() * (1u64 << 32) as f64;
    let rest = |root: u64| x as i128 - (u128::from(root) * u128::from(root)) as i128;
    // One of Newton's steps from those 52 bits, and a check.
    let step = (rest(estimate as u64) >> 32) as i64 as f64 * (1u64 << 31) as f64 / estimate;
    let mut root = (estimate as u64).wrapping_add_signed(step as i64);
    root -= u64::from(rest(root) < 0);
    while !(0..=2 * i128::from(root)).contains(&rest(root)) {
        root = if rest(root) < 0 { root - 1 } else { root + 1 };
    }
    (root, rest(root) as u64)
}
