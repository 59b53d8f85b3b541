//! Recognising H = Σ pᵢ²/(2mᵢ) + U(t, q).

use std::collections::BTreeMap;

use super::piecewise::Guarded;
use super::{Graph, Id, Node, Term};

/// The deepest nesting of choices that is looked into, since that recurses.
const MAX_DEPTH: usize = 64;

/// A potential, and the weight of each squared momentum by its variable's number.
type Parts = (Term, BTreeMap<usize, Term>);

struct Search {
    has_momentum: Vec<bool>,
    /// The nodes that may yet be passed. Each branch of a choice takes a sweep of its own.
    budget: usize,
}

impl Graph {
    /// The potential and the constant masses, if H has that form. The variables are `degrees`
    /// coordinates, then as many momenta.
    pub fn separate(&mut self, hamiltonian: Term, degrees: usize) -> Option<(Term, Vec<Term>)> {
        let budget = 16 * self.len() + (1 << 24);
        let mut search = Search { has_momentum: self.dependence(degrees), budget };
        let (potential, weights) = self.split(hamiltonian, &mut search, 0)?;
        if weights.len() < degrees || weights.values().any(|weight| weight.is_zero()) {
            return None;
        }
        let two = self.integer(2);
        let masses = weights.into_values().map(|weight| {
            let inverse_mass = self.mul(two, weight);
            self.div(Term::ONE, inverse_mass)
        });
        Some((potential, masses.collect()))
    }

    fn split(&mut self, root: Term, search: &mut Search, depth: usize) -> Option<Parts> {
        search.budget =
            search.budget.checked_sub(root.base as usize).filter(|_| depth < MAX_DEPTH)?;
        let (mut potential, mut weights, mut is_separable) = (Vec::new(), BTreeMap::new(), true);
        // Only linear operations are followed, so each derivative is the node's constant weight.
        self.sweep_back(root, |graph, id, Guarded { term: weight, .. }| {
            let parts = match graph[id] {
                _ if !is_separable => None,
                _ if !search.has_momentum[id as usize] => Some((graph.term(id), BTreeMap::new())),
                Node::Add(..) | Node::Sub(..) | Node::Neg(_) => return [true, true, false],
                Node::Mul(a, _) if graph.is_constant(a) => return [false, true, false],
                Node::Mul(_, b) | Node::Div(_, b) if graph.is_constant(b) => {
                    return [true, false, false];
                }
                Node::Select(switch, a, b) if !search.has_momentum[switch as usize] => {
                    graph.split_choice([switch, a, b], search, depth + 1)
                }
                _ => graph.as_scaled_square(id).map(|square| (Term::ZERO, [square].into())),
            };
            is_separable = parts.is_some();
            let (rest, squares) = parts.unwrap_or((Term::ZERO, BTreeMap::new()));
            potential.extend(Some(graph.mul(weight, rest)).filter(|term| !term.is_zero()));
            for (variable, scale) in squares {
                let (sum, weight) =
                    (weights.entry(variable).or_insert(Term::ZERO), graph.mul(weight, scale));
                *sum = graph.add(*sum, weight);
            }
            [false; 3]
        });
        potential.reverse();
        is_separable.then(|| (self.sum(&potential), weights))
    }

    /// A choice is separable if its branches are, with one kinetic energy.
    fn split_choice(&mut self, ids: [Id; 3], search: &mut Search, depth: usize) -> Option<Parts> {
        let [switch, above, other] = ids.map(|id| self.term(id));
        let (above, other) = (self.split(above, search, depth)?, self.split(other, search, depth)?);
        (above.1 == other.1).then(|| (self.select(switch, above.0, other.0), above.1))
    }

    /// The number of x, and c², if the node is (cx)² with a constant c.
    fn as_scaled_square(&mut self, id: Id) -> Option<(usize, Term)> {
        let Node::HalfPower(base, 4) = self[id] else { return None };
        let (variable, scale) = match self[base] {
            Node::Mul(a, b) if self.is_constant(a) => (b, self.term(a)),
            Node::Mul(a, b) | Node::Div(a, b) if self.is_constant(b) => {
                (a, self.partial(base, true))
            }
            _ => (base, Term::ONE),
        };
        let Node::Variable(index) = self[variable] else { return None };
        Some((index as usize, self.mul(scale, scale)))
    }
}
