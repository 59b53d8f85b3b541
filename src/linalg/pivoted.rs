//! Sparse LU factors with any exchange of rows, by the method of Gilbert and Peierls.
//!
//! Their shape follows from the values, so they are slower than supernodal ones, and serve the few
//! matrices for which those find no pivot.

use super::dense::best_pivot;
use crate::scalar::RealField;

/// A row and a value.
type Entry<T> = (usize, T);

#[derive(Clone, Debug)]
pub(crate) struct PivotedLu<T> {
    columns: Vec<Column<T>>,
    solution: Vec<T>,
}

#[derive(Clone, Debug)]
struct Column<T> {
    /// The pivot's row, and its reciprocal.
    pivot: Entry<T>,
    /// The multipliers, by the rows of the matrix.
    lower: Vec<Entry<T>>,
    /// By the earlier columns.
    upper: Vec<Entry<T>>,
}

impl<T: RealField> PivotedLu<T> {
    /// `None` if the matrix of these columns is singular or not finite, or the factors would have more
    /// than so many entries. A diagonal entry above `sound` is the pivot.
    #[cold]
    pub(super) fn new(
        matrix: &[Vec<Entry<T>>],
        sound: f64,
        mut most_entries: usize,
    ) -> Option<Self> {
        let size = matrix.len();
        let (mut columns, mut x) = (Vec::<Column<T>>::with_capacity(size), vec![T::zero(); size]);
        // For each row: the column whose pivot it is, and the last column that reached it.
        let (mut turns, mut reached_by) = (vec![None::<usize>; size], vec![usize::MAX; size]);
        for (j, entries) in matrix.iter().enumerate() {
            entries.iter().for_each(|(row, value)| x[*row] = value.clone());
            let (mut earlier, mut free) = (Vec::new(), Vec::new());
            let mut pending: Vec<usize> = entries.iter().map(|entry| entry.0).collect();
            while let Some(row) = pending.pop() {
                match turns[row] {
                    _ if std::mem::replace(&mut reached_by[row], j) == j => {}
                    Some(turn) => {
                        pending.extend(columns[turn].lower.iter().map(|entry| entry.0));
                        earlier.push(turn);
                    }
                    None => free.push(row),
                }
            }
            most_entries = most_entries.checked_sub(earlier.len() + free.len())?;
            earlier.sort_unstable();
            let upper = earlier.into_iter().map(|turn| (turn, columns[turn].eliminate(&mut x)));
            let upper = upper.collect();

            free.sort_unstable_by_key(|&row| (row != j, row));
            let take = |&row: &usize| std::mem::replace(&mut x[row], T::zero());
            let values: Vec<T> = free.iter().map(take).collect();
            let best =
                best_pivot(&values, if *free.first()? == j { sound } else { f64::INFINITY })?;
            let mut lower: Vec<_> = free.into_iter().zip(values).collect();
            let (row, pivot) = lower.swap_remove(best);
            let reciprocal = T::one() / pivot;
            lower.retain(|entry| !entry.1.is_zero());
            lower.iter_mut().for_each(|entry| entry.1 *= reciprocal.clone());
            turns[row] = Some(j);
            columns.push(Column { pivot: (row, reciprocal), lower, upper });
        }
        Some(Self { columns, solution: x })
    }

    /// Overwrites `x` with the solution of `A x = x`.
    #[inline(never)]
    pub fn solve(&mut self, x: &mut [T]) {
        for (value, column) in self.solution.iter_mut().zip(&self.columns) {
            *value = column.eliminate(x);
        }
        for (j, Column { pivot, upper, .. }) in self.columns.iter().enumerate().rev() {
            x[j] = self.solution[j].clone() * pivot.1.clone();
            upper
                .iter()
                .for_each(|(turn, entry)| self.solution[*turn] -= entry.clone() * x[j].clone());
        }
    }
}

impl<T: RealField> Column<T> {
    /// Takes the pivot's row out of `x`, and subtracts its multiples from the later ones.
    fn eliminate(&self, x: &mut [T]) -> T {
        let value = std::mem::replace(&mut x[self.pivot.0], T::zero());
        self.lower.iter().for_each(|(row, factor)| x[*row] -= factor.clone() * value.clone());
        value
    }
}
