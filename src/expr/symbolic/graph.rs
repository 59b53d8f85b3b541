//! Nodes, each stored once.

use std::collections::{HashMap, HashSet};
use std::ops::Index;

use super::Term;
use super::interner::Interner;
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
    Hypot(Id, Id),
    Call(Function, Id),
    /// The second operand where the first is positive, and otherwise the third.
    Select(Id, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (operands, count) = match self {
            Self::Select(switch, a, b) => ([switch, a, b], 3),
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) | Self::Div(a, b) => ([a, b, 0], 2),
            Self::Power(a, b) | Self::Atan2(a, b) | Self::Hypot(a, b) => ([a, b, 0], 2),
            Self::Neg(a) | Self::HalfPower(a, _) | Self::Call(_, a) => ([a, 0, 0], 1),
            Self::Ratio(..) | Self::Literal(_) | Self::Pi | Self::Parameter(_) => ([0; 3], 0),
            Self::Time | Self::Variable(_) => ([0; 3], 0),
        };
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
            Self::Hypot(a, b) => Self::Hypot(map(a), map(b)),
            Self::Select(switch, a, b) => Self::Select(map(switch), map(a), map(b)),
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
    is_mask: bool,
}

pub(in crate::expr) struct Graph {
    entries: Vec<Entry>,
    ids: Interner,
    literals: Vec<Box<str>>,
    literal_ids: HashMap<Box<str>, Id>,
    /// The switches of the minima and maxima so far.
    pub(super) extrema: HashSet<Term>,
}

impl Graph {
    pub const ZERO: Id = 0;
    pub const ONE: Id = 1;

    pub fn new() -> Self {
        let (ids, literal_ids, extrema) = Default::default();
        let mut graph =
            Self { entries: Vec::new(), ids, literals: Vec::new(), literal_ids, extrema };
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
        let stored = |id: Id| self.entries[id as usize].node;
        let id = self.ids.find_or_note(node, node.operands().max(), next, stored);
        if id == next {
            let is_constant = !matches!(node, Node::Time | Node::Variable(_))
                && node.operands().all(|operand| self.is_constant(operand));
            let is_mask = match node {
                Node::Ratio(1, 1) | Node::Neg(Self::ONE) => true,
                Node::Select(_, a, b) => self.is_mask(a) && self.is_mask(b),
                _ => false,
            };
            let is_non_negative = self.would_be_non_negative(node);
            self.entries.push(Entry { node, is_constant, is_non_negative, is_mask });
        }
        id
    }

    fn would_be_non_negative(&self, node: Node) -> bool {
        use Function::{Abs, Cosh, Exp, SechSquared, Sqrt, Step};
        match node {
            Node::Ratio(..) | Node::Literal(_) | Node::Pi | Node::Hypot(..) => true,
            Node::Call(Sqrt | Exp | Cosh | Abs | Step | SechSquared, _) => true,
            Node::Mul(a, b) if a == b => true,
            Node::Select(switch, a, b) if switch == a => self.is_non_negative(b),
            Node::Add(a, b) | Node::Mul(a, b) | Node::Div(a, b) | Node::Select(_, a, b) => {
                self.is_non_negative(a) && self.is_non_negative(b)
            }
            Node::HalfPower(a, halves) => halves.rem_euclid(4) != 2 || self.is_non_negative(a),
            _ => false,
        }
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

    /// The numbers of its variables, in order.
    pub fn variables(&self) -> Vec<usize> {
        let number =
            |node| if let Node::Variable(index) = node { Some(index as usize) } else { None };
        let mut numbers: Vec<_> = self.nodes().filter_map(number).collect();
        numbers.sort_unstable();
        numbers
    }

    pub fn is_constant(&self, id: Id) -> bool {
        self.entries[id as usize].is_constant
    }

    /// Whether the node only chooses between 1 and −1. It then changes sign only where one of its
    /// own switches does.
    pub fn is_mask(&self, id: Id) -> bool {
        self.entries[id as usize].is_mask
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

    /// Whether the roots need each node whichever branches are taken.
    pub fn always_needed(&self, roots: &[Id]) -> Vec<bool> {
        let mut is_needed = vec![false; self.len()];
        roots.iter().for_each(|&root| is_needed[root as usize] = true);
        for (id, Entry { node, .. }) in self.entries.iter().enumerate().rev() {
            if is_needed[id] {
                let count = if matches!(node, Node::Select(..)) { 1 } else { 2 };
                node.operands().take(count).for_each(|operand| is_needed[operand as usize] = true);
            }
        }
        is_needed
    }

    /// A new graph of only what the roots need, made by passing each node to `insert`, and the
    /// roots in it.
    pub fn extract(&self, roots: &[Id], insert: impl Fn(&mut Self, Node) -> Id) -> (Self, Vec<Id>) {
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
        (self.ids, self.literal_ids, self.extrema) = Default::default();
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
