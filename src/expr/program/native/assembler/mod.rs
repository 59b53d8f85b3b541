//! x86-64 code for loops of straight AVX2 arithmetic.
//!
//! A routine can only compute, read or write at fixed places in five arrays, and hand two rows of the
//! scratch to a Rust function. The assembler notes how far into each array that reaches, and
//! [`Process`] checks it.

mod process;

use memmap2::{Mmap, MmapMut};

use crate::expr::program::calls::OnRows;
use crate::scalar::simd;
use process::on_rows;
pub use process::{Aligned, Process};

/// The numbers in a vector register.
pub const LANES: usize = 4;

/// One of the 16 vector registers.
pub type Vector = u8;

/// In the order of a routine's arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Array {
    Inputs,
    Outputs,
    Scratch,
    Constants,
    Times,
}

/// rdi, rsi, rdx, rcx and r8 point to the arrays, and r9 counts the stages that are left.
const ARGUMENTS: [u8; 6] = [7, 6, 2, 1, 8, 9];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Register(Vector),
    /// At this index for the first stage.
    Memory(Array, usize),
}

/// Each is its opcode map and its opcode, with the prefix 66.
#[derive(Clone, Copy)]
#[repr(u16)]
pub enum Arithmetic {
    And = 0x154,
    Or = 0x156,
    Xor = 0x157,
    Add = 0x158,
    Mul = 0x159,
    Sub = 0x15c,
    Div = 0x15e,
    /// The fused ones add the product to the target, or subtract the target from it.
    MulAdd = 0x2b8,
    MulSub = 0x2ba,
    NegMulAdd = 0x2bc,
    NegMulSub = 0x2be,
}

#[derive(Clone, Copy)]
pub enum Predicate {
    Unordered = 0x03,
    Greater = 0x1e,
}

/// The values of the VEX prefix's `pp` field.
const PACKED: u8 = 1;
const SINGLE: u8 = 3;

pub struct Assembler {
    bytes: Vec<u8>,
    /// [`LANES`], or 1 for a single point.
    lanes: usize,
    /// The most stages in a run.
    width: usize,
    /// Where each finished routine starts.
    routines: Vec<usize>,
    /// Where the unfinished routine and loop start.
    routine: Option<usize>,
    current: Option<usize>,
    /// For each array, one more than the highest index that the first stage uses.
    reach: [usize; 5],
}

impl Assembler {
    /// A `width` of 1 is a single point. Any other is whole vectors.
    pub fn new(width: usize) -> Self {
        assert!(width == 1 || width.is_multiple_of(LANES));
        let (bytes, routines, routine, current, reach) = Default::default();
        Self { bytes, lanes: width.min(LANES), width, routines, routine, current, reach }
    }

    /// Whether arithmetic can read memory directly. For a point it would read two numbers.
    pub fn takes_memory(&self) -> bool {
        self.lanes == LANES
    }

    pub fn arithmetic(&mut self, operation: Arithmetic, target: Vector, a: Vector, b: Operand) {
        self.encode(PACKED, operation as u16, target, a, b);
    }

    pub fn copy(&mut self, target: Vector, source: Operand) {
        let is_single = self.lanes == 1 && matches!(source, Operand::Memory(..));
        self.encode(if is_single { SINGLE } else { PACKED }, 0x110, target, 0, source);
    }

    pub fn store(&mut self, array: Array, index: usize, source: Vector) {
        assert!(matches!(array, Array::Outputs | Array::Scratch));
        let prefix = if self.lanes == 1 { SINGLE } else { PACKED };
        self.encode(prefix, 0x111, source, 0, Operand::Memory(array, index));
    }

    pub fn sqrt(&mut self, target: Vector, a: Operand) {
        self.encode(PACKED, 0x151, target, 0, a);
    }

    pub fn floor(&mut self, target: Vector, a: Operand) {
        const DOWN_QUIETLY: u8 = 9;
        self.encode(PACKED, 0x309, target, 0, a);
        self.bytes.push(DOWN_QUIETLY);
    }

    /// All ones where the predicate holds.
    pub fn compare(&mut self, predicate: Predicate, target: Vector, a: Vector, b: Operand) {
        self.encode(PACKED, 0x1c2, target, a, b);
        self.bytes.push(predicate as u8);
    }

    /// `inside` where `mask` is set, and `outside` elsewhere.
    pub fn blend(&mut self, target: Vector, mask: Vector, inside: Operand, outside: Vector) {
        self.encode(PACKED, 0x34b, target, outside, inside);
        self.bytes.push(mask << 4);
    }

    /// An instruction with a three-byte VEX prefix. Only the low four bits of a register count.
    fn encode(
        &mut self,
        prefix: u8,
        opcode: u16,
        register: Vector,
        source: Vector,
        other: Operand,
    ) {
        self.open();
        let [map, opcode] = opcode.to_be_bytes();
        let (mode, base) = match other {
            Operand::Register(vector) => (0xc0, vector),
            Operand::Memory(array, _) => (0x80, ARGUMENTS[array as usize]),
        };
        // The fused operations are those of map 2, where the W bit means `f64`.
        let (is_wide, is_long) = (u8::from(map == 2), u8::from(self.lanes == LANES));
        self.bytes.extend([
            0xc4,
            (!register & 8) << 4 | 0x40 | (!base & 8) << 2 | map,
            is_wide << 7 | (!source & 15) << 3 | is_long << 2 | prefix,
            opcode,
            mode | (register & 7) << 3 | base & 7,
        ]);
        if let Operand::Memory(array, index) = other {
            assert!(self.takes_memory() || prefix == SINGLE);
            self.displacement(array, index);
        }
    }

