//! The number of stages, which rises and falls to keep the energy at round-off.
//!
//! The quadrature's error is the only one that changes the energy, and it falls geometrically
//! with k. A step whose energy changes by more than round-off is repeated with more stages. A
//! smaller error shows in the sum over many steps, and adds stages to the steps that follow.

use super::StepView;
use crate::linalg::padded;
use crate::method::Hbvm;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, precision_bits, to_f64};
use crate::system::System;

/// In units of the round-off of H: the change for which a step is repeated, and that which,
/// beyond a random walk, counts as a drift.
const STEP_LIMIT: f64 = 8.0;
const DRIFT_LIMIT: f64 = 3.0;
/// k moves by whole vectors, since part of one costs as much.
const STRIDE: usize = 4;
const FIRST_PATIENCE: u64 = 16;
/// What is left, after a step, of the allowance for an error that stages could not mend.
const SLACK_DECAY: f64 = 63.0 / 64.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::integrator) enum Verdict {
    Accept,
    /// Repeat the step with the new k.
    Retry,
}

#[derive(Clone, Debug)]
pub(in crate::integrator) struct StageCount<T> {
    pub least: usize,
    bits: f64,
    /// For the next attempt.
    pub k: usize,
    /// False once H has been seen to depend on time.
    pub is_conserved: bool,
    /// The energy when k last changed, and the random walk that round-off explains since then.
    pub mark: T,
    pub walk: f64,
    /// Grows where that walk has proved too short to explain what more stages do not mend.
    pub walk_scale: f64,
    /// The k at which single steps are known to pass.
    pub sufficient: usize,
    /// Steps since k last changed, and how many are needed before it falls.
    pub quiet_steps: u64,
    pub patience: u64,
    /// Widens the limits where H is evaluated inaccurately or the system is not smooth.
    pub slack: f64,
    /// While a step is being repeated: its first k, and its first and last change of energy.
    retry: Option<(usize, f64, f64)>,
}

impl<T: RealField> StageCount<T> {
    /// With `steps_at_round_off`, the step control already keeps the quadrature's error too small to
    /// add up, so a drift has another cause.
    pub fn new(method: Hbvm, energy: T, steps_at_round_off: bool) -> Self {
        Self {
            least: method.k(),
            bits: precision_bits::<T>() as f64,
            k: method.k(),
            is_conserved: true,
            mark: energy,
            walk: 0.0,
            walk_scale: if steps_at_round_off { f64::INFINITY } else { 0.5 },
            sufficient: method.k(),
            quiet_steps: 0,
            patience: FIRST_PATIENCE,
            slack: 1.0,
            retry: None,
        }
    }

    pub fn restart(&mut self, energy: T) {
        (self.mark, self.walk, self.quiet_steps) = (energy, 0.0, 0);
    }

    /// Judges a step that took the energy from `before` to `after`, and ends with y′ = `rate`.
    #[inline]
    pub fn judge(
        &mut self,
        system: &mut System<'_, T>,
        step: &StepView<'_, T>,
        rate: &[T],
        before: &T,
        after: &T,
    ) -> Verdict {
        if !self.is_conserved {
            return Verdict::Accept;
        }
        // More stages do nothing against the rounding errors that a loud iteration amplifies.
        let size = to_f64(&energy_scale(step, rate, after)) * step.loudness.clamp(1.0, 3.0).powi(4);
        // Changes in units of ε, so that f64 holds them in any precision.
        let change_from = |from: &T| to_f64(&((after.clone() - from.clone()).abs() / epsilon()));
        let change = change_from(before) / size;
        let is_too_large = change > STEP_LIMIT * self.slack;
        let walk = (self.walk * self.walk + size * size).sqrt();
        let is_drifting =
            change_from(&self.mark) > (DRIFT_LIMIT * size + walk * self.walk_scale) * self.slack;
        if (is_too_large || is_drifting) && depends_on_time(system, step, after) {
            (self.is_conserved, self.k) = (false, self.least);
            return Verdict::Accept;
        }
        if is_too_large && self.raise_for(change) {
            return Verdict::Retry;
        }

        let former = self.k;
        self.quiet_steps += 1;
        self.slack = (self.slack * SLACK_DECAY).max(1.0);
        self.walk = walk;
        if self.retry.take().is_some() || is_too_large {
            self.patience = self.patience.saturating_mul(2);
            self.sufficient = self.k;
            self.restart(after.clone());
        } else if is_drifting && 4 * self.k >= 5 * self.sufficient {
            // A quarter more stages have cut the quadrature's error by a quarter of the digits.
            (self.k, self.walk_scale) = (self.sufficient, 2.0 * self.walk_scale);
        } else if is_drifting {
            self.k = (self.k + STRIDE).min(Hbvm::MAX_K);
            self.patience = self.patience.saturating_mul(2);
        } else if self.quiet_steps >= self.patience && self.k > self.least {
            self.k = (self.k - STRIDE).max(self.least);
            self.sufficient = self.sufficient.min(self.k);
        }
        if self.k != former || is_drifting {
            self.restart(after.clone());
        }
        Verdict::Accept
    }

    /// Raises k to mend a change of energy, or returns false if that has proved useless.
    #[cold]
    fn raise_for(&mut self, change: f64) -> bool {
        let (first_k, first, last) = self.retry.unwrap_or((self.k, change, f64::INFINITY));
        // Bits by which the change lies below the size of H.
        let gained = self.bits - change.log2();
        let is_stuck = change > last / 2.0 && gained > self.bits / 2.0;
        if is_stuck || self.k == Hbvm::MAX_K {
            self.slack = change.min(f64::MAX / 16.0);
            if change > first / 16.0 {
                self.k = first_k;
            }
            self.retry = None;
            return false;
        }
        self.retry = Some((first_k, first, change));
        let wanted = self.k as f64 * ((self.bits + 6.0) / gained.max(1.0)).min(2.0);
        self.k = padded(wanted.ceil() as usize).max(self.k + STRIDE).min(Hbvm::MAX_K);
        true
    }
}

/// |H| + Σ|yᵢ ∂H/∂yᵢ| + Σ|h qᵢ′ pᵢ′|: the round-off of H, of the state and of the step, in units
/// of ε.
#[inline(always)]
fn energy_scale<T: RealField>(step: &StepView<'_, T>, rate: &[T], energy: &T) -> T {
    let (half, gamma) = (rate.len() / 2, &step.polynomial.gamma);
    let size = |i: usize| (step.start[i].clone().abs() + step.end[i].clone().abs()) * exact(0.5);
    // A long step may end just where a rate passes through zero.
    let speed = |i: usize| match (i + gamma.len()).checked_sub(rate.len()) {
        Some(row) => largest_magnitude(&gamma.row(row)[..4]).max(rate[i].clone().abs()),
        None => rate[i].clone().abs(),
    };
    let mut scale = energy.clone().abs();
    for (i, j) in (0..half).map(|i| (i, half + i)) {
        let (velocity, force) = (speed(i), speed(j));
        scale += size(j) * velocity.clone()
            + (size(i) + step.polynomial.h.clone().abs() * velocity) * force;
    }
    scale
}

#[cold]
fn depends_on_time<T: RealField>(
    system: &mut System<'_, T>,
    step: &StepView<'_, T>,
    energy: &T,
) -> bool {
    // The second time catches a forcing whose period is the step.
    let within = step.start_time.clone() + step.polynomial.h.clone() * exact(0.375);
    [step.start_time.clone(), within]
        .into_iter()
        .any(|time| system.energy_unchecked(time, step.end).as_ref() != Some(energy))
}
