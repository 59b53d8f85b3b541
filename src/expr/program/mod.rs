//! Graphs as flat code, and the machine that runs it across the stages.

mod calls;
mod compile;
mod constants;
mod machine;
#[cfg_attr(not(target_arch = "x86_64"), path = "interpreted_only.rs")]
mod native;
mod prologue;
mod schedule;
mod select;

pub(super) use constants::Constants;
pub(super) use machine::Machine;

use super::function::Function;
use crate::system::Stages;

/// Code for any precision. Its first registers hold the constants; the rest are reused.
pub(super) struct Program {
    constants: Constants,
    /// For each constant, whether only a branch reads it, so that it need not be finite.
    is_optional: Vec<bool>,
    code: Vec<Instruction>,
    /// How many instructions at its start depend on the time alone. No others use their registers.
    prologue: usize,
    registers: usize,
    translations: native::Translations,
}

/// The stages that one pass over the code covers.
struct Window<'a, T> {
    times: &'a [T],
    inputs: &'a [T],
    outputs: &'a mut [T],
    stride: usize,
}

impl<'a, T> Window<'a, T> {
    #[inline(always)]
    fn of(stages: &'a mut Stages<'_, T>) -> Self {
        let Stages { times, stride, inputs, .. } = *stages;
        Self { times, inputs, outputs: stages.outputs, stride }
    }
}

/// Sets the register `target` from up to three registers a, b and c.
#[derive(Clone, Copy, Debug)]
struct Instruction {
    operation: Operation,
    target: u32,
    operands: [u32; 3],
}

impl Instruction {
    fn reads(&self) -> &[u32] {
        &self.operands[..self.operation.arity()]
    }

    fn writes(&self) -> impl Iterator<Item = u32> + use<> {
        let count = match self.operation {
            Operation::Store => 0,
            Operation::SinCos => 2,
            _ => 1,
        };
        [self.target, self.operands[1]].into_iter().take(count)
    }
}

/// The fused operations save trips through memory, which cost more than the arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
enum Operation {
    /// Reads the input row a.
    Load,
    /// Writes a to the output row `target`.
    Store,
    Time,
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    Sqrt,
    Abs,
    Floor,
    /// −a − b
    NegAdd,
    /// −ab
    NegMul,
    /// (ab)c
    MulMul,
    /// ab + c
    MulAdd,
    /// ab − c
    MulSub,
    /// −ab + c
    NegMulAdd,
    /// −ab − c
    NegMulSub,
    /// a² + b²
    TwoSquares,
    /// a² + b² + c²
    ThreeSquares,
    /// a/(b√b)
    OverRootCubed,
    /// b if a > 0, else c
    Select,
    Power,
    Atan2,
    Hypot,
    Call(Function),
    /// The sine of a. It also sets b to the cosine.
    SinCos,
    /// What the instruction of a makes beside its own result. It is gone once the code is in order.
    SecondResult,
}

impl Operation {
    fn is_call(self) -> bool {
        matches!(self, Self::Power | Self::Atan2 | Self::Hypot | Self::Call(_) | Self::SinCos)
    }

    /// How many registers it reads.
    fn arity(self) -> usize {
        use Operation::*;
        match self {
            Load | Time => 0,
            Store | Neg | Sqrt | Abs | Floor | Call(_) | SinCos | SecondResult => 1,
            Add | Sub | Mul | Div | NegAdd | NegMul | TwoSquares | OverRootCubed | Power
            | Atan2 | Hypot => 2,
            MulMul | MulAdd | MulSub | NegMulAdd | NegMulSub | ThreeSquares | Select => 3,
        }
    }
}
