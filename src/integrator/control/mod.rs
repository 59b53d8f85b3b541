//! The choices that the user left open: the step, the solver and the number of stages.
//!
//! A [`Controller`] reads a [`Report`] of each attempt, and says whether to accept it and what to
//! try next. It sees plain numbers only, never the system or its scalar.

mod outset;
mod progress;
mod report;
mod rules;
mod scrutiny;
mod solver_choice;
mod stage_count;
mod step_size;
#[cfg(test)]
mod tests;

pub(super) use outset::Outset;
pub(super) use report::Report;
pub(super) use rules::{Rules, acceptance, leaves_undamped, systematic_error};
pub(super) use scrutiny::Scrutiny;

use super::Verdict;
use crate::Failure;
use crate::solver::Price;
use progress::Progress;
use solver_choice::SolverChoice;
use stage_count::StageCount;
use step_size::StepSize;

/// All that a controller carries from one step to the next.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Memory {
    pub step: StepSize,
    pub solver: SolverChoice,
    pub stages: StageCount,
    pub progress: Progress,
    /// Whether the last step needed floors.
    #[cfg_attr(feature = "serde", serde(default))]
    pub needs_floors: bool,
    /// The component whose error last held a step back.
    #[cfg_attr(feature = "serde", serde(default))]
    pub culprit: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Controller {
    pub rules: Rules,
    memory: Memory,
    /// Attempts at the present step that were too long.
    rejections: u32,
    /// The length of the first of them.
    first_length: f64,
}

