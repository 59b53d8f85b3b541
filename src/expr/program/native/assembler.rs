//! x86-64 code for loops of straight AVX2 arithmetic. All that is unsafe about it is in this file.
//!
//! A loop can only compute, and read or write at fixed places in five arrays. The assembler notes
//! how far into each array that reaches, and [`Code::run`] checks it.

use memmap2::{Mmap, MmapMut};

use crate::scalar::simd;

/// The numbers in a vector register.
pub const LANES: usize = 4;

/// One of the 16 vector registers.
pub type Vector = u8;

/// In the order of a loop's arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Array {
    Inputs,
    Outputs,
    Scratch,
    Constants,
    Times,
}

impl Array {
    /// rdi, rsi, rdx, rcx and r8.
    fn pointer(self) -> u8 {
        [7, 6, 2, 1, 8][self as usize]
    }
}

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
    starts: Vec<usize>,
    /// For each array, one more than the highest index that the first stage uses.
    reach: [usize; 5],
    is_open: bool,
}

impl Assembler {
    pub fn new(is_point: bool) -> Self {
        let lanes = if is_point { 1 } else { LANES };
        Self { bytes: Vec::new(), lanes, starts: Vec::new(), reach: [0; 5], is_open: false }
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
            Operand::Memory(array, _) => (0x80, array.pointer()),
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
            self.reach[array as usize] = self.reach[array as usize].max(index.saturating_add(1));
            self.bytes.extend((index.wrapping_mul(8) as u32).to_le_bytes());
        }
    }

    fn open(&mut self) {
        if !std::mem::replace(&mut self.is_open, true) {
            self.starts.push(self.bytes.len());
        }
    }

    /// Ends a loop. r9 holds the bytes that lie beyond the stages just done. A last vector that
    /// is not full steps back over its neighbour, except in the scratch.
    pub fn close(&mut self) {
        self.open();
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
            let length = self.bytes.len() + 4 - self.starts[self.starts.len() - 1];
            self.bytes.extend((length as i32).wrapping_neg().to_le_bytes());
        }
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]); // vzeroupper; ret
        self.is_open = false;
    }

    /// Gives `None` if the CPU lacks the instructions, a place is out of their reach, or the
    /// system refuses executable memory.
    pub fn finish(self) -> Option<Code> {
        const FARTHEST: usize = i32::MAX as usize;
        let is_in_reach = self.reach.iter().all(|&reach| reach <= FARTHEST / 8);
        if self.is_open || !is_in_reach || self.bytes.len() > FARTHEST || !simd::has_avx2() {
            return None;
        }
        let mut memory = MmapMut::map_anon(self.bytes.len()).ok()?;
        memory.copy_from_slice(&self.bytes);
        let Self { lanes, starts, reach, .. } = self;
        Some(Code { memory: memory.make_exec().ok()?, lanes, starts, reach })
    }
}

/// The loops, in memory that can be run and no longer written.
pub struct Code {
    memory: Mmap,
    lanes: usize,
    starts: Vec<usize>,
    reach: [usize; 5],
}

/// What a loop works on. There is one stage for each time.
pub struct Arrays<'a> {
    pub inputs: &'a [f64],
    pub outputs: &'a mut [f64],
    pub scratch: &'a mut [f64],
    /// Each fills a vector.
    pub constants: &'a [f64],
    pub times: &'a [f64],
}

type Loop =
    unsafe extern "sysv64" fn(*const f64, *mut f64, *mut f64, *const f64, *const f64, usize);

impl Code {
    /// Runs the loops from `first` on. After each, `between` gets its number and the scratch.
    ///
    /// # Panics
    /// If an array is too short, or the stages do not fill a vector.
    #[inline(always)]
    pub fn run(
        &self,
        first: usize,
        arrays: Arrays<'_>,
        mut between: impl FnMut(usize, &mut [f64]),
    ) {
        let Arrays { inputs, outputs, scratch, constants, times } = arrays;
        let count = times.len();
        let fits = |array: Array, width: usize, length: usize| {
            let reach = self.reach[array as usize];
            reach == 0 || reach - 1 + width <= length
        };
        assert!(
            count >= self.lanes
                && fits(Array::Inputs, count, inputs.len())
                && fits(Array::Outputs, count, outputs.len())
                && fits(
                    Array::Scratch,
                    (count + self.lanes - 1) & !(self.lanes - 1),
                    scratch.len()
                )
                && fits(Array::Constants, self.lanes, constants.len())
                && fits(Array::Times, count, count)
        );
        let rest = 8 * (count - self.lanes);
        for (number, &start) in self.starts.iter().enumerate().skip(first) {
            // SAFETY: a closed loop starts there, and `finish` found that the CPU can run it. It
            // changes only registers that this calling convention lets it. It stays within the
            // arrays, as checked above, and writes only to the two that are borrowed mutably.
            unsafe {
                let (outputs, scratch) = (outputs.as_mut_ptr(), scratch.as_mut_ptr());
                let run = std::mem::transmute::<*const u8, Loop>(self.memory.as_ptr().add(start));
                run(inputs.as_ptr(), outputs, scratch, constants.as_ptr(), times.as_ptr(), rest);
            }
            between(number, scratch);
        }
    }
}
