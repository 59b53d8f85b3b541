//! Running machine code. All that is unsafe about it is in this file.

use std::slice::from_raw_parts_mut;
use std::sync::Arc;

use super::{Array, Code, LANES};
use crate::expr::program::calls::OnRows;

type Routine =
    unsafe extern "sysv64" fn(*const f64, *mut f64, *mut f64, *const f64, *const f64, usize);

/// Numbers that start on a cache line.
#[derive(Default)]
pub struct Aligned {
    values: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        const LINE: usize = 8;
        let values = vec![0.0; length + LINE];
        Self { start: values.as_ptr().align_offset(8 * LINE).min(LINE), values }
    }

    pub fn get(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

/// Code with its scratch and its constants, which are known to be long enough.
pub struct Process {
    code: Arc<Code>,
    scratch: Aligned,
    constants: Arc<Aligned>,
}

impl Process {
    /// Each of the `constants` fills a vector.
    ///
    /// # Panics
    /// If they are too few.
    pub fn new(code: Arc<Code>, constants: Arc<Aligned>) -> Self {
        let reach = |array: Array| code.reach[array as usize];
        let available = constants.values.len() - constants.start;
        assert!(reach(Array::Constants) + code.lanes <= available + 1 && reach(Array::Times) <= 1);
        Self { scratch: Aligned::zeros(reach(Array::Scratch) + code.width), code, constants }
    }

    /// The most stages in a run.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.code.width
    }

    /// There is one stage for each time.
    ///
    /// # Panics
    /// If the inputs or the outputs are too short, or the stages do not fill a vector or exceed the width.
    #[inline(always)]
    pub fn run(&mut self, routine: usize, times: &[f64], inputs: &[f64], outputs: &mut [f64]) {
        let (Self { code, scratch, constants }, count) = (self, times.len());
        let fits = |array: Array, length: usize| {
            code.reach[array as usize] == 0 || code.reach[array as usize] + count <= length + 1
        };
        assert!(
            (code.lanes..=code.width).contains(&count)
                && fits(Array::Inputs, inputs.len())
                && fits(Array::Outputs, outputs.len())
        );
        let (start, rest) = (code.routines[routine], 8 * (count - code.lanes));
        // SAFETY: a finished routine starts there, and the assembler found that the CPU can run it.
        // It changes only registers that this calling convention lets it. It stays within the
        // arrays, as checked above and in `new`, and writes only to the two that are borrowed
        // mutably. The rows of a call lie a width apart, and so do not overlap.
        unsafe {
            let scratch = scratch.values.as_mut_ptr().add(scratch.start);
            let constants = constants.values.as_ptr().add(constants.start);
            let run = std::mem::transmute::<*const u8, Routine>(code.memory.as_ptr().add(start));
            run(inputs.as_ptr(), outputs.as_mut_ptr(), scratch, constants, times.as_ptr(), rest);
        }
    }
}

/// How machine code calls a Rust function.
///
/// # Safety
/// `first` and `second` start two rows that nothing else uses, each as long as the vectors that
/// cover `lanes` stages and `rest` bytes more.
#[expect(improper_ctypes_definitions, reason = "the machine code only hands the pointer on")]
pub(super) unsafe extern "sysv64" fn on_rows(
    first: *mut f64,
    second: *mut f64,
    rest: usize,
    lanes: usize,
    function: OnRows<f64>,
) {
    let count = lanes + (rest / 8).div_ceil(LANES) * LANES;
    // SAFETY: the caller vouches for the rows.
    unsafe { function(from_raw_parts_mut(first, count), from_raw_parts_mut(second, count)) }
}
