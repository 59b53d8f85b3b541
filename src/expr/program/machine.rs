//! The interpreter. Each instruction runs across a block of stages, which share its decoding.

use std::array::from_fn;
use std::slice;
use std::sync::Arc;

use super::calls::on_two_rows;
use super::native::Native;
use super::prologue::Prologue;
use super::{Instruction, Operation, Program, Window};
use crate::expr::function::{Function, select};
use crate::scalar::{RealField, exact, is_one_word, is_wide, simd, zeros};
use crate::system::Stages;

/// The stages in one vector operation.
const LANES: usize = 4;
/// The vectors in one register.
const VECTORS: usize = 4;
const BLOCK: usize = LANES * VECTORS;
const CACHE_LINE: usize = 64;

/// A program at one precision, with its scratch memory.
pub(in crate::expr) struct Machine<T> {
    program: Arc<Program>,
    constants: Arc<[T]>,
    /// Registers of one lane, and of a block. Each is empty until its first use.
    point: Vec<T>,
    block: Vec<T>,
    /// Where the block's registers start, so that no vector straddles two cache lines.
    padding: usize,
    native: Native,
    prologue: Prologue<T>,
}

impl<T: RealField> Machine<T> {
    /// Gives `None` if one of the program's constants is not finite, unless only a branch reads it.
    pub fn new(program: &Arc<Program>, parameters: &[T]) -> Option<Self> {
        let values = program.constants.evaluate(parameters).into_iter().zip(&program.is_optional);
        let values =
            values.map(|(value, optional)| value.or_else(|| optional.then(|| exact(f64::NAN))));
        Some(Self::with_constants(program, values.collect::<Option<_>>()?))
    }

    fn with_constants(program: &Arc<Program>, constants: Arc<[T]>) -> Self {
        let (point, block, padding, native) = Default::default();
        let prologue = Prologue::new(program, constants.len());
        Self { program: program.clone(), constants, point, block, padding, native, prologue }
    }

    /// For a program that may run only a few times: it is interpreted until that has taken as long
    /// as a translation to machine code would.
    pub fn seldom_run(mut self) -> Self {
        self.native.delay(20);
        self
    }

    /// The same program with scratch memory of its own.
    pub fn fork(&self) -> Self {
        Self::with_constants(&self.program, self.constants.clone())
    }

    /// The value of a program that has one output.
    pub fn scalar(&mut self, t: T, inputs: &[T]) -> T {
        let mut value = T::zero();
        self.at_point(t, inputs, slice::from_mut(&mut value));
        value
    }

    #[inline(never)]
    pub fn at_point(&mut self, t: T, inputs: &[T], outputs: &mut [T]) {
        let times = &[t];
        if !self.run_natively(Window { times, inputs, outputs, stride: 1 }) {
            self.run_otherwise(Window { times, inputs, outputs, stride: 1 });
        }
    }

