//! The stopping rule.
//!
//! An iteration that stops as soon as its increments fall below round-off leaves an error that
//! has the same sign in every step, and the energy drifts. So the rule follows the geometric decay
//! of the increments beneath the noise, and stops when that is far below round-off.

use crate::scalar::{RealField, epsilon, exact, to_f64};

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
const ANCHOR_BELOW: f64 = 1.0 / (1 << 18) as f64;
/// In units of ε: where to anchor in a precision so narrow that its noise is larger than that.
const ANCHOR_ABOVE_NOISE: f64 = 8.0 * NOISE;
/// A change this many times larger makes that work void.
const UNANCHOR: f64 = 16.0;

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
        let larger = |a: &T, b: &T| if a > b { a.clone() } else { b.clone() };
        let relative =
            if moved.is_zero() { T::zero() } else { moved.clone() / larger(&size, &moved) };
        self.of_worst =
            if relative > self.relative { moved.clone() } else { self.of_worst.clone() };
        self.relative = larger(&relative, &self.relative);
        self.largest = larger(&moved, &self.largest);
        self.size = larger(&size, &self.size);
        self.total_size += size;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Continue,
    /// Recompute the stages and the residual accurately, then continue.
    Anchor,
    Converged,
    Diverged,
    /// Not finite, although the iteration was contracting: the system is to blame.
    NonFinite,
}

/// How an iteration ended.
#[derive(Clone, Debug)]
pub(crate) struct Ending<T> {
    /// In units of ε, and at least 1: the noise that it left in the stages.
    pub noise: T,
    /// The factor by which its last clear increments fell in a sweep; zero if unknown.
    pub contraction: f64,
    /// Whether the largest components, too, ended well above round-off.
    pub is_noisy: bool,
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
    /// What the increment would be without rounding errors.
    signal: T,
}

impl<T: RealField> Series<T> {
    #[inline(always)]
    fn new() -> Self {
        let start = (T::one(), 0);
        let minima = [start.clone(), start.clone(), start];
        Self { least: exact(ABOVE_ANY_CHANGE), stalled: 0, minima, rate: 0.0, signal: T::one() }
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
                (self.minima, self.rate) = ([(change.clone(), sweep), latest, middle], 0.0);
            }
            self.signal = change.clone();
            return false;
        }
        if self.rate == 0.0 {
            let [(latest, end), _, (earliest, start)] = &self.minima;
            let fall = to_f64(&(latest.clone() / earliest.clone()));
            self.rate = match end - start {
                _ if *start == 0 => UNKNOWN_RATE,
                2 => fall.sqrt(),
                sweeps => fall.powf(1.0 / sweeps as f64),
            };
        }
        let decayed = self.signal.clone() * exact(self.rate);
        self.signal = if *change < decayed { change.clone() } else { decayed };
        self.signal <= limits.remainder && (self.stalled >= STALL || *change <= limits.round_off)
    }

    /// Anchoring uncovers errors that the earlier increments could not show.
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
    last: T,
    sweeps: usize,
    /// Stalled sweeps that mean divergence; increments may grow for a while at high s.
    patience: usize,
    limits: Limits<T>,
    anchored: bool,
    is_noisy: bool,
}

impl<T: RealField> Convergence<T> {
    #[inline(always)]
    pub fn new(s: usize, steps: u64, is_newton_type: bool, anchored: bool) -> Self {
        Self {
            own: Series::new(),
            overall: Series::new(),
            recent: [T::zero(), T::zero(), T::zero(), T::zero()],
            last: T::zero(),
            sweeps: 0,
            patience: 12 + s,
            limits: Limits {
                remainder: epsilon::<T>() * exact(remainder(steps)),
                round_off: epsilon::<T>()
                    * exact(if is_newton_type { NEWTON_ROUND_OFF } else { FIXED_POINT_ROUND_OFF }),
            },
            anchored,
            is_noisy: false,
        }
    }

    #[inline(always)]
    pub fn ending(&self) -> Ending<T> {
        let noise = (self.last.clone() / epsilon()).clamp(T::one(), exact(NOISE));
        let is_measured = self.own.minima[2].1 > 0;
        let contraction = if is_measured { self.own.rate } else { 0.0 };
        Ending { noise, contraction, is_noisy: self.is_noisy }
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
        self.last = change.relative.clone();
        let mut settled = self.own.settles(self.sweeps, &change.relative, &self.limits);
        let mut measure = change.relative;
        if self.own.stalled > 0 && !settled && change.size > T::zero() {
            let overall = change.largest / change.size;
            let overall_settled = self.overall.settles(self.sweeps, &overall, &self.limits);
            if self.own.stalled >= STALL {
                settled = overall_settled && is_bounded;
            }
            if self.own.stalled >= STALL || self.anchored {
                measure = overall;
            }
        }

        self.is_noisy = measure > epsilon::<T>() * exact(NOISY);
        let threshold = exact::<T>(ANCHOR_BELOW).max(epsilon::<T>() * exact(ANCHOR_ABOVE_NOISE));
        if !self.anchored && measure <= threshold {
            self.anchored = true;
            self.own.forget_noise();
            self.overall.forget_noise();
            return Verdict::Anchor;
        }
        self.anchored &= measure <= threshold * exact(UNANCHOR);
        let stalled = self.own.stalled.min(self.overall.stalled);
        if stalled > STALL && self.own.signal > epsilon::<T>() * exact(NOISE) {
            // Cancellation inside the system can hold the increments far above round-off. They
            // then repeat in a short cycle, or wander without growing.
            let is_noise = measure <= epsilon::<T>().sqrt() * exact(SYSTEM_NOISE);
            if stalled > self.patience * (1 + usize::from(is_noise)) {
                return Verdict::Diverged;
            }
            let repeats = (change.of_worst - earlier.clone()).abs() <= earlier * exact(1.0 / 256.0);
            settled |= is_noise && (repeats || (is_bounded && stalled > self.patience));
        }
        if settled && self.anchored { Verdict::Converged } else { Verdict::Continue }
    }
}
