//! A program as loops over the stages, with calls between them.
//!
//! Within a loop the CPU's vector registers act as a cache for the program's. The one whose next
//! use is furthest off gives way.

use std::sync::Arc;

use super::assembler::{Arithmetic, Array, Assembler, Code, LANES, Operand, Predicate, Vector};
use crate::expr::program::calls::on_lanes;
use crate::expr::program::{Instruction, Operation, Program};

/// The most instructions in a loop. It is decoded once, and then runs from the CPU's cache of a
/// few thousand decoded instructions.
const LONGEST_LOOP: usize = 256;

/// A value is kept in a vector register if it is used again within this many instructions.
const SOON: u32 = 32;

const NEVER: u32 = u32::MAX;
const CACHED: usize = 15;
const TEMPORARY: Vector = 15;

/// Constants that follow the program's own: zero, the sign bit, and every other bit.
pub const EXTRA_CONSTANTS: [f64; 3] = [0.0, -0.0, f64::from_bits(u64::MAX >> 1)];

#[derive(Clone)]
pub struct Translation {
    pub code: Arc<Code>,
    pub routines: Routines,
}

/// Those for the program's prologue, if it has one, and for the rest.
#[derive(Clone, Copy)]
pub struct Routines {
    pub prologue: Option<usize>,
    pub body: usize,
}

/// An operation in place on two rows of the scratch.
struct Call {
    operation: Operation,
    rows: [usize; 2],
}

#[derive(Clone, Copy)]
struct Cached {
    register: u32,
    next_use: u32,
    /// Its place in memory does not have it yet.
    is_dirty: bool,
}

struct Translator {
    assembler: Assembler,
    stride: usize,
    width: usize,
    constants: usize,
    /// For each of the program's registers, where its value is kept in memory.
    homes: Vec<(Array, usize)>,
    cache: [Option<Cached>; CACHED],
    /// For each of the program's registers, the vector register that holds it.
    holders: Vec<Option<Vector>>,
    /// As bits: the vector registers that are in use, and those that the current instruction needs.
    occupied: u16,
    locked: u16,
    /// The current instruction's place, and the next uses of its operands.
    now: u32,
    reads: [(u32, u32); 3],
    /// The calls that will follow the current loop, and the length of that loop.
    waiting: Vec<Call>,
    length: usize,
}

impl Translation {
    /// For rows of inputs and outputs that lie `stride` apart. A width of 1 is a single point.
    pub fn new(program: &Program, stride: usize, width: usize) -> Option<Self> {
        let constants = program.is_optional.len();
        let homes = (0..program.registers).map(|register| (Array::Constants, register * LANES));
        let mut translator = Translator {
            assembler: Assembler::new(width),
            stride,
            width,
            constants,
            homes: homes.collect(),
            cache: [None; CACHED],
            holders: vec![None; program.registers],
            occupied: 0,
            locked: 0,
            now: 0,
            reads: [(NEVER, NEVER); 3],
            waiting: Vec::new(),
            length: 0,
        };
        let mut prologue = None;
        for (now, (instruction, next_uses)) in
            program.code.iter().zip(next_uses(program)).enumerate()
        {
            translator.now = now as u32;
            translator.instruction(instruction, next_uses);
            if now + 1 == program.prologue {
                translator.close_loop();
                prologue = Some(translator.assembler.leave());
            }
        }
        translator.close_loop();
        let body = translator.assembler.leave();
        Some(Self {
            code: Arc::new(translator.assembler.finish()?),
            routines: Routines { prologue, body },
        })
    }
}

/// For each instruction, where its three operands and its result are next read.
fn next_uses(program: &Program) -> Vec<[u32; 4]> {
    let mut next = vec![NEVER; program.registers];
    let mut uses = vec![[NEVER; 4]; program.code.len()];
    for (now, (instruction, uses)) in program.code.iter().zip(&mut uses).enumerate().rev() {
        for register in instruction.writes() {
            uses[3] = std::mem::replace(&mut next[register as usize], NEVER);
        }
        instruction.reads().iter().zip(uses).for_each(|(&read, used)| *used = next[read as usize]);
        instruction.reads().iter().for_each(|&read| next[read as usize] = now as u32);
    }
    uses
}

