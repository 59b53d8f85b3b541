//! The whole of a sweep as one matrix in fixed point, whose product with a short vector has no
//! rounding error.

use crate::linalg::Table;
use crate::scalar::{Compensated, RealField, exact, precision_bits, to_f64};

/// The bits from one digit to the next. A digit has a sign, and `f64` holds it.
pub(crate) const DIGIT: i32 = 52;
/// Those of an entry beyond the precision: 26 for stiff values that exceed the stages, 8 for the sum
/// over the stages, and 18 so that what is cut off adds up to nothing in 10¹⁰ steps.
const SPARE_BITS: usize = 52;

/// From the values at the stages to their integral, once or twice, up to each stage. Digit m of a
/// number counts 2⁻⁵²⁽ᵐ⁺¹⁾.
#[derive(Debug)]
pub(crate) struct ExactTable {
    k: usize,
    /// By digit, then by stage, then by value.
    entries: Vec<i64>,
    /// For each row of those, the sum of its [`neighbours`]' products.
    own: Vec<i128>,
    /// By stage, then by digit.
    nodes: Vec<i64>,
}

impl ExactTable {
    /// The product of two of the [`StageTables`](super::StageTables), with their butterflies.
    pub(super) fn new<T: RealField>(
        (k, s): (usize, usize),
        [projection, integral]: [&Table<T>; 2],
        node: &dyn Fn(usize) -> Compensated<T>,
        is_second_order: bool,
    ) -> Self {
        let count = (precision_bits::<T>() + SPARE_BITS).div_ceil(DIGIT as usize);
        let tabulate = |length: usize, entry: &dyn Fn(usize) -> Compensated<T>| {
            let mut digits = vec![0; length * count];
            for (index, digits) in digits.chunks_exact_mut(count).enumerate() {
                write_digits(&entry(index), &exact(radix()), digits);
            }
            digits
        };
        let lanes = k.next_multiple_of(2);
        let factors = [
            tabulate(lanes * s, &|i| integral.entry(i / s, i % s)),
            tabulate(lanes * s, &|i| projection.entry(i % s, i / s)),
        ];
        let entries = compose(&factors, (k, s, count), is_second_order);
        let own = entries.chunks_exact(k).map(neighbours).collect();
        Self { k, entries, own, nodes: tabulate(k, node) }
    }

    pub fn digits(&self) -> usize {
        self.nodes.len() / self.k
    }

    pub fn node(&self, stage: usize) -> &[i64] {
        &self.nodes[stage * self.digits()..][..self.digits()]
    }

    /// The product of `values` with one digit of the table, stage by stage.
    ///
    /// Winograd's form takes half the multiplications, and in integers it loses nothing.
    #[inline]
    pub fn product(&self, digit: usize, values: &[i64]) -> impl Iterator<Item = i128> {
        let rows = self.entries[digit * self.k * self.k..].chunks_exact(self.k).take(self.k);
        let shared = neighbours(values);
        rows.zip(&self.own[digit * self.k..]).map(move |(row, own)| {
            let ((pairs, odd), (others, last)) = (row.as_chunks::<2>(), values.as_chunks::<2>());
            let crossed = pairs.iter().zip(others).map(|([a, b], [x, y])| times(a + y, b + x));
            let last = odd.first().zip(last.first()).map_or(0, |(&a, &x)| times(a, x));
            crossed.sum::<i128>() - own - shared + last
        })
    }
}

/// 2⁵².
pub(crate) const fn radix() -> f64 {
    (1u64 << DIGIT) as f64
}

