//! Small square matrices in compensated arithmetic, so that results round correctly to `T`.

use nalgebra::DMatrix;

use crate::scalar::{Compensated, RealField};

/// Row by row.
pub(super) type Dense<T> = Vec<Vec<Compensated<T>>>;

pub(super) fn from_fn<T>(size: usize, entry: &dyn Fn(usize, usize) -> Compensated<T>) -> Dense<T> {
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

pub(super) fn rounded<T: RealField>(matrix: &Dense<T>) -> DMatrix<T> {
    DMatrix::from_fn(matrix.len(), matrix.len(), |i, j| matrix[i][j].high.clone())
}

pub(super) fn sum<T: RealField>(terms: impl Iterator<Item = Compensated<T>>) -> Compensated<T> {
    terms.fold(Compensated::count(0), |sum, term| &sum + &term)
}

pub(super) fn product<T: RealField>(a: &Dense<T>, b: &Dense<T>) -> Dense<T> {
    from_fn(a.len(), &|i, j| sum(a[i].iter().zip(b).map(|(a, row)| a * &row[j])))
}

/// By Gauss–Jordan elimination with partial pivoting.
pub(super) fn inverse<T: RealField>(matrix: &Dense<T>) -> Dense<T> {
    let size = matrix.len();
    let mut rows = matrix.clone();
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|j| Compensated::count(usize::from(i == j))));
    }
    for j in 0..size {
        let magnitude = |i: usize| rows[i][j].high.clone().abs();
        let best =
            (j..size).fold(j, |best, i| if magnitude(i) > magnitude(best) { i } else { best });
        rows.swap(j, best);
        let reciprocal = rows[j][j].recip();
        let pivot_row: Vec<_> = rows[j].iter().map(|entry| entry * &reciprocal).collect();
        for row in rows.iter_mut().filter(|row| !row[j].high.is_zero()) {
            let factor = row[j].clone();
            row.iter_mut().zip(&pivot_row).for_each(|(x, pivot)| *x = &*x - &(&factor * pivot));
        }
        rows[j] = pivot_row;
    }
    rows.into_iter().map(|mut row| row.split_off(size)).collect()
}

/// The Crout factors: L lower triangular, and U upper triangular with a unit diagonal.
pub(super) fn crout<T: RealField>(matrix: &Dense<T>) -> (Dense<T>, Dense<T>) {
    let size = matrix.len();
    let mut lower = from_fn(size, &|_, _| Compensated::count(0));
    let mut upper = from_fn(size, &|i, j| Compensated::count(usize::from(i == j)));
    for i in 0..size {
        for j in 0..size {
            let rest = &matrix[i][j] - &sum((0..i.min(j)).map(|m| &lower[i][m] * &upper[m][j]));
            if j <= i {
                lower[i][j] = rest;
            } else {
                upper[i][j] = &rest / &lower[i][i];
            }
        }
    }
    (lower, upper)
}

/// [`crout`] in `T`'s own matrices.
pub(crate) fn rounded_crout<T: RealField>(matrix: &DMatrix<T>) -> (DMatrix<T>, DMatrix<T>) {
    let (lower, upper) =
        crout(&from_fn(matrix.nrows(), &|i, j| Compensated::new(matrix[(i, j)].clone())));
    (rounded(&lower), rounded(&upper))
}
