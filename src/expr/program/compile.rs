//! Ordering a graph's instructions and giving them registers.

use super::select::Selector;
use super::{Constants, Instruction, Operation, Program};
use crate::expr::symbolic::{Graph, Id, Node};

impl Program {
    /// Code that writes each root to the output row of its position.
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let (graph, roots) = graph.extract(roots, |graph, node| match node {
            Node::HalfPower(base, halves) => graph.expand_power(base, halves),
            _ => graph.insert(node),
        });
        let (mut code, constants) = schedule(&graph, &roots);
        let registers = allocate(&mut code, &constants, graph.len());
        code.shrink_to_fit();
        Self { constants: Constants::new(&graph, &constants), code, registers }
    }
}

/// Instructions on nodes, and the constants that they read. Depth first, so that each value is
/// made shortly before its use and even a long chain needs few registers.
fn schedule(graph: &Graph, roots: &[Id]) -> (Vec<Instruction>, Vec<Id>) {
    let selector = Selector { graph, uses: graph.use_counts(roots) };
    let (mut code, mut constants) = (Vec::new(), Vec::new());
    let mut is_ready = vec![false; graph.len()];
    let mut pending = Vec::new();
    for (&root, row) in roots.iter().zip(0..) {
        pending.push(Instruction {
            operation: Operation::Store,
            target: row,
            operands: [root, 0, 0],
        });
        while let Some(&instruction) = pending.last() {
            let operands = &instruction.operands[..instruction.operation.arity()];
            let Some(&id) = operands.iter().find(|&&id| !is_ready[id as usize]) else {
                code.extend(pending.pop());
                continue;
            };
            is_ready[id as usize] = true;
            if graph.is_constant(id) {
                constants.push(id);
            } else {
                let (operation, operands) = selector.select(id);
                pending.push(Instruction { operation, target: id, operands });
            }
        }
    }
    (code, constants)
}

/// Replaces nodes by registers, and returns how many there are. It works backward: a value gets
/// its register at its last use, and frees it where it is made.
fn allocate(code: &mut [Instruction], constants: &[Id], nodes: usize) -> usize {
    let mut registers = vec![None; nodes];
    for (&id, register) in constants.iter().zip(0..) {
        registers[id as usize] = Some(register);
    }
    let mut count = constants.len() as u32;
    let mut free = Vec::new();
    for instruction in code.iter_mut().rev() {
        if instruction.operation != Operation::Store {
            let register = registers[instruction.target as usize];
            instruction.target = register.expect("only values that are read get scheduled");
            free.push(instruction.target);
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
