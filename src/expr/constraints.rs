//! A Hamiltonian with holonomic constraints g(q) = 0, as one formula.
//!
//! The constraints add the force −Gᵀλ, where G = ∂g/∂q. With g′ = G ∂H/∂p, the multipliers λ follow
//! from g″ = 0, which reads (∂g′/∂p)Gᵀλ = ∇g′ · J∇H. That system is solved here, once, in terms of
//! the state. What is left is an ODE whose invariants are H, g and g′.

use std::sync::Arc;

use super::function::Function;
use super::model::{Functions, Model, jacobian_budget};
use super::scope::Resolver;
use super::symbolic::{Graph, Node, Term};
use super::{Expr, FormulaError, FormulaErrorKind as Kind};
use crate::linalg::{Arithmetic, Product};
use crate::scalar::RealField;
use crate::system::{self, ConstraintLayout, Invariant, Role, System};

/// Multiply-adds in the elimination. Each becomes two nodes, so this is about a gigabyte.
const MOST_WORK: usize = 1 << 24;

/// The same for the correction, which eliminates numbers and has twice as many unknowns.
const MOST_NUMERIC_WORK: usize = 8 * MOST_WORK;

/// One constraint: its number in messages, and g.
type Constraint = (String, Term);

/// Writes out those that have a range.
pub(super) fn resolve_constraints<'a>(
    resolver: &mut Resolver<'a>,
    formulas: &'a [Expr],
) -> Result<Vec<Constraint>, FormulaError> {
    let mut constraints = Vec::new();
    for (formula, number) in formulas.iter().zip(1..) {
        for (indices, term) in resolver.resolve_each(formula)? {
            let which = if indices.is_empty() { indices } else { format!(" ({indices})") };
            constraints.push((format!("{number}{which}"), term));
        }
    }
    Ok(constraints)
}

/// The programs that a run needs beside the rate.
pub(super) struct Constraints {
    layout: Arc<ConstraintLayout>,
    /// H and its own gradient.
    energy: Arc<Functions>,
    values: Arc<Functions>,
    gradients: Arc<Functions>,
    pivots: Arc<Functions>,
}

/// The entries of a Jacobian that are not zero, row by row.
struct Sparse {
    places: Vec<(usize, usize)>,
    values: Vec<Term>,
}

impl Constraints {
    /// Also gives the equations of motion, for a state of `size`.
    pub fn new(
        mut graph: Graph,
        (energy, size): (Term, usize),
        constraints: Vec<Constraint>,
    ) -> Result<(Self, Model), FormulaError> {
        let (labels, values): (Vec<_>, Vec<_>) = constraints.into_iter().unzip();
        let (half, gradient) = (size / 2, graph.gradient(energy, size));
        let normals = Sparse::jacobian(&mut graph, &values)?;
        let refuse = |index: usize, reason| {
            Err(FormulaError::new(Kind::Value, format!("constraint {} {reason}", labels[index])))
        };
        let by_momenta = normals.places.iter().find(|place| place.1 >= half).map(|place| place.0);
        if let Some(index) = by_momenta.or_else(|| first_with_time(&mut graph, &values)) {
            return refuse(index, "must depend on the coordinates alone");
        }
        let rates = normals.times(&mut graph, labels.len(), &gradient[half..]);
        if let Some(index) = first_with_time(&mut graph, &rates) {
            return refuse(index, "needs velocities that do not depend on t");
        }

        let slopes = Sparse::jacobian(&mut graph, &rates)?;
        let forces = gradient[..half].iter().map(|&slope| -slope);
        let free_rate: Vec<_> = gradient[half..].iter().copied().chain(forces).collect();
        let mut multipliers = slopes.times(&mut graph, labels.len(), &free_rate);
        let pivots = solve(&mut graph, [&slopes.columns_from(half), &normals], &mut multipliers)?;
        let mut whole = normals.transposed().times(&mut graph, size, &multipliers);
        whole.iter_mut().zip(&gradient).for_each(|(sum, &slope)| *sum = graph.add(slope, *sum));

        let both = Sparse::interleaved([normals, slopes]);
        let gram = Product::new(2 * labels.len(), [&both.places; 2], MOST_NUMERIC_WORK);
        let layout =
            ConstraintLayout { gram: gram.ok_or_else(too_large)?, labels, places: both.places };
        let functions: Vec<_> =
            values.iter().zip(&rates).flat_map(|(&g, &rate)| [g, rate]).collect();
        let mut part = |vector: &[Term], scalar| Functions::of_part(&mut graph, vector, scalar);
        let constraints = Self {
            layout: Arc::new(layout),
            energy: part(&gradient, Some(energy)),
            values: part(&functions, None),
            gradients: part(&both.values, None),
            pivots: part(&pivots, None),
        };
        Ok((
            constraints,
            Model::Constrained(Functions::watching(graph, &whole, Some(energy), &values)),
        ))
    }