#[inline(always)]
fn times(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

/// x₀x₁ + x₂x₃ + …
fn neighbours(row: &[i64]) -> i128 {
    row.as_chunks::<2>().0.iter().map(|&[a, b]| times(a, b)).sum()
}

#[inline]
fn dot(one: &[i64], other: &[i64]) -> i128 {
    // Two sums, since each addition waits for a carry.
    let (pairs, mut sums) = (one.as_chunks::<2>(), [0i128; 2]);
    for (a, b) in pairs.0.iter().zip(other.as_chunks::<2>().0) {
        sums = [0, 1].map(|i| sums[i].wrapping_add(times(a[i], b[i])));
    }
    sums[0] + sums[1] + pairs.1.first().map_or(0, |&a| times(a, other[one.len() - 1]))
}

/// The digits of `x` times `factor`, a power of two. The first counts ones.
pub(crate) fn write_digits<T: RealField>(x: &Compensated<T>, factor: &T, digits: &mut [i64]) {
    let (mut rest, mut low) = (x.high.clone() * factor.clone(), x.low.clone() * factor.clone());
    for (place, digit) in digits.iter_mut().enumerate() {
        // Two digits have made room for it.
        if place == 2 {
            rest += std::mem::replace(&mut low, T::zero()) * exact(radix() * radix());
        }
        *digit = to_f64(&rest).round_ties_even() as i64;
        if place < 2 || !rest.is_zero() {
            rest = (rest - exact(*digit as f64)) * exact(radix());
        }
    }
}

/// Carries upward, until each digit but the first is at most half the radix.
#[inline]
pub(crate) fn carry(digits: &mut [i128]) {
    for place in (1..digits.len()).rev() {
        let carry = (digits[place] + (1 << (DIGIT - 1))) >> DIGIT;
        digits[place] -= carry << DIGIT;
        digits[place - 1] += carry;
    }
}

/// Both factors go by lane, then by coefficient, then by digit.
fn compose(
    [integral, projection]: &[Vec<i64>; 2],
    (k, s, count): (usize, usize, usize),
    is_second_order: bool,
) -> Vec<i64> {
    // By lane, then by digit, the coefficients of the lane's own parity.
    let half = s.div_ceil(2);
    let [like_integral, like_projection] = [integral, projection].map(|table| {
        let entry = |i: usize| {
            let (lane, digit) = (i / (count * half), i / half % count);
            let j = 2 * (i % half) + lane % 2;
            if j < s { table[(lane * s + j) * count + digit] } else { 0 }
        };
        (0..table.len() / s * half).map(entry).collect::<Vec<_>>()
    });
    let mut entries = vec![0; count * k * k];
    let (mut parts, mut entry) = (vec![0i128; 4 * (count + 1)], vec![0i128; count + 1]);
    for [stage, value] in (0..k).step_by(2).flat_map(|i| (0..k).step_by(2).map(move |j| [i, j])) {
        // The parts of a block of mirror pairs that are even or odd in each.
        parts.fill(0);
        for (index, part) in parts.chunks_exact_mut(count + 1).enumerate() {
            let (lane, source) = (stage + index / 2, value + index % 2);
            // Only γ₀ and γ₁ reach the other parity.
            let (factors, length) = match source % 2 {
                j if j == lane % 2 => (&like_integral[lane * count * half..], half),
                j if j < s => (&integral[(lane * s + j) * count..], 1),
                _ => continue,
            };
            for (m, a) in factors.chunks_exact(length).take(count).enumerate() {
                let others = like_projection[source * count * half..].chunks_exact(half);
                part[m + 1..].iter_mut().zip(others).for_each(|(sum, b)| *sum += dot(a, b));
            }
        }
        for index in 0..4 {
            let (row, column) = (stage + index / 2, value + index % 2);
            let flip = |is_flipped: bool, x: i128| if is_flipped { -x } else { x };
            for (place, entry) in entry.iter_mut().enumerate() {
                let [even, odd] = [0, 2].map(|first| {
                    let [a, b] = [0, 1].map(|i| parts[(first + i) * (count + 1) + place]);
                    a + flip(column % 2 == 1, b)
                });
                *entry = flip(row % 2 == 1 && !is_second_order, even + flip(row % 2 == 1, odd));
            }
            carry(&mut entry);
            for digit in (0..count).filter(|_| row < k && column < k) {
                entries[(digit * k + row) * k + column] = entry[digit] as i64;
            }
        }
    }
    entries
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use num_traits::Signed;

    use super::*;
    use crate::method::{Hbvm, StageTables};
    use crate::scalar::Float;

    fn whole(digits: impl Iterator<Item = i128>) -> BigInt {
        digits.fold(BigInt::ZERO, |sum, digit| (sum << DIGIT) + digit)
    }

    #[test]
    fn the_product_is_the_plain_one() {
        for k in [1, 2, 7, 8] {
            let tables = StageTables::<Float<200>>::shared(Hbvm::new(k, k).unwrap());
            let values: Vec<i64> = (1..=k as i64).map(|n| ((1 << 53) - 1) / (9 - 2 * n)).collect();
            let table = tables.exact(true);
            let products = (0..table.digits()).flat_map(|digit| table.product(digit, &values));
            assert!(products.eq(table.entries.chunks_exact(k).map(|row| dot(row, &values))));
        }
    }

    #[test]
    fn a_constant_integrates_to_the_nodes_far_below_round_off() {
        for (k, s, is_second_order) in [(1, 1, false), (5, 3, false), (7, 7, true), (12, 8, true)] {
            let tables = StageTables::<Float<200>>::shared(Hbvm::new(k, s).unwrap());
            let (table, ones) = (tables.exact(is_second_order), vec![1; k]);
            let bits = table.digits() * DIGIT as usize;
            for stage in 0..k {
                let digits = (0..table.digits()).map(|m| table.product(m, &ones).nth(stage));
                let node = whole(table.node(stage).iter().map(|&digit| digit.into()));
                let expected = if is_second_order { (&node * &node) >> (bits + 1) } else { node };
                let error = (whole(digits.flatten()) - expected).abs();
                assert!(error.bits() as usize + 230 < bits, "{k}, {s}: {error}");
            }
        }
    }
}