impl Translator {
    fn instruction(&mut self, instruction: &Instruction, next_uses: [u32; 4]) {
        let is_result = |&read: &u32| {
            let rows = self.waiting.iter().flat_map(|call| call.rows);
            rows.into_iter().any(|row| row + self.constants == read as usize)
        };
        if self.length >= LONGEST_LOOP || instruction.reads().iter().any(is_result) {
            self.close_loop();
        }
        self.reads = [(NEVER, NEVER); 3];
        for (position, &read) in instruction.reads().iter().enumerate() {
            self.reads[position] = (read, next_uses[position]);
        }
        let vectors = instruction.reads().iter().filter_map(|&read| self.find(read));
        self.locked = vectors.fold(0, |locked, vector| locked | 1 << vector);
        self.length += 1;

        let (target, row) = (instruction.target as usize, instruction.operands[0] as usize);
        let mut result = None;
        match instruction.operation {
            Operation::Load => self.homes[target] = (Array::Inputs, row * self.stride),
            Operation::Time => self.homes[target] = (Array::Times, 0),
            Operation::Store => {
                let value = self.vector(0);
                self.assembler.store(Array::Outputs, target * self.stride, value);
            }
            operation if operation.is_call() => self.call(instruction),
            operation => result = Some(self.compute(operation)),
        }
        for (register, next_use) in self.reads {
            if let Some(vector) = self.find(register) {
                let cached = self.release(vector).filter(|_| next_use != NEVER);
                cached
                    .into_iter()
                    .for_each(|cached| self.hold(vector, Cached { next_use, ..cached }));
            }
        }
        if let Some(vector) = result {
            let (register, next_use) = (instruction.target, next_uses[3]);
            self.hold(vector, Cached { register, next_use, is_dirty: true });
        }
    }

    /// Puts the arguments where the call will find them once the loop has ended.
    fn call(&mut self, &Instruction { operation, target, operands }: &Instruction) {
        // Any other call gets a second row of its own, beyond those of the registers.
        let spare = self.homes.len() + self.waiting.len();
        let second = if operation == Operation::SinCos { operands[1] as usize } else { spare };
        let rows = [target as usize, second].map(|register| register - self.constants);
        let arguments: Vec<Vector> =
            (0..operation.arity()).map(|position| self.vector(position)).collect();
        for (argument, row) in arguments.into_iter().zip(rows) {
            self.assembler.store(Array::Scratch, row * self.width, argument);
        }
        for (register, row) in [target as usize, second].into_iter().zip(rows) {
            if let Some(home) = self.homes.get_mut(register) {
                *home = (Array::Scratch, row * self.width);
            }
        }
        self.waiting.push(Call { operation, rows });
    }

    /// The same roundings as the interpreter's. Returns the vector register of the result.
    fn compute(&mut self, operation: Operation) -> Vector {
        use Arithmetic::*;
        let fused = match operation {
            Operation::MulAdd => MulAdd,
            Operation::MulSub => MulSub,
            Operation::NegMulAdd => NegMulAdd,
            Operation::NegMulSub => NegMulSub,
            _ => return self.compute_unfused(operation),
        };
        let ((a, b), (register, next_use)) = (self.commuting_pair(), self.reads[2]);
        let sum = match self.find(register) {
            Some(vector) if next_use == NEVER => vector,
            _ => {
                let (source, sum) = (self.place(register), self.free_vector());
                self.assembler.copy(sum, source);
                sum
            }
        };
        self.assembler.arithmetic(fused, sum, a, b);
        sum
    }

    fn compute_unfused(&mut self, operation: Operation) -> Vector {
        use {Arithmetic::*, Operand::Register};
        let result = self.free_vector();
        let apply =
            |this: &mut Self, arithmetic, a, b| this.assembler.arithmetic(arithmetic, result, a, b);
        match operation {
            Operation::Add | Operation::Mul | Operation::MulMul => {
                let (a, b) = self.commuting_pair();
                apply(self, if operation == Operation::Add { Add } else { Mul }, a, b);
                if operation == Operation::MulMul {
                    let c = self.operand(2);
                    apply(self, Mul, result, c);
                }
            }
            Operation::Sub | Operation::Div => {
                let (a, b) = (self.vector(0), self.operand(1));
                apply(self, if operation == Operation::Sub { Sub } else { Div }, a, b);
            }
            Operation::Neg | Operation::NegAdd | Operation::NegMul => {
                let (a, sign) = (self.vector(0), self.extra_constant(1));
                apply(self, Xor, a, sign);
                if operation != Operation::Neg {
                    let b = self.operand(1);
                    apply(self, if operation == Operation::NegAdd { Sub } else { Mul }, result, b);
                }
            }
            Operation::Abs => {
                let (a, magnitude) = (self.vector(0), self.extra_constant(2));
                apply(self, And, a, magnitude);
            }
            Operation::Sqrt | Operation::Floor => {
                let a = self.operand(0);
                let function =
                    if operation == Operation::Sqrt { Assembler::sqrt } else { Assembler::floor };
                function(&mut self.assembler, result, a);
            }
            Operation::TwoSquares | Operation::ThreeSquares => {
                for position in 0..operation.arity() {
                    let x = self.vector(position);
                    apply(self, if position == 0 { Mul } else { MulAdd }, x, Register(x));
                }
            }
            Operation::OverRootCubed => {
                let (a, b) = (self.vector(0), self.operand(1));
                self.assembler.sqrt(result, b);
                apply(self, Mul, result, b);
                apply(self, Div, a, Register(result));
            }
            Operation::Select => {
                let (switch, above, other) = (self.vector(0), self.operand(1), self.vector(2));
                let zero = self.extra_constant(0);
                self.assembler.compare(Predicate::Greater, result, switch, zero);
                self.assembler.blend(result, result, above, other);
                // All ones is a NaN.
                self.assembler.compare(Predicate::Unordered, TEMPORARY, switch, Register(switch));
                apply(self, Or, result, Register(TEMPORARY));
            }
            _ => unreachable!("{operation:?} is not arithmetic"),
        }
        result
    }

