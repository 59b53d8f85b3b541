//! The stages: the fewest whose quadrature error does not show in the energy.
//!
//! That error is the only one that changes the energy, and it falls geometrically with k. A step
//! whose energy changes by more than round-off is repeated with more stages. A smaller error shows
//! in the sum over many steps, and adds stages to the steps that follow.

use super::{Report, Rules};
use crate::linalg::padded;
use crate::method::Hbvm;

/// In rounding errors of H, whose bound is some four times their deviation: the change for which
/// a step is repeated.
const STEP_LIMIT: f64 = 8.0;
/// k moves by whole vectors, since part of one costs as much.
const STRIDE: usize = 4;
/// Next to a pole, the quadrature's error falls only once k is about twice the pole's order. A
/// Lennard-Jones force has order 13.
const CONVERGES_FROM: usize = 32;
/// Quiet steps before fewer stages are tried, which repeats at most one step in so many.
const FIRST_PATIENCE: u64 = 16;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::integrator) struct StageCount {
    /// For the next attempt.
    pub k: usize,
    /// The k at which single steps are known to pass.
    pub sufficient: usize,
    /// The steps since k last changed, and the sum of their changes of energy.
    pub quiet_steps: u64,
    pub drift: f64,
    /// The quiet steps after which k falls.
    pub patience: u64,
    /// Widens the limits where H is noisy or the system is not smooth.
    pub slack: f64,
    /// While a step is being repeated: its first k, and its first and last change of energy.
    #[cfg_attr(feature = "serde", serde(skip))]
    retry: Option<(usize, f64, f64)>,
}

impl StageCount {
    pub fn new(k: usize) -> Self {
        let patience = FIRST_PATIENCE;
        Self { k, sufficient: k, quiet_steps: 0, drift: 0.0, patience, slack: 1.0, retry: None }
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_sound(&self, rules: &Rules) -> bool {
        let allowed = rules.least_k..=if rules.chooses_k { Hbvm::MAX_K } else { rules.least_k };
        allowed.contains(&self.k)
            && self.sufficient <= Hbvm::MAX_K
            && self.quiet_steps < u64::MAX / 2
            && self.slack >= 1.0
    }

    /// The change of energy for which a step is repeated, unless noise explains it.
    pub fn limit(&self) -> f64 {
        STEP_LIMIT * self.slack
    }

    /// Whether the attempt has to be repeated with the new k.
    #[inline]
    pub(super) fn needs_more(&mut self, rules: &Rules, report: &Report) -> bool {
        if !rules.chooses_k {
            return false;
        }
        let change = report.energy_change.abs();
        self.slack = self.slack.max(report.energy_noise);
        let is_too_large = change > self.limit();
        if is_too_large && self.raise_for(rules, change) {
            return true;
        }
        self.quiet_steps += 1;
        self.drift += report.energy_change;
        self.slack = (self.slack * (1.0 - 0.25 / FIRST_PATIENCE as f64)).max(1.0);
        let was_repeated = self.retry.take().is_some();
        if report.is_at_round_off && !report.is_stiff {
            // The step control bounds the quadrature's error, so the next step needs no more.
            (self.k, self.sufficient) = (rules.least_k, rules.least_k);
        } else if was_repeated || is_too_large {
            self.sufficient = self.k;
            self.rise_to(self.k);
        } else if self.is_drifting(report) {
            // A quarter more stages cut the quadrature's error by a quarter of the digits, so a
            // drift that they leave has another cause.
            let may_help = 4 * self.k < 5 * self.sufficient;
            self.rise_to(if may_help { (self.k + STRIDE).min(Hbvm::MAX_K) } else { self.k });
        } else if self.quiet_steps >= self.patience && self.k > rules.least_k {
            self.k = (self.k - STRIDE).max(rules.least_k);
            (self.sufficient, self.quiet_steps, self.drift) = (self.sufficient.min(self.k), 0, 0.0);
        }
        false
    }

    /// Whether the sum exceeds twice the deviation of a random walk. Steps that are chosen for
    /// round-off leave no quadrature error that could add up.
    fn is_drifting(&self, report: &Report) -> bool {
        let walk = (STEP_LIMIT + (self.quiet_steps as f64).sqrt()) / 2.0;
        !report.is_at_round_off && self.drift.abs() > walk * self.slack
    }

    fn rise_to(&mut self, k: usize) {
        (self.k, self.quiet_steps, self.drift) = (k, 0, 0.0);
        self.patience = self.patience.saturating_mul(2);
    }

    /// Raises k to mend a change of energy, or returns false if that has proved useless.
    #[cold]
    fn raise_for(&mut self, rules: &Rules, change: f64) -> bool {
        let (first_k, first, last) = self.retry.unwrap_or((self.k, change, f64::INFINITY));
        let bits = rules.precision_bits as f64;
        // Bits by which the change lies below the size of H. They grow in proportion to k.
        let gained = bits - change.log2();
        let is_stuck = change > last / 2.0 && gained > bits / 2.0 && self.k >= CONVERGES_FROM;
        if is_stuck || self.k == Hbvm::MAX_K {
            self.slack = change.min(f64::MAX / STEP_LIMIT);
            if change > first / STEP_LIMIT {
                self.k = first_k;
            }
            self.retry = None;
            return false;
        }
        self.retry = Some((first_k, first, change));
        let wanted = self.k as f64 * ((bits + STEP_LIMIT.log2()) / gained.max(1.0)).min(2.0);
        self.k = padded(wanted.ceil() as usize).max(self.k + STRIDE).min(Hbvm::MAX_K);
        true
    }
}
