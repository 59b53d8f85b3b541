//! Choosing the instruction that covers the most of a node and its operands.

use rustc_hash::FxHashMap;

use super::Instruction;
use super::Operation::{self, *};
use crate::expr::function::Function;
use crate::expr::symbolic::{Graph, Id, Node};

/// An operation and the nodes that it reads.
type Choice = (Operation, [Id; 3]);

pub(super) struct Selector<'a> {
    graph: &'a Graph,
    roots: &'a [Id],
    uses: Vec<u32>,
    /// The sines and cosines that are needed.
    waves: FxHashMap<Node, Id>,
}

impl<'a> Selector<'a> {
    /// For a graph with its powers expanded.
    pub fn new(graph: &'a Graph, roots: &'a [Id]) -> Self {
        let uses = graph.use_counts(roots);
        let is_wave = |&(node, id): &(Node, Id)| {
            matches!(node, Node::Call(Function::Sin | Function::Cos, _)) && uses[id as usize] > 0
        };
        let waves = graph.nodes().zip(0..).filter(is_wave).collect();
        Self { graph, roots, uses, waves }
    }

    /// For each node its instruction, unless it is constant or another instruction covers it.
    pub fn instructions(&self) -> Vec<Option<Instruction>> {
        let mut instructions = vec![None; self.graph.len()];
        let mut pending = self.roots.to_vec();
        while let Some(target) = pending.pop() {
            let place = &mut instructions[target as usize];
            if place.is_none() && !self.graph.is_constant(target) {
                let (operation, operands) = self.select(target);
                pending.extend(place.insert(Instruction { operation, target, operands }).reads());
            }
        }
        instructions
    }

    fn select(&self, id: Id) -> Choice {
        match self.graph[id] {
            Node::Variable(index) => (Load, [index, 0, 0]),
            Node::Time => (Time, [0; 3]),
            Node::Neg(a) => match self.absorbable(a) {
                Some(Node::Add(a, b)) => self.sum((true, a), (true, b)),
                Some(Node::Sub(a, b)) => self.sum((false, b), (true, a)),
                Some(Node::Mul(a, b)) => (NegMul, [a, b, 0]),
                _ => (Neg, [a, 0, 0]),
            },
            Node::Add(a, b) => self.squares(a, b).unwrap_or(self.sum((false, a), (false, b))),
            Node::Sub(a, b) => self.sum((false, a), (true, b)),
            Node::Mul(a, b) => self.product(a, b),
            Node::Div(a, b) => self.quotient(a, b),
            Node::Power(a, b) => (Power, [a, b, 0]),
            Node::Atan2(a, b) => (Atan2, [a, b, 0]),
            Node::Hypot(a, b) => (Hypot, [a, b, 0]),
            Node::Select(switch, a, b) => (Select, [switch, a, b]),
            Node::Call(Function::Sqrt, a) => (Sqrt, [a, 0, 0]),
            Node::Call(Function::Abs, a) => (Abs, [a, 0, 0]),
            Node::Call(Function::Floor, a) => (Floor, [a, 0, 0]),
            Node::Call(function @ (Function::Sin | Function::Cos), a) => {
                let wave = |function| self.waves.get(&Node::Call(function, a)).copied();
                match wave(Function::Sin).zip(wave(Function::Cos)) {
                    Some((sine, cosine)) if id == sine => (SinCos, [a, cosine, 0]),
                    Some((sine, _)) => (SecondResult, [sine, 0, 0]),
                    None => (Call(function), [a, 0, 0]),
                }
            }
            Node::Call(function, a) => (Call(function), [a, 0, 0]),
            node => unreachable!("{node:?} is constant or was expanded"),
        }
    }

    /// The node, if it is computed at run time for one user only.
    fn absorbable(&self, id: Id) -> Option<Node> {
        (self.uses[id as usize] == 1 && !self.graph.is_constant(id)).then(|| self.graph[id])
    }

    /// A product inside a sum is free, so there it does not matter who else uses it.
    fn factors(&self, id: Id) -> Option<(Id, Id)> {
        match self.graph[id] {
            Node::Mul(a, b) if !self.graph.is_constant(id) => Some((a, b)),
            _ => None,
        }
    }

    fn squares(&self, a: Id, b: Id) -> Option<Choice> {
        let root = |id| self.factors(id).filter(|(a, b)| a == b).map(|(a, _)| a);
        [(a, b), (b, a)].into_iter().find_map(|(rest, last)| match self.absorbable(rest) {
            Some(Node::Add(a, b)) => Some((ThreeSquares, [root(a)?, root(b)?, root(last)?])),
            _ => Some((TwoSquares, [root(rest)?, root(last)?, 0])),
        })
    }

    /// Each term comes with whether it is negated; if only one is, it is the second.
    fn sum(&self, first: (bool, Id), second: (bool, Id)) -> Choice {
        let fused = [(first, second), (second, first)]
            .into_iter()
            .filter_map(|(product, other)| Some((product, self.factors(product.1)?, other)))
            .min_by_key(|(product, ..)| self.uses[product.1 as usize]);
        if let Some(((negates_product, _), (a, b), (negates_other, c))) = fused {
            let operation = match (negates_product, negates_other) {
                (false, false) => MulAdd,
                (false, true) => MulSub,
                (true, false) => NegMulAdd,
                (true, true) => NegMulSub,
            };
            return (operation, [a, b, c]);
        }
        let operation = match (first.0, second.0) {
            (true, _) => NegAdd,
            (false, true) => Sub,
            (false, false) => Add,
        };
        (operation, [first.1, second.1, 0])
    }

    fn product(&self, a: Id, b: Id) -> Choice {
        let fused = [(a, b), (b, a)].into_iter().find_map(|(outer, inner)| {
            match self.absorbable(inner)? {
                Node::Div(Graph::ONE, denominator) => Some(self.quotient(outer, denominator)),
                Node::Mul(a, b) => Some((MulMul, [a, b, outer])),
                _ => None,
            }
        });
        fused.unwrap_or((Mul, [a, b, 0]))
    }

    fn quotient(&self, numerator: Id, denominator: Id) -> Choice {
        match self.absorbable(denominator) {
            Some(Node::Mul(a, root))
                if self.absorbable(root) == Some(Node::Call(Function::Sqrt, a)) =>
            {
                (OverRootCubed, [numerator, a, 0])
            }
            _ => (Div, [numerator, denominator, 0]),
        }
    }
}
