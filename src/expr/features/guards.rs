//! The arguments of the functions that can hide a feature between the stages.

use std::sync::Arc;

use crate::expr::function::Function;
use crate::expr::symbolic::{Graph, Id, Node, Term};
use crate::system::Guard;

/// The power of a divisor from which its zero is a [`Guard::Pole`]. A lower one has a tail whose
/// integral the error estimate sees, and it is often removable, as in sin(x)/x.
const POLE: f32 = 3.0;
/// The power from which xⁿ is a narrow bump near |x| = 1, as in sin(t)¹⁰⁰.
const NARROW: i32 = 16;

/// The kind and the argument of each guard of `roots`. The `others` add only their switches.
///
/// A switch comes after those inside its argument, which may make that jump.
pub(in crate::expr) fn guards(
    graph: &mut Graph,
    roots: &[Id],
    others: &[Id],
) -> (Arc<[Guard]>, Vec<Id>) {
    let (in_roots, in_others) = (graph.use_counts(roots), graph.use_counts(others));
    let (powers, makeup) = (powers(graph, &in_roots), Makeup::of(graph));
    let (mut switches, mut features) = (Vec::new(), Vec::new());
    for id in 0..in_roots.len() {
        if graph.is_constant(id as Id) || in_roots[id] + in_others[id] == 0 {
            continue;
        }
        if let Some((argument, switch)) = switch(graph, id as Id) {
            let has_state = makeup[argument as usize].has_state;
            let kind = if has_state { Guard::StateSwitch } else { Guard::TimeSwitch };
            switches.push((argument, kind, switch));
        }
        if in_roots[id] > 0 {
            features.extend(feature(graph, id as Id, powers[id], &makeup));
        }
    }
    switches.sort_unstable();
    switches.dedup();
    let mut found: Vec<_> = switches.into_iter().map(|(_, kind, switch)| (kind, switch)).collect();
    let arguments: Vec<_> = found.iter().chain(&features).map(|&(_, argument)| argument).collect();
    for (id, uses) in graph.use_counts(&arguments).into_iter().enumerate() {
        if let (
            1..,
            Node::Call(Function::Sin | Function::Cos | Function::Tan | Function::Floor, u),
        ) = (uses, graph[id as Id])
        {
            features.push((Guard::Phase, u));
        }
    }
    // A pole does all that a divisor of the same argument would.
    features.sort_unstable_by_key(|&(kind, argument)| (argument, std::cmp::Reverse(kind)));
    features.dedup_by(|next, kept| {
        next == kept || (*next, kept.0) == ((Guard::Divisor, kept.1), Guard::Pole)
    });
    found.extend(features);
    found.retain(|&(_, argument)| !graph.is_constant(argument));
    let (kinds, arguments): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    (kinds.into(), arguments)
}

/// What a node is made of.
#[derive(Clone, Copy, Default)]
struct Makeup {
    has_state: bool,
    /// A function that has a guard of its own, and may change by orders of magnitude.
    has_steep_part: bool,
}

impl Makeup {
    fn of(graph: &Graph) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::with_capacity(graph.len());
        for (id, node) in graph.nodes().enumerate() {
            let is_steep = match node {
                Node::Call(function, _) => is_bump(function) || is_piecewise(function),
                _ => matches!(node, Node::Select(..)),
            };
            let any = |has: fn(&Self) -> bool| node.operands().any(|part| has(&all[part as usize]));
            all.push(Self {
                has_state: matches!(node, Node::Variable(_)) || any(|part| part.has_state),
                has_steep_part: (is_steep && !graph.is_constant(id as Id))
                    || any(|part| part.has_steep_part),
            });
        }
        all
    }
}

fn is_bump(function: Function) -> bool {
    use Function::*;
    matches!(function, Exp | Expm1 | Sinh | Cosh | Tanh | SechSquared | Atan)
}

