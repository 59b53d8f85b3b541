//! Programs in `f64` as machine code, on x86-64 with AVX2 and FMA.
//!
//! The results are the interpreter's, bit for bit, so a run may change over at any time.

mod assembler;
#[cfg(test)]
mod tests;
mod translate;

use std::sync::{Arc, Mutex, PoisonError};

use assembler::{Arrays, LANES};
use translate::{EXTRA_CONSTANTS, Translation};

use super::{Program, Window};
use crate::scalar::simd;

/// The most stages in one pass.
const WIDEST: usize = 32;

/// What a translation costs, counted in interpreted instructions of 4 ns: 170 ns for each of the
/// program's, and 20 µs for the executable memory. A program is translated once it has been
/// interpreted for that long, so that the total is never more than twice the better choice.
const COST: (usize, usize) = (40, 5000);

/// The most strides that a program is translated for.
const MAX_STRIDES: usize = 16;

/// A program's machine code, which all its machines share.
#[derive(Default)]
pub(super) struct Translations(Mutex<Vec<Entry>>);

struct Entry {
    stride: usize,
    runs: usize,
    translation: Option<Arc<Translation>>,
}

impl Translations {
    /// Counts a run, and gives the machine code once it pays.
    fn request(&self, program: &Program, stride: usize) -> Option<Arc<Translation>> {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if entries.len() < MAX_STRIDES && entries.iter().all(|entry| entry.stride != stride) {
            entries.push(Entry { stride, runs: 0, translation: None });
        }
        let entry = entries.iter_mut().find(|entry| entry.stride == stride)?;
        entry.runs += 1;
        if entry.runs == COST.0 + COST.1 / program.code.len().max(1) {
            let width = if stride == 1 { 1 } else { stride.next_multiple_of(LANES).min(WIDEST) };
            entry.translation = Translation::new(program, stride, width).map(Arc::new);
        }
        entry.translation.clone()
    }
}

/// One machine's memory for running machine code.
#[derive(Default)]
pub(super) struct Native {
    constants: Aligned,
    runners: Vec<Runner>,
}

struct Runner {
    stride: usize,
    translation: Arc<Translation>,
    scratch: Aligned,
    /// The times for which the scratch holds the prologue's values.
    times: Vec<f64>,
}

/// Numbers that start on a cache line.
#[derive(Default)]
struct Aligned {
    values: Vec<f64>,
    start: usize,
}

impl Aligned {
    fn zeros(length: usize) -> Self {
        const LINE: usize = 8;
        let values = vec![0.0; length + LINE];
        Self { start: values.as_ptr().align_offset(8 * LINE).min(LINE), values }
    }

    #[inline(always)]
    fn get(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

impl Native {
    /// Returns false, having done nothing, if this run is for the interpreter.
    #[inline(always)]
    pub fn run(&mut self, program: &Program, constants: &[f64], window: Window<'_, f64>) -> bool {
        let Window { times, inputs, outputs, stride } = window;
        if stride > 1 && times.len() < LANES {
            return false;
        }
        let known = self.runners.iter().position(|runner| runner.stride == stride);
        let Some(index) = known.or_else(|| self.add_runner(program, constants, stride)) else {
            return false;
        };
        let runner = &mut self.runners[index];
        if times.len() <= runner.translation.code.width {
            runner.run(self.constants.get(), times, inputs, outputs);
        } else {
            runner.run_in_passes(self.constants.get(), times, inputs, outputs);
        }
        true
    }

    #[cold]
    fn add_runner(&mut self, program: &Program, constants: &[f64], stride: usize) -> Option<usize> {
        let translation =
            simd::has_avx2().then(|| program.translations.request(program, stride))??;
        if self.runners.is_empty() {
            self.constants = Aligned::zeros((constants.len() + EXTRA_CONSTANTS.len()) * LANES);
            let vectors = self.constants.get().chunks_mut(LANES);
            vectors
                .zip(constants.iter().chain(&EXTRA_CONSTANTS))
                .for_each(|(vector, &x)| vector.fill(x));
        }
        let scratch = Aligned::zeros(translation.code.scratch());
        self.runners.push(Runner { stride, translation, scratch, times: Vec::new() });
        Some(self.runners.len() - 1)
    }
}

impl Runner {
    #[inline(always)]
    fn run(&mut self, constants: &[f64], times: &[f64], inputs: &[f64], outputs: &mut [f64]) {
        let Translation { code, prologue, body } = &*self.translation;
        let arrays = &mut Arrays { inputs, outputs, scratch: self.scratch.get(), constants, times };
        if let Some(prologue) = *prologue {
            let differences = self.times.iter().zip(times).map(|(a, b)| a.to_bits() ^ b.to_bits());
            if self.times.len() != times.len() || differences.fold(0, |all, bits| all | bits) != 0 {
                times.clone_into(&mut self.times);
                code.run(prologue, arrays);
            }
        }
        code.run(*body, arrays);
    }

    /// For more stages than the width. The last pass takes at least a vector.
    #[inline(never)]
    fn run_in_passes(
        &mut self,
        constants: &[f64],
        times: &[f64],
        inputs: &[f64],
        outputs: &mut [f64],
    ) {
        let width = self.translation.code.width;
        for first in (0..times.len()).step_by(width) {
            let first = first.min(times.len() - width.min(LANES));
            let times = &times[first..times.len().min(first + width)];
            self.run(constants, times, &inputs[first..], &mut outputs[first..]);
        }
    }
}
