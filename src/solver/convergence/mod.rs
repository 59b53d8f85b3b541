//! The stopping rule.
//!
//! An iteration that stops as soon as its increments fall below round-off leaves an error that
//! has the same sign in every step, and the energy drifts. So the rule follows the geometric decay
//! of the increments beneath the noise, and stops when that is far below round-off.

use super::Depth;
use crate::scalar::{RealField, epsilon, exact, larger, simd, smaller, to_f64};

/// In units of ε: increments that only flip last bits. The last increment of the fixed-point
/// iteration is also its residual, which the energy shows, so that has to be smaller.
const NEWTON_ROUND_OFF: f64 = 2.0;
const FIXED_POINT_ROUND_OFF: f64 = 0.5;
/// In units of ε: the most that rounding errors may be amplified in a converged iteration.
pub(super) const NOISE: f64 = 1024.0;
/// In units of ε: a last increment that is worth a shorter step to avoid.
const NOISY: f64 = 8.0;
/// The contraction assumed for an iteration that was too short to show its own.
const UNKNOWN_RATE: f64 = 1.0 / 8.0;
/// Increments do not fall monotonically, so a stall is this many sweeps without a new minimum.
const STALL: usize = 3;
/// A change by less than this factor is chance: no new minimum, and no relapse by its inverse.
const CHANCE: f64 = 1.0 / 16.0;
/// The relative change below which the stages and the residual are recomputed accurately. The
/// biased rounding of later sweeps is smaller than round-off by this factor.
const RECOMPUTE_BELOW: f64 = 1.0 / (1 << 18) as f64;

/// The sweeps after which even a steadily converging iteration is given up. One that gains
/// just more than chance in each needs ln 2 of them.
pub(crate) fn sweep_limit(precision_bits: usize) -> usize {
    (precision_bits as f64 / CHANCE) as usize
}

/// In units of ε: the systematic error that a step may leave. Over n steps it adds up n times, and
/// rounding errors √n times, so the longer a run lasts the less it may be.
fn remainder(steps: u64) -> f64 {
    // The first term spares short runs some sweeps; its sum is bounded.
    let n = steps as f64;
    3.0 / (1.0 + n * n / 192.0) + 1.0 / (64.0 * (n + 1.0).sqrt())
}

/// How far one sweep moved the stages.
#[derive(Clone, Debug)]
pub(super) struct Change<T> {
    /// The largest change of a component, relative to its scale.
    relative: T,
    /// The sum of the components' sizes, which is not finite if one is not.
    total_size: T,
}

impl<T: RealField> Change<T> {
    #[inline(always)]
    pub fn none() -> Self {
        Self { relative: T::zero(), total_size: T::zero() }
    }

    /// Includes a component that moved by `moved`, and whose size is now `size`.
    #[inline(always)]
    pub fn include(&mut self, moved: T, size: T, floor: T) {
        // In f64 it is quicker to divide anyway: a NaN is passed over.
        if simd::is::<T, f64>() || !moved.is_zero() {
            let scale = larger(larger(size.clone(), floor), moved.clone());
            self.relative = larger(moved / scale, self.relative.clone());
        }
        self.total_size += size;
    }
}

impl Change<f64> {
    #[inline(always)]
    pub fn widened<T: RealField>(self) -> Change<T> {
        Change { relative: exact(self.relative), total_size: exact(self.total_size) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Continue,
    /// Recompute the stages and the residual accurately, then continue.
    Recompute,
    /// A component does not settle on its present scale: search further for floors, then continue.
    Rescale,
    Converged,
    Diverged,
    /// Not finite, although the iteration was contracting: the system is to blame.
    NonFinite,
}

/// How an iteration ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ending {
    /// The factor by which its last clear increments fell in a sweep; zero if unknown.
    pub contraction: f64,
    /// Whether a component ended well above the round-off of its own size.
    pub is_noisy: bool,
}

#[derive(Debug)]
pub(super) struct Convergence<T> {
    sweeps: usize,
    least: T,
    /// Sweeps since the least increment, and how many of them mean divergence. Increments may grow
    /// for a while at high s.
    stalled: usize,
    patience: usize,
    /// The searches for floors in that time.
    searches: usize,
    /// The largest increment up to the last of them.
    level: T,
    /// The last three minima above the noise, latest first, each with its sweep.
    minima: [(T, usize); 3],
    /// The contraction a sweep over those; zero until it is needed.
    rate: f64,
    /// What the increment would be without rounding errors.
    signal: T,
    /// What the systematic part of the last increment, and the whole of it, may be.
    remainder: T,
    round_off: T,
    /// An increment that is small enough at once. It has no effect unless it exceeds ε.
    tolerance: T,
    is_recomputed: bool,
    is_rescaled: bool,
    /// Whether a stall that no search explains may be noise: every component had its leading digits.
    pub has_settled: bool,
    is_noisy: bool,
}

impl<T: RealField> Convergence<T> {
    #[inline(always)]
    pub fn new(
        s: usize,
        steps: u64,
        is_newton_type: bool,
        is_recomputed: bool,
        tolerance: T,
    ) -> Self {
        let round_off = if is_newton_type { NEWTON_ROUND_OFF } else { FIXED_POINT_ROUND_OFF };
        Self {
            sweeps: 0,
            least: Self::above_any_change(),
            stalled: 0,
            patience: Depth::SEARCHES * STALL + s,
            searches: 0,
            level: T::zero(),
            minima: Self::no_minima(),
            rate: 0.0,
            signal: T::one(),
            remainder: epsilon::<T>() * exact(remainder(steps)),
            round_off: epsilon::<T>() * exact(round_off),
            tolerance,
            is_recomputed,
            is_rescaled: false,
            has_settled: true,
            is_noisy: false,
        }
    }

