//! What the interpreter keeps of the instructions that depend on the time alone.

use std::ops::Range;

use super::{Instruction, Program};
use crate::scalar::RealField;

/// The values of a program's prologue at the stages of the last call.
pub(super) struct Prologue<T> {
    /// Those that it writes, which follow the constants.
    registers: Range<usize>,
    times: Vec<T>,
    /// The contents of those registers after each pass.
    values: Vec<T>,
}

impl<T: RealField> Prologue<T> {
    pub fn new(program: &Program, constants: usize) -> Self {
        let count = program.code[..program.prologue].iter().flat_map(Instruction::writes).count();
        Self { registers: constants..constants + count, times: Vec::new(), values: Vec::new() }
    }

    pub fn is_for(&self, times: &[T]) -> bool {
        let is_same = |(a, b): (&T, &T)| a == b && a.is_sign_negative() == b.is_sign_negative();
        self.times.len() == times.len() && self.times.iter().zip(times).all(is_same)
    }

    pub fn forget(&mut self) {
        self.times.clear();
        self.values.clear();
    }

    /// Takes the values of the next pass, from registers of so many lanes.
    pub fn keep(&mut self, times: &[T], registers: &[T], lanes: usize) {
        self.times.extend_from_slice(times);
        self.values.extend_from_slice(&registers[self.places(lanes)]);
    }

    pub fn restore(&self, pass: usize, registers: &mut [T], lanes: usize) {
        let length = self.registers.len() * lanes;
        registers[self.places(lanes)].clone_from_slice(&self.values[pass * length..][..length]);
    }

    fn places(&self, lanes: usize) -> Range<usize> {
        self.registers.start * lanes..self.registers.end * lanes
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::{Machine, Window};
    use super::*;
    use crate::expr::function::Function;
    use crate::expr::symbolic::{Graph, Node};
    use crate::scalar::{DoubleDouble, Float, epsilon, ratio};

    fn stages_have_the_bits_of_points<T: RealField>() {
        let mut graph = Graph::new();
        let [x, t, c] =
            [Node::Variable(0), Node::Time, Node::Neg(Graph::ONE)].map(|n| graph.insert(n));
        let calls = [Function::Sin, Function::Cos, Function::Exp].map(|f| Node::Call(f, t));
        let nodes = calls.into_iter().chain([Node::Atan2(t, c), Node::Call(Function::Ln, x)]);
        let factors: Vec<_> = nodes.map(|node| graph.insert(node)).collect();
        let roots: Vec<_> = factors.iter().map(|&id| graph.insert(Node::Mul(id, x))).collect();
        let program = Arc::new(Program::new(&graph, &roots));
        assert!(program.prologue > 0);
        let mut machine = Machine::<T>::new(&program, &[]).unwrap();

        let value = |i: usize| ratio::<T>(1 + (i * 37 % 101) as i32, 97);
        // The last time stays, or changes in its last place, or in the sign of zero.
        let (last, next) = (T::one(), T::one() + epsilon());
        let ends = [last.clone(), last, next.clone(), next, T::zero(), -T::zero(), -T::zero()];
        for stride in [37, 5, 32] {
            for (call, end) in ends.iter().enumerate() {
                let times: Vec<T> = (1..stride).map(value).chain([end.clone()]).collect();
                let inputs: Vec<T> = (call..call + stride).map(value).collect();
                let mut found = vec![T::zero(); roots.len() * stride];
                let window = Window { times: &times, inputs: &inputs, outputs: &mut found, stride };
                machine.interpret_stages(window);
                for (stage, t) in times.into_iter().enumerate() {
                    let mut expected = vec![T::zero(); roots.len()];
                    machine.at_point(t, &inputs[stage..], &mut expected);
                    assert!(found[stage..].iter().step_by(stride).eq(&expected), "call {call}");
                }
            }
        }
    }

    #[test]
    fn what_is_kept_changes_no_result() {
        stages_have_the_bits_of_points::<DoubleDouble>();
        stages_have_the_bits_of_points::<Float<128>>();
    }
}
