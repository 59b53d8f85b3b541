//! What each operation of the syntax is in the graph.

use crate::expr::function::Function;
use crate::expr::symbolic::{Graph, Term};
use crate::expr::syntax::{Binary, Comparison, Head};

/// The result of an operation on these operands.
pub(super) fn apply(graph: &mut Graph, head: &Head, operands: &[Term]) -> Term {
    match (head, operands) {
        (Head::Number(text, _), _) => graph.number(text),
        (Head::Sum, _) => graph.sum(operands),
        (Head::Negate, &[a]) => -a,
        (Head::Call(function @ (Function::Sign | Function::Step | Function::Floor)), &[a]) => {
            let a = graph.with_true_quotients(a);
            graph.call(*function, a)
        }
        (Head::Call(function), &[a]) => graph.call(*function, a),
        (Head::Multiply, &[a, b]) => graph.mul(a, b),
        (Head::Divide, &[a, b]) => graph.div(a, b),
        (Head::Power, &[a, b]) => graph.power(a, b),
        (Head::Remainder, &[a, b]) => {
            let period = graph.call(Function::Abs, b);
            graph.modulo(a, period)
        }
        (Head::Binary(function), &[a, b]) => match function {
            Binary::Atan2 => graph.atan2(a, b),
            Binary::Hypot => graph.hypot(a, b),
            Binary::Min => graph.extremum([b, a], a, b),
            Binary::Max => graph.extremum([a, b], a, b),
            Binary::Mod => graph.modulo(a, b),
        },
        (Head::If(comparison), &[a, b, then, other]) => match comparison {
            Comparison::Greater => graph.if_greater([a, b], then, other),
            Comparison::Less => graph.if_greater([b, a], then, other),
            Comparison::AtMost => graph.if_greater([a, b], other, then),
            Comparison::AtLeast => graph.if_greater([b, a], other, then),
        },
        _ => unreachable!("names, sums over an index and lists are not combined"),
    }
}
