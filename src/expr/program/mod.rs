//! Graphs as flat code, and the machine that runs it across the stages.

mod compile;
mod constants;
mod machine;
mod select;

pub(super) use constants::Constants;
pub(super) use machine::Machine;

use super::function::Function;

/// Code for any precision. Its first registers hold the constants; the rest are reused.
pub(super) struct Program {
    constants: Constants,
    code: Vec<Instruction>,
    registers: usize,
}

/// Sets the register `target` from up to three registers a, b and c.
#[derive(Clone, Copy, Debug)]
struct Instruction {
    operation: Operation,
    target: u32,
    operands: [u32; 3],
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
    Power,
    Atan2,
    Call(Function),
}

impl Operation {
    /// How many registers it reads.
    fn arity(self) -> usize {
        use Operation::*;
        match self {
            Load | Time => 0,
            Store | Neg | Sqrt | Call(_) => 1,
            Add | Sub | Mul | Div | NegAdd | NegMul | TwoSquares | OverRootCubed | Power
            | Atan2 => 2,
            MulMul | MulAdd | MulSub | NegMulAdd | NegMulSub | ThreeSquares => 3,
        }
    }
}
