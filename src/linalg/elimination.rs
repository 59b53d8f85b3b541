//! A sparse symmetric matrix as LDLᵀ, in an order that is fixed beforehand.
//!
//! Nothing depends on the values, so they may be numbers or the terms of a formula.

use super::pattern::Pattern;

/// What an [`Elimination`] does with its values.
pub(crate) trait Arithmetic {
    type Value: Clone;

    fn product(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;

    fn difference(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;

    /// The reciprocal of an `unknown`'s pivot, which began as this entry of the `diagonal`.
    fn invert(&mut self, unknown: usize, pivot: Self::Value, diagonal: Self::Value) -> Self::Value;
}

/// A matrix is stored as its diagonal, and then the entries below it, fill included.
#[derive(Debug)]
pub(crate) struct Elimination {
    /// The unknown of each turn, and the turn of each unknown.
    order: Vec<usize>,
    turns: Vec<usize>,
    /// For each turn, the later ones that it is coupled to, in order.
    starts: Vec<usize>,
    later: Vec<usize>,
}

impl Elimination {
    /// For a matrix with these `entries` on either side of the diagonal. `None` if its factors take
    /// more than so many multiply-adds.
    pub fn new(size: usize, entries: &[(usize, usize)], most_work: usize) -> Option<Self> {
        let (_, turns) = Pattern::by_minimum_degree(size, entries)?;
        let mut order = vec![0; size];
        turns.iter().enumerate().for_each(|(unknown, &turn)| order[turn] = unknown);
        let mut columns = vec![Vec::new(); size];
        for (a, b) in entries.iter().filter(|(a, b)| a != b).map(|&(a, b)| (turns[a], turns[b])) {
            columns[a.min(b)].push(a.max(b));
        }
        let (mut starts, mut later, mut work) = (vec![0], Vec::new(), 0);
        for turn in 0..size {
            let mut column = std::mem::take(&mut columns[turn]);
            column.sort_unstable();
            column.dedup();
            // All the fill passes through the first unknown that is coupled to this one.
            if let [first, rest @ ..] = &column[..] {
                columns[*first].extend(rest);
            }
            work += column.len() * (column.len() + 1) / 2;
            if work > most_work {
                return None;
            }
            later.extend(column);
            starts.push(later.len());
        }
        Some(Self { order, turns, starts, later })
    }

    /// How many values a matrix takes.
    pub fn entries(&self) -> usize {
        self.order.len() + self.later.len()
    }

    /// Where the entry of two unknowns is stored.
    pub fn position(&self, a: usize, b: usize) -> usize {
        if a == b {
            return a;
        }
        let (a, b) = (self.turns[a], self.turns[b]);
        let column = &self.later[self.starts[a.min(b)]..self.starts[a.min(b) + 1]];
        self.order.len() + self.starts[a.min(b)] + column.partition_point(|&turn| turn < a.max(b))
    }

    /// The position and the unknown of each entry below the pivot of a `turn`.
    fn column(&self, turn: usize) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        let entry = |index: usize| (self.order.len() + index, self.order[self.later[index]]);
        (self.starts[turn]..self.starts[turn + 1]).map(entry)
    }

    /// Replaces a `matrix` by D⁻¹ and L.
    pub fn factor<A: Arithmetic>(&self, arithmetic: &mut A, matrix: &mut [A::Value]) {
        let diagonal = matrix[..self.order.len()].to_vec();
        for (turn, &unknown) in self.order.iter().enumerate() {
            let inverse =
                arithmetic.invert(unknown, matrix[unknown].clone(), diagonal[unknown].clone());
            for (done, (position, a)) in self.column(turn).enumerate() {
                let factor = arithmetic.product(matrix[position].clone(), inverse.clone());
                for (other, b) in self.column(turn).skip(done) {
                    let part = arithmetic.product(factor.clone(), matrix[other].clone());
                    let target = &mut matrix[self.position(a, b)];
                    *target = arithmetic.difference(target.clone(), part);
                }
                matrix[position] = factor;
            }
            matrix[unknown] = inverse;
        }
    }

    /// Replaces a right-hand side `x` by the solution.
    pub fn solve<A: Arithmetic>(
        &self,
        arithmetic: &mut A,
        factors: &[A::Value],
        x: &mut [A::Value],
    ) {
        let subtract =
            |arithmetic: &mut A, x: &mut [A::Value], [to, position, from]: [usize; 3]| {
                let part = arithmetic.product(factors[position].clone(), x[from].clone());
                x[to] = arithmetic.difference(x[to].clone(), part);
            };
        for (turn, &unknown) in self.order.iter().enumerate() {
            self.column(turn).for_each(|(at, other)| subtract(arithmetic, x, [other, at, unknown]));
        }
        for (turn, &unknown) in self.order.iter().enumerate().rev() {
            x[unknown] = arithmetic.product(x[unknown].clone(), factors[unknown].clone());
            self.column(turn).for_each(|(at, other)| subtract(arithmetic, x, [unknown, at, other]));
        }
    }
}

/// Where the entries of A Bᵀ come from, for two sparse matrices whose product is symmetric.
#[derive(Debug)]
pub(crate) struct Product {
    pub elimination: Elimination,
    /// An entry of A, one of B, and the position to which their product is added.
    pub terms: Vec<[usize; 3]>,
}

impl Product {
    /// Both have so many `rows`, and are given by the row and the column of each entry. `None` if
    /// the product or its factors take more than so many multiply-adds.
    pub fn new(rows: usize, [a, b]: [&[(usize, usize)]; 2], most_work: usize) -> Option<Self> {
        let mut by_column: Vec<usize> = (0..b.len()).collect();
        by_column.sort_by_key(|&entry| b[entry].1);
        let mut pairs = Vec::new();
        for (entry, &(row, column)) in a.iter().enumerate() {
            let first = by_column.partition_point(|&other| b[other].1 < column);
            let partners = by_column[first..].iter().take_while(|&&other| b[other].1 == column);
            pairs.extend(partners.filter(|&&other| b[other].0 <= row).map(|&other| [entry, other]));
            if pairs.len() > most_work {
                return None;
            }
        }
        let entries: Vec<_> = pairs.iter().map(|&[i, j]| (a[i].0, b[j].0)).collect();
        let elimination = Elimination::new(rows, &entries, most_work)?;
        let term = |&[i, j]: &[usize; 2]| [i, j, elimination.position(a[i].0, b[j].0)];
        Some(Self { terms: pairs.iter().map(term).collect(), elimination })
    }
}
