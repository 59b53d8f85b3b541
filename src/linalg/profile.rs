//! How a matrix is stored, and the numbering of its unknowns that makes it cheap to factor.

use std::sync::Arc;

use super::Band;
use super::pattern::Pattern;

/// A solve takes about this many times longer for an entry of sparse factors than for one of a band.
pub(super) const SPARSE_ENTRY: u128 = 3;
/// Sparse factors have several entries a column, so they cannot beat a band this narrow.
const NARROW: usize = 32;

/// A matrix is a profile and a slice of entries. Its rows and columns are *places*.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub size: usize,
    pub layout: Layout,
    /// The place of each unknown; empty if none moves.
    places: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) enum Layout {
    Band(Band),
    Sparse(Arc<Pattern>),
}

impl Profile {
    pub fn banded(size: usize, lower: usize, upper: usize) -> Self {
        let [lower, upper] = [lower, upper].map(|width| width.min(size.saturating_sub(1)));
        Self { size, layout: Layout::Band(Band { size, lower, upper }), places: Vec::new() }
    }

    /// The narrower band, of the given numbering and that of Cuthill and McKee.
    pub fn narrowest(size: usize, entries: &[(usize, usize)]) -> Self {
        let fit = |places: Vec<usize>| {
            let place = |unknown: usize| places.get(unknown).copied().unwrap_or(unknown);
            let mut band = Band { size, lower: 0, upper: 0 };
            for &(row, column) in entries {
                band.lower = band.lower.max(place(row).saturating_sub(place(column)));
                band.upper = band.upper.max(place(column).saturating_sub(place(row)));
            }
            (band, places)
        };
        let candidates = [Vec::new(), cuthill_mckee(size, entries)].map(fit);
        let narrower = candidates.into_iter().min_by_key(|(band, _)| band.lower + band.upper);
        let (band, places) = narrower.expect("there are two");
        Self { size, layout: Layout::Band(band), places }
    }

    /// A band or a sparse pattern, whichever has the factors that are quicker to solve with.
    pub fn cheapest(size: usize, entries: &[(usize, usize)]) -> Self {
        let band = Self::narrowest(size, entries);
        let most_fill = band.entries() / SPARSE_ENTRY;
        if band.entries() <= (NARROW * size) as u128 || entries.len() as u128 >= most_fill {
            return band;
        }
        Self::sparse(size, entries, most_fill).unwrap_or(band)
    }

    /// `None` unless its factors have fewer entries than `most_fill`.
    pub fn sparse(size: usize, entries: &[(usize, usize)], most_fill: u128) -> Option<Self> {
        let (pattern, places) = Pattern::by_minimum_degree(size, entries)?;
        let is_cheap = pattern.fill < most_fill;
        is_cheap.then(|| Self { size, layout: Layout::Sparse(Arc::new(pattern)), places })
    }

    #[inline(always)]
    pub fn place(&self, unknown: usize) -> usize {
        self.places.get(unknown).copied().unwrap_or(unknown)
    }

    /// How many a matrix stores.
    pub fn entries(&self) -> u128 {
        match &self.layout {
            Layout::Band(band) => band.entries(),
            Layout::Sparse(pattern) => pattern.entries() as u128,
        }
    }

    /// Where an entry is stored, if it is.
    #[inline(always)]
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        match &self.layout {
            Layout::Band(band) => {
                band.rows(column).contains(&row).then(|| band.origin(column) + row)
            }
            Layout::Sparse(pattern) => {
                let (positions, rows) = pattern.column(column);
                rows.binary_search(&row).ok().map(|offset| positions.start + offset)
            }
        }
    }

    /// The row and the position of each entry of `column`.
    #[inline(always)]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, usize)> {
        let (first, run, list) = match &self.layout {
            Layout::Band(band) => {
                let rows = band.rows(column);
                (band.origin(column) + rows.start, rows, &[][..])
            }
            Layout::Sparse(pattern) => {
                let (positions, rows) = pattern.column(column);
                (positions.start, 0..0, rows)
            }
        };
        run.chain(list.iter().copied()).enumerate().map(move |(offset, row)| (row, first + offset))
    }

    /// The row, the column and the position of each entry.
    #[inline(always)]
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.size)
            .flat_map(|column| self.column(column).map(move |(row, at)| (row, column, at)))
    }

    /// Columns of the same group share no row. The groups are numbered from 0 without a gap.
    pub fn group(&self, column: usize) -> usize {
        match &self.layout {
            Layout::Band(band) => column % band.height(),
            Layout::Sparse(pattern) => pattern.groups()[column],
        }
    }
}

