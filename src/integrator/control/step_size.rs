//! The length of an adaptive step.
//!
//! Lengths are `f64` in every precision: any length near the best will do, and it is then a
//! constant, even for a scalar that carries derivatives.

use super::Estimate;
use crate::Failure;
use crate::scalar::{RealField, precision_bits};

const MOST_GROWTH: f64 = 4.0;
/// An error that allows this much growth may be mere noise, and shows no trend.
const NOISE_GROWTH: f64 = 1.75;
const MOST_SHRINKAGE: f64 = 1.0 / 8.0;
/// The steps over which a sharp drop of the ideal length is remembered.
const MEMORY: f64 = 48.0;
const STEEPEST_DROP: f64 = 0.25;
/// The share of such a drop by which steps stay short, which is cheaper than their rejections.
const CAUTION: f64 = 0.08;
/// A step has the rounding errors of its start, so a component should not fall by more than this.
const MOST_FADING: f64 = 8.0;
/// A step with a factored matrix keeps its length unless it should change by more than this.
const STEADY: std::ops::Range<f64> = 0.97..1.2;
/// The steps after a rejection until such a step may double again.
const RECOVERY: f64 = 6.0;
/// Enough to shrink any first guess to any length.
const MOST_REJECTIONS: u32 = 400;
/// Collapsed steps in a row that mean chattering, not a close encounter.
const MOST_CRAWLING_STEPS: u32 = 1 << 16;

/// The multiple of the error aimed at up to which a step is accepted: that of a step some 25%
/// too long.
pub(super) fn acceptance(s: usize) -> f64 {
    (0.375 * (2 * s + 1) as f64).floor().clamp(2.0, 10.0).exp2()
}

/// What a solver would like of the next step.
#[derive(Clone, Copy, Debug)]
pub(in crate::integrator) enum Preference {
    /// The same length, for which its matrix is factored.
    Steady,
    /// At most this factor.
    AtMost(f64),
    /// This factor, whatever the error says.
    Trial(f64),
}

#[derive(Clone, Debug)]
pub(in crate::integrator) struct StepSize {
    /// 1/(2s + 1).
    exponent: f64,
    pub(super) acceptance: f64,
    /// √ε.
    collapse: f64,
    /// The length to try next; zero if unknown.
    pub next: f64,
    /// The length that would have been ideal for the last step; zero if unknown.
    pub ideal: f64,
    /// The sharpest recent drop of that length from one step to the next.
    pub drop: f64,
    /// The longest accepted step, the run's own unit of time.
    pub longest: f64,
    pub crawling_steps: u32,
    /// Steps with a factored matrix since the last rejection of one.
    pub calm_steps: u32,
    /// Rejections since the last accepted step.
    pub(super) rejections: u32,
}

impl StepSize {
    pub fn new<T: RealField>(s: usize) -> Self {
        Self {
            exponent: 1.0 / (2 * s + 1) as f64,
            acceptance: acceptance(s),
            collapse: (-0.5 * precision_bits::<T>().min(512) as f64).exp2(),
            next: 0.0,
            ideal: 0.0,
            drop: STEEPEST_DROP,
            longest: 0.0,
            crawling_steps: 0,
            calm_steps: u32::MAX,
            rejections: 0,
        }
    }

    pub fn forget(&mut self) {
        (self.next, self.ideal, self.rejections, self.crawling_steps) = (0.0, 0.0, 0, 0);
    }

    /// The length to try, with `span` left to go.
    #[inline]
    pub fn proposal(&mut self, span: f64, time_scale: impl FnOnce() -> f64) -> f64 {
        if self.next == 0.0 {
            // Rounded to a power of two, so that it is the same in every precision.
            let guess = (time_scale() / 4.0).min(span).clamp(f64::MIN_POSITIVE, f64::MAX / 2.0);
            self.next = guess.log2().ceil().exp2();
        }
        self.next
    }

    /// Whether a step is far shorter than the run has been used to.
    pub(super) fn has_collapsed(&self, length: f64) -> bool {
        length < self.collapse * self.longest
    }

    /// Whether `error`, in units of the target, is too large. If so the step shrinks.
    #[inline]
    pub fn rejects(&mut self, length: f64, error: f64) -> Result<bool, Failure> {
        if error <= self.acceptance {
            return Ok(false);
        }
        // The estimate of a step that is far too long does not follow the order.
        let factor = self.growth(error).min(0.5f64.powi(self.rejections.min(3) as i32));
        self.shrink(length, factor.max(MOST_SHRINKAGE), Failure::StepUnderflow)?;
        Ok(true)
    }