    #[inline(never)]
    pub fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        if !self.run_natively(Window::of(stages)) {
            self.run_otherwise(Window::of(stages));
        }
    }

    #[inline(always)]
    fn run_natively(&mut self, Window { times, inputs, outputs, stride }: Window<'_, T>) -> bool {
        match (simd::cast(times), simd::cast(inputs), simd::cast_mut(outputs)) {
            (Some(times), Some(inputs), Some(outputs)) => {
                self.native.run(Window { times, inputs, outputs, stride })
            }
            _ => false,
        }
    }

    /// For a window that has no machine code yet, or gets none.
    #[inline(never)]
    fn run_otherwise(&mut self, Window { times, inputs, outputs, stride }: Window<'_, T>) {
        if let Some(constants) = simd::cast(&self.constants) {
            self.native.prepare(&self.program, constants, stride);
        }
        if !self.run_natively(Window { times, inputs, outputs, stride }) {
            let window = Window { times, inputs, outputs, stride };
            if times.len() == 1 { self.run_point(window, 0) } else { self.interpret_stages(window) }
        }
    }

    #[inline(never)]
    pub(super) fn interpret_stages(
        &mut self,
        Window { times, inputs, outputs, stride }: Window<'_, T>,
    ) {
        // A number on the heap, or a wide one, gains nothing from blocks and pays for idle lanes.
        let width = if simd::is_short::<T>() { BLOCK } else { 1 };
        // Machine code does this for f64, and a dual number's comparison misses a change.
        let is_kept = is_wide::<T>() && self.program.prologue > 0;
        let is_known = is_kept && self.prologue.is_for(times);
        if is_kept && !is_known {
            self.prologue.forget();
        }
        for (index, times) in times.chunks(width).enumerate() {
            let (inputs, outputs) = (&inputs[index * width..], &mut outputs[index * width..]);
            let window = Window { times, inputs, outputs, stride };
            let start = if is_known { self.program.prologue } else { 0 };
            if is_known {
                let registers = Self::in_use(&mut self.point, &mut self.block[self.padding..]);
                self.prologue.restore(index, registers, width);
            }
            if const { simd::is_short::<T>() } {
                self.run_block(window, start)
            } else {
                self.run_point(window, start)
            }
            if is_kept && !is_known {
                let registers = Self::in_use(&mut self.point, &mut self.block[self.padding..]);
                self.prologue.keep(times, registers, width);
            }
        }
    }

    /// The registers that stages are interpreted in.
    fn in_use<'a>(point: &'a mut [T], block: &'a mut [T]) -> &'a mut [T] {
        if simd::is_short::<T>() { block } else { point }
    }

    /// Runs the code from the instruction `start` on.
    #[inline(never)]
    pub(super) fn run_point(&mut self, window: Window<'_, T>, start: usize) {
        if self.point.is_empty() {
            self.point = self.constants.to_vec();
            self.point.resize(self.program.registers, T::zero());
        }
        let registers = self.point.as_chunks_mut().0.as_chunks_mut().0;
        run::<T, 1, 1>(&self.program.code[start..], registers, window, || 1);
    }

    #[inline(always)]
    fn run_block(&mut self, window: Window<'_, T>, start: usize) {
        if self.block.is_empty() {
            self.allocate_block();
        }
        let code = &self.program.code[start..];
        let registers = self.block[self.padding..].as_chunks_mut().0.as_chunks_mut().0;
        let count = window.times.len();
        // With a constant count the loops unroll, which only the fastest types can feel.
        if const { size_of::<T>() <= size_of::<f64>() } {
            match count {
                BLOCK => return run::<T, LANES, VECTORS>(code, registers, window, || BLOCK),
                12 => return run(code, registers, window, || 12),
                8 => return run(code, registers, window, || 8),
                _ => {}
            }
        }
        run::<T, LANES, VECTORS>(code, registers, window, || count);
    }

    #[cold]
    fn allocate_block(&mut self) {
        self.block = vec![T::zero(); (self.program.registers + 1) * BLOCK];
        self.padding = self.block.as_ptr().align_offset(CACHE_LINE).min(BLOCK);
        let registers = self.block[self.padding..].chunks_mut(BLOCK);
        for (register, constant) in registers.zip(self.constants.iter()) {
            register.fill(constant.clone());
        }
    }
}

/// [`interpret`], compiled for this CPU. `count` is a closure so that it can be a constant.
#[inline(always)]
fn run<T: RealField, const L: usize, const V: usize>(
    code: &[Instruction],
    registers: &mut [[[T; L]; V]],
    window: Window<'_, T>,
    count: impl Fn() -> usize,
) {
    if const { simd::is_short::<T>() } && simd::has_fma() {
        simd::dispatch_with_fma(
            #[inline(always)]
            || interpret::<T, L, V, true>(code, registers, window, count()),
        );
    } else {
        interpret_without_fma(code, registers, window, count());
    }
}

#[inline(never)]
fn interpret_without_fma<T: RealField, const L: usize, const V: usize>(
    code: &[Instruction],
    registers: &mut [[[T; L]; V]],
    window: Window<'_, T>,
    count: usize,
) {
    interpret::<T, L, V, false>(code, registers, window, count);
}

