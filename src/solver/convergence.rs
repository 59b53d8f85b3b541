//! The stopping rule.
//!
//! An iteration that stops as soon as its increments fall below round-off leaves an error that
//! has the same sign in every step, and the energy drifts. So the rule follows the geometric decay
//! of the increments beneath the noise, and stops when that is far below round-off.

use crate::scalar::{RealField, epsilon, exact, larger, simd, to_f64};

/// In units of ε: increments that only flip last bits. The last increment of the fixed-point
/// iteration is also its residual, which the energy shows, so that has to be smaller.
const NEWTON_ROUND_OFF: f64 = 2.0;
const FIXED_POINT_ROUND_OFF: f64 = 0.5;
/// In units of ε: the most that rounding errors may be amplified in a converged iteration.
const NOISE: f64 = 1024.0;
/// In units of ε: a last increment that is worth a shorter step to avoid.
const NOISY: f64 = 8.0;
/// In units of √ε: increments that are put down to the system, if they neither fall nor grow.
const SYSTEM_NOISE: f64 = 1.0 / 16.0;
/// The contraction assumed for an iteration that was too short to show its own.
const UNKNOWN_RATE: f64 = 1.0 / 8.0;
const ABOVE_ANY_CHANGE: f64 = u32::MAX as f64;
/// Increments do not fall monotonically, so a stall is this many sweeps without a new minimum.
const STALL: usize = 3;
/// The relative change below which the stages and the residual are recomputed accurately. The
/// biased rounding of later sweeps is smaller than round-off by this factor.
const RECOMPUTE_BELOW: f64 = 1.0 / (1 << 18) as f64;
/// In units of ε: where to recompute in a precision so narrow that its noise is larger than that.
const RECOMPUTE_ABOVE_NOISE: f64 = 8.0 * NOISE;
/// A change this many times larger makes that work void.
const RELAPSE: f64 = 16.0;

/// The sweeps after which even a steadily converging iteration is given up.
pub(crate) fn sweep_limit(precision_bits: usize) -> usize {
    20 * precision_bits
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
    /// The largest change of a component relative to its own size.
    relative: T,
    /// The change of that component.
    of_worst: T,
    /// The largest change of any component.
    largest: T,
    /// The sum of the components' sizes, which is not finite if one is not, and the largest.
    total_size: T,
    size: T,
}

impl<T: RealField> Change<T> {
    #[inline(always)]
    pub fn none() -> Self {
        let zero = T::zero;
        Self {
            relative: zero(),
            of_worst: zero(),
            largest: zero(),
            total_size: zero(),
            size: zero(),
        }
    }

    /// Includes a component that moved by `moved`, and whose size is now `size`.
    #[inline(always)]
    pub fn include(&mut self, moved: T, size: T) {
        // In f64 it is quicker to divide anyway: a NaN is passed over.
        if simd::is::<T, f64>() || !moved.is_zero() {
            let relative = moved.clone() / larger(size.clone(), moved.clone());
            self.of_worst =
                if relative > self.relative { moved.clone() } else { self.of_worst.clone() };
            self.relative = larger(relative, self.relative.clone());
        }
        self.largest = larger(moved, self.largest.clone());
        self.size = larger(size.clone(), self.size.clone());
        self.total_size += size;
    }
}

