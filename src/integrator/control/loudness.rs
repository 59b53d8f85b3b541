//! Keeps the fixed-point iteration from amplifying its own rounding errors.
//!
//! It converges for steps of ten radians of the fastest motion, but beyond about four it loses
//! digits. A step's *loudness* is its length over the longest that is quiet. Quiet steps cannot
//! tell whether that motion is excited or only stiff, so now and then a long one is tried.

use super::StepView;
use super::step_size::Preference;
use crate::scalar::{RealField, precision_bits};
use crate::solver::Ending;
use crate::system::Shape;

/// In radians: the longest quiet step in first-order and in second-order form.
const QUIET_ANGLES: [f64; 2] = [3.2, 4.0];
/// A step this loud is discarded, unless it is within `LEAP` times the last.
const TOO_LOUD: f64 = 1.25;
const LEAP: f64 = 1.25;
/// Steps that accuracy would let grow by this much count as held back.
const HELD_GROWTH: f64 = 1.5;
/// The length of a trial, in quiet steps, and the growth that shows it to be stiff.
const TRIAL: f64 = 2.2;
const STIFF_GROWTH: f64 = 1.3;
/// A noisy system can seem loud at any length.
const MOST_DISCARDS: u32 = 3;
/// Steps held back between two trials.
const FIRST_PATIENCE: u32 = 2;
const MOST_PATIENCE: u32 = 1024;

/// What becomes of a step that is accurate enough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::integrator) enum Hearing {
    Quiet,
    /// Repeat it, shorter by this factor.
    Loud(f64),
    /// Repeat it with a Newton-type solver.
    Stiff,
}

#[derive(Clone, Debug)]
pub(in crate::integrator) struct Loudness {
    quiet_contraction: f64,
    is_second_order: bool,
    /// With a tolerance, the lost digits are not missed.
    limits_steps: bool,
    pub held_steps: u32,
    pub patience: u32,
    /// Whether the last step ended in noise, which is then the system's own.
    pub was_noisy: bool,
    /// Attempts discarded in this step.
    discards: u32,
}

impl Loudness {
    pub fn new<T: RealField>(shape: Shape, limits_steps: bool) -> Self {
        let is_second_order = shape == Shape::Separable;
        // Sweep n contracts by about hω/n, and round-off is reached near n = bits/2.
        let first_order =
            2.0 * QUIET_ANGLES[usize::from(is_second_order)] / precision_bits::<T>() as f64;
        Self {
            quiet_contraction: first_order.powi(1 + i32::from(is_second_order)),
            is_second_order,
            limits_steps,
            held_steps: 0,
            patience: FIRST_PATIENCE,
            was_noisy: false,
            discards: 0,
        }
    }

    /// The loudness of a fixed-point step, from its contraction; zero if that is unknown.
    #[inline]
    pub fn of<T>(&self, ending: &Ending<T>) -> f64 {
        let ratio = ending.contraction / self.quiet_contraction;
        if self.is_second_order { ratio.sqrt() } else { ratio }
    }

    /// Judges an attempt that is `leap` times as long as the last step, and that accuracy would
    /// let grow by `growth`. With `was_stiff`, a Newton-type solver was in use until this attempt.
    #[inline]
    pub fn hear<T: RealField>(
        &mut self,
        step: &StepView<'_, T>,
        was_stiff: bool,
        leap: f64,
        growth: f64,
    ) -> Hearing {
        let StepView { ending, is_stiff, loudness, .. } = *step;
        let is_new =
            (ending.is_noisy && !self.was_noisy) || (!is_stiff && (was_stiff || leap > LEAP));
        if !is_new || !self.limits_steps || self.discards == MOST_DISCARDS {
            return Hearing::Quiet;
        } else if is_stiff {
            // A Jacobian that changes much within the step has the same effect.
            self.discards += 1;
            return Hearing::Loud(2.0 / 3.0);
        }
        let is_trial = self.is_trial() && leap > TRIAL / TOO_LOUD.powi(2);
        if !is_trial && !ending.is_noisy && loudness <= TOO_LOUD {
            return Hearing::Quiet;
        }
        self.discards += 1;
        if was_stiff || (is_trial && growth >= STIFF_GROWTH) {
            Hearing::Stiff
        } else if is_trial {
            Hearing::Loud(leap.recip())
        } else {
            Hearing::Loud((LEAP / leap).clamp(0.25, 2.0 / 3.0))
        }
    }

    /// What the solver would like after an accepted step that accuracy would let grow by `growth`.
    #[inline]
    pub fn preference<T: RealField>(&mut self, step: &StepView<'_, T>, growth: f64) -> Preference {
        let StepView { ending, is_stiff, loudness, .. } = *step;
        (self.discards, self.was_noisy) = (0, ending.is_noisy);
        if self.is_trial() {
            (self.held_steps, self.patience) =
                (0, self.patience.saturating_mul(2).min(MOST_PATIENCE));
        }
        if is_stiff {
            self.patience = (self.patience - self.patience / 4).max(FIRST_PATIENCE);
            return Preference::Steady;
        } else if !self.limits_steps {
            return Preference::AtMost(f64::INFINITY);
        }
        let is_held = growth >= HELD_GROWTH && loudness * TOO_LOUD > 1.0;
        self.held_steps = self.held_steps.saturating_add(is_held.into());
        if self.is_trial() {
            Preference::Trial(TRIAL / loudness.clamp(TOO_LOUD.recip(), TOO_LOUD))
        } else {
            Preference::AtMost(loudness.recip().max(0.5))
        }
    }

    fn is_trial(&self) -> bool {
        self.held_steps > self.patience
    }
}
