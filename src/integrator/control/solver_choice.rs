//! The solver: the one with the least counted work for a unit of time.
//!
//! While the fixed-point iteration holds the step back, nothing shows how far a Newton-type solver
//! would get, so that has to be tried. A trial is paid for out of the work that was held back, and
//! goes on while it saves more than it spends. Each one that fails doubles the wait for the next.

use super::rules::Headroom;
use super::step_size::StepSize;
use super::{Report, Rules};
use crate::solver::Price;

/// The steps that a trial may lose, in which its length can grow 64-fold.
const TRIAL_STEPS: f64 = 3.0;
/// No Newton-type step costs less than about two of the fixed-point iteration.
const LEAST_GAIN: f64 = 2.0;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::integrator) struct SolverChoice {
    pub is_stiff: bool,
    /// In sweeps: the work that was held back, or what a Newton-type solver has left to spend.
    pub credit: f64,
    /// The stakes that have to be saved up before the next trial.
    pub patience: f64,
}

impl SolverChoice {
    pub fn new(is_stiff: bool) -> Self {
        Self { is_stiff, credit: 0.0, patience: 1.0 }
    }

    /// A solver that the user has named is the only one.
    #[cfg(feature = "serde")]
    pub(super) fn is_sound(&self, rules: &Rules, is_stiff_by_default: bool) -> bool {
        self.patience >= 1.0 && (rules.chooses_solver || self.is_stiff == is_stiff_by_default)
    }

    /// Follows an accepted step, and may change the next length.
    #[inline]
    pub(super) fn after_step(
        &mut self,
        rules: &Rules,
        report: &Report,
        headroom: &Headroom,
        step: &mut StepSize,
        price: &mut dyn FnMut() -> Price,
    ) {
        if !rules.chooses_solver {
            return;
        }
        if self.is_stiff {
            let alternative = rules.longest_fixed_point_step(report);
            let saved = rules.fixed_point_sweeps() * (report.length / alternative).max(1.0);
            self.credit += saved - report.work;
            let ample = 2.0 * stake(&price());
            if self.credit >= ample {
                (self.credit, self.patience) = (ample, 1.0);
            }
            if (self.credit < 0.0 && saved < report.work) || step.next <= alternative {
                self.give_up(step, alternative);
            }
        } else if !report.is_cut
            && headroom.iteration < LEAST_GAIN
            && headroom.useful >= LEAST_GAIN * LEAST_GAIN
        {
            self.credit += report.work;
            let is_promising = |price: &Price| headroom.useful * report.work >= price.sweeps();
            if self.begins_trial(rules, is_promising, price) {
                // Dear factors would use up the stake before the step had grown enough to pay.
                let break_even = (price().step() / rules.fixed_point_sweeps()).min(headroom.useful);
                let growth = break_even.max(LEAST_GAIN * LEAST_GAIN);
                (step.next, step.ceiling) = (report.length * growth, f64::MAX);
            }
        } else {
            // Now and then an estimate of the error is zero by chance. Those must not add up to a trial.
            self.credit = (self.credit - report.work).max(0.0);
        }
    }

    /// Follows an attempt that was solved, but too long.
    pub(super) fn after_rejection(&mut self, rules: &Rules, report: &Report, step: &mut StepSize) {
        if rules.chooses_solver && self.is_stiff {
            self.credit -= report.work;
            let alternative = rules.longest_fixed_point_step(report);
            if step.next <= alternative {
                self.give_up(step, alternative);
            }
        }
    }

    /// Follows an iteration that did not converge. True if a Newton-type solver takes over, as it
    /// does at any finite price if the run would end otherwise.
    pub(super) fn after_failure(
        &mut self,
        rules: &Rules,
        report: &Report,
        is_last_resort: bool,
        step: &mut StepSize,
        price: &mut dyn FnMut() -> Price,
    ) -> bool {
        if !rules.chooses_solver {
            step.next = step.next.min(step.ceiling);
            return false;
        } else if self.is_stiff {
            if !is_last_resort {
                self.after_rejection(rules, report, step);
            }
            return false;
        }
        // A failure that the fastest rate does not explain is only a step that was too long. One
        // that it explains shows the work that this length is going to take, and a part may be staked.
        let is_explained = is_last_resort || step.ceiling < step.next;
        let foreseen = rules.fixed_point_sweeps() * report.length / step.ceiling / TRIAL_STEPS;
        self.credit =
            if is_last_resort { f64::MAX } else { (self.credit + foreseen).min(f64::MAX) };
        if is_explained && self.begins_trial(rules, |_| true, price) {
            step.ceiling = f64::MAX;
        }
        step.next = step.next.min(step.ceiling);
        self.is_stiff
    }

    /// A fixed step gets whichever solver converges, and returns to the fixed point when it can.
    pub(super) fn after_fixed_step(&mut self, rules: &Rules, report: &Report) {
        if rules.chooses_solver && !report.is_cut {
            self.is_stiff =
                report.is_stiff && report.length > rules.longest_fixed_point_step(report);
        }
    }

    fn begins_trial(
        &mut self,
        rules: &Rules,
        is_promising: impl Fn(&Price) -> bool,
        price: &mut dyn FnMut() -> Price,
    ) -> bool {
        // Even the price takes work to find, so it is not asked before any trial could be paid.
        if self.credit < self.patience * TRIAL_STEPS * LEAST_GAIN * rules.fixed_point_sweeps() {
            return false;
        }
        let price = price();
        self.is_stiff = self.credit >= self.patience * stake(&price) && is_promising(&price);
        if self.is_stiff {
            self.credit = stake(&price);
        }
        self.is_stiff
    }

    fn give_up(&mut self, step: &mut StepSize, alternative: f64) {
        *self = Self { patience: (2.0 * self.patience).min(f64::MAX), ..Self::new(false) };
        step.ceiling = alternative;
        (step.next, step.allowed) = (step.next.min(alternative), 0.0);
    }
}

fn stake(price: &Price) -> f64 {
    TRIAL_STEPS * price.step()
}
