//! The step: the longest that is accurate, and that the iteration solves well.
//!
//! Lengths are `f64` in every precision: any length near the best will do, and it is then a
//! constant, even for a scalar that carries derivatives.

use super::rules::{Headroom, MOST_GROWTH, SLIGHTLY};
use super::{Report, Rules, Verdict};
use crate::Failure;

/// Below this factor the error no longer follows the order.
const MOST_SHRINKAGE: f64 = 1.0 / 8.0;
/// An accurate step of the default degree covers about 60% of the way to a pole.
const LEAST_OUTLOOK: f64 = 0.4;
/// What a rejection adds to the caution, and what a step takes from it. Chosen for the least work on the corpus's orbits, where the minimum is flat.
const CAUTION_GAIN: f64 = 0.3;
const CAUTION_DECAY: f64 = 0.02;
/// The most by which a length is dithered, which moves the stages by over one of their gaps. Before
/// so many steps, a bias of 10⁻³ ε in each stays below the random walk.
const DITHER: f64 = 1.0 / 8.0;
const DITHER_FROM: u64 = 1 << 13;
/// The most steps between two checks of a ceiling, which then cost about 2% of the work.
const LONGEST_HOLD: u32 = 32;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::integrator) struct StepSize {
    /// The length to try next; zero if unknown.
    pub next: f64,
    /// The most that a preview may make of it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub allowed: f64,
    /// From 0 to 1: by how much previews have lately overrated the length.
    #[cfg_attr(feature = "serde", serde(default))]
    pub doubt: f64,
    /// Whether one has lengthened the present step.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub is_stretched: bool,
    /// That of the last step that was not cut short.
    pub last: f64,
    /// The run's own unit of time: its longest step, or its first attempt.
    pub longest: f64,
    /// From 0 to 1: how far the outlook is heeded. In a smooth oscillation it is only noise.
    pub caution: f64,
    /// Whether the rate has jumped since the step last had an ordinary length.
    #[cfg_attr(feature = "serde", serde(default))]
    pub has_jumped: bool,
    /// The longest step that the iteration can take, as found when it last had trouble.
    pub ceiling: f64,
    /// The steps that the ceiling has held back since it last rose.
    pub held_steps: u32,
}

/// The factor for a length that has no estimate to go by.
fn halved(times: u32) -> f64 {
    0.5f64.powi(times as i32).max(MOST_SHRINKAGE)
}

fn is_inaccurate(rules: &Rules, report: &Report) -> bool {
    report.error > rules.acceptance || report.feature_span > 1.0
}

impl StepSize {
    /// Chooses the first length from the time in which the motion changes, and the `span` left to go.
    pub fn start(&mut self, rules: &Rules, time_scale: f64, span: f64) {
        let reserve = if rules.is_opaque { MOST_GROWTH } else { 1.0 };
        let guess = (time_scale / MOST_GROWTH).min(span / reserve) / reserve;
        // Rounded to a power of two, so that it is the same in every precision.
        self.start_with(guess.clamp(f64::MIN_POSITIVE, f64::MAX / 2.0).log2().ceil().exp2());
    }

    pub fn start_with(&mut self, length: f64) {
        *self = Self {
            next: length,
            longest: length,
            caution: 1.0,
            ceiling: f64::MAX,
            ..Self::default()
        };
    }

    /// No step is longer than twice the `reach` of the times, and no attempt far longer than a step.
    /// The margin is for a run that has come back to near zero.
    #[cfg(feature = "serde")]
    pub(super) fn is_sound(&self, reach: f64) -> bool {
        const MARGIN: f64 = (1 << 26) as f64;
        let lengths = [self.next, self.allowed, self.last, self.longest];
        lengths.iter().all(|length| (0.0..=MARGIN * reach).contains(length))
            && (self.next == 0.0 || self.longest > 0.0)
            && [self.doubt, self.caution].iter().all(|share| (0.0..=1.0).contains(share))
            && self.ceiling >= 0.0
            && self.held_steps < u32::MAX / 2
    }

    /// Whether the step is far shorter than the run has been used to.
    #[inline]
    pub fn has_collapsed(&self, rules: &Rules) -> bool {
        self.next < rules.epsilon_to(0.5) * self.longest
    }

    /// Time is compensated, so a step may be shorter than ε times the others.
    fn is_shortest(&self, rules: &Rules, length: f64) -> bool {
        length <= (rules.epsilon_to(1.5) * self.longest).max(f64::MIN_POSITIVE)
    }

