//! The order of a graph's instructions.
//!
//! A value is used as soon as it can be. The force between two bodies then goes into both sums at
//! once, and the values in use stay few enough for the cache.

use super::select::Selector;
use super::{Instruction, Operation};
use crate::expr::symbolic::{Graph, Id, Node};

/// Instructions that read and write nodes.
pub(super) struct Schedule {
    pub code: Vec<Instruction>,
    /// How many of them come first because they depend on the time alone.
    pub prologue: usize,
    /// The constants that they read.
    pub constants: Vec<Id>,
}

impl Schedule {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let mut instructions = Selector::new(graph, roots).instructions();
        let stores = roots.iter().zip(0..).map(|(&root, target)| {
            Some(Instruction { operation: Operation::Store, target, operands: [root, 0, 0] })
        });
        instructions.extend(stores);
        let is_done = vec![false; instructions.len()];
        let (code, constants, pending) = Default::default();
        let mut writer = Writer { instructions: &instructions, is_done, code, constants, pending };
        calls_of_time(graph, &instructions).for_each(|id| writer.write(id));
        let prologue = writer.code.len();
        writer.write_eagerly();
        let Writer { mut code, constants, .. } = writer;
        let (first, rest) = code.split_at_mut(prologue);
        let mut depths = vec![0; graph.len()];
        for stretch in first.chunks_mut(STRETCH).chain(rest.chunks_mut(STRETCH)) {
            gather_calls(stretch, &mut depths);
        }
        Self { code, prologue, constants }
    }
}

/// The calls that do not depend on the state. All sweeps of a step have the same times.
fn calls_of_time(graph: &Graph, instructions: &[Option<Instruction>]) -> impl Iterator<Item = Id> {
    let mut has_state: Vec<bool> = Vec::with_capacity(graph.len());
    for node in graph.nodes() {
        let inherited = node.operands().any(|operand| has_state[operand as usize]);
        has_state.push(inherited || matches!(node, Node::Variable(_)));
    }
    let is_call =
        |instruction: &Option<Instruction>| instruction.is_some_and(|i| i.operation.is_call());
    let nodes = has_state.into_iter().zip(instructions).zip(0..);
    nodes
        .filter(move |((has_state, instruction), _)| !has_state && is_call(instruction))
        .map(|node| node.1)
}

struct Writer<'a> {
    /// By node, then the stores. A constant has none, nor has a node that is not needed.
    instructions: &'a [Option<Instruction>],
    is_done: Vec<bool>,
    code: Vec<Instruction>,
    constants: Vec<Id>,
    pending: Vec<Id>,
}

impl Writer<'_> {
    /// Writes an instruction, after whatever it still needs, depth first.
    fn write(&mut self, id: Id) {
        self.pending.extend(Some(id).filter(|&id| !self.is_done[id as usize]));
        while let Some(&id) = self.pending.last() {
            let instruction = self.instructions[id as usize];
            let mut operands = instruction.iter().flat_map(Instruction::reads);
            if let Some(&operand) = operands.find(|&&operand| !self.is_done[operand as usize]) {
                self.pending.push(operand);
                continue;
            }
            self.pending.pop();
            self.is_done[id as usize] = true;
            match instruction {
                None => self.constants.push(id),
                Some(Instruction { operation: Operation::SecondResult, .. }) => {}
                Some(instruction) => self.code.push(instruction),
            }
        }
    }

    /// Writes each instruction once its operands are there, and otherwise in the graph's order.
    fn write_eagerly(&mut self) {
        let (instructions, count) = (self.instructions, self.instructions.len());
        let operands = |id: usize| {
            let reads = instructions[id].as_ref().map_or(&[][..], Instruction::reads);
            (0..reads.len()).filter(|&i| !reads[..i].contains(&reads[i])).map(|i| reads[i] as usize)
        };
        // The users of node i are `users[starts[i]..starts[i + 1]]`, the latest first.
        let mut starts = vec![0u32; count + 1];
        (0..count).flat_map(operands).for_each(|operand| starts[operand] += 1);
        (0..count).for_each(|id| starts[id + 1] += starts[id]);
        let mut users = vec![0; starts[count] as usize];
        for (id, operand) in (0..count).flat_map(|id| operands(id).map(move |o| (id, o))) {
            starts[operand] -= 1;
            users[starts[operand] as usize] = id as Id;
        }
        let users = |id: usize| &users[starts[id] as usize..starts[id + 1] as usize];

        // Nothing waits for an input, a constant, or a tree of them with one user, which fetches it.
        let (mut is_fetched, mut waits) = (self.is_done.clone(), vec![0u8; count]);
        for id in 0..count {
            waits[id] = operands(id).filter(|&operand| !is_fetched[operand]).count() as u8;
            is_fetched[id] |=
                operands(id).next().is_none() || (waits[id] == 0 && users(id).len() == 1);
        }
        let mut ready: Vec<usize> =
            (0..count).rev().filter(|&id| !is_fetched[id] && waits[id] == 0).collect();
        while let Some(id) = ready.pop() {
            self.write(id as Id);
            for &user in users(id) {
                waits[user as usize] -= 1;
                ready.extend((waits[user as usize] == 0).then_some(user as usize));
            }
        }
    }
}

/// The instructions among which calls are gathered. Their values then fill at most half of a
/// 32 KiB cache.
const STRETCH: usize = 128;

/// Moves calls that do not depend on each other together, since each group interrupts the
/// machine code once. `depths` is scratch for every node, and is left at zero.
fn gather_calls(code: &mut [Instruction], depths: &mut [u8]) {
    if !code.iter().any(|instruction| instruction.operation.is_call()) {
        return;
    }
    let keyed = code.iter().map(|instruction| {
        let depth = instruction.reads().iter().map(|&id| depths[id as usize]).max().unwrap_or(0);
        let result = depth + u8::from(instruction.operation.is_call());
        instruction.writes().for_each(|id| depths[id as usize] = result);
        (depth, *instruction)
    });
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_by_key(|&(depth, _)| depth);
    for (place, (_, instruction)) in code.iter_mut().zip(keyed) {
        instruction.writes().for_each(|id| depths[id as usize] = 0);
        *place = instruction;
    }
}
