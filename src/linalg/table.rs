//! Products with the constant matrices that link stages and Legendre coefficients.

use super::Rows;
use super::quad::{Quad, max_abs, quads, quads_mut};
use crate::scalar::{Compensated, RealField};

/// A matrix that maps even entries to even ones and odd entries to odd ones, which halves the
/// work of a product. The symmetry of the Gauss nodes gives the method's matrices this form, but
/// for a coupling of the first two entries to the other parity.
///
/// Entries are stored with their rounding errors: the same error in every step is a drift.
#[derive(Debug)]
pub(crate) struct Table<T> {
    /// Row p multiplies inputs 2p and 2p + 1. The last row multiplies inputs 1 and 0.
    high: Rows<T>,
    low: Rows<T>,
    /// The largest absolute sum of the entries that make one output.
    norm: T,
}

impl<T: RealField> Table<T> {
    /// `entry(output, input)` is asked only for the entries that the form allows.
    pub fn new(
        outputs: usize,
        inputs: usize,
        entry: impl Fn(usize, usize) -> Compensated<T>,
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

    /// Multiplies the `R` rows that `inputs` holds, and calls `sink` with the row, the place and
    /// the value of each quad of the products, which are `width` long. `COUPLED` includes the
    /// coupling of the first two entries.
    #[inline(always)]
    pub fn product<Q: Quad<T>, const COUPLED: bool, const R: usize>(
        &self,
        inputs: &[T],
        width: usize,
        mut sink: impl FnMut(usize, usize, Q),
    ) {
        // Independent sums hide the latency of an addition, and rows share the loads of entries.
        let mut first = 0;
        while const { Q::SUMS >= 4 } && first + 4 <= width / 4 {
            self.block::<Q, COUPLED, R, 4>(inputs, width, first, &mut sink);
            first += 4;
        }
        while const { Q::SUMS >= 2 } && first + 2 <= width / 4 {
            self.block::<Q, COUPLED, R, 2>(inputs, width, first, &mut sink);
            first += 2;
        }
        for first in first..width / 4 {
            self.block::<Q, COUPLED, R, 1>(inputs, width, first, &mut sink);
        }
    }

    #[inline(always)]
    fn block<Q: Quad<T>, const COUPLED: bool, const R: usize, const N: usize>(
        &self,
        inputs: &[T],
        width: usize,
        first: usize,
        sink: &mut impl FnMut(usize, usize, Q),
    ) {
        let (pairs, count) = (inputs.as_chunks::<2>().0, inputs.len() / (2 * R));
        let entries = &quads(self.high.all())[..(count + 1) * (width / 4)];
        let zeros = [Q::zero(), Q::zero(), Q::zero(), Q::zero()];
        let mut sums = [zeros.clone(), zeros];
        for pair in 0..count + usize::from(COUPLED) {
            let entries = &entries[pair * (width / 4) + first..][..N];
            for (row, sums) in sums[..R].iter_mut().enumerate() {
                let factor = factor::<T, Q>(&pairs[row * count..][..count], pair);
                for (sum, entry) in sums.iter_mut().zip(entries) {
                    *sum = Q::load(entry).mul_add(factor.clone(), sum.clone());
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
    pub fn accurate_product<Q: Quad<T>, const COUPLED: bool>(
        &self,
        input: &[T],
        high: &mut [T],
        low: &mut [T],
    ) {
        let offset = Q::offset(max_abs::<T, Q>(input) * self.norm.clone());
        let (high, low) = (quads_mut(high), quads_mut(low));
        let mut first = 0;
        while const { Q::SUMS >= 4 } && first + 4 <= high.len() {
            self.accurate_block::<Q, COUPLED, 4>(input, &offset, first, high, low);
            first += 4;
        }
        while const { Q::SUMS >= 2 } && first + 2 <= high.len() {
            self.accurate_block::<Q, COUPLED, 2>(input, &offset, first, high, low);
            first += 2;
        }
        while first < high.len() {
            self.accurate_block::<Q, COUPLED, 1>(input, &offset, first, high, low);
            first += 1;
        }
    }

    #[inline(always)]
    fn accurate_block<Q: Quad<T>, const COUPLED: bool, const N: usize>(
        &self,
        input: &[T],
        offset: &Q,
        first: usize,
        high: &mut [[T; 4]],
        low: &mut [[T; 4]],
    ) {
        let (pairs, stride) = (input.as_chunks::<2>().0, high.len());
        let highs = &quads(self.high.all())[..(pairs.len() + 1) * stride];
        let lows = &quads(self.low.all())[..highs.len()];
        let start = [offset.clone(), Q::zero()];
        let mut sums = [start.clone(), start.clone(), start.clone(), start];
        for row in 0..pairs.len() + usize::from(COUPLED) {
            let factor = factor::<T, Q>(pairs, row);
            for (index, sum) in sums[..N].iter_mut().enumerate() {
                let place = row * stride + first + index;
                let entry = [Q::load(&highs[place]), Q::load(&lows[place])];
                *sum = Q::accumulate(sum.clone(), entry, factor.clone());
            }
        }
        for (index, [sum, error]) in sums[..N].iter().enumerate() {
            sum.clone().sub(offset.clone()).store(&mut high[first + index]);
            error.clone().store(&mut low[first + index]);
        }
    }
}

/// The inputs that a row of the table multiplies.
#[inline(always)]
fn factor<T: RealField, Q: Quad<T>>(pairs: &[[T; 2]], row: usize) -> Q {
    match pairs.get(row) {
        Some(pair) => Q::pair(pair),
        None => Q::pair(&pairs[0]).swap(),
    }
}