fn is_piecewise(function: Function) -> bool {
    matches!(function, Function::Abs | Function::Sign | Function::Step | Function::Floor)
}

/// For each node that is used: the highest power in which it enters a root.
fn powers(graph: &Graph, uses: &[u32]) -> Vec<f32> {
    let mut powers = vec![1.0f32; uses.len()];
    for id in (0..uses.len()).rev().filter(|&id| uses[id] > 0) {
        let node = graph[id as Id];
        let power = match node {
            Node::HalfPower(_, halves) => powers[id] * halves.abs() as f32 / 2.0,
            Node::Call(..) => 1.0,
            _ => powers[id],
        };
        node.operands().for_each(|part| powers[part as usize] = powers[part as usize].max(power));
    }
    powers
}

/// If the node is piecewise: its argument, and a node that changes sign between its pieces.
fn switch(graph: &mut Graph, id: Id) -> Option<(Id, Id)> {
    match graph[id] {
        Node::Call(Function::Floor, u) => {
            // With m = ⌊u⌋, this is (−1)ᵐ(u − m)(m + 1 − u), which has no jump of its own.
            let (m, two) = (graph.term(id), graph.number("2"));
            let half = graph.div(m, two);
            let pairs = graph.call(Function::Floor, half);
            let even = graph.mul(two, pairs);
            let odd = graph.add(m, -even);
            let flip = graph.mul(two, odd);
            let sign = graph.add(Term::ONE, -flip);
            let (above, next) = (graph.add(graph.term(u), -m), graph.add(m, Term::ONE));
            let below = graph.add(next, -graph.term(u));
            let arch = graph.mul(above, below);
            let wave = graph.mul(sign, arch);
            Some((u, graph.node(wave)))
        }
        Node::Call(function, u) if is_piecewise(function) => Some((u, u)),
        Node::Select(u, ..) if !graph.is_mask(u) => Some((u, u)),
        // The root of a square is another way to write abs.
        Node::HalfPower(square, halves) if halves % 2 != 0 => match graph[square] {
            Node::HalfPower(u, 4) => Some((u, u)),
            _ => None,
        },
        // Its branch cut lies where the first argument vanishes.
        Node::Atan2(u, _) => Some((u, u)),
        _ => None,
    }
}

/// The guard of a smooth node that enters the rate in this `power`.
fn feature(graph: &mut Graph, id: Id, power: f32, makeup: &[Makeup]) -> Option<(Guard, Id)> {
    let divisor = |u: Id, exponent: f32| {
        let kind = if power * exponent >= POLE { Guard::Pole } else { Guard::Divisor };
        (!makeup[u as usize].has_steep_part).then_some((kind, u))
    };
    let exponent = match graph[id] {
        Node::Call(function, u) if is_bump(function) => return Some((Guard::Bump, u)),
        Node::Div(_, u) => return divisor(u, 1.0),
        Node::HalfPower(u, halves @ ..0) => return divisor(u, -halves as f32 / 2.0),
        Node::Power(base, exponent) if !graph.is_constant(exponent) => {
            let logarithm = graph.call(Function::Ln, graph.term(base));
            graph.mul(graph.term(exponent), logarithm)
        }
        Node::Power(base, exponent) => near_one(graph, base, graph.term(exponent)),
        Node::HalfPower(base, halves) if halves >= 2 * NARROW => {
            let exponent = graph.number(&(halves / 2).to_string());
            near_one(graph, base, exponent)
        }
        _ => return None,
    };
    Some((Guard::Bump, graph.node(exponent)))
}

/// n(x² − 1)/2, which is n ln |x| near |x| = 1 and stays finite at x = 0.
fn near_one(graph: &mut Graph, x: Id, n: Term) -> Term {
    let (square, two) = (graph.mul(graph.term(x), graph.term(x)), graph.number("2"));
    let (excess, half) = (graph.add(square, -Term::ONE), graph.div(n, two));
    graph.mul(half, excess)
}
