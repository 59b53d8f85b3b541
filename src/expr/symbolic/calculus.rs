//! Gradients by reverse differentiation, and sparse Jacobians by forward differentiation.

use std::mem::take;

use super::{Graph, Id, Node, Term};
use crate::expr::function::Function;

/// The entries of a matrix that are not identically zero.
pub(in crate::expr) struct SparseMatrix {
    /// Rows and columns.
    pub places: Vec<(u32, u32)>,
    pub values: Vec<Term>,
}

impl Graph {
    /// The derivative of a node with respect to its first or its second operand.
    pub(super) fn partial(&mut self, id: Id, is_first: bool) -> Term {
        let this = self.term(id);
        match (self[id], is_first) {
            (Node::Add(..), _) | (Node::Sub(..), true) => Term::ONE,
            (Node::Neg(_) | Node::Sub(..), _) => -Term::ONE,
            (Node::Mul(_, other), true) | (Node::Mul(other, _), false) => self.term(other),
            (Node::Div(_, b), true) => self.div(Term::ONE, self.term(b)),
            (Node::Div(_, b), false) => -self.div(this, self.term(b)),
            (Node::HalfPower(a, halves), _) => {
                let (exponent, power) =
                    (self.halves(halves), self.half_power(self.term(a), halves - 2));
                self.mul(exponent, power)
            }
            (Node::Power(a, b), true) => {
                let lower = self.add(self.term(b), -Term::ONE);
                let power = self.power(self.term(a), lower);
                self.mul(self.term(b), power)
            }
            (Node::Power(a, _), false) => {
                let logarithm = self.call(Function::Ln, self.term(a));
                self.mul(this, logarithm)
            }
            (Node::Atan2(y, x), _) => {
                let (y, x) = (self.term(y), self.term(x));
                let squares = [self.mul(x, x), self.mul(y, y)];
                let norm = self.sum(&squares);
                self.div(if is_first { x } else { -y }, norm)
            }
            (Node::Call(function, a), _) => self.slope(function, self.term(a), this),
            _ => Term::ZERO,
        }
    }

    /// The derivative of `function` at `x`, where it has this `value`.
    fn slope(&mut self, function: Function, x: Term, value: Term) -> Term {
        match function {
            Function::Sqrt => {
                let twice = self.add(value, value);
                self.div(Term::ONE, twice)
            }
            Function::Cbrt => {
                let (power, three) = (self.half_power(value, -4), self.number("3"));
                self.div(power, three)
            }
            Function::Exp => value,
            Function::Ln => self.div(Term::ONE, x),
            Function::Log10 => {
                let ten = self.number("10");
                let ln_ten = self.call(Function::Ln, ten);
                let denominator = self.mul(ln_ten, x);
                self.div(Term::ONE, denominator)
            }
            Function::Sin => self.call(Function::Cos, x),
            Function::Cos => -self.call(Function::Sin, x),
            Function::Tan => self.one_plus_square(value),
            Function::Asin | Function::Acos => {
                let square = self.one_minus_square(x);
                let slope = self.half_power(square, -1);
                if function == Function::Asin { slope } else { -slope }
            }
            Function::Atan => {
                let denominator = self.one_plus_square(x);
                self.div(Term::ONE, denominator)
            }
            Function::Sinh => self.call(Function::Cosh, x),
            Function::Cosh => self.call(Function::Sinh, x),
            Function::Tanh => self.one_minus_square(value),
            Function::Abs => self.call(Function::Sign, x),
            Function::Sign => Term::ZERO,
        }
    }

    fn one_plus_square(&mut self, x: Term) -> Term {
        let square = self.mul(x, x);
        self.add(Term::ONE, square)
    }

    /// As (1 − x)(1 + x), which stays accurate near ±1.
    fn one_minus_square(&mut self, x: Term) -> Term {
        let (below, above) = (self.add(Term::ONE, -x), self.add(Term::ONE, x));
        self.mul(below, above)
    }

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
    /// with respect to it. `visit` chooses whether to go on to each of the node's two operands.
    pub(super) fn sweep_back(
        &mut self,
        root: Term,
        mut visit: impl FnMut(&mut Self, Id, Term) -> [bool; 2],
    ) {
        let mut contributions = vec![Vec::new(); root.base as usize + 1];
        contributions[root.base as usize].push(root.coefficient());
        for id in (0..=root.base).rev() {
            let adjoint = self.sum(&take(&mut contributions[id as usize]));
            if adjoint.is_zero() {
                continue;
            }
            let follow = visit(self, id, adjoint);
            for (position, operand) in self[id].operands().enumerate() {
                if follow[position] {
                    let partial = self.partial(id, position == 0);
                    contributions[operand as usize].push(self.mul(adjoint, partial));
                }
            }
        }
    }

    /// The derivatives of `root` with respect to the first `size` variables, which are all it has.
    pub fn gradient(&mut self, root: Term, size: usize) -> Vec<Term> {
        let varies = self.dependence(0);
        let mut gradient = vec![Term::ZERO; size];
        self.sweep_back(root, |graph, id, adjoint| {
            if let Node::Variable(index) = graph[id] {
                gradient[index as usize] = adjoint;
            }
            let mut operands = graph[id].operands();
            [(); 2].map(|()| operands.next().is_some_and(|operand| varies[operand as usize]))
        });
        gradient
    }

    /// The Jacobian of `roots`, or `None` if that takes more than `budget` partial derivatives.
    pub fn jacobian(&mut self, roots: &[Id], mut budget: usize) -> Option<SparseMatrix> {
        let mut uses = self.use_counts(roots);
        // Each node's derivatives, sorted by variable.
        let mut rows: Vec<Vec<(u32, Term)>> = vec![Vec::new(); self.len()];
        for id in 0..rows.len() {
            let node = self[id as Id];
            let mut row = match node {
                _ if uses[id] == 0 => continue,
                Node::Variable(index) => vec![(index, Term::ONE)],
                _ => Vec::new(),
            };
            for (position, operand) in node.operands().map(|operand| operand as usize).enumerate() {
                if !rows[operand].is_empty() {
                    budget = budget.checked_sub(rows[operand].len())?;
                    let partial = self.partial(id as Id, position == 0);
                    let chained = rows[operand].iter();
                    row.extend(chained.map(|&(column, term)| (column, self.mul(partial, term))));
                }
                uses[operand] -= 1;
                if uses[operand] == 0 {
                    rows[operand] = Vec::new();
                }
            }
            row.sort_by_key(|&(column, _)| column);
            row.dedup_by(|next, kept| {
                if next.0 == kept.0 {
                    kept.1 = self.add(kept.1, next.1);
                }
                next.0 == kept.0
            });
            row.retain(|(_, term)| !term.is_zero());
            rows[id] = row;
        }
        // Many roots may be one node.
        budget.checked_sub(roots.iter().map(|&root| rows[root as usize].len()).sum())?;
        let entries = roots.iter().zip(0..).flat_map(|(&root, row)| {
            rows[root as usize].iter().map(move |&(column, term)| ((row, column), term))
        });
        let (places, values) = entries.unzip();
        Some(SparseMatrix { places, values })
    }
}
