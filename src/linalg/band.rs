//! Band matrices and their LU factorisation. A small dense matrix is a band of full width.

use std::ops::Range;

use super::dense::{add_multiple, best_pivot, divide_by_pivot};
use crate::scalar::{RealField, simd};

/// Where a square matrix lies that is zero beyond `lower` subdiagonals and `upper` superdiagonals.
/// It is stored column by column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Band {
    pub size: usize,
    pub lower: usize,
    pub upper: usize,
}

impl Band {
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.size.min(self.lower + self.upper + 1)
    }

    /// The entries that it stores.
    pub fn entries(&self) -> u128 {
        self.size as u128 * self.height() as u128
    }

    /// The rows of `column` that lie in the band.
    #[inline(always)]
    pub fn rows(&self, column: usize) -> Range<usize> {
        column.saturating_sub(self.upper)..self.size.min(column + self.lower + 1)
    }

    /// Where row 0 of `column` would be stored.
    #[inline(always)]
    pub fn origin(&self, column: usize) -> usize {
        column * self.height() - column.saturating_sub(self.upper)
    }

    /// The band of the LU factors, in which row exchanges fill `lower` more superdiagonals.
    pub fn with_fill(self) -> Self {
        Self { upper: self.lower + self.upper, ..self }
    }

    /// The band after each entry has become a square of side `count`.
    pub fn in_blocks(self, count: usize) -> Self {
        let [lower, upper] = [self.lower, self.upper].map(|width| (width + 1) * count - 1);
        Self { size: self.size * count, lower, upper }
    }
}

/// The LU factors of a band matrix, with partial pivoting, in storage that is reused.
#[derive(Clone, Debug)]
pub(crate) struct BandLu<T> {
    band: Band,
    /// After factoring, the diagonal holds the reciprocals of the pivots.
    entries: Vec<T>,
    pivots: Vec<u32>,
    /// The superdiagonals of U that the last factorisation really used.
    filled: usize,
    /// A diagonal entry above this is the pivot, however large the others.
    pub(super) sound_pivot: f64,
}

impl<T: RealField> BandLu<T> {
    pub fn new(band: Band) -> Self {
        let band = band.with_fill();
        let entries = vec![T::zero(); band.size * band.height()];
        Self { band, entries, pivots: vec![0; band.size], filled: 0, sound_pivot: f64::INFINITY }
    }

    /// The entry, which must lie in the band.
    #[inline(always)]
    pub fn entry(&mut self, row: usize, column: usize) -> &mut T {
        debug_assert!(self.band.rows(column).contains(&row));
        &mut self.entries[self.band.origin(column) + row]
    }

    /// Factors the matrix that `fill` writes over zeros; false if it is singular or not finite.
    pub fn factor(&mut self, fill: impl FnOnce(&mut Self)) -> bool {
        self.entries.fill(T::zero());
        fill(self);
        simd::dispatch::<T, _>(
            #[inline(always)]
            || self.eliminate(),
        )
    }

    #[inline(always)]
    fn eliminate(&mut self) -> bool {
        let (a, entries) = (self.band, self.entries.as_mut_slice());
        let upper = a.upper - a.lower;
        let mut last_column = 0;
        self.filled = 0;
        for j in 0..a.size {
            let end = a.rows(j).end;
            let column = &mut entries[a.origin(j)..][j..end];
            let Some(offset) = best_pivot(column, self.sound_pivot) else { return false };
            column.swap(0, offset);
            divide_by_pivot(column);
            self.pivots[j] = offset as u32;
            last_column = last_column.max((j + offset + upper).min(a.size - 1));
            self.filled = self.filled.max(last_column - j);

            let multipliers = a.origin(j) + j + 1..a.origin(j) + end;
            for later in j + 1..=last_column {
                let start = a.origin(later) + j;
                let (before, after) = entries.split_at_mut(start);
                let column = &mut after[..end - j];
                column.swap(0, offset);
                let factor = column[0].clone();
                add_multiple(&mut column[1..], -factor, &before[multipliers.clone()]);
            }
        }
        true
    }

    /// Overwrites `x` with the solution of `A x = x`.
    pub fn solve(&self, x: &mut [T]) {
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                let a = self.band;
                let column = |j: usize, rows: Range<usize>| &self.entries[a.origin(j)..][rows];
                for j in 0..a.size {
                    x.swap(j, j + self.pivots[j] as usize);
                    let (below, factor) = (j + 1..a.rows(j).end, x[j].clone());
                    add_multiple(&mut x[below.clone()], -factor, column(j, below));
                }
                for j in (0..a.size).rev() {
                    let first = j.saturating_sub(self.filled);
                    let column = column(j, first..j + 1);
                    x[j] *= column[j - first].clone();
                    let factor = x[j].clone();
                    add_multiple(&mut x[first..j], -factor, column);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_systems_that_need_row_exchanges() {
        for (size, lower, upper) in [(1, 0, 0), (9, 1, 1), (9, 3, 1), (9, 1, 3), (7, 6, 6)] {
            // A small diagonal forces the exchanges.
            let entry = |i: usize, j: usize| {
                if i == j { 1e-3 } else { ((7 * i + 3 * j * j) % 11) as f64 - 4.5 }
            };
            let expected: Vec<f64> = (0..size).map(|i| 1.0 + i as f64).collect();
            let mut x = vec![0.0; size];
            let mut lu = BandLu::new(Band { size, lower, upper });
            assert!(lu.factor(|a| {
                for (j, value) in expected.iter().enumerate() {
                    for (i, x) in
                        x.iter_mut().enumerate().take(j + lower + 1).skip(j.saturating_sub(upper))
                    {
                        *a.entry(i, j) = entry(i, j);
                        *x += entry(i, j) * value;
                    }
                }
            }));
            lu.solve(&mut x);
            for (found, expected) in x.iter().zip(&expected) {
                assert!((found - expected).abs() < 1e6 * f64::EPSILON, "{x:?}");
            }
        }
    }

    #[test]
    fn a_tiny_pivot_is_exchanged_too() {
        let (mut lu, mut x) = (BandLu::new(Band { size: 2, lower: 1, upper: 1 }), [1.0, 2.0]);
        let entries = [(0, 0, 1e-20), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 1.0)];
        assert!(lu.factor(|a| entries.iter().for_each(|&(i, j, value)| *a.entry(i, j) = value)));
        lu.solve(&mut x);
        assert_eq!(x, [1.0, 1.0]);
    }

    #[test]
    fn refuses_singular_and_nan_matrices() {
        let mut lu = BandLu::new(Band { size: 2, lower: 1, upper: 1 });
        assert!(!lu.factor(|a| *a.entry(0, 0) = 1.0));
        assert!(!lu.factor(|a| (*a.entry(0, 0), *a.entry(1, 1)) = (1.0, f64::NAN)));
    }
}