/// ab + c, with one rounding where the hardware or a wide type offers that.
#[inline(always)]
fn mul_add<T: RealField, const FMA: bool>(a: T, b: T, c: T) -> T {
    let is_native = simd::is::<T, f64>() || simd::is::<T, f32>();
    if (FMA && is_native) || is_wide::<T>() { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn add_square<T: RealField, const FMA: bool>(sum: T, x: T) -> T {
    mul_add::<T, FMA>(x.clone(), x, sum)
}

/// Runs a call that has a second argument or result, on the first `count` stages.
#[inline(never)]
fn run_call<T: RealField, const L: usize, const V: usize>(
    &Instruction { operation, target, operands: [a, b, _] }: &Instruction,
    registers: &mut [[[T; L]; V]],
    count: usize,
) {
    let [target, a, b] = [target, a, b].map(|register| register as usize);
    let mut second = registers[b].clone();
    if a != target {
        registers[target] = registers[a].clone();
    }
    let first = &mut registers[target].as_flattened_mut()[..count];
    on_two_rows(operation)(first, &mut second.as_flattened_mut()[..count]);
    if operation == Operation::SinCos {
        registers[b] = second;
    }
}

/// Copies a row of stages to a register. Idle lanes of its last vector repeat the first stage, so
/// that they compute nothing that a real stage would not.
#[inline(always)]
fn load<T: RealField, const L: usize>(register: &mut [[T; L]], row: &[T]) {
    let (whole, rest) = row.as_chunks::<L>();
    register[..whole.len()].clone_from_slice(whole);
    if !rest.is_empty() {
        register[whole.len()] = from_fn(|lane| rest.get(lane).unwrap_or(&row[0]).clone());
    }
}

/// Runs `code` on `count` stages, with registers of `V` vectors of `L` lanes.
#[inline(always)]
fn interpret<T: RealField, const L: usize, const V: usize, const FMA: bool>(
    code: &[Instruction],
    registers: &mut [[[T; L]; V]],
    Window { times, inputs, outputs, stride }: Window<'_, T>,
    count: usize,
) {
    let vectors = count.div_ceil(L).min(V);
    let mut results: [[T; L]; V] = from_fn(|_| zeros());
    for instruction in code {
        let target = instruction.target as usize;
        let operand = |position: usize| instruction.operands[position] as usize;
        // Results are computed apart before they are stored, since the target may be an operand.
        macro_rules! lanes {
            (|$($name:ident $position:literal),+| $value:expr) => {{
                $(let $name = operand($position);)+
                if const { L * V == 1 } {
                    $(let $name = registers[$name][0][0].clone();)+
                    registers[target][0][0] = $value;
                } else if const { is_one_word::<T>() } {
                    for vector in 0..vectors {
                        $(let $name = &registers[$name][vector];)+
                        let mut result = zeros::<T, L>();
                        for (lane, result) in result.iter_mut().enumerate() {
                            $(let $name = $name[lane].clone();)+
                            *result = $value;
                        }
                        registers[target][vector] = result;
                    }
                } else {
                    // Numbers of two words become vectors only in a loop that is not unrolled.
                    $(let $name = registers[$name].as_flattened();)+
                    for lane in 0..vectors * L {
                        $(let $name = $name[lane].clone();)+
                        results.as_flattened_mut()[lane] = $value;
                    }
                    registers[target].clone_from(&results);
                }
            }};
        }
        match instruction.operation {
            Operation::Load => {
                load(&mut registers[target], &inputs[operand(0) * stride..][..count])
            }
            Operation::Time => load(&mut registers[target], &times[..count]),
            Operation::Store => outputs[target * stride..][..count]
                .clone_from_slice(&registers[operand(0)].as_flattened()[..count]),
            Operation::Neg => lanes!(|a 0| -a),
            Operation::Add => lanes!(|a 0, b 1| a + b),
            Operation::Sub => lanes!(|a 0, b 1| a - b),
            Operation::Mul => lanes!(|a 0, b 1| a * b),
            Operation::Div => lanes!(|a 0, b 1| a / b),
            Operation::Sqrt => lanes!(|a 0| a.sqrt()),
            Operation::NegAdd => lanes!(|a 0, b 1| -a - b),
            Operation::NegMul => lanes!(|a 0, b 1| -a * b),
            Operation::MulMul => lanes!(|a 0, b 1, c 2| a * b * c),
            Operation::MulAdd => lanes!(|a 0, b 1, c 2| mul_add::<T, FMA>(a, b, c)),
            Operation::MulSub => lanes!(|a 0, b 1, c 2| mul_add::<T, FMA>(a, b, -c)),
            Operation::NegMulAdd => lanes!(|a 0, b 1, c 2| mul_add::<T, FMA>(-a, b, c)),
            Operation::NegMulSub => lanes!(|a 0, b 1, c 2| mul_add::<T, FMA>(-a, b, -c)),
            Operation::TwoSquares => lanes!(|a 0, b 1| add_square::<T, FMA>(a.clone() * a, b)),
            Operation::ThreeSquares => {
                lanes!(|a 0, b 1, c 2| add_square::<T, FMA>(add_square::<T, FMA>(a.clone() * a, b), c))
            }
            Operation::OverRootCubed => lanes!(|a 0, b 1| a / (b.clone() * b.sqrt())),
            Operation::Abs => lanes!(|a 0| a.abs()),
            Operation::Floor => lanes!(|a 0| Function::Floor.apply(a)),
            Operation::Select => lanes!(|a 0, b 1, c 2| select(a, b, c)),
            Operation::Call(function) => {
                if operand(0) != target {
                    lanes!(|a 0| a);
                }
                function.apply_to_row(&mut registers[target].as_flattened_mut()[..vectors * L]);
            }
            _ => run_call(instruction, registers, vectors * L),
        }
    }
}
