//! Band matrices and their LU factorisation. A dense matrix is a band of full width.

use std::ops::Range;

use crate::scalar::{RealField, simd};

/// A square matrix that is zero beyond `lower` subdiagonals and `upper` superdiagonals.
#[derive(Clone, Debug)]
pub(crate) struct Band<T> {
    size: usize,
    lower: usize,
    upper: usize,
    /// Column by column, `height` entries each.
    entries: Vec<T>,
    height: usize,
}

impl<T: RealField> Band<T> {
    pub fn zeros(size: usize, lower: usize, upper: usize) -> Self {
        let height = size.min(lower + upper + 1);
        Self { size, lower, upper, entries: vec![T::zero(); size * height], height }
    }

    /// The memory that [`Band::zeros`] would take.
    pub fn bytes(size: usize, lower: usize, upper: usize) -> u128 {
        size as u128 * size.min(lower + upper + 1) as u128 * size_of::<T>() as u128
    }

    pub fn clear(&mut self) {
        self.entries.fill(T::zero());
    }

    pub fn zero_non_finite(&mut self) {
        self.entries.iter_mut().filter(|entry| !entry.is_finite()).for_each(T::set_zero);
    }

    /// The rows of `column` that lie in the band.
    #[inline(always)]
    pub fn rows(&self, column: usize) -> Range<usize> {
        column.saturating_sub(self.upper)..self.size.min(column + self.lower + 1)
    }

    /// Where row 0 of `column` would be stored.
    #[inline(always)]
    fn origin(&self, column: usize) -> usize {
        column * self.height - column.saturating_sub(self.upper)
    }

    #[inline(always)]
    pub fn column(&self, column: usize, rows: Range<usize>) -> &[T] {
        let origin = self.origin(column);
        &self.entries[origin + rows.start..origin + rows.end]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, column: usize, rows: Range<usize>) -> &mut [T] {
        let origin = self.origin(column);
        &mut self.entries[origin + rows.start..origin + rows.end]
    }

    /// The entry, which must lie in the band.
    #[inline(always)]
    pub fn entry(&mut self, row: usize, column: usize) -> &mut T {
        debug_assert!(self.rows(column).contains(&row));
        let origin = self.origin(column);
        &mut self.entries[origin + row]
    }
}

/// The LU factors of a band matrix, with partial pivoting, in storage that is reused.
#[derive(Clone, Debug)]
pub(crate) struct BandLu<T> {
    /// Has `lower` more superdiagonals than the matrix, which row exchanges fill in.
    /// After factoring, its diagonal holds the reciprocals of the pivots.
    factors: Band<T>,
    pivots: Vec<u32>,
    /// The superdiagonals of U that the last factorisation really used.
    filled: usize,
}

impl<T: RealField> BandLu<T> {
    pub fn new(size: usize, lower: usize, upper: usize) -> Self {
        Self { factors: Band::zeros(size, lower, lower + upper), pivots: vec![0; size], filled: 0 }
    }

    pub fn bytes(size: usize, lower: usize, upper: usize) -> u128 {
        Band::<T>::bytes(size, lower, lower + upper)
    }

    /// Factors the matrix that `fill` writes over zeros; false if it is singular or not finite.
    pub fn factor(&mut self, fill: impl FnOnce(&mut Band<T>)) -> bool {
        self.factors.clear();
        fill(&mut self.factors);
        simd::dispatch(
            #[inline(always)]
            || self.eliminate(),
        )
    }

    #[inline(always)]
    fn eliminate(&mut self) -> bool {
        let a = &mut self.factors;
        let upper = a.upper - a.lower;
        let mut last_column = 0;
        self.filled = 0;
        for j in 0..a.size {
            let end = a.rows(j).end;
            let column = a.column_mut(j, j..end);
            let mut offset = 0;
            let mut largest = column[0].clone().abs();
            for (i, candidate) in column.iter().enumerate().skip(1) {
                if candidate.clone().abs() > largest {
                    (offset, largest) = (i, candidate.clone().abs());
                }
            }
            if largest.is_zero() || !largest.is_finite() {
                return false;
            }
            column.swap(0, offset);
            let reciprocal = T::one() / column[0].clone();
            column[1..].iter_mut().for_each(|x| *x *= reciprocal.clone());
            column[0] = reciprocal;
            self.pivots[j] = offset as u32;
            last_column = last_column.max((j + offset + upper).min(a.size - 1));
            self.filled = self.filled.max(last_column - j);

            let multipliers = a.origin(j) + j + 1..a.origin(j) + end;
            for later in j + 1..=last_column {
                let start = a.origin(later) + j;
                let (before, after) = a.entries.split_at_mut(start);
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
        simd::dispatch(
            #[inline(always)]
            || {
                let a = &self.factors;
                for j in 0..a.size {
                    x.swap(j, j + self.pivots[j] as usize);
                    let (below, factor) = (j + 1..a.rows(j).end, x[j].clone());
                    add_multiple(&mut x[below.clone()], -factor, a.column(j, below));
                }
                for j in (0..a.size).rev() {
                    let first = j.saturating_sub(self.filled);
                    let column = a.column(j, first..j + 1);
                    x[j] *= column[j - first].clone();
                    let factor = x[j].clone();
                    add_multiple(&mut x[first..j], -factor, column);
                }
            },
        );
    }
}

#[inline(always)]
pub(crate) fn add_multiple<T: RealField>(target: &mut [T], factor: T, source: &[T]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += source.clone() * factor.clone();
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
            let mut lu = BandLu::new(size, lower, upper);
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
        let (mut lu, mut x) = (BandLu::new(2, 1, 1), [1.0, 2.0]);
        let entries = [(0, 0, 1e-20), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 1.0)];
        assert!(lu.factor(|a| entries.iter().for_each(|&(i, j, value)| *a.entry(i, j) = value)));
        lu.solve(&mut x);
        assert_eq!(x, [1.0, 1.0]);
    }

    #[test]
    fn refuses_singular_and_nan_matrices() {
        let mut lu = BandLu::new(2, 1, 1);
        assert!(!lu.factor(|a| *a.entry(0, 0) = 1.0));
        assert!(!lu.factor(|a| (*a.entry(0, 0), *a.entry(1, 1)) = (1.0, f64::NAN)));
    }
}
