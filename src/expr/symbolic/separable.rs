//! Recognising H = Σ pᵢ²/(2mᵢ) + U(t, q).

use super::{Graph, Id, Node, Term};

impl Graph {
    /// The potential and the constant masses, if H has that form. The variables are `degrees`
    /// coordinates, then as many momenta.
    pub fn separate(&mut self, hamiltonian: Term, degrees: usize) -> Option<(Term, Vec<Term>)> {
        let has_momentum = self.dependence(degrees);
        let mut potential = Vec::new();
        let mut weights = vec![Term::ZERO; degrees];
        let mut is_separable = true;
        // Only linear operations are followed, so each derivative is the node's constant weight.
        self.sweep_back(hamiltonian, |graph, id, weight| {
            match graph[id] {
                _ if !has_momentum[id as usize] => {
                    potential.push(graph.mul(weight, graph.term(id)))
                }
                Node::Add(..) | Node::Sub(..) | Node::Neg(_) => return [true, true],
                Node::Mul(a, _) if graph.is_constant(a) => return [false, true],
                Node::Mul(_, b) | Node::Div(_, b) if graph.is_constant(b) => return [true, false],
                _ => match graph.as_scaled_square(id) {
                    Some((variable, scale)) => {
                        let (sum, weight) =
                            (&mut weights[variable - degrees], graph.mul(weight, scale));
                        *sum = graph.add(*sum, weight);
                    }
                    None => is_separable = false,
                },
            }
            [false, false]
        });
        if !is_separable || weights.iter().any(|weight| weight.is_zero()) {
            return None;
        }
        potential.reverse();
        let two = self.number("2");
        let masses = weights.into_iter().map(|weight| {
            let inverse_mass = self.mul(two, weight);
            self.div(Term::ONE, inverse_mass)
        });
        let masses = masses.collect();
        Some((self.sum(&potential), masses))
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
