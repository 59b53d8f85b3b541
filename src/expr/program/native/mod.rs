//! Programs in `f64` as machine code, on x86-64 Linux with AVX2 and FMA.
//!
//! The results are the interpreter's, bit for bit, so a run may change over at any time.

mod assembler;
#[cfg(test)]
mod tests;
mod translate;

use std::sync::{Arc, Mutex};

use assembler::{Aligned, LANES, Process};
use translate::{EXTRA_CONSTANTS, Routines, Translation};

use super::{Program, Window};
use crate::scalar::simd;

/// The most stages in one pass.
const WIDEST: usize = 32;

/// The most strides that a program is translated for.
const MAX_STRIDES: usize = 16;

/// A program's machine code for each stride, which all its machines share.
///
/// It is made at the first run. That takes as long as twenty runs of the interpreter, and far less
/// than it took to read and differentiate the formula.
#[derive(Default)]
pub(super) struct Translations(Mutex<Vec<(usize, Option<Translation>)>>);

impl Translations {
    /// It never waits, since a forked process may have inherited the lock. The interpreter stands in.
    fn request(&self, program: &Program, stride: usize) -> Option<Translation> {
        let mut entries = self.0.try_lock().ok()?;
        if entries.len() < MAX_STRIDES && entries.iter().all(|entry| entry.0 != stride) {
            let width = if stride == 1 { 1 } else { stride.next_multiple_of(LANES).min(WIDEST) };
            entries.push((stride, Translation::new(program, stride, width)));
        }
        entries.iter().find(|entry| entry.0 == stride)?.1.clone()
    }
}

/// One machine's memory for running machine code.
#[derive(Default)]
pub(super) struct Native {
    constants: Arc<Aligned>,
    runners: Vec<Runner>,
    /// The runs that are still left to the interpreter.
    delay: usize,
}

struct Runner {
    stride: usize,
    process: Process,
    routines: Routines,
    /// The times for which the scratch holds the prologue's values.
    times: Vec<f64>,
}

impl Native {
    pub fn delay(&mut self, runs: usize) {
        self.delay = runs;
    }

    /// Returns false, having done nothing, if it has no code for this window.
    #[inline(always)]
    pub fn run(&mut self, Window { times, inputs, outputs, stride }: Window<'_, f64>) -> bool {
        let Some(runner) = self.runners.iter_mut().find(|runner| runner.stride == stride) else {
            return false;
        };
        if stride > 1 && times.len() < LANES {
            return false;
        } else if runner.routines.prologue.is_none() && times.len() <= runner.process.width() {
            runner.process.run(runner.routines.body, times, inputs, outputs);
        } else {
            runner.run_in_passes(times, inputs, outputs);
        }
        true
    }

    /// Gets code for a stride, if it can be had and is due.
    #[cold]
    pub fn prepare(&mut self, program: &Program, constants: &[f64], stride: usize) {
        self.delay = self.delay.saturating_sub(1);
        let is_wanted = self.delay == 0
            && simd::has_machine_code()
            && self.runners.iter().all(|it| it.stride != stride);
        let translation = is_wanted.then(|| program.translations.request(program, stride));
        let Some(Translation { code, routines }) = translation.flatten() else { return };
        if self.runners.is_empty() {
            let mut vectors = Aligned::zeros((constants.len() + EXTRA_CONSTANTS.len()) * LANES);
            let values = constants.iter().chain(&EXTRA_CONSTANTS);
            vectors.get().chunks_mut(LANES).zip(values).for_each(|(vector, &x)| vector.fill(x));
            self.constants = Arc::new(vectors);
        }
        let process = Process::new(code, self.constants.clone());
        self.runners.push(Runner { stride, process, routines, times: Vec::new() });
    }
}

impl Runner {
    /// Each pass takes up to the width, and at least a vector.
    #[inline(never)]
    fn run_in_passes(&mut self, times: &[f64], inputs: &[f64], outputs: &mut [f64]) {
        let (width, mut end) = (self.process.width(), 0);
        while end < times.len() {
            let first = end.min(times.len() - width.min(LANES));
            end = times.len().min(first + width);
            let (times, inputs, outputs) =
                (&times[first..end], &inputs[first..], &mut outputs[first..]);
            if let Some(prologue) = self.routines.prologue
                && !have_same_bits(&self.times, times)
            {
                times.clone_into(&mut self.times);
                self.process.run(prologue, times, inputs, outputs);
            }
            self.process.run(self.routines.body, times, inputs, outputs);
        }
    }
}

#[inline(always)]
fn have_same_bits(one: &[f64], other: &[f64]) -> bool {
    let differences = one.iter().zip(other).map(|(a, b)| a.to_bits() ^ b.to_bits());
    one.len() == other.len() && differences.fold(0, |all, bits| all | bits) == 0
}