    fn displacement(&mut self, array: Array, index: usize) {
        self.reach[array as usize] = self.reach[array as usize].max(index.saturating_add(1));
        self.bytes.extend((index.wrapping_mul(8) as u32).to_le_bytes());
    }

    /// Starts a routine, unless one is under way. It keeps its six arguments on the stack.
    fn enter(&mut self) -> bool {
        let is_new = self.routine.is_none();
        if is_new {
            self.routine = Some(self.bytes.len());
            // push rax, for the alignment; then r9, r8, rcx, rdx, rsi and rdi
            self.bytes.extend([0x50, 0x41, 0x51, 0x41, 0x50, 0x51, 0x52, 0x56, 0x57]);
        }
        is_new
    }

    /// Loads a general register from the routine's argument of that `number`.
    fn reload(&mut self, register: u8, number: u8) {
        let prefix = 0x48 | (register & 8) >> 1;
        self.bytes.extend([prefix, 0x8b, 0x44 | (register & 7) << 3, 0x24, 8 * number]);
    }

    fn open(&mut self) {
        if self.current.is_none() {
            if !self.enter() {
                (0..).zip(ARGUMENTS).for_each(|(number, register)| self.reload(register, number));
            }
            self.current = Some(self.bytes.len());
        }
    }

    /// Ends the loop, if there is one. r9 holds the bytes that lie beyond the stages just done. A
    /// last vector that is not full steps back over its neighbour, except in the scratch.
    pub fn close(&mut self) {
        let Some(start) = self.current.take() else { return };
        if self.lanes == LANES {
            self.bytes.extend([0x4d, 0x85, 0xc9]); // test r9, r9
            self.bytes.extend([0x74, 0x20]); // jz to the end
            self.bytes.extend([0xb8, 32, 0, 0, 0]); // mov eax, 32
            self.bytes.extend([0x48, 0x01, 0xc2]); // add rdx, rax
            self.bytes.extend([0x49, 0x39, 0xc1]); // cmp r9, rax
            self.bytes.extend([0x49, 0x0f, 0x42, 0xc1]); // cmovb rax, r9
            self.bytes.extend([0x49, 0x29, 0xc1]); // sub r9, rax
            self.bytes.extend([0x48, 0x01, 0xc7]); // add rdi, rax
            self.bytes.extend([0x48, 0x01, 0xc6]); // add rsi, rax
            self.bytes.extend([0x49, 0x01, 0xc0]); // add r8, rax
            self.bytes.push(0xe9); // jmp to the start
            let length = self.bytes.len() + 4 - start;
            self.bytes.extend((length as i32).wrapping_neg().to_le_bytes());
        }
    }

    /// Ends the loop, and calls `function` on two rows of the scratch.
    pub fn call(&mut self, function: OnRows<f64>, rows: [usize; 2]) {
        assert_ne!(rows[0], rows[1]);
        self.close();
        self.enter();
        self.reload(0, Array::Scratch as u8);
        for (register, row) in [0xb8, 0xb0].into_iter().zip(rows) {
            self.bytes.extend([0x48, 0x8d, register]); // lea rdi or rsi, [rax + ...]
            self.displacement(Array::Scratch, row.saturating_mul(self.width));
        }
        self.reload(2, 5); // rdx
        self.bytes.extend([0xb9, self.lanes as u8, 0, 0, 0]); // mov ecx, ...
        for (opcode, address) in
            [([0x49, 0xb8], function as usize), ([0x48, 0xb8], on_rows as *const () as usize)]
        {
            self.bytes.extend(opcode); // mov r8 or rax, ...
            self.bytes.extend(address.to_le_bytes());
        }
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xff, 0xd0]); // vzeroupper; call rax
    }

    /// Ends a routine, and returns its number.
    pub fn leave(&mut self) -> usize {
        self.close();
        self.enter();
        self.bytes.extend([0x48, 0x83, 0xc4, 56, 0xc5, 0xf8, 0x77, 0xc3]); // add rsp; vzeroupper; ret
        self.routines.extend(self.routine.take());
        self.routines.len() - 1
    }

    /// Gives `None` if this is no CPU or system for machine code, a place is out of their reach, or the
    /// system refuses executable memory.
    pub fn finish(self) -> Option<Code> {
        const FARTHEST: usize = i32::MAX as usize;
        let is_in_reach = self.reach.iter().all(|&reach| reach <= FARTHEST / 8);
        if !is_in_reach || self.bytes.len() > FARTHEST || !simd::has_machine_code() {
            return None;
        }
        let mut memory = MmapMut::map_anon(self.bytes.len()).ok()?;
        memory.copy_from_slice(&self.bytes);
        let Self { lanes, width, routines, reach, .. } = self;
        Some(Code { memory: memory.make_exec().ok()?, lanes, width, routines, reach })
    }
}

/// The routines, in memory that can be run and no longer written.
pub struct Code {
    memory: Mmap,
    lanes: usize,
    width: usize,
    routines: Vec<usize>,
    reach: [usize; 5],
}
