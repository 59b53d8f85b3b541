//! Renumbering of unknowns that gathers a sparse matrix into a narrow band.

/// A band, and the numbering of the unknowns in which a matrix fits it.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub size: usize,
    pub lower: usize,
    pub upper: usize,
    /// The new place of each unknown; empty if none moves.
    places: Vec<usize>,
}

impl Profile {
    pub fn banded(size: usize, lower: usize, upper: usize) -> Self {
        let widest = size.saturating_sub(1);
        Self { size, lower: lower.min(widest), upper: upper.min(widest), places: Vec::new() }
    }

    /// The narrower of the given numbering and that of Cuthill and McKee.
    pub fn narrowest(size: usize, entries: &[(usize, usize)]) -> Self {
        let fit = |places: Vec<usize>| {
            let mut profile = Self { size, lower: 0, upper: 0, places };
            for &(row, column) in entries {
                let (row, column) = (profile.place(row), profile.place(column));
                profile.lower = profile.lower.max(row.saturating_sub(column));
                profile.upper = profile.upper.max(column.saturating_sub(row));
            }
            profile
        };
        let (given, renumbered) = (fit(Vec::new()), fit(cuthill_mckee(size, entries)));
        if renumbered.lower + renumbered.upper < given.lower + given.upper {
            renumbered
        } else {
            given
        }
    }

    #[inline(always)]
    pub fn place(&self, unknown: usize) -> usize {
        self.places.get(unknown).copied().unwrap_or(unknown)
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
mod tests {
    use super::*;

    #[test]
    fn a_ring_becomes_pentadiagonal() {
        let ring: Vec<_> =
            (0..100).flat_map(|i| [(i, (i + 1) % 100), ((i + 1) % 100, i)]).collect();
        let profile = Profile::narrowest(100, &ring);
        assert_eq!((profile.lower, profile.upper), (2, 2));
        let mut places: Vec<_> = (0..100).map(|i| profile.place(i)).collect();
        places.sort_unstable();
        assert!(places.into_iter().eq(0..100));
    }
}