impl Controller {
    pub fn new(rules: Rules, starts_stiff: bool) -> Self {
        let memory = Memory {
            step: StepSize::default(),
            solver: SolverChoice::new(starts_stiff),
            stages: StageCount::new(rules.least_k),
            progress: Progress::default(),
            needs_floors: false,
            culprit: 0,
        };
        Self { rules, memory, rejections: 0, first_length: 0.0 }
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

    #[inline]
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Whether this new controller could have come to have that `memory`, in a run of this `dimension`
    /// whose times have been up to `reach`.
    #[cfg(feature = "serde")]
    pub fn could_have(&self, memory: &Memory, dimension: usize, reach: f64) -> bool {
        memory.step.is_sound(reach)
            && memory.solver.is_sound(&self.rules, self.memory.solver.is_stiff)
            && memory.stages.is_sound(&self.rules)
            && memory.progress.is_sound()
            && memory.culprit < dimension
    }

    /// Goes on from where a controller with the same rules was.
    #[cfg(feature = "serde")]
    pub fn restore(&mut self, memory: Memory, chooses_k: bool, alternates: bool) {
        self.memory = memory;
        self.rules.chooses_k &= chooses_k;
        self.rules.alternates &= alternates;
    }

    /// Goes on with the lengths of the controller of another system.
    pub fn take_lengths_from(&mut self, other: &Self) {
        self.memory.step = other.memory.step.clone();
    }

    /// Begins with a length that suits the `outset` and the `span` left to go, or with the one that the
    /// user `asked` for. That is cut if a suitable one would look like a collapse beside it.
    pub fn start(&mut self, outset: &Outset, span: f64, asked: Option<f64>) {
        let (rules, step) = (&self.rules, &mut self.memory.step);
        step.start(rules, outset.time_scale(rules), span);
        if let Some(length) = asked {
            let longest = (step.next / rules.epsilon_to(0.5)).min(f64::MAX / 2.0);
            step.start_with(length.min(longest).max(f64::MIN_POSITIVE));
        }
    }

    #[inline]
    pub fn scrutiny(&self) -> Scrutiny {
        Scrutiny {
            needed_floors: self.memory.needs_floors,
            has_collapsed: self.memory.step.has_collapsed(&self.rules),
            culprit: self.memory.culprit,
            longest_step: self.memory.step.longest,
            rejections: self.rejections,
            first_length: if self.rejections > 0 { self.first_length } else { 0.0 },
        }
    }

    /// Whether the fastest rate is worth measuring after an attempt of the fixed-point iteration.
    #[inline]
    pub fn needs_fastest_rate(&self, report: &Report, has_failed: bool) -> bool {
        let is_troubled = has_failed || (report.is_noisy && self.rejections > 0);
        self.rules.is_adaptive
            && self.memory.step.needs_fastest_rate(&self.rules, report, is_troubled)
    }

    /// Stops taking q and p in turn, if that is what holds the step back. It contracts as slowly as
    /// ∂q′/∂q is large, whose `mixed_rate` may be far above that of any mode: (q + p)¹⁰ has none.
    pub fn check_alternation(&mut self, report: &Report, mixed_rate: &mut dyn FnMut() -> f64) {
        let rules = &mut self.rules;
        let is_slow = report.contraction == 0.0 || rules.iteration_headroom(report) < 1.0;
        if rules.alternates && is_slow {
            let mixed = Report { fastest_rate: Some(mixed_rate()), ..*report };
            let longest = rules.longest_fixed_point_step(&mixed);
            rules.alternates =
                longest >= report.length.min(rules.longest_fixed_point_step(report) / 2.0);
        }
    }

    /// Takes note of a step that is done.
    #[inline]
    pub fn note_step(&mut self, length: f64, is_near_switch: bool) {
        self.memory.progress.span += length;
        self.memory.progress.note_rough(is_near_switch);
    }

    /// Fails if the run, after so many `steps`, would never cover the time that is `remaining`.
    #[inline]
    pub fn check_progress(
        &mut self,
        steps: u64,
        longest: f64,
        remaining: f64,
    ) -> Result<(), Failure> {
        self.memory.progress.check(steps, longest, remaining)
    }

    /// Lets a run that has failed start afresh.
    pub fn forget_step(&mut self) {
        (self.memory.step.next, self.rejections) = (0.0, 0);
    }

    /// Takes note of a step across a switch, after which the rate may be anything.
    pub fn cross_switch(&mut self) {
        self.memory.step.has_jumped = true;
    }

    /// Takes note that an event has cut the last step from one length to another, which is no
    /// ground for a longer one.
    pub fn shorten_step(&mut self, from: f64, to: f64) {
        let Memory { step, progress, .. } = &mut self.memory;
        progress.span = (progress.span - (from - to)).max(to);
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
        let Memory { step, solver, needs_floors, .. } = &self.memory;
        // A preview has no floors, and cannot tell noise from an error.
        self.rules.is_adaptive && !solver.is_stiff && step.is_wary() && !needs_floors
    }

    /// Whether a `length` stands, given the `error` that its preview forecasts.
    #[inline]
    pub fn heed(&mut self, length: f64, error: f64) -> bool {
        self.memory.step.heed(&self.rules, length, error)
    }

    /// Judges a solved attempt. `price` is asked only if a Newton-type solver might pay.
    pub fn judge(
        &mut self,
        report: &Report,
        price: &mut dyn FnMut() -> Price,
    ) -> Result<Verdict, Failure> {
        if report.holds_back(self.rules.acceptance) {
            self.memory.culprit = report.component;
        }
        let (rules, Memory { step, solver, stages, progress, .. }) =
            (&self.rules, &mut self.memory);
        if rules.is_adaptive {
            let headroom = step.headroom(rules, report);
            let verdict = step.judge(rules, report, &headroom, self.rejections)?;
            if verdict != Verdict::Accepted {
                step.shrink(report, &headroom, self.rejections);
                solver.after_rejection(rules, report, step);
                progress.note_rough(report.is_rough);
                self.note_rejection(report);
                return Ok(verdict);
            }
            if stages.needs_more(rules, report) {
                return Ok(Verdict::NeedsStages);
            }
            step.accept(rules, report, &headroom, self.rejections);
            solver.after_step(rules, report, &headroom, step, price);
        } else {
            if stages.needs_more(rules, report) {
                return Ok(Verdict::NeedsStages);
            }
            solver.after_fixed_step(rules, report);
        }
        (self.memory.needs_floors, self.rejections) = (report.needs_floors, 0);
        Ok(Verdict::Accepted)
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
        self.note_rejection(report);
        Ok(Verdict::Failed(cause))
    }

    fn note_rejection(&mut self, report: &Report) {
        if self.rejections == 0 {
            self.first_length = report.length;
        }
        self.rejections += 1;
    }
}
