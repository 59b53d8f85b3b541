//! Products with the constant matrices that link stages and Legendre coefficients.

use super::Rows;
use super::lanes::{Lanes, max_abs, part, vectors, vectors_mut};
use crate::scalar::{Compensated, RealField};

/// Rows to be multiplied, and the factors of the coupling if it counts: lanes (γ₀, γ₁, γ₀, γ₁) of
/// each of two rows, or for an accurate product those of one row and their corrections.
pub(crate) type Operand<'r, T, V> = (&'r [T], Option<[V; 2]>);

/// A matrix that maps even entries to even ones and odd entries to odd ones, which halves the
/// work of a product. The symmetry of the Gauss nodes gives the method's matrices this form, but
/// for a coupling of γ₀ to the odd entries and of γ₁ to the even ones.
///
/// Entries are stored with their rounding errors: the same error in every step is a drift.
#[derive(Debug)]
pub(crate) struct Table<T> {
    /// Row p multiplies inputs 2p and 2p + 1. The last row multiplies γ₁ and γ₀.
    high: Rows<T>,
    low: Rows<T>,
    /// The largest absolute sum of the entries that make one output.
    norm: T,
}

impl<T: RealField> Table<T> {
    /// `entry(output, input)` is asked only for the entries that the form allows. Those of unlike
    /// parity are the coupling.
    pub fn new(
        outputs: usize,
        inputs: usize,
        entry: &dyn Fn(usize, usize) -> Compensated<T>,
    ) -> Self {
        let pairs = super::padded(inputs) / 2;
        let (mut high, mut low) =
            (Rows::zeros(pairs + 1, outputs), Rows::zeros(pairs + 1, outputs));
        let mut norm = T::zero();
        for output in 0..outputs {
            let mut sum = T::zero();
            for row in 0..=pairs {
                let input = if row < pairs { 2 * row + output % 2 } else { 1 - output % 2 };
                if input < inputs {
                    let value = entry(output, input);
                    sum += value.high.clone().abs();
                    (high.row_mut(row)[output], low.row_mut(row)[output]) = (value.high, value.low);
                }
            }
            norm = norm.max(sum);
        }
        Self { high, low, norm }
    }

    /// Zero where the form allows none.
    pub fn entry(&self, output: usize, input: usize) -> Compensated<T> {
        let row = match input % 2 == output % 2 {
            true => input / 2,
            false if input < 2 => self.high.len() - 1,
            false => return Compensated::new(T::zero()),
        };
        Compensated {
            high: self.high.row(row)[output].clone(),
            low: self.low.row(row)[output].clone(),
        }
    }

    /// Multiplies the `R` rows that `inputs` holds, and calls `sink` with the row, the place and
    /// the value of each vector of the products, which are `width` long.
    #[inline(always)]
    pub fn product<V: Lanes<T>, const R: usize>(
        &self,
        operand: Operand<'_, T, V>,
        width: usize,
        mut sink: impl FnMut(usize, usize, V),
    ) {
        // Independent sums hide the latency of an addition, and rows share the loads of entries.
        let mut first = 0;
        while const { V::SUMS >= 4 } && first + 4 <= width / 4 {
            self.block::<V, R, 4>(&operand, width, first, &mut sink);
            first += 4;
        }
        while const { V::SUMS >= 2 } && first + 2 <= width / 4 {
            self.block::<V, R, 2>(&operand, width, first, &mut sink);
            first += 2;
        }
        for first in first..width / 4 {
            self.block::<V, R, 1>(&operand, width, first, &mut sink);
        }
    }

    #[inline(always)]
    fn block<V: Lanes<T>, const R: usize, const N: usize>(
        &self,
        (inputs, leading): &Operand<'_, T, V>,
        width: usize,
        first: usize,
        sink: &mut impl FnMut(usize, usize, V),
    ) {
        let (pairs, count) = (inputs.as_chunks::<2>().0, inputs.len() / (2 * R));
        let entries = &vectors(self.high.all())[..(count + 1) * (width / 4)];
        let zeros = [V::zero(), V::zero(), V::zero(), V::zero()];
        let mut sums = [zeros.clone(), zeros];
        for pair in 0..count + usize::from(leading.is_some()) {
            let entries = &entries[pair * (width / 4) + first..][..N];
            for (row, sums) in sums[..R].iter_mut().enumerate() {
                let factor = match leading {
                    Some(leading) if pair == count => leading[row].clone().swap(),
                    _ => V::pair(&pairs[row * count..][..count][pair]),
                };
                for (sum, entry) in sums.iter_mut().zip(entries) {
                    sum.add_product(entry, &factor);
                }
            }
        }
        for place in 0..N {
            for (row, sums) in sums[..R].iter().enumerate() {
                sink(row, first + place, sums[place].clone());
            }
        }
    }

    /// The product as a value and a correction, far more accurate than one rounding.
    #[inline(always)]
    pub fn accurate_product<V: Lanes<T>>(
        &self,
        operand: Operand<'_, T, V>,
        high: &mut [T],
        low: &mut [T],
    ) {
        part!(V, {
            let offset = V::offset(max_abs::<T, V>(operand.0) * self.norm.clone());
            let (high, low) = (vectors_mut(high), vectors_mut(low));
            let mut first = 0;
            while const { V::SUMS >= 4 } && first + 4 <= high.len() {
                self.accurate_block::<V, 4>(&operand, &offset, first, high, low);
                first += 4;
            }
            while const { V::SUMS >= 2 } && first + 2 <= high.len() {
                self.accurate_block::<V, 2>(&operand, &offset, first, high, low);
                first += 2;
            }
            while first < high.len() {
                self.accurate_block::<V, 1>(&operand, &offset, first, high, low);
                first += 1;
            }
        })
    }

    #[inline(always)]
    fn accurate_block<V: Lanes<T>, const N: usize>(
        &self,
        (input, leading): &Operand<'_, T, V>,
        offset: &V,
        first: usize,
        high: &mut [[T; 4]],
        low: &mut [[T; 4]],
    ) {
        let (pairs, stride) = (input.as_chunks::<2>().0, high.len());
        let highs = &vectors(self.high.all())[..(pairs.len() + 1) * stride];
        let lows = &vectors(self.low.all())[..highs.len()];
        let start = [offset.clone(), V::zero()];
        let mut sums = [start.clone(), start.clone(), start.clone(), start];
        for row in 0..pairs.len() + usize::from(leading.is_some()) {
            let factor = match leading {
                Some([high, _]) if row == pairs.len() => high.clone().swap(),
                _ => V::pair(&pairs[row]),
            };
            for (index, sum) in sums[..N].iter_mut().enumerate() {
                let place = row * stride + first + index;
                V::accumulate(sum, [&highs[place], &lows[place]], &factor);
            }
        }
        for (index, [sum, error]) in sums[..N].iter().enumerate() {
            sum.clone().sub(offset.clone()).store(&mut high[first + index]);
            let error = match leading {
                Some([_, low]) => V::load(&highs[pairs.len() * stride + first + index])
                    .mul_add(low.clone().swap(), error.clone())
                    .settled(),
                None => error.clone(),
            };
            error.store(&mut low[first + index]);
        }
    }
}

/// `R` rows of coefficients as an operand with its coupling.
#[inline(always)]
pub(crate) fn coupled<T: RealField, V: Lanes<T>, const R: usize>(rows: &[T]) -> Operand<'_, T, V> {
    let pairs = rows.as_chunks::<2>().0;
    let second = if R == 2 { V::pair(&pairs[pairs.len() / 2]) } else { V::zero() };
    (rows, Some([V::pair(&pairs[0]), second]))
}