    #[inline]
    fn is_at_ceiling(&self) -> bool {
        self.next * SLIGHTLY >= self.ceiling
    }

    /// Whether the ceiling decides the length, or would if it were up to date.
    #[inline]
    fn is_held(&self, rules: &Rules, report: &Report) -> bool {
        self.is_at_ceiling() || (!report.is_stiff && (report.is_noisy || rules.is_in_doubt(report)))
    }

    /// Whether the fastest rate is worth measuring after an attempt of the fixed-point iteration.
    ///
    /// Its contraction is only a hint of that rate: noise spoils it, and a mode that is not
    /// excited hides from it until it spoils a step. A ceiling is checked at growing intervals.
    #[inline]
    pub fn needs_fastest_rate(&self, rules: &Rules, report: &Report, is_troubled: bool) -> bool {
        if self.is_held(rules, report) {
            let count = self.held_steps + 1;
            is_troubled || count.is_power_of_two() || count.is_multiple_of(LONGEST_HOLD)
        } else {
            is_troubled || rules.iteration_headroom(report) * SLIGHTLY < 1.0
        }
    }

    /// The next length, which in a long run is shortened by a share that follows no period.
    ///
    /// Lengths that follow a periodic motion lock on to it, and every orbit gets the same stages.
    /// The errors of a function such as exp, a twentieth of an ulp, then add up and do not cancel.
    #[inline]
    pub(super) fn dithered(&self, steps: u64, max_step: f64) -> f64 {
        let is_bound = self.is_at_ceiling() || (max_step > 0.0 && self.next >= max_step);
        if steps < DITHER_FROM || is_bound {
            return self.next;
        }
        let mixed = steps.wrapping_mul(steps).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.next * (1.0 - DITHER * f64::from((mixed >> 56) as u8) / 256.0)
    }

    /// Whether more than about one step in thirty is being rejected, or spared that by a preview.
    /// From there on, previews save more than the twentieth of a step that each costs.
    #[inline]
    pub(super) fn is_wary(&self) -> bool {
        self.caution > CAUTION_GAIN
    }

    /// Changes the length if its forecast `error` is halfway to a rejection, or far below the aim.
    /// True if it stands.
    ///
    /// A forecast is mostly right within a factor of 30. But a singularity that the solution makes,
    /// and not the system, hardly shows along the guess. Previews must not keep the run wary by their
    /// own errors, so only a gross forecast counts as a rejection, and no lengthened step does.
    #[inline]
    pub(super) fn heed(&mut self, rules: &Rules, length: f64, error: f64) -> bool {
        let ideal = length * rules.truncation_headroom(error).max(MOST_SHRINKAGE);
        let (longer, bound) = (ideal.min(self.allowed) * (1.0 - self.doubt), rules.acceptance);
        self.is_stretched = longer >= self.next * SLIGHTLY;
        if !self.is_stretched && error * error <= bound {
            return true;
        } else if error > bound * bound {
            self.caution = (self.caution + CAUTION_GAIN).min(1.0);
        }
        self.next = if self.is_stretched { longer } else { ideal };
        false
    }

    /// Takes what the attempt has shown of the ceiling, and gives the headroom under it.
    #[inline]
    pub(super) fn headroom(&mut self, rules: &Rules, report: &Report) -> Headroom {
        let (is_held, mut headroom) = (self.is_held(rules, report), rules.headroom(report));
        self.held_steps = (self.held_steps + u32::from(is_held)) % (u32::MAX / 2);
        if report.is_stiff {
            // Nothing tells where a Newton-type solver would fail, but trying.
            self.ceiling = (self.ceiling * if is_held { SLIGHTLY } else { 1.0 }).min(f64::MAX);
        } else if report.fastest_rate.is_some() || is_held {
            if report.fastest_rate.is_some() {
                let ceiling = rules.longest_fixed_point_step(report);
                self.held_steps *= u32::from(ceiling / SLIGHTLY <= self.ceiling);
                self.ceiling = ceiling;
            }
            headroom.iteration = f64::MAX;
        }
        headroom.iteration = headroom.iteration.min(self.ceiling / report.length);
        headroom
    }

