//! Nodes, each stored once.

use std::collections::HashMap;
use std::ops::Index;

use crate::expr::function::Function;

/// A node's place in its graph.
pub(crate) type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::expr) enum Node {
    /// A fraction in lowest terms, whose two parts are exact even in `f32`.
    Ratio(u32, u32),
    /// Any other number: an index into the graph's decimal texts.
    Literal(u32),
    Pi,
    Parameter(u32),
    Time,
    Variable(u32),
    Neg(Id),
    Add(Id, Id),
    Sub(Id, Id),
    Mul(Id, Id),
    Div(Id, Id),
    /// A power whose exponent is this many halves.
    HalfPower(Id, i32),
    Power(Id, Id),
    Atan2(Id, Id),
    Call(Function, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (mut operands, mut count) = ([0; 2], 0);
        self.map_operands(|operand| {
            operands[count] = operand;
            count += 1;
            operand
        });
        operands.into_iter().take(count)
    }

    pub fn map_operands(self, mut map: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Neg(a) => Self::Neg(map(a)),
            Self::Add(a, b) => Self::Add(map(a), map(b)),
            Self::Sub(a, b) => Self::Sub(map(a), map(b)),
            Self::Mul(a, b) => Self::Mul(map(a), map(b)),
            Self::Div(a, b) => Self::Div(map(a), map(b)),
            Self::HalfPower(a, halves) => Self::HalfPower(map(a), halves),
            Self::Power(a, b) => Self::Power(map(a), map(b)),
            Self::Atan2(a, b) => Self::Atan2(map(a), map(b)),
            Self::Call(function, a) => Self::Call(function, map(a)),
            leaf => leaf,
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    node: Node,
    /// Depends on neither the time nor a variable.
    is_constant: bool,
    /// Provably never negative.
    is_non_negative: bool,
}

pub(in crate::expr) struct Graph {
    entries: Vec<Entry>,
    ids: HashMap<Node, Id>,
    literals: Vec<Box<str>>,
    literal_ids: HashMap<Box<str>, Id>,
}

impl Graph {
    pub const ZERO: Id = 0;
    pub const ONE: Id = 1;

    pub fn new() -> Self {
        let (ids, literal_ids) = Default::default();
        let mut graph = Self { entries: Vec::new(), ids, literals: Vec::new(), literal_ids };
        graph.insert(Node::Ratio(0, 1));
        graph.insert(Node::Ratio(1, 1));
        graph
    }

    /// Adds a node as it is, or finds its twin.
    pub fn insert(&mut self, node: Node) -> Id {
        let node = match node {
            Node::Add(a, b) => Node::Add(a.min(b), a.max(b)),
            Node::Mul(a, b) => Node::Mul(a.min(b), a.max(b)),
            _ => node,
        };
        let next = self.entries.len() as Id;
        let id = *self.ids.entry(node).or_insert(next);
        if id == next {
            let is_constant = !matches!(node, Node::Time | Node::Variable(_))
                && node.operands().all(|operand| self.is_constant(operand));
            let is_non_negative = match node {
                Node::Ratio(..) | Node::Literal(_) | Node::Pi => true,
                Node::Call(Function::Sqrt | Function::Exp | Function::Cosh | Function::Abs, _) => {
                    true
                }
                Node::Mul(a, b) if a == b => true,
                Node::Add(a, b) | Node::Mul(a, b) | Node::Div(a, b) => {
                    self.is_non_negative(a) && self.is_non_negative(b)
                }
                Node::HalfPower(a, halves) => halves.rem_euclid(4) != 2 || self.is_non_negative(a),
                _ => false,
            };
            self.entries.push(Entry { node, is_constant, is_non_negative });
        }
        id
    }

    pub fn insert_literal(&mut self, text: &str) -> Id {
        if let Some(&id) = self.literal_ids.get(text) {
            return id;
        }
        let id = self.insert(Node::Literal(self.literals.len() as u32));
        self.literals.push(text.into());
        self.literal_ids.insert(text.into(), id);
        id
    }

    pub fn literal(&self, index: u32) -> &str {
        &self.literals[index as usize]
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.entries.iter().map(|entry| entry.node)
    }

    pub fn is_constant(&self, id: Id) -> bool {
        self.entries[id as usize].is_constant
    }

    pub(super) fn is_non_negative(&self, id: Id) -> bool {
        self.entries[id as usize].is_non_negative
    }

    /// How often each node is a root, or an operand of something that the roots need.
    pub fn use_counts(&self, roots: &[Id]) -> Vec<u32> {
        let mut counts = vec![0; self.len()];
        roots.iter().for_each(|&root| counts[root as usize] += 1);
        for id in (0..self.len()).rev() {
            if counts[id] > 0 {
                self.entries[id].node.operands().for_each(|operand| counts[operand as usize] += 1);
            }
        }
        counts
    }

    /// A new graph of only what the roots need, made by passing each node to `insert`, and the
    /// roots in it.
    pub fn extract(&self, roots: &[Id], insert: fn(&mut Self, Node) -> Id) -> (Self, Vec<Id>) {
        let mut graph = Self::new();
        let mut renumbered = vec![Self::ZERO; self.len()];
        for (id, (node, count)) in self.nodes().zip(self.use_counts(roots)).enumerate() {
            renumbered[id] = match node {
                _ if count == 0 => continue,
                Node::Literal(index) => graph.insert_literal(self.literal(index)),
                _ => insert(&mut graph, node.map_operands(|operand| renumbered[operand as usize])),
            };
        }
        (graph, roots.iter().map(|&root| renumbered[root as usize]).collect())
    }

    /// Frees the look-up tables of a graph that will only be read from now on.
    pub fn finish(mut self) -> Self {
        (self.ids, self.literal_ids) = Default::default();
        self.entries.shrink_to_fit();
        self
    }
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.entries[id as usize].node
    }
}