    pub fn shrink_after_failure(&mut self, length: f64, cause: Failure) -> Result<(), Failure> {
        let factor = if self.rejections == 0 { 0.5 } else { MOST_SHRINKAGE };
        let blame = if cause == Failure::NonFinite { cause } else { Failure::StepUnderflow };
        self.shrink(length, factor, blame)
    }

    fn shrink(&mut self, length: f64, factor: f64, blame: Failure) -> Result<(), Failure> {
        self.rejections += 1;
        self.next = length * factor;
        let is_lost = self.next <= self.shortest() || self.rejections > MOST_REJECTIONS;
        if is_lost { Err(blame) } else { Ok(()) }
    }

    /// Time is compensated, so a step may be shorter than ε times the others.
    fn shortest(&self) -> f64 {
        self.collapse.powi(3) * self.longest
    }

    /// The factor by which accuracy would let a step grow.
    #[inline]
    fn growth(&self, error: f64) -> f64 {
        rough_power(error, -self.exponent)
    }

    /// The same, but not understated by a high order where the error is mere noise.
    #[inline]
    pub fn headroom(&self, error: f64) -> f64 {
        rough_power(error, -self.exponent.max(1.0 / 33.0))
    }

    /// Repeats an accurate step with another length.
    pub fn discard(&mut self, length: f64) {
        (self.next, self.rejections) = (length, 0);
    }

    /// Chooses the length that follows an accepted step.
    #[inline]
    pub fn accept(&mut self, length: f64, estimate: Estimate, preference: Preference) {
        let was_cut_short = length < self.next * MOST_SHRINKAGE.sqrt();
        self.longest = self.longest.max(length);
        let growth = self.growth(estimate.error);
        if was_cut_short && growth >= 1.0 {
            // A step that only had to reach a target says little about the next.
            self.rejections = 0;
            return;
        }
        let ideal = length * growth.min(MOST_GROWTH);
        let trend = if self.ideal > 0.0 { ideal / self.ideal } else { 1.0 };
        self.drop = (self.drop + (1.0 - self.drop) / MEMORY).min(trend).max(STEEPEST_DROP);

        // The outlook is noisy, so it counts only where sharp drops have really happened.
        let outlook = estimate.outlook.max(self.drop * self.drop.sqrt()).min(1.0);
        let is_noise = self.headroom(estimate.error) >= NOISE_GROWTH;
        let outlook = if is_noise { 1.0 } else { outlook * (1.0 - CAUTION * (1.0 - self.drop)) };
        let mut factor = growth.min(MOST_GROWTH) * outlook;
        if estimate.fading > MOST_FADING.powf(MOST_GROWTH.recip()) {
            factor = factor.min(MOST_FADING.ln() / estimate.fading.ln());
        }
        if !matches!(preference, Preference::Steady) {
            self.calm_steps = u32::MAX;
        }
        factor = match preference {
            Preference::Trial(factor) => factor,
            Preference::AtMost(limit) if self.rejections > 0 => factor.min(limit).min(1.0),
            Preference::AtMost(limit) => factor.min(limit),
            Preference::Steady => {
                // A stiff error hides beneath the noise until the step is too long.
                self.calm_steps =
                    if self.rejections > 0 { 0 } else { self.calm_steps.saturating_add(1) };
                let factor = factor.min(1.0 + (f64::from(self.calm_steps) / RECOVERY).powi(2));
                if STEADY.contains(&factor) { 1.0 } else { factor }
            }
        };
        self.next = (length * factor).min(f64::MAX / 8.0);
        self.ideal = if is_noise { 0.0 } else { ideal };
        self.rejections = 0;
        let is_crawling = length < self.collapse * self.collapse.sqrt() * self.longest;
        self.crawling_steps = if is_crawling { self.crawling_steps + 1 } else { 0 };
    }

    /// Whether accepted steps have dwindled to nothing.
    #[inline]
    pub fn has_stalled(&self) -> bool {
        self.crawling_steps > MOST_CRAWLING_STEPS || self.next <= self.shortest()
    }
}

/// A power within a few percent, in a tenth of the time and the same on every platform.
#[inline]
fn rough_power(base: f64, exponent: f64) -> f64 {
    const UNIT: f64 = (1u64 << 52) as f64;
    // The bits of a float, read as an integer, follow its logarithm piecewise linearly.
    let logarithm = (base.abs().to_bits() as i64 - 1f64.to_bits() as i64) as f64 / UNIT * exponent;
    let fraction = ((logarithm * UNIT) as i64 & ((1 << 52) - 1)) as f64 / UNIT;
    let bent = logarithm + 0.34 * fraction * (fraction - 1.0);
    f64::from_bits((1f64.to_bits() as i64 + (bent * UNIT) as i64) as u64)
}
