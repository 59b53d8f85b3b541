//! Blocked LU factors of a sparse or a large dense matrix.
//!
//! Rows are exchanged only within a supernode, so the shape of the factors is known in advance.
//! That is any row for a dense matrix. For a sparse one it is nearly always enough, since the matrices
//! here have the identity in them.

use std::ops::Range;

use super::dense::{add_multiple, best_pivot, divide_by_pivot, subtract_product};
use super::supernodes::{Supernode, Supernodes};
use crate::scalar::{RealField, epsilon, simd};

/// The columns that are eliminated between two matrix products.
const BLOCK: usize = 16;
/// The columns of a border's update that are made at once, which bounds the scratch.
const STRIP: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct SupernodalLu<T> {
    shape: Supernodes,
    /// After factoring, the diagonal holds the reciprocals of the pivots.
    entries: Vec<T>,
    /// For each unknown, the row of its node's panel that it was exchanged with.
    pivots: Vec<usize>,
    /// A diagonal entry above this is the pivot, however large the others.
    pub sound_pivot: f64,
    scratch: Vec<T>,
    /// The rows of a later node's panel that a border reaches.
    targets: Vec<usize>,
}

impl<T: RealField> SupernodalLu<T> {
    pub(super) fn new(shape: Supernodes) -> Self {
        let size = shape.nodes.last().map_or(0, |node| node.own.end);
        let highest = shape.nodes.iter().map(Supernode::height).max().unwrap_or(0);
        Self {
            entries: vec![T::zero(); shape.entries],
            pivots: vec![0; size],
            sound_pivot: f64::INFINITY,
            scratch: vec![T::zero(); highest * STRIP],
            targets: Vec::with_capacity(highest),
            shape,
        }
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// The entry, which must lie in the pattern.
    #[inline(always)]
    pub fn entry(&mut self, row: usize, column: usize) -> &mut T {
        &mut self.entries[self.shape.position(row, column)]
    }

    /// Factors the matrix that `fill` writes over zeros; false if it finds no pivot for a column.
    pub fn factor(&mut self, fill: impl FnOnce(&mut Self)) -> bool {
        self.entries.fill(T::zero());
        fill(self);
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for index in 0..self.shape.nodes.len() {
                    let node = self.shape.nodes[index].clone();
                    if self.eliminate(&node).is_none() {
                        return false;
                    }
                    self.update_border(&node);
                }
                true
            },
        )
    }

    /// Makes a node's own columns of L and rows of U.
    #[inline(always)]
    fn eliminate(&mut self, node: &Supernode) -> Option<()> {
        let (width, height) = (node.own.len(), node.height());
        let (panel, beyond) = self.entries[node.start..node.end()].split_at_mut(width * height);
        let pivots = &mut self.pivots[node.own.clone()];
        for first in (0..width).step_by(BLOCK) {
            let block = first..width.min(first + BLOCK);
            let (done, later) = panel.split_at_mut(block.end * height);
            let columns = &mut done[first * height..];
            for j in block.clone() {
                pivots[j] =
                    j + best_pivot(&columns[(j - first) * height..][j..width], self.sound_pivot)?;
                columns.chunks_exact_mut(height).for_each(|column| column.swap(j, pivots[j]));
                let (column, rest) = columns[(j - first) * height..].split_at_mut(height);
                // Half the digits have cancelled, and a row of the border might do better.
                if height > width && column[j].clone() * column[j].clone() < epsilon() {
                    return None;
                }
                divide_by_pivot(&mut column[j..]);
                for other in rest.chunks_exact_mut(height) {
                    let factor = -other[j].clone();
                    add_multiple(&mut other[j + 1..], factor, &column[j + 1..]);
                }
            }
            let block = Block { columns, height, rows: block, pivots };
            block.apply(later, height, &mut self.scratch);
            block.apply(beyond, width, &mut self.scratch);
        }
        Some(())
    }

    /// Subtracts the product of a node's parts of L and U from the nodes of its border.
    #[inline(always)]
    fn update_border(&mut self, node: &Supernode) {
        let Self { shape, entries, scratch, targets, .. } = self;
        let (border, width) = (shape.border(node), node.own.len());
        let (done, later) = entries.split_at_mut(node.end());
        let lower = (&done[node.start + width..node.middle()], node.height());
        // The node that `targets` is for, and how much of the border comes before it.
        let (mut target, mut above) = (node, 0);
        for (strip, upper) in border.chunks(STRIP).zip(done[node.middle()..].chunks(STRIP * width))
        {
            let updates = &mut scratch[..strip.len() * border.len()];
            updates.fill(T::zero());
            subtract_product((updates, border.len()), lower, upper, [border.len(), width]);
            for (&column, update) in strip.iter().zip(updates.chunks_exact(border.len())) {
                if !target.own.contains(&column) {
                    target = shape.owner(column);
                    above = border.partition_point(|&row| row < column);
                    targets.clear();
                    targets.extend(border[above..].iter().map(|&row| shape.panel_row(target, row)));
                }
                let panel = &mut later[shape.position(target.own.start, column) - node.end()..];
                for (&row, update) in targets.iter().zip(&update[above..]) {
                    panel[row] += update.clone();
                }
                let (mut owner, mut origin) = (node, 0);
                for (&row, update) in border[..above].iter().zip(update) {
                    if row >= owner.own.end {
                        owner = shape.owner(row);
                        origin = shape.position(owner.own.start, column) - node.end();
                    }
                    later[origin + row - owner.own.start] += update.clone();
                }
            }
        }
    }

    /// Overwrites `x` with the solution of `A x = x`.
    #[inline(never)]
    pub fn solve(&mut self, x: &mut [T]) {
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for index in 0..self.shape.nodes.len() {
                    self.substitute_forward(index, x);
                }
                for node in self.shape.nodes.iter().rev() {
                    self.substitute_backward(node, x);
                }
            },
        );
    }

    #[inline(always)]
    fn substitute_forward(&mut self, index: usize, x: &mut [T]) {
        let node = &self.shape.nodes[index];
        let (border, pivots) = (self.shape.border(node), &self.pivots[node.own.clone()]);
        let (width, local) = (node.own.len(), &mut self.scratch[..node.height()]);
        let panel = &self.entries[node.start..node.middle()];
        if width == 1 {
            let factor = x[node.own.start].clone();
            let rows = border.iter().zip(&panel[1..]);
            return rows.for_each(|(&row, entry)| x[row] -= entry.clone() * factor.clone());
        }
        let rows = || node.own.clone().chain(border.iter().copied()).enumerate();
        rows().for_each(|(place, row)| local[place] = x[row].clone());
        for (j, column) in panel.chunks_exact(local.len()).enumerate() {
            if j % BLOCK == 0 {
                (j..width.min(j + BLOCK)).for_each(|row| local.swap(row, pivots[row]));
            }
            let factor = -local[j].clone();
            add_multiple(&mut local[j + 1..], factor, &column[j + 1..]);
        }
        rows().for_each(|(place, row)| x[row] = local[place].clone());
    }

    #[inline(always)]
    fn substitute_backward(&self, node: &Supernode, x: &mut [T]) {
        let (own, later) = x[node.own.start..].split_at_mut(node.own.len());
        let known = self.shape.border(node).iter().map(|&column| &later[column - node.own.end]);
        let upper = &self.entries[node.middle()..node.end()];
        if let [own] = own {
            let terms = upper.iter().zip(known).map(|(entry, x)| entry.clone() * x.clone());
            *own =
                terms.fold(own.clone(), |sum, term| sum - term) * self.entries[node.start].clone();
            return;
        }
        for (column, known) in upper.chunks_exact(own.len()).zip(known) {
            add_multiple(own, -known.clone(), column);
        }
        for j in (0..own.len()).rev() {
            let column = &self.entries[node.start + j * node.height()..];
            own[j] *= column[j].clone();
            let factor = -own[j].clone();
            add_multiple(&mut own[..j], factor, column);
        }
    }
}

/// Columns of a panel that have just been eliminated.
struct Block<'r, T> {
    columns: &'r [T],
    height: usize,
    /// Those of their pivots.
    rows: Range<usize>,
    pivots: &'r [usize],
}

impl<T: RealField> Block<'_, T> {
    /// Carries the elimination over to `later` columns, which hold the first `length` rows.
    #[inline(always)]
    fn apply(&self, later: &mut [T], length: usize, scratch: &mut [T]) {
        let Range { start, end } = self.rows;
        let upper = &mut scratch[..later.len() / length * (end - start)];
        for (column, upper) in later.chunks_exact_mut(length).zip(upper.chunks_mut(end - start)) {
            (start..end).for_each(|row| column.swap(row, self.pivots[row]));
            for (j, multipliers) in (start..end).zip(self.columns.chunks_exact(self.height)) {
                let factor = -column[j].clone();
                add_multiple(&mut column[j + 1..end], factor, &multipliers[j + 1..]);
            }
            upper.clone_from_slice(&column[start..end]);
        }
        if end < length && !later.is_empty() {
            let lower = (&self.columns[end..], self.height);
            subtract_product(
                (&mut later[end..], length),
                lower,
                upper,
                [length - end, end - start],
            );
        }
    }
}
