//! Constant nodes, evaluated once a precision is chosen.

use crate::expr::symbolic::{Graph, Id, Node, Term};
use crate::expr::undefined::{Cause, cause};
use crate::scalar::{self, RealField, exact, to_f64};

pub(in crate::expr) struct Constants {
    graph: Graph,
    roots: Vec<Id>,
}

impl Constants {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let (graph, roots) = graph.extract(roots, Graph::insert);
        Self { graph: graph.finish(), roots }
    }

    pub fn of_terms(mut graph: Graph, terms: &[Term]) -> Self {
        let roots = graph.nodes_of(terms);
        Self::new(&graph, &roots)
    }

    /// Each root's value; `None` where it is not finite, or rests on a value that is not.
    #[inline(never)]
    pub fn evaluate<T: RealField>(&self, parameters: &[T]) -> Vec<Option<T>> {
        let values = self.values(parameters);
        self.roots.iter().map(|&root| values[root as usize].clone()).collect()
    }

    /// Every root's value, or else the place of the first that is not finite, and why.
    pub fn evaluate_all<T: RealField>(&self, parameters: &[T]) -> Result<Vec<T>, (usize, Cause)> {
        let values = self.values(parameters);
        let nearest = |id: Id| values[id as usize].as_ref().map(to_f64);
        let value = |(place, &root): (usize, &Id)| {
            values[root as usize].clone().ok_or_else(|| (place, cause(&self.graph, root, &nearest)))
        };
        self.roots.iter().enumerate().map(value).collect()
    }

    #[inline(never)]
    fn values<T: RealField>(&self, parameters: &[T]) -> Vec<Option<T>> {
        let mut values = Vec::with_capacity(self.graph.len());
        for node in self.graph.nodes() {
            values.push(self.value(node, &values, parameters).filter(T::is_finite));
        }
        values
    }

    fn value<T: RealField>(&self, node: Node, values: &[Option<T>], parameters: &[T]) -> Option<T> {
        let value = |id: Id| values[id as usize].clone();
        Some(match node {
            Node::Ratio(numerator, denominator) => fraction(numerator, denominator)?,
            Node::Literal(index) => scalar::parse(self.graph.literal(index)).ok()?,
            Node::Pi => T::pi(),
            Node::Parameter(index) => parameters[index as usize].clone(),
            Node::Neg(a) => -value(a)?,
            Node::Add(a, b) => value(a)? + value(b)?,
            Node::Sub(a, b) => value(a)? - value(b)?,
            Node::Mul(a, b) => value(a)? * value(b)?,
            Node::Div(a, b) => value(a)? / value(b).filter(|divisor| !divisor.is_zero())?,
            Node::Power(a, b) => value(a)?.powf(value(b)?),
            Node::Atan2(a, b) => value(a)?.atan2(value(b)?),
            Node::Hypot(a, b) => value(a)?.hypot(value(b)?),
            Node::Select(switch, a, b) => value(if value(switch)? > T::zero() { a } else { b })?,
            Node::Call(function, a) => function.apply(value(a)?),
            Node::Time | Node::Variable(_) | Node::HalfPower(..) => {
                unreachable!("{node:?} is not part of any constant")
            }
        })
    }
}

/// A fraction that has decimal text is read from it: 0.4 is then the same number in a formula as
/// anywhere else, even where the division of `T` is not correctly rounded.
fn fraction<T: RealField>(numerator: u32, denominator: u32) -> Option<T> {
    const PLACES: u32 = 24;
    let (shift, divisor) = (10u128.pow(PLACES), u128::from(denominator));
    if denominator.is_power_of_two() || shift % divisor != 0 {
        return Some(exact::<T>(numerator.into()) / exact(denominator.into()));
    }
    let shifted = (shift / divisor * u128::from(numerator)).to_string();
    let digits = shifted.trim_end_matches('0');
    scalar::parse(&format!("{digits}e-{}", PLACES as usize + digits.len() - shifted.len())).ok()
}