/// Breadth-first numbering of each connected part, from a vertex at one of its far ends.
fn cuthill_mckee(size: usize, entries: &[(usize, usize)]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); size];
    for &(row, column) in entries.iter().filter(|(row, column)| row != column) {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    let degrees: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    neighbours.iter_mut().for_each(|list| list.sort_by_key(|&vertex| degrees[vertex]));

    let mut seen = vec![false; size];
    let mut order = Vec::with_capacity(size);
    for mut root in 0..size {
        if seen[root] {
            continue;
        }
        // The first search only finds the far end, where the second starts.
        let first = order.len();
        for _ in 0..2 {
            order.drain(first..).for_each(|vertex: usize| seen[vertex] = false);
            seen[root] = true;
            order.push(root);
            let mut next = first;
            while let Some(&vertex) = order.get(next) {
                let unseen = |&&other: &&usize| !std::mem::replace(&mut seen[other], true);
                order.extend(neighbours[vertex].iter().filter(unseen));
                (root, next) = (vertex, next + 1);
            }
        }
    }
    let mut places = vec![0; size];
    for (place, vertex) in order.into_iter().enumerate() {
        places[vertex] = place;
    }
    places
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A square lattice, each site coupled to itself and its four neighbours.
    pub fn lattice(side: usize) -> Vec<(usize, usize)> {
        let sites = 0..side * side;
        let across = sites.clone().filter(|site| site % side > 0).map(|site| (site, site - 1));
        let bonds = across.chain(sites.clone().skip(side).map(|site| (site, site - side)));
        bonds.flat_map(|(a, b)| [(a, b), (b, a)]).chain(sites.map(|site| (site, site))).collect()
    }

    pub fn star(size: usize) -> Vec<(usize, usize)> {
        (0..size).flat_map(|leaf| [(0, leaf), (leaf, 0), (leaf, leaf)]).collect()
    }

    #[test]
    fn a_ring_becomes_pentadiagonal() {
        let ring: Vec<_> =
            (0..100).flat_map(|i| [(i, (i + 1) % 100), ((i + 1) % 100, i)]).collect();
        let profile = Profile::cheapest(100, &ring);
        assert!(matches!(profile.layout, Layout::Band(Band { lower: 2, upper: 2, .. })));
        let mut places: Vec<_> = (0..100).map(|i| profile.place(i)).collect();
        places.sort_unstable();
        assert!(places.into_iter().eq(0..100));
    }

    #[test]
    fn a_star_and_a_large_lattice_are_sparse() {
        // Nested dissection leaves 31 n log₂(side)/4 entries in each factor of a lattice.
        for (size, entries, most_fill) in [(1000, star(1000), 3000), (4096, lattice(64), 93 * 4096)]
        {
            let Layout::Sparse(pattern) = Profile::cheapest(size, &entries).layout else {
                panic!("a band for {size} unknowns");
            };
            assert!(pattern.fill <= most_fill, "{}", pattern.fill);
        }
    }

    #[test]
    fn the_columns_of_a_group_share_no_row() {
        let entries = lattice(12);
        for profile in
            [Profile::narrowest(144, &entries), Profile::sparse(144, &entries, u128::MAX).unwrap()]
        {
            let mut seen = std::collections::HashSet::new();
            for (row, column, position) in profile.cells() {
                assert!(seen.insert((row, profile.group(column))));
                assert_eq!(profile.position(row, column), Some(position));
            }
            // A site shares a row with twelve others, and the band holds 25 diagonals.
            let most = if matches!(profile.layout, Layout::Band(_)) { 25 } else { 13 };
            assert!((0..144).all(|column| profile.group(column) < most));
        }
    }
}