    fn find(&self, register: u32) -> Option<Vector> {
        *self.holders.get(register as usize)?
    }

    fn hold(&mut self, vector: Vector, cached: Cached) {
        (self.cache[vector as usize], self.holders[cached.register as usize]) =
            (Some(cached), Some(vector));
        self.occupied |= 1 << vector;
    }

    fn release(&mut self, vector: Vector) -> Option<Cached> {
        let cached = self.cache[vector as usize].take()?;
        self.holders[cached.register as usize] = None;
        self.occupied &= !(1 << vector);
        Some(cached)
    }

    fn place(&self, register: u32) -> Operand {
        let (array, index) = self.homes[register as usize];
        self.find(register).map_or(Operand::Memory(array, index), Operand::Register)
    }

    /// An operand of the current instruction, in a vector register.
    fn vector(&mut self, position: usize) -> Vector {
        let register = self.reads[position].0;
        self.find(register).unwrap_or_else(|| {
            let (source, vector) = (self.place(register), self.free_vector());
            self.assembler.copy(vector, source);
            self.hold(vector, Cached { register, next_use: self.now, is_dirty: false });
            vector
        })
    }

    /// The same, but left in memory unless it is soon needed again.
    fn operand(&mut self, position: usize) -> Operand {
        let (register, next_use) = self.reads[position];
        if self.assembler.takes_memory() && next_use - self.now > SOON {
            return self.place(register);
        }
        Operand::Register(self.vector(position))
    }

    /// The first two operands, in the order that needs fewer loads.
    fn commuting_pair(&mut self) -> (Vector, Operand) {
        let first = usize::from(self.find(self.reads[0].0).is_none());
        (self.vector(first), self.operand(1 - first))
    }

    fn extra_constant(&mut self, number: usize) -> Operand {
        let place = Operand::Memory(Array::Constants, (self.constants + number) * LANES);
        if self.assembler.takes_memory() {
            return place;
        }
        self.assembler.copy(TEMPORARY, place);
        Operand::Register(TEMPORARY)
    }

    /// Empties a vector register for the current instruction.
    fn free_vector(&mut self) -> Vector {
        let mut vector = (self.occupied | self.locked).trailing_ones() as Vector;
        if usize::from(vector) == CACHED {
            let unlocked = (0..vector).filter(|vector| self.locked & 1 << vector == 0);
            let next_use = |&vector: &Vector| self.cache[vector as usize].map(|c| c.next_use);
            vector = unlocked.max_by_key(next_use).expect("an instruction needs four at most");
            self.evict(vector);
        }
        self.locked |= 1 << vector;
        vector
    }

    fn evict(&mut self, vector: Vector) {
        if let Some(Cached { register, is_dirty: true, .. }) = self.release(vector) {
            let index = (register as usize - self.constants) * self.width;
            self.assembler.store(Array::Scratch, index, vector);
            self.homes[register as usize] = (Array::Scratch, index);
        }
    }

    fn close_loop(&mut self) {
        (0..CACHED as Vector).for_each(|vector| self.evict(vector));
        self.assembler.close();
        for Call { operation, rows } in self.waiting.drain(..) {
            self.assembler.call(on_lanes(operation), rows);
        }
        self.length = 0;
    }
}