    #[inline(always)]
    fn above_any_change() -> T {
        T::one() + T::one()
    }

    #[inline(always)]
    fn no_minima() -> [(T, usize); 3] {
        [(T::one(), 0), (T::one(), 0), (T::one(), 0)]
    }

    #[inline(always)]
    pub fn ending(&self) -> Ending {
        let contraction = match self.minima[2].1 {
            0 => 0.0,
            _ if self.rate == 0.0 => self.latest_rate(),
            _ => self.rate,
        };
        Ending { contraction, is_noisy: self.is_noisy || self.is_rescaled }
    }

    #[inline(always)]
    pub fn judge(&mut self, Change { relative: change, total_size }: Change<T>) -> Verdict {
        if !total_size.is_finite() {
            let was_contracting = self.stalled == 0 && self.signal < exact(0.5);
            let blame_system = self.sweeps == 0 || was_contracting;
            return if blame_system { Verdict::NonFinite } else { Verdict::Diverged };
        }
        self.sweeps += 1;
        let (is_settled, noise) = (self.settles(&change), epsilon::<T>() * exact(NOISE));
        // One small increment may yet be a divergence.
        if change <= self.tolerance && self.tolerance > epsilon() && self.sweeps > 1 {
            self.is_noisy = false;
            return Verdict::Converged;
        }
        let threshold = larger(exact(RECOMPUTE_BELOW), noise.clone() * exact(NOISY));
        if !self.is_recomputed && change <= threshold {
            // That uncovers errors which the earlier increments could not show.
            self.signal = larger(self.signal.clone(), noise.clone());
            if self.least <= noise {
                self.least = Self::above_any_change();
            }
            (self.is_recomputed, self.stalled, self.searches) = (true, 0, 0);
            return Verdict::Recompute;
        }
        self.is_recomputed &= change.clone() * exact(CHANCE) <= threshold;
        self.is_noisy = change > epsilon::<T>() * exact(NOISY);
        if is_settled && self.is_recomputed {
            Verdict::Converged
        } else if self.stalled < STALL || change <= noise {
            Verdict::Continue
        } else if self.stalled > self.patience {
            // Noise that no search has found is still noise, if it is faint and does not grow.
            let is_noise = change.clone() * exact(CHANCE) <= self.level
                && change <= epsilon::<T>().sqrt() * exact(CHANCE);
            if is_noise && self.is_recomputed && self.has_settled {
                Verdict::Converged
            } else {
                Verdict::Diverged
            }
        } else if self.stalled / STALL > self.searches && self.searches < Depth::SEARCHES {
            self.searches += 1;
            // The next increments are on other scales, and their fall is no contraction.
            (self.minima, self.rate, self.is_rescaled) = (Self::no_minima(), 0.0, true);
            // A tolerance is relative to a component's own size, so it does not hold for a floor.
            self.tolerance = smaller(self.tolerance.clone(), noise);
            Verdict::Rescale
        } else {
            Verdict::Continue
        }
    }

    /// Takes an increment, and says whether the iteration has settled.
    #[inline(always)]
    fn settles(&mut self, change: &T) -> bool {
        let is_minimum = *change < self.least.clone() * exact(1.0 - CHANCE);
        if is_minimum {
            (self.least, self.stalled, self.searches) = (change.clone(), 0, 0);
            self.level.set_zero();
        } else {
            self.stalled += 1;
            if self.searches < Depth::SEARCHES {
                self.level = larger(change.clone(), self.level.clone());
            }
        }
        if *change > epsilon::<T>() * exact(NOISE) {
            if is_minimum {
                let [latest, middle, _] = self.minima.clone();
                (self.minima, self.rate) = ([(change.clone(), self.sweeps), latest, middle], 0.0);
            }
            self.signal = change.clone();
            return false;
        }
        if self.rate == 0.0 {
            self.rate = self.latest_rate();
        }
        // Increments that drop to round-off from far above were no slow decay, but flickering noise.
        if self.signal > epsilon::<T>() * exact(NOISE * NOISE) {
            self.rate = self.rate.min(UNKNOWN_RATE);
        }
        let decayed = self.signal.clone() * exact(self.rate);
        self.signal = if *change < decayed { change.clone() } else { decayed };
        // The largest of many last bits is a little larger, and shows that by ceasing to fall.
        let round_off = self.round_off.clone() * exact(if is_minimum { 1.0 } else { 2.0 });
        self.signal <= self.remainder && (self.stalled >= STALL || *change <= round_off)
    }

    #[inline(always)]
    fn latest_rate(&self) -> f64 {
        let [(latest, end), _, (earliest, start)] = &self.minima;
        let fall = to_f64(&(latest.clone() / earliest.clone()));
        match end - start {
            _ if *start == 0 => UNKNOWN_RATE,
            2 => fall.sqrt(),
            sweeps => fall.powf(1.0 / sweeps as f64),
        }
    }
}

#[cfg(test)]
mod tests;
