//! Gradients by reverse differentiation, and sparse Jacobians by forward differentiation.

use std::iter::successors;

use super::piecewise::Guarded;
use super::{Graph, Id, Node, Term};

/// The entries of a matrix that are not identically zero.
pub(in crate::expr) struct SparseMatrix {
    /// Rows and columns.
    pub places: Vec<(u32, u32)>,
    pub values: Vec<Term>,
}

/// What each node has received from its users, as linked lists in one allocation.
struct Contributions {
    latest: Vec<Option<u32>>,
    cells: Vec<(Guarded, Option<u32>)>,
}

impl Contributions {
    fn push(&mut self, id: Id, contribution: Guarded) {
        let earlier = self.latest[id as usize].replace(self.cells.len() as u32);
        self.cells.push((contribution, earlier));
    }

    /// Replaces the content of `list` by the node's contributions, in the order of its users.
    /// All sums then take their terms in the order in which the terms are computed.
    fn gather(&self, id: Id, list: &mut Vec<Guarded>) {
        let cell = |index: Option<u32>| index.map(|index| self.cells[index as usize]);
        list.clear();
        list.extend(successors(cell(self.latest[id as usize]), |c| cell(c.1)).map(|c| c.0));
    }
}

impl Graph {
    /// Whether each node depends on a variable numbered `first` or above.
    pub(super) fn dependence(&self, first: usize) -> Vec<bool> {
        let mut depends = Vec::with_capacity(self.len());
        for node in self.nodes() {
            depends.push(match node {
                Node::Variable(index) => index as usize >= first,
                _ => node.operands().any(|operand| depends[operand as usize]),
            });
        }
        depends
    }

    /// Walks from `root` towards the leaves, giving `visit` each node and the root's derivative
    /// with respect to it. `visit` chooses whether to go on to each of the node's arguments.
    pub(super) fn sweep_back(
        &mut self,
        root: Term,
        mut visit: impl FnMut(&mut Self, Id, Guarded) -> [bool; 3],
    ) {
        let latest = vec![None; root.base as usize + 1];
        let (mut contributions, mut list) = (Contributions { latest, cells: vec![] }, vec![]);
        contributions.push(root.base, Guarded::always(root.coefficient()));
        for id in (0..=root.base).rev() {
            contributions.gather(id, &mut list);
            let adjoint = self.guarded_sum(&mut list);
            if adjoint.term.is_zero() {
                continue;
            }
            let (node, follow) = (self[id], visit(self, id, adjoint));
            for (position, operand) in self.arguments(id).enumerate().filter(|o| follow[o.0]) {
                let contribution = match (node, position) {
                    (Node::Select(..), 0) => continue,
                    (Node::Select(switch, ..), _) => {
                        let branch = self.branch_mask(switch, position == 1, Self::ONE);
                        Guarded { mask: self.both(adjoint.mask, branch), ..adjoint }
                    }
                    _ => {
                        let partial = self.link(id, position == 0);
                        Guarded { term: self.mul(adjoint.term, partial), ..adjoint }
                    }
                };
                contributions.push(operand, contribution);
            }
        }
    }

    /// The derivatives of `root` with respect to the first `size` variables, which are all it has.
    pub fn gradient(&mut self, root: Term, size: usize) -> Vec<Term> {
        let varies = self.dependence(0);
        let mut gradient = vec![Term::ZERO; size];
        self.sweep_back(root, |graph, id, adjoint| {
            if let Node::Variable(index) = graph[id] {
                gradient[index as usize] = graph.unguarded(adjoint);
            }
            let mut operands = graph[id].operands();
            [(); 3].map(|()| operands.next().is_some_and(|operand| varies[operand as usize]))
        });
        gradient
    }

    /// Turns the derivatives of a node's operand into their share of the node's own.
    fn chain(&mut self, id: Id, position: usize, derivatives: &mut [(u32, Guarded)]) {
        let Node::Select(switch, ..) = self[id] else {
            let partial = self.link(id, position == 0);
            return derivatives.iter_mut().for_each(|(_, d)| d.term = self.mul(partial, d.term));
        };
        for (_, derivative) in derivatives {
            match position {
                0 => derivative.term = Term::ZERO,
                _ => derivative.mask = self.branch_mask(switch, position == 1, derivative.mask),
            }
        }
    }

    /// The Jacobian of `roots`, or `None` if that takes more than `budget` partial derivatives.
    pub fn jacobian(&mut self, roots: &[Id], mut budget: usize) -> Option<SparseMatrix> {
        let mut uses = vec![0u32; self.len()];
        roots.iter().for_each(|&root| uses[root as usize] += 1);
        for id in (0..self.len()).rev() {
            if uses[id] > 0 {
                self.arguments(id as Id).for_each(|argument| uses[argument as usize] += 1);
            }
        }
        // Each node's derivatives, sorted by variable.
        let mut rows: Vec<Vec<(u32, Guarded)>> = vec![Vec::new(); self.len()];
        for id in 0..rows.len() {
            let node = self[id as Id];
            let mut row = match node {
                _ if uses[id] == 0 => continue,
                Node::Variable(index) => vec![(index, Guarded::always(Term::ONE))],
                _ => Vec::new(),
            };
            for (position, operand) in
                self.arguments(id as Id).map(|operand| operand as usize).enumerate()
            {
                if !rows[operand].is_empty() {
                    budget = budget.checked_sub(rows[operand].len())?;
                    let first = row.len();
                    row.extend(&rows[operand]);
                    self.chain(id as Id, position, &mut row[first..]);
                }
                uses[operand] -= 1;
                if uses[operand] == 0 {
                    rows[operand] = Vec::new();
                }
            }
            row.sort_by_key(|&(column, _)| column);
            row.dedup_by(|next, kept| {
                if next.0 == kept.0 {
                    kept.1 = self.guarded_sum(&mut [kept.1, next.1]);
                }
                next.0 == kept.0
            });
            row.retain(|(_, derivative)| !derivative.term.is_zero());
            rows[id] = row;
        }
        // Many roots may be one node.
        budget.checked_sub(roots.iter().map(|&root| rows[root as usize].len()).sum())?;
        let entries = roots.iter().zip(0..).flat_map(|(&root, row)| {
            rows[root as usize].iter().map(move |&(column, entry)| ((row, column), entry))
        });
        let (places, values) = entries.map(|(place, entry)| (place, self.unguarded(entry))).unzip();
        Some(SparseMatrix { places, values })
    }
}
