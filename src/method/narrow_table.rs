//! The whole of a sweep as one matrix in `f64`, for the early sweeps of a wider scalar.

use crate::linalg::lanes::{vectors, vectors_mut};
use crate::linalg::{Rows, Table, padded};
use crate::scalar::{RealField, to_f64};

/// From the values at the stages to their integral, once or twice, up to each stage.
#[derive(Debug)]
pub(crate) struct NarrowTable {
    /// A row for each four outputs, which holds their entries for one value after another.
    entries: Rows<f64>,
    /// The largest absolute sum of the entries that make one output.
    pub norm: f64,
}

impl NarrowTable {
    /// The product of two of the [`StageTables`](super::StageTables), with their butterflies.
    pub(super) fn new<T: RealField>(
        (k, s): (usize, usize),
        [projection, integral]: [&Table<T>; 2],
        is_second_order: bool,
    ) -> Self {
        let sign = |is_negative: bool| if is_negative { -1.0 } else { 1.0 };
        let by_lane = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
            (0..padded(k)).map(|lane| (0..s).map(|j| entry(lane, j)).collect()).collect()
        };
        let projection = by_lane(&|lane, j| {
            to_f64(&projection.entry(j, (lane & !1) + j % 2).high) * sign(lane & j & 1 == 1)
        });
        let integrals = by_lane(&|lane, j| {
            let [even, odd] = [lane & !1, lane | 1].map(|it| to_f64(&integral.entry(it, j).high));
            (even + odd * sign(lane % 2 == 1)) * sign(lane % 2 == 1 && !is_second_order)
        });
        let (mut entries, mut norm) = (Rows::zeros(padded(k) / 4, 4 * padded(k)), 0f64);
        for (lane, integral) in integrals.iter().enumerate() {
            let mut total = 0.0;
            for (source, projection) in projection[..k].iter().enumerate() {
                let entry: f64 = integral.iter().zip(projection).map(|(a, b)| a * b).sum();
                entries.row_mut(lane / 4)[4 * source + lane % 4] = entry;
                total += entry.abs();
            }
            norm = norm.max(total);
        }
        Self { entries, norm }
    }

    /// The padding of `values` must be finite.
    #[inline(always)]
    pub fn product(&self, values: &[f64], scale: f64, result: &mut [f64]) {
        let rows = self.entries.all().chunks_exact(self.entries.width());
        for (result, row) in vectors_mut(result).iter_mut().zip(rows) {
            // Independent sums hide the latency of an addition.
            let mut sums = [[0.0; 4]; 4];
            for (entries, values) in vectors(vectors(row)).iter().zip(vectors(values)) {
                for (sum, (entry, value)) in sums.iter_mut().zip(entries.iter().zip(values)) {
                    *sum = std::array::from_fn(|i| sum[i] + entry[i] * value);
                }
            }
            *result = std::array::from_fn(|i| {
                ((sums[0][i] + sums[1][i]) + (sums[2][i] + sums[3][i])) * scale
            });
        }
    }
}
