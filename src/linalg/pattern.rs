//! Where the entries of a sparse matrix lie, in an order of elimination that keeps it sparse.

use std::ops::Range;
use std::sync::OnceLock;

/// Compressed columns.
#[derive(Debug)]
pub(crate) struct Pattern {
    starts: Vec<usize>,
    rows: Vec<usize>,
    /// Bounds on the entries of the LU factors, and on the multiply-adds that make them.
    pub(super) fill: u128,
    pub(super) multiply_adds: f64,
    groups: OnceLock<Vec<usize>>,
}

impl Pattern {
    /// The pattern in approximate minimum degree order, and the new place of each unknown.
    pub(super) fn by_minimum_degree(
        size: usize,
        entries: &[(usize, usize)],
    ) -> Option<(Self, Vec<usize>)> {
        // The ordering expects a full diagonal.
        let with_diagonal = entries.iter().copied().chain((0..size).map(|i| (i, i)));
        let (starts, rows) = compress(size, with_diagonal.clone());
        let (_, places, found) = amd::order(size, &starts, &rows, &amd::Control::default()).ok()?;
        let (starts, rows) = compress(size, with_diagonal.map(|(i, j)| (places[i], places[j])));
        let fill = 2 * found.lnz as u128 + size as u128;
        let multiply_adds = found.n_mult_subs_lu as f64;
        Some((Self { starts, rows, fill, multiply_adds, groups: OnceLock::new() }, places))
    }

    pub(super) fn entries(&self) -> usize {
        self.rows.len()
    }

    /// Where the entries of `column` are stored, and their rows in increasing order.
    #[inline(always)]
    pub(super) fn column(&self, column: usize) -> (Range<usize>, &[usize]) {
        let positions = self.starts[column]..self.starts[column + 1];
        (positions.clone(), &self.rows[positions])
    }

    /// The columns of each row.
    pub(super) fn transposed(&self) -> Vec<Vec<usize>> {
        let mut columns = vec![Vec::new(); self.starts.len() - 1];
        for column in 0..columns.len() {
            self.column(column).1.iter().for_each(|&row| columns[row].push(column));
        }
        columns
    }

    /// A group for each column, such that no two of a group share a row.
    pub(super) fn groups(&self) -> &[usize] {
        self.groups.get_or_init(|| {
            let columns = self.transposed();
            let (mut groups, mut taken_for) = (Vec::new(), vec![usize::MAX; columns.len()]);
            for column in 0..columns.len() {
                for &row in self.column(column).1 {
                    let earlier = columns[row].iter().take_while(|&&other| other < column);
                    earlier.for_each(|&other| taken_for[groups[other]] = column);
                }
                groups.push(taken_for.iter().take_while(|&&taker| taker == column).count());
            }
            groups
        })
    }
}

/// The start of each column, and the rows.
fn compress(
    size: usize,
    entries: impl Iterator<Item = (usize, usize)>,
) -> (Vec<usize>, Vec<usize>) {
    let mut entries: Vec<_> = entries.map(|(row, column)| (column, row)).collect();
    entries.sort_unstable();
    entries.dedup();
    let starts = (0..=size).map(|column| entries.partition_point(|entry| entry.0 < column));
    (starts.collect(), entries.iter().map(|entry| entry.1).collect())
}
