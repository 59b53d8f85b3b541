//! A running bound on rounding errors, to first order.

use crate::expr::function::Function;
use crate::expr::symbolic::{Graph, Id, Node, Term};

/// Adds nodes that bound each root's rounding error in units of ε, for a graph that holds only
/// what the roots need. The time and the variables count as rounded. Constants do not, since their
/// error is the same at every point. The parameter `least` is the size below which errors underflow.
pub(in crate::expr) fn rounding_bounds(graph: &mut Graph, roots: &[Id], least: usize) -> Vec<Id> {
    let mut bounds: Vec<Term> = Vec::with_capacity(graph.len());
    let (count, least) = (graph.len() as Id, graph.opaque(Node::Parameter(least as u32)));
    for id in 0..count {
        let bound = match graph[id] {
            _ if graph.is_constant(id) => Term::ZERO,
            Node::Neg(a) | Node::Call(Function::Abs, a) => bounds[a as usize],
            Node::Call(Function::Sign | Function::Step | Function::Floor, _) => Term::ZERO,
            Node::Select(u, a, b) => {
                let [a, b] = [a, b].map(|branch| graph.node(bounds[branch as usize]));
                graph.opaque(Node::Select(u, a, b))
            }
            node => {
                let size = graph.call(Function::Abs, graph.term(id));
                let mut bound = graph.add(size, least);
                for (position, operand) in node.operands().enumerate() {
                    if bounds[operand as usize] != Term::ZERO {
                        let partial = graph.partial(id, position == 0);
                        let slope = graph.call(Function::Abs, partial);
                        let inherited = graph.mul(slope, bounds[operand as usize]);
                        bound = graph.add(bound, inherited);
                    }
                }
                bound
            }
        };
        bounds.push(bound);
    }
    roots.iter().map(|&root| graph.node(bounds[root as usize])).collect()
}
