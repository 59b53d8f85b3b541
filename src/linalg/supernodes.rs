//! The shape of sparse LU factors: runs of columns that have the same rows, and so are dense blocks.

use std::ops::Range;

use super::pattern::Pattern;

/// The pattern is made symmetric, so the same indices serve the columns of L and the rows of U.
#[derive(Clone, Debug, Default)]
pub(super) struct Supernodes {
    pub nodes: Vec<Supernode>,
    borders: Vec<usize>,
    /// The node of each unknown.
    owners: Vec<usize>,
    /// How many the factors have.
    pub entries: usize,
}

/// It stores its *panel*, the columns of its own unknowns from the diagonal block down, and then
/// its own rows of each column of its border.
#[derive(Clone, Debug)]
pub(super) struct Supernode {
    pub own: Range<usize>,
    border: Range<usize>,
    pub start: usize,
}

impl Supernode {
    /// That of the panel.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.own.len() + self.border.len()
    }

    /// Where the panel ends.
    #[inline(always)]
    pub fn middle(&self) -> usize {
        self.start + self.own.len() * self.height()
    }

    #[inline(always)]
    pub fn end(&self) -> usize {
        self.middle() + self.own.len() * self.border.len()
    }
}

impl Supernodes {
    pub fn dense(size: usize) -> Self {
        let mut nodes = Self::default();
        nodes.push(0..size, &[], 1);
        nodes
    }

    /// For a matrix of this pattern in which each entry is a square of side `count`.
    pub fn new(pattern: &Pattern, count: usize) -> Self {
        let mut nodes = Self::default();
        // For each column, the later unknowns that the matrix and the finished nodes couple to it.
        let mut coupled = pattern.transposed();
        let (mut first, mut border) = (0, Vec::new());
        for column in 0..coupled.len() {
            let mut later = std::mem::take(&mut coupled[column]);
            later.extend(pattern.column(column).1);
            later.retain(|&other| other > column);
            let is_next = border.first() == Some(&column);
            if is_next && later.iter().all(|other| border.binary_search(other).is_ok()) {
                border.remove(0);
                continue;
            }
            if column > 0 {
                nodes.push(first..column, &border, count);
            }
            // Eliminating a node couples its whole border to the first unknown there.
            if let Some((&parent, rest)) = border.split_first() {
                if is_next { &mut later } else { &mut coupled[parent] }.extend(rest);
            }
            later.sort_unstable();
            later.dedup();
            (first, border) = (column, later);
        }
        nodes.push(first..coupled.len(), &border, count);
        nodes
    }

    fn push(&mut self, own: Range<usize>, border: &[usize], count: usize) {
        let first = self.borders.len();
        self.borders.extend(border.iter().flat_map(|&i| i * count..(i + 1) * count));
        self.owners.resize(own.end * count, self.nodes.len());
        let own = own.start * count..own.end * count;
        let node = Supernode { own, border: first..self.borders.len(), start: self.entries };
        self.entries = node.end();
        self.nodes.push(node);
    }

    /// The later unknowns that a node is coupled to, in increasing order.
    #[inline(always)]
    pub fn border(&self, node: &Supernode) -> &[usize] {
        &self.borders[node.border.clone()]
    }

    #[inline(always)]
    pub fn owner(&self, unknown: usize) -> &Supernode {
        &self.nodes[self.owners[unknown]]
    }

    /// The row of a node's panel that belongs to `unknown`.
    #[inline(always)]
    pub fn panel_row(&self, node: &Supernode, unknown: usize) -> usize {
        match node.own.contains(&unknown) {
            true => unknown - node.own.start,
            false => node.own.len() + self.border(node).partition_point(|&other| other < unknown),
        }
    }

    /// Where an entry of the factors is stored.
    #[inline(always)]
    pub fn position(&self, row: usize, column: usize) -> usize {
        let node = self.owner(row.min(column));
        let width = node.own.len();
        if node.own.contains(&column) {
            node.start + (column - node.own.start) * node.height() + self.panel_row(node, row)
        } else {
            node.middle() + (self.panel_row(node, column) - width) * width + row - node.own.start
        }
    }
}
