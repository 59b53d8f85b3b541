//! Constant nodes, evaluated once a precision is chosen.

use crate::expr::symbolic::{Graph, Id, Node, Term};
use crate::scalar::{self, RealField, exact};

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
        let mut values = Vec::with_capacity(self.graph.len());
        for node in self.graph.nodes() {
            values.push(self.value(node, &values, parameters).filter(T::is_finite));
        }
        self.roots.iter().map(|&root| values[root as usize].clone()).collect()
    }

    /// Every root's value, if all are finite.
    pub fn evaluate_all<T: RealField>(&self, parameters: &[T]) -> Option<Vec<T>> {
        self.evaluate(parameters).into_iter().collect()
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
