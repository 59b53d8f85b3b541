//! From a graph to instructions on registers.

use super::schedule::Schedule;
use super::{Constants, Operation, Program};
use crate::expr::function::Function;
use crate::expr::symbolic::{Graph, Id, Node};

impl Program {
    /// Code that writes each root to the output row of its position.
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let (graph, roots) = graph.extract(roots, lower);
        let graph = graph.finish();
        let mut schedule = Schedule::new(&graph, &roots);
        let registers = allocate(&mut schedule, graph.len());
        let Schedule { mut code, prologue, constants } = schedule;
        code.shrink_to_fit();
        let is_needed = graph.always_needed(&roots);
        let is_optional = constants.iter().map(|&id| !is_needed[id as usize]).collect();
        let constants = Constants::new(&graph, &constants);
        Self { constants, is_optional, code, prologue, registers, translations: Default::default() }
    }
}

/// Inserts a node in terms of those that have instructions.
fn lower(graph: &mut Graph, node: Node) -> Id {
    match node {
        Node::HalfPower(base, halves) => graph.expand_power(base, halves),
        Node::Call(Function::Step, x) => graph.insert(Node::Select(x, Graph::ONE, Graph::ZERO)),
        Node::Call(Function::Sign, x) => {
            let [opposite, minus_one] = [x, Graph::ONE].map(|id| graph.insert(Node::Neg(id)));
            let rest = graph.insert(Node::Select(opposite, minus_one, Graph::ZERO));
            graph.insert(Node::Select(x, Graph::ONE, rest))
        }
        _ => graph.insert(node),
    }
}

/// Replaces nodes by registers, and returns how many there are. It works backward: a value gets
/// its register at its last use, and frees it where it is made. The constants and the prologue's
/// values keep theirs.
fn allocate(Schedule { code, prologue, constants }: &mut Schedule, nodes: usize) -> usize {
    let (mut registers, mut count) = (vec![None; nodes], 0);
    for id in constants.iter().copied().chain(code[..*prologue].iter().flat_map(|i| i.writes())) {
        registers[id as usize] = Some(count);
        count += 1;
    }
    let (kept, mut free) = (count, Vec::new());
    for instruction in code.iter_mut().rev() {
        let register =
            |id: Id| registers[id as usize].expect("only values that are read get scheduled");
        free.extend(instruction.writes().map(register).filter(|&register| register >= kept));
        if instruction.operation != Operation::Store {
            instruction.target = register(instruction.target);
        }
        if instruction.operation == Operation::SinCos {
            instruction.operands[1] = register(instruction.operands[1]);
        }
        for operand in &mut instruction.operands[..instruction.operation.arity()] {
            *operand = *registers[*operand as usize].get_or_insert_with(|| {
                free.pop().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })
            });
        }
    }
    count as usize
}
