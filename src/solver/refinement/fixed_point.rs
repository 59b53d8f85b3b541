//! One row of stages in fixed point, where sums are exact.

use crate::linalg::lanes::{Lanes, vectors, vectors_mut};
use crate::method::exact_table::{DIGIT, ExactTable, carry, radix, write_digits};
use crate::scalar::{Compensated, RealField, exact, exponent, scaled, to_f64};

/// The bits of the product of a row of the table with a vector: those of two digits, and of a sum.
const PRODUCT_BITS: i32 = 2 * DIGIT + 6;

/// The ratio of two [moderate](is_moderate) numbers can be scaled by so many octaves in `f64`.
pub(super) const FAR: i32 = 400;

/// Adds a padded row of `values` times 2ⁿ.
#[inline(always)]
pub(super) fn add_scaled<T: RealField, V: Lanes<T>>(sums: &mut [T], values: &[f64], n: i32) {
    if n.abs() < FAR {
        let factor = scaled(1.0, n);
        for (sum, values) in vectors_mut(sums).iter_mut().zip(vectors(values)) {
            V::load(sum).add(V::widened(values.map(|value| value * factor))).store(sum);
        }
    } else {
        let factor = scaled(T::one(), n);
        for (sum, &value) in sums.iter_mut().zip(values) {
            *sum = factor.clone().mul_add(exact(value), sum.clone());
        }
    }
}

/// The whole part of log₂|x|.
#[inline(always)]
pub(super) fn octave(x: f64) -> i32 {
    (x.abs().to_bits() >> 52) as i32 - 1023
}

/// What a row's stages are yet to move by. The scalar holds all digits but the last without rounding.
#[derive(Clone, Debug)]
pub(super) struct FixedRow {
    /// Stage by stage.
    digits: Vec<i128>,
    count: usize,
    /// The first digit counts 2 to this power, and has so many bits.
    unit: i32,
    leading_bits: i32,
}

impl FixedRow {
    /// For a scalar with so many `bits` after the leading one.
    pub fn new(bits: usize) -> Self {
        // The leading one is left for a stage to grow by.
        let digit = DIGIT as usize;
        let count = bits.div_ceil(digit) + 1;
        let leading_bits = (bits - (count - 2) * digit) as i32;
        Self { digits: Vec::new(), count, unit: 0, leading_bits }
    }

    /// Sets `k` stages of about this `size` to `start`, plus `flight` times their nodes.
    pub fn begin<T: RealField>(
        &mut self,
        (k, size): (usize, f64),
        [start, flight]: [&Compensated<T>; 2],
        table: &ExactTable,
        scratch: &mut Vec<i64>,
    ) {
        self.unit = octave(size) + 1 - self.leading_bits;
        self.digits.clear();
        self.digits.resize(k * self.count, 0);
        if let Some(unit) = self.split(start, scratch) {
            for (place, &digit) in (0..).zip(&*scratch) {
                self.add(unit - DIGIT * place, std::iter::repeat(digit.into()));
            }
        }
        let Some(unit) = self.split(flight, scratch) else { return };
        for place in 0..table.digits() {
            let column = |stage| {
                let pairs = table.node(stage)[..=place].iter().rev().zip(&*scratch);
                pairs.map(|(&a, &b)| i128::from(a) * i128::from(b)).sum()
            };
            self.add(unit - DIGIT * (place as i32 + 1), (0..k).map(column));
        }
    }

    /// Writes the digits of `x`, and gives the power of two that the first counts; `None` for zero.
    fn split<T: RealField>(&self, x: &Compensated<T>, digits: &mut Vec<i64>) -> Option<i32> {
        let unit = (!x.high.is_zero()).then(|| exponent(&x.high).max(self.unit) + 1 - DIGIT)?;
        digits.resize(self.count + 1, 0);
        write_digits(x, &exact(scaled(1.0, -unit)), digits);
        Some(unit)
    }

    /// Adds to each stage its term times 2^`power`.
    #[inline(always)]
    fn add(&mut self, power: i32, terms: impl Iterator<Item = i128>) {
        let (below, last) = ((self.unit - power).max(0), self.count - 1);
        let place = ((below / DIGIT) as usize).min(last);
        let shift = (below - DIGIT * place as i32).min(127);
        for (digits, term) in self.digits.chunks_exact_mut(self.count).zip(terms) {
            let whole = if power > self.unit { term << (power - self.unit) } else { term >> shift };
            digits[place] += whole;
            if place < last {
                digits[place + 1] += (term & ((1 << shift) - 1)) << (DIGIT - shift);
            }
        }
    }

    /// Adds the product of the table with `values` times 2^`power`. They have up to 53 bits.
    #[inline(never)]
    pub fn add_product(&mut self, table: &ExactTable, values: &[i64], power: i32) {
        // Half of the last digit is far enough below round-off.
        let least = self.unit - DIGIT * (self.count as i32 - 1) + DIGIT / 2;
        for digit in 0..table.digits() {
            let power = power - DIGIT * (digit as i32 + 1);
            if power + PRODUCT_BITS > least {
                self.add(power, table.product(digit, values));
            }
        }
    }

    /// Moves the `stages` by the digits that hold so many `bits` of the row's size. What is left goes to
    /// `rest`, times 2 to the power of those bits.
    #[inline(always)]
    pub fn pay_out<T: RealField, V: Lanes<T>>(
        &mut self,
        bits: i32,
        stages: &mut [T],
        rest: &mut [f64],
    ) {
        let beyond_first = (bits - self.leading_bits).max(0) as usize;
        let due = (beyond_first.div_ceil(DIGIT as usize) + 1).min(self.count - 1);
        self.digits.chunks_exact_mut(self.count).for_each(carry);
        for place in 0..due {
            let mut any = 0;
            for (digits, paid) in self.digits.chunks_exact_mut(self.count).zip(&mut *rest) {
                any |= digits[place];
                *paid = std::mem::take(&mut digits[place]) as i64 as f64;
            }
            if any != 0 {
                add_scaled::<T, V>(stages, rest, self.unit - DIGIT * place as i32);
            }
        }
        let unit = scaled(1.0, self.unit - DIGIT * due as i32 + bits);
        for (digits, rest) in self.digits.chunks_exact(self.count).zip(rest) {
            let digit = |place: usize| digits.get(place).map_or(0.0, |&x| x as i64 as f64);
            *rest = (digit(due) + digit(due + 1) * radix().recip()) * unit;
        }
    }
}

/// Whether `f64` has the range for the products of a few such numbers.
pub(in crate::solver) fn is_moderate<T: RealField>(x: &T) -> bool {
    const LEAST: f64 = 1e-90;
    x.is_zero() || (LEAST..1.0 / LEAST).contains(&to_f64(x).abs())
}