impl Change<f64> {
    #[inline(always)]
    pub fn widened<T: RealField>(self) -> Change<T> {
        Change {
            relative: exact(self.relative),
            of_worst: exact(self.of_worst),
            largest: exact(self.largest),
            total_size: exact(self.total_size),
            size: exact(self.size),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Continue,
    /// Recompute the stages and the residual accurately, then continue.
    Recompute,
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
    /// Whether the largest components, too, ended well above round-off.
    pub is_noisy: bool,
}

/// Relative increments above round-off at which an iteration may stop.
#[derive(Clone, Debug)]
pub(crate) struct Leeway<T> {
    /// Once they stall: what the system's own noise is known to explain.
    pub noise: f64,
    /// At once. It has no effect unless it exceeds ε.
    pub remainder: T,
}

/// What the systematic part of the last increment, and the whole of it, may be.
#[derive(Debug)]
struct Limits<T> {
    remainder: T,
    round_off: T,
}

/// One measure of the increments, sweep by sweep.
#[derive(Debug)]
struct Series<T> {
    least: T,
    /// Sweeps since the least increment.
    stalled: usize,
    /// The last three minima above the noise, latest first, each with its sweep.
    minima: [(T, usize); 3],
    /// The contraction a sweep over those; zero until it is needed.
    rate: f64,
    /// The steepest fall over three minima.
    steepest: T,
    /// What the increment would be without rounding errors.
    signal: T,
}

impl<T: RealField> Series<T> {
    #[inline(always)]
    fn new() -> Self {
        let start = (T::one(), 0);
        let minima = [start.clone(), start.clone(), start];
        Self {
            least: exact(ABOVE_ANY_CHANGE),
            stalled: 0,
            minima,
            rate: 0.0,
            steepest: T::one(),
            signal: T::one(),
        }
    }

    /// Takes an increment, and says whether the iteration has settled by this measure.
    #[inline(always)]
    fn settles(&mut self, sweep: usize, change: &T, limits: &Limits<T>) -> bool {
        let is_minimum = *change < self.least.clone() * exact(15.0 / 16.0);
        if is_minimum {
            (self.least, self.stalled) = (change.clone(), 0);
        } else {
            self.stalled += 1;
        }
        if *change > epsilon::<T>() * exact(NOISE) {
            if is_minimum {
                let [latest, middle, _] = self.minima.clone();
                if middle.1 > 0 && *change < self.steepest.clone() * middle.0.clone() {
                    self.steepest = change.clone() / middle.0.clone();
                }
                (self.minima, self.rate) = ([(change.clone(), sweep), latest, middle], 0.0);
            }
            self.signal = change.clone();
            return false;
        }
        if self.rate == 0.0 {
            self.rate = self.latest_rate();
        }
        let decayed = self.signal.clone() * exact(self.rate);
        self.signal = if *change < decayed { change.clone() } else { decayed };
        // The largest of many last bits is a little larger, and shows that by ceasing to fall.
        let round_off = limits.round_off.clone() * exact(if is_minimum { 1.0 } else { 2.0 });
        self.signal <= limits.remainder && (self.stalled >= STALL || *change <= round_off)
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

    /// Recomputing uncovers errors that the earlier increments could not show.
    #[inline(always)]
    fn forget_noise(&mut self) {
        let noise = epsilon::<T>() * exact(NOISE);
        self.signal = self.signal.clone().max(noise.clone());
        if self.least <= noise {
            self.least = exact(ABOVE_ANY_CHANGE);
        }
        self.stalled = 0;
    }
}

#[derive(Debug)]
pub(super) struct Convergence<T> {
    /// Component by component, since states mix scales.
    own: Series<T>,
    /// Relative to the largest component. It decides when a tiny component never settles, being
    /// all noise or the front of a wave.
    overall: Series<T>,
    /// The last changes of the worst component, which tell noise from divergence.
    recent: [T; 4],
    sweeps: usize,
    /// Stalled sweeps that mean divergence; increments may grow for a while at high s.
    patience: usize,
    limits: Limits<T>,
    leeway: Leeway<T>,
    is_recomputed: bool,
    is_noisy: bool,
}

impl<T: RealField> Convergence<T> {
    #[inline(always)]
    pub fn new(
        s: usize,
        steps: u64,
        is_newton_type: bool,
        is_recomputed: bool,
        leeway: Leeway<T>,
    ) -> Self {
        Self {
            own: Series::new(),
            overall: Series::new(),
            recent: [T::zero(), T::zero(), T::zero(), T::zero()],
            sweeps: 0,
            patience: 12 + s,
            limits: Limits {
                remainder: epsilon::<T>() * exact(remainder(steps)),
                round_off: epsilon::<T>()
                    * exact(if is_newton_type { NEWTON_ROUND_OFF } else { FIXED_POINT_ROUND_OFF }),
            },
            leeway,
            is_recomputed,
            is_noisy: false,
        }
    }

    #[inline(always)]
    pub fn ending(&self) -> Ending {
        let contraction = if self.own.minima[2].1 == 0 {
            0.0
        } else if self.own.rate == 0.0 || self.leeway.noise > to_f64(&epsilon::<T>()) * NOISE {
            // The last minima were the system's noise.
            to_f64(&self.own.steepest).sqrt()
        } else {
            self.own.rate
        };
        Ending { contraction, is_noisy: self.is_noisy }
    }

    #[inline(always)]
    pub fn judge(&mut self, change: Change<T>) -> Verdict {
        if !change.total_size.is_finite() {
            let was_contracting = self.own.stalled == 0 && self.own.signal < exact(0.5);
            let blame_system = self.sweeps == 0 || was_contracting;
            return if blame_system { Verdict::NonFinite } else { Verdict::Diverged };
        }
        let earlier = std::mem::replace(&mut self.recent[self.sweeps % 4], change.of_worst.clone());
        let is_bounded = change.of_worst <= earlier;
        self.sweeps += 1;
        let mut settled = self.own.settles(self.sweeps, &change.relative, &self.limits);
        let threshold =
            exact::<T>(RECOMPUTE_BELOW).max(epsilon::<T>() * exact(RECOMPUTE_ABOVE_NOISE));
        // Most sweeps bring a new minimum, and cross no line.
        let is_on_course =
            self.own.stalled == 0 && !settled && change.relative > self.leeway.remainder;
        if is_on_course && self.is_recomputed == (change.relative <= threshold) {
            return Verdict::Continue;
        }
        let mut measure = change.relative;
        if self.own.stalled > 0 && !settled && change.size > T::zero() {
            let overall = change.largest / change.size;
            let overall_settled = self.overall.settles(self.sweeps, &overall, &self.limits);
            if self.own.stalled >= STALL {
                settled = overall_settled && is_bounded;
            }
            if self.own.stalled >= STALL || self.is_recomputed {
                measure = overall;
            }
        }

        // One small increment, or a small component that grows, may yet be a divergence.
        let is_falling = if self.own.stalled < STALL { self.own.stalled == 0 } else { is_bounded };
        let may_stop = self.leeway.remainder > epsilon() && self.sweeps > 1 && is_falling;
        if may_stop && measure <= self.leeway.remainder {
            self.is_noisy = false;
            if self.own.rate == 0.0 {
                self.own.rate = self.own.latest_rate();
            }
            return Verdict::Converged;
        }
        self.is_noisy = measure > epsilon::<T>() * exact(NOISY);
        if !self.is_recomputed && measure <= threshold {
            self.is_recomputed = true;
            self.own.forget_noise();
            self.overall.forget_noise();
            return Verdict::Recompute;
        }
        self.is_recomputed &= measure <= threshold * exact(RELAPSE);
        let stalled = self.own.stalled.min(self.overall.stalled);
        if stalled > STALL && self.own.signal > epsilon::<T>() * exact(NOISE) {
            // Cancellation inside the system can hold the increments far above round-off. They
            // then repeat in a short cycle, or wander without growing.
            let is_noise = measure <= epsilon::<T>().sqrt() * exact(SYSTEM_NOISE)
                || to_f64(&measure) < self.leeway.noise;
            if stalled > self.patience * (1 + usize::from(is_noise)) {
                return Verdict::Diverged;
            }
            let repeats = (change.of_worst - earlier.clone()).abs() <= earlier * exact(1.0 / 256.0);
            settled |= is_noise && (repeats || (is_bounded && stalled > self.patience));
        }
        if settled && self.is_recomputed { Verdict::Converged } else { Verdict::Continue }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sweeps for increments that fall by 4 from 2⁻²⁰, until rounding holds them at ε/4.
    fn sweeps_after(steps: u64) -> i32 {
        let leeway = Leeway { noise: 0.0, remainder: 0.0 };
        let mut convergence = Convergence::<f64>::new(16, steps, false, true, leeway);
        let converges = |sweep: &i32| {
            let mut change = Change::none();
            change.include(0.25f64.powi(9 + sweep).max(f64::EPSILON / 4.0), 1.0);
            convergence.judge(change) == Verdict::Converged
        };
        (1..100).find(converges).unwrap()
    }

    #[test]
    fn a_long_run_iterates_on_beneath_the_noise() {
        // The 18th increment is ε/4.
        assert_eq!(sweeps_after(0), 18);
        assert!(sweeps_after(1 << 20) >= 18 + 4);
    }
}
