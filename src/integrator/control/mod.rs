//! The choices that the user left open: the step, the solver and the number of stages.
//!
//! A [`Controller`] reads a [`Report`] of each attempt, and says whether to accept it and what to
//! try next. It sees plain numbers only, never the system or its scalar.

mod progress;
mod report;
mod rules;
mod solver_choice;
mod stage_count;
mod step_size;
#[cfg(test)]
mod tests;

pub(super) use report::Report;
pub(super) use rules::{Rules, acceptance, systematic_error};

use crate::Failure;
use crate::solver::Price;
use progress::Progress;
use solver_choice::SolverChoice;
use stage_count::StageCount;
use step_size::StepSize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Accept,
    Retry,
}

/// All that a controller carries from one step to the next.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Memory {
    pub step: StepSize,
    pub solver: SolverChoice,
    pub stages: StageCount,
    pub progress: Progress,
}

#[derive(Clone, Debug)]
pub(super) struct Controller {
    pub rules: Rules,
    pub memory: Memory,
    /// Attempts at the present step that were too long.
    pub rejections: u32,
}

impl Controller {
    pub fn new(rules: Rules, starts_stiff: bool) -> Self {
        let memory = Memory {
            step: StepSize::default(),
            solver: SolverChoice::new(starts_stiff),
            stages: StageCount::new(rules.least_k),
            progress: Progress::default(),
        };
        Self { rules, memory, rejections: 0 }
    }

    /// Goes on from a step of another controller's, which had this `length` and `k`.
    #[cfg(feature = "serde")]
    pub fn take_over(&mut self, length: f64, k: usize, is_stiff: bool) {
        self.memory.step.start_with(length);
        self.memory.solver.is_stiff = is_stiff;
        if self.rules.chooses_k {
            self.memory.stages = StageCount::new(k);
        }
    }

    /// Lets a run that has failed start afresh.
    pub fn forget_step(&mut self) {
        (self.memory.step.next, self.rejections) = (0.0, 0);
    }

    /// Takes note of a step across a switch, after which the rate may be anything.
    pub fn cross_switch(&mut self) {
        self.memory.step.calm_rate = 0.0;
    }

    /// Takes note that an event has cut the last step short, which is no ground for a longer one.
    pub fn hold_length(&mut self) {
        let step = &mut self.memory.step;
        (step.next, step.allowed) = (step.next.min(step.last), 0.0);
    }

    /// Leaves k alone from now on, since H has been seen to depend on the time.
    pub fn stop_conserving(&mut self) {
        (self.rules.chooses_k, self.memory.stages) = (false, StageCount::new(self.rules.least_k));
    }

    /// That of the next attempt, after so many `steps`. A `max_step` of zero is none.
    #[inline]
    pub fn length(&self, steps: u64, max_step: f64) -> f64 {
        let Memory { step, solver, .. } = &self.memory;
        if solver.is_stiff { step.next } else { step.dithered(steps, max_step) }
    }

    /// Whether the next attempt is likely enough to miss its aim that a preview pays.
    #[inline]
    pub fn wants_preview(&self) -> bool {
        self.rules.is_adaptive && !self.memory.solver.is_stiff && self.memory.step.is_wary()
    }

    /// Judges a `length` by the `error` that its preview forecasts.
    #[inline]
    pub fn heed(&mut self, length: f64, error: f64) -> Verdict {
        self.memory.step.heed(&self.rules, length, error)
    }

    /// Judges a solved attempt. `price` is asked only if a Newton-type solver might pay.
    pub fn judge(
        &mut self,
        report: &Report,
        price: &mut dyn FnMut() -> Price,
    ) -> Result<Verdict, Failure> {
        let (rules, Memory { step, solver, stages, progress }) = (&self.rules, &mut self.memory);
        if rules.is_adaptive {
            let headroom = step.headroom(rules, report);
            if step.is_too_long(rules, report, &headroom)? {
                if report.is_amplified {
                    return self.after_failure(report, Failure::FixedPointDiverged, price);
                }
                step.shrink(report, &headroom, self.rejections);
                solver.after_rejection(rules, report, step);
                progress.note_rough(report.is_rough);
                self.rejections += 1;
                return Ok(Verdict::Retry);
            }
            if stages.judge(rules, report) == Verdict::Retry {
                return Ok(Verdict::Retry);
            }
            step.accept(rules, report, &headroom, self.rejections);
            solver.after_step(rules, report, &headroom, step, price);
        } else {
            if stages.judge(rules, report) == Verdict::Retry {
                return Ok(Verdict::Retry);
            }
            solver.after_fixed_step(rules, report);
        }
        self.rejections = 0;
        Ok(Verdict::Accept)
    }

    /// Responds to an adaptive attempt whose equations could not be solved.
    pub fn after_failure(
        &mut self,
        report: &Report,
        cause: Failure,
        price: &mut dyn FnMut() -> Price,
    ) -> Result<Verdict, Failure> {
        let (rules, Memory { step, solver, progress, .. }) = (&self.rules, &mut self.memory);
        let is_last_resort = step.shrink_after_failure(rules, report, self.rejections);
        let has_turned = cause != Failure::NonFinite
            && solver.after_failure(rules, report, is_last_resort, step, price);
        if is_last_resort && !has_turned {
            return Err(if cause == Failure::NonFinite { cause } else { Failure::StepUnderflow });
        }
        progress.note_rough(true);
        self.rejections += 1;
        Ok(Verdict::Retry)
    }
}