    /// Adds them to a `system` that has no invariants yet. Gives `None` if a constant is not finite.
    pub fn attach<T: RealField>(&self, system: &mut System<'_, T>, parameters: &[T]) -> Option<()> {
        if system.has_constant_energy() {
            let field = self.energy.field(parameters)?;
            system.invariants.push(Invariant { role: Role::Energy, is_conserved: true, field });
        }
        system.constraints = Some(system::Constraints {
            layout: self.layout.clone(),
            values: self.values.field(parameters)?,
            gradients: self.gradients.field(parameters)?,
            pivots: self.pivots.field(parameters)?,
        });
        Some(())
    }
}

impl Sparse {
    fn jacobian(graph: &mut Graph, terms: &[Term]) -> Result<Self, FormulaError> {
        let roots = graph.nodes_of(terms);
        let matrix = graph.jacobian(&roots, jacobian_budget(graph)).ok_or_else(too_large)?;
        let places = matrix.places.iter().map(|&(row, column)| (row as usize, column as usize));
        Ok(Self { places: places.collect(), values: matrix.values })
    }

    fn of(entries: impl Iterator<Item = ((usize, usize), Term)>) -> Self {
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.0);
        let (places, values) = entries.into_iter().unzip();
        Self { places, values }
    }

    fn entries(&self) -> impl Iterator<Item = ((usize, usize), Term)> {
        self.places.iter().copied().zip(self.values.iter().copied())
    }

    fn transposed(&self) -> Self {
        Self::of(self.entries().map(|((row, column), value)| ((column, row), value)))
    }

    fn columns_from(&self, first: usize) -> Self {
        let shift = |((row, column), value): ((_, usize), _)| {
            Some(((row, column.checked_sub(first)?), value))
        };
        Self::of(self.entries().filter_map(shift))
    }

    /// The rows of each in turn.
    fn interleaved(both: [Self; 2]) -> Self {
        Self::of(both.iter().enumerate().flat_map(|(which, matrix)| {
            matrix.entries().map(move |((row, column), value)| ((2 * row + which, column), value))
        }))
    }

    fn times(&self, graph: &mut Graph, rows: usize, vector: &[Term]) -> Vec<Term> {
        let mut terms = vec![Vec::new(); rows];
        for ((row, column), value) in self.entries() {
            terms[row].push(graph.mul(value, vector[column]));
        }
        terms.iter().map(|terms| graph.sum(terms)).collect()
    }
}

/// Solves A Bᵀ x = b, whose matrix is symmetric, in place. Returns each pivot beside the entry of the
/// diagonal that it began as.
fn solve(
    graph: &mut Graph,
    [a, b]: [&Sparse; 2],
    x: &mut [Term],
) -> Result<Vec<Term>, FormulaError> {
    let Product { elimination, terms } =
        Product::new(x.len(), [&a.places, &b.places], MOST_WORK).ok_or_else(too_large)?;
    let mut sums = vec![Vec::new(); elimination.entries()];
    terms.iter().for_each(|&[i, j, at]| sums[at].push(graph.mul(a.values[i], b.values[j])));
    let mut matrix: Vec<_> = sums.iter().map(|terms| graph.sum(terms)).collect();
    let mut symbolic = Symbolic { graph, pivots: vec![[Term::ZERO; 2]; x.len()] };
    elimination.factor(&mut symbolic, &mut matrix);
    elimination.solve(&mut symbolic, &matrix, x);
    Ok(symbolic.pivots.into_flattened())
}

struct Symbolic<'g> {
    graph: &'g mut Graph,
    pivots: Vec<[Term; 2]>,
}

impl Arithmetic for Symbolic<'_> {
    type Value = Term;

    fn product(&mut self, a: Term, b: Term) -> Term {
        // As a node, lest the constant factors of a long chain pile up and overflow.
        let product = self.graph.mul(a, b);
        let node = self.graph.node(product);
        self.graph.term(node)
    }

    fn difference(&mut self, a: Term, b: Term) -> Term {
        self.graph.add(a, -b)
    }

    fn invert(&mut self, unknown: usize, pivot: Term, diagonal: Term) -> Term {
        self.pivots[unknown] = [pivot, diagonal];
        let (inverse, node) = (self.graph.div(Term::ONE, pivot), self.graph.node(pivot));
        if !self.graph.is_constant(node) {
            return inverse;
        }
        // A constant has to be finite, or the run could not start and name the dependent constraint.
        let size = self.graph.call(Function::Abs, pivot);
        self.graph.select(size, inverse, Term::ZERO)
    }
}

fn first_with_time(graph: &mut Graph, terms: &[Term]) -> Option<usize> {
    let roots = graph.nodes_of(terms);
    let mut has_time: Vec<bool> = Vec::with_capacity(graph.len());
    for node in graph.nodes() {
        has_time.push(node == Node::Time || node.operands().any(|part| has_time[part as usize]));
    }
    roots.iter().position(|&root| has_time[root as usize])
}

fn too_large() -> FormulaError {
    FormulaError::new(Kind::Limit, "too many constraints are coupled to eliminate their forces")
        .help("state some of them by a choice of coordinates")
}