    /// Whether the attempt has to be repeated with a shorter step, after so many `rejections`.
    ///
    /// Steps collapse both at a singularity and at a mere jump of the rate. Only on the way to a
    /// singularity does the rate grow, and only a jump may be crossed.
    #[inline]
    pub(super) fn judge(
        &self,
        rules: &Rules,
        report: &Report,
        headroom: &Headroom,
        rejections: u32,
    ) -> Result<Verdict, Failure> {
        if self.has_collapsed(rules) {
            let is_diverging = report.has_soared && !self.has_jumped;
            let is_leaving =
                self.next > self.last && rejections == 0 && !report.is_rough && report.error <= 1.0;
            let passes_on_noise = report.is_swamped && !is_inaccurate(rules, report) && !is_leaving;
            let is_shortest = self.is_shortest(rules, self.next);
            if is_diverging && (is_shortest || passes_on_noise) {
                return Err(Failure::StepUnderflow);
            } else if is_shortest {
                return Ok(Verdict::Accepted);
            }
        }
        // Such a step has converged, but lost digits on the way.
        let has_overreached = report.is_at_round_off
            && !report.is_stiff
            && headroom.iteration * SLIGHTLY < 1.0
            && report.length > self.last * SLIGHTLY;
        Ok(match () {
            _ if report.feature_span > 1.0 => Verdict::SkipsFeature,
            _ if is_inaccurate(rules, report) => Verdict::Inaccurate,
            _ if has_overreached => Verdict::LosesDigits,
            _ => Verdict::Accepted,
        })
    }

    /// Follows an attempt that was too long, after so many earlier `rejections` of this step.
    pub(super) fn shrink(&mut self, report: &Report, headroom: &Headroom, rejections: u32) {
        // The estimate of a step that is far too long does not follow the order, nor does a feature.
        let halvings = rejections.max((report.feature_span > 1.0).into());
        let factor = headroom.accuracy.min(headroom.iteration).min(halved(halvings));
        self.next = report.length * factor.max(MOST_SHRINKAGE);
        if self.is_stretched {
            self.doubt = 1.0 - (1.0 - self.doubt) * factor.max(MOST_SHRINKAGE);
        }
    }

    /// Follows an attempt that could not be solved. True if there is nothing shorter to try.
    pub(super) fn shrink_after_failure(
        &mut self,
        rules: &Rules,
        report: &Report,
        rejections: u32,
    ) -> bool {
        self.next = report.length * halved(rejections + 1);
        self.ceiling =
            if report.is_stiff { self.next } else { rules.longest_fixed_point_step(report) };
        self.held_steps = 0;
        self.is_shortest(rules, report.length)
    }

    /// Chooses the length that follows an accepted step.
    #[inline]
    pub(super) fn accept(
        &mut self,
        rules: &Rules,
        report: &Report,
        headroom: &Headroom,
        rejections: u32,
    ) {
        let was_stretched = std::mem::take(&mut self.is_stretched);
        if report.is_cut && report.length * MOST_GROWTH < self.next {
            // So short a step says little about the next.
            return;
        }
        let has_jumped = is_inaccurate(rules, report);
        self.has_jumped = has_jumped || (self.has_jumped && self.has_collapsed(rules));
        let gain = if rejections > 0 && !was_stretched { CAUTION_GAIN } else { 0.0 };
        self.caution = (self.caution * (1.0 - CAUTION_DECAY) + gain).min(1.0);
        self.doubt *= 1.0 - CAUTION_DECAY;
        let outlook = report.outlook.clamp(LEAST_OUTLOOK, 1.0);
        let accurate = headroom.accuracy * (1.0 - self.caution * (1.0 - outlook));
        let most = if rejections > 0 { 1.0 } else { MOST_GROWTH };
        let factor = match accurate.min(headroom.iteration.max(MOST_SHRINKAGE)).min(most) {
            _ if has_jumped => MOST_GROWTH,
            factor if report.is_stiff && factor * SLIGHTLY.sqrt() > 1.0 && factor < SLIGHTLY => 1.0,
            factor => factor,
        };
        self.longest =
            if self.last == 0.0 { report.length } else { self.longest.max(report.length) };
        let longest = if rules.is_opaque { self.longest * SLIGHTLY } else { f64::MAX / 2.0 };
        // The user's bound is applied exactly elsewhere, so this one must not fall short of it.
        let bound = if report.max_step > 0.0 { report.max_step.next_up() } else { longest };
        let allowed = headroom.shape.min(headroom.iteration).min(MOST_GROWTH);
        [self.next, self.allowed] =
            [factor, allowed].map(|factor| (report.length * factor).min(longest).min(bound));
        self.last = report.length;
    }
}
