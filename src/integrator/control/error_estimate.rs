//! The local error of a step, from the decay of its Legendre coefficients.
//!
//! The step's polynomial misses y′ at both ends by about the first coefficient that it lacks, γₛ.
//! By orthogonality the error at the step's end is smaller again by the decay over s coefficients.
//! Each component is measured against its own size, so no unit of time or state enters.

use super::noise::Noise;
use super::step_size::acceptance;
use super::stiff_error::StiffError;
use super::{StepSize, StepView};
use crate::Failure;
use crate::integrator::builder::Settings;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::solver::Statistics;
use crate::system::{Shape, System};

/// In units of ε: the error that a step aims at by default. Truncation errors add up in step,
/// where rounding errors partly cancel, so they have to be much the smaller.
const ROUND_OFF_TARGET: f64 = 1.0 / 1024.0;
/// How much slower than the average the decay of the last coefficients is believed to be.
const MOST_FLATTENING: f64 = 1024.0;
const STEEPEST_DECAY: f64 = 1.0 / 4096.0;
/// In units of ε: the least error that can be told from noise in a stiff component.
const STIFF_FLOOR: f64 = 16.0;
/// Steps between two looks at the system's own noise.
const PROBE_INTERVAL: u64 = 16;
/// Rejections in a row after which a negligible component is no longer believed.
const REJECTIONS_TO_DISTRUST: u32 = 3;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::integrator) struct Estimate {
    /// In units of the target.
    pub error: f64,
    /// The miss at the start over that at the end. It is the ratio of the distances from the end
    /// and from the start to the nearest singularity in complex time, which limits the step.
    pub outlook: f64,
    /// The largest factor by which a component died away, if that costs accuracy.
    pub fading: f64,
}

#[derive(Debug)]
pub(in crate::integrator) struct ErrorEstimator<T> {
    target: T,
    /// y′ at the start and at the end of the step; empty if no controller needs them.
    rates: [Vec<T>; 2],
    knows_rate: bool,
    /// Whether the system's noise decided the last estimate.
    pub is_noisy: bool,
    /// The components that count even while their whole error is below the round-off of the
    /// largest. One that is all noise, or the front of a wave, is never smooth on its own scale.
    pub trusted: Vec<bool>,
    noise: Noise<T>,
    stiff: StiffError<T>,
}

impl<T: RealField> ErrorEstimator<T> {
    pub fn new(
        system: &System<'_, T>,
        settings: &Settings<T>,
        s: usize,
        state: &[T],
        needs_rates: bool,
    ) -> Self {
        let round_off = epsilon::<T>() * exact(ROUND_OFF_TARGET);
        let asked = settings.tolerance.clone().map(|tolerance| tolerance / exact(acceptance(s)));
        let vector = |is_needed| vec![T::zero(); if is_needed { state.len() } else { 0 }];
        let is_adaptive = settings.step.is_none();
        let rows = if is_adaptive { &state[state.len() - system.size()..] } else { &[] };
        Self {
            target: asked.map_or(round_off.clone(), |asked| asked.max(round_off)),
            rates: [vector(needs_rates), vector(needs_rates)],
            knows_rate: false,
            is_noisy: false,
            trusted: rows.iter().map(|value| !value.is_zero()).collect(),
            noise: Noise::new(if is_adaptive { state.len() } else { 0 }),
            stiff: StiffError::new(if is_adaptive { state.len() } else { 0 }),
        }
    }

    pub fn target(&self) -> &T {
        &self.target
    }

    pub fn rate_at_end(&self) -> &[T] {
        &self.rates[1]
    }

    pub fn forget_rate(&mut self) {
        self.knows_rate = false;
    }

    #[inline]
    pub fn commit(&mut self) {
        self.rates.swap(0, 1);
    }

    /// Makes sure that y′ at the start is known. It is not counted, so that a resumed run, which
    /// needs it once more, has the same statistics.
    #[inline]
    pub fn prepare(
        &mut self,
        system: &mut System<'_, T>,
        time: T,
        state: &[T],
    ) -> Result<(), Failure> {
        if !self.knows_rate && !self.trusted.is_empty() {
            system.rate_unchecked(time, state, &mut self.rates[0]);
            check_finite(&self.rates[0])?;
            self.knows_rate = true;
        }
        Ok(())
    }

    #[inline]
    pub fn evaluate_end(
        &mut self,
        system: &mut System<'_, T>,
        step: &StepView<'_, T>,
        statistics: &mut Statistics,
    ) -> Result<(), Failure> {
        if !self.rates[1].is_empty() {
            system.rate_unchecked(step.end_time.clone(), step.end, &mut self.rates[1]);
            statistics.evaluations += 1;
        }
        check_finite(&self.rates[1])
    }

    /// The time in which the state would change by its own size at its present rate.
    pub fn time_scale(&self, shape: Shape, state: &[T]) -> f64 {
        let half = if shape == Shape::Ode { state.len() } else { state.len() / 2 };
        let scales = state.chunks(half).zip(self.rates[0].chunks(half)).map(|(values, rates)| {
            to_f64(&largest_magnitude(values)) / to_f64(&largest_magnitude(rates))
        });
        scales.filter(|scale| *scale > 0.0).fold(f64::INFINITY, f64::min)
    }

    #[inline]
    pub fn estimate(
        &mut self,
        system: &mut System<'_, T>,
        step: &StepView<'_, T>,
        step_size: &StepSize,
        statistics: &mut Statistics,
    ) -> Result<Estimate, Failure> {
        let shape = system.shape();
        let plain = self.worst_row(shape, step, false, false);
        let is_too_large = plain.error > step_size.acceptance;
        let is_due = self.is_noisy || statistics.steps % PROBE_INTERVAL == PROBE_INTERVAL - 1;
        let has_collapsed = step_size.has_collapsed(to_f64(&step.polynomial.h).abs());
        if !is_too_large && !is_due && !has_collapsed && !step.is_stiff {
            return Ok(plain);
        }

        self.noise.measure(system, step, &self.rates[1]);
        statistics.evaluations += Noise::<T>::EVALUATIONS;
        if has_collapsed && self.noise.swamps(step) {
            return Err(Failure::StepUnderflow);
        }
        let mut estimate = self.worst_row(shape, step, true, false);
        self.is_noisy = estimate.error < plain.error / 2.0;
        if estimate.error > step_size.acceptance && step_size.rejections >= REJECTIONS_TO_DISTRUST {
            estimate = self.worst_row(shape, step, true, true);
        }
        if step.is_stiff {
            estimate.error = estimate.error.max(self.stiff_error(system, step));
            statistics.evaluations += StiffError::<T>::EVALUATIONS;
        }
        Ok(estimate)
    }

    /// In units of the target, and squared: it has half the order that the step control assumes.
    #[inline(never)]
    fn stiff_error(&mut self, system: &mut System<'_, T>, step: &StepView<'_, T>) -> f64 {
        self.stiff.measure(system, step, &self.rates);
        let first = step.start.len() - self.trusted.len();
        let errors = (0..self.trusted.len()).filter(|&row| self.trusted[row]).map(|row| {
            let noise = self.noise.levels[first + row].clone();
            self.stiff.of(step, first + row, self.misses(step, row).0, noise)
        });
        let acceptance = acceptance(step.polynomial.s);
        let allowed =
            (self.target.clone() * exact(acceptance)).max(epsilon::<T>() * exact(STIFF_FLOOR));
        to_f64(&(errors.fold(T::zero(), T::max) / allowed)).powi(2) * acceptance
    }

    /// How far a row's polynomial misses y′ at both ends, and its largest coefficient.
    #[inline(always)]
    fn misses(&self, step: &StepView<'_, T>, row: usize) -> ([T; 2], T) {
        let i = step.start.len() - self.trusted.len() + row;
        let (even, odd, head) =
            sums_and_head(step.polynomial.gamma.row(row), step.tables.end_values.row(0));
        let at_start = (self.rates[0][i].clone() - (even.clone() - odd.clone())).abs();
        ([at_start, (self.rates[1][i].clone() - (even + odd)).abs()], head)
    }

    #[inline(always)]
    fn worst_row(
        &mut self,
        shape: Shape,
        step: &StepView<'_, T>,
        discount: bool,
        distrust: bool,
    ) -> Estimate {
        let rows = self.trusted.len();
        let first = step.start.len() - rows;
        let (s, h) = (step.polynomial.s, step.polynomial.h.clone().abs());
        let per_kind = if shape == Shape::Hamiltonian { rows / 2 } else { rows };
        let normaliser = step.tables.inverse_end_value.clone();
        let (mut worst, mut misses) = (T::zero(), [T::zero(), T::zero()]);
        let mut fading = T::one();
        for kind in (0..rows).step_by(per_kind) {
            let components = first + kind..first + kind + per_kind;
            let largest = largest_magnitude(&step.start[components.clone()])
                .max(largest_magnitude(&step.end[components]));
            let negligible = largest * self.target.clone();
            for row in kind..kind + per_kind {
                let (gamma, i) = (step.polynomial.gamma.row(row), first + row);
                let ([at_start, at_end], head) = self.misses(step, row);
                let mut tail = at_start.clone().max(at_end.clone()) * normaliser.clone();
                if discount {
                    tail -= self.noise.levels[i].clone();
                }
                if tail <= T::zero() {
                    continue;
                }

                let head = head.max(tail.clone());
                let mut decay = tail.clone() / head.clone();
                if s >= 4 {
                    // A weak, sharp feature shows only in the later coefficients.
                    let middle = gamma[s / 2].clone().abs().max(gamma[s / 2 + 1].clone().abs());
                    let late = tail.clone() / middle.max(tail.clone());
                    decay =
                        (late.clone() * late).clamp(decay.clone(), decay * exact(MOST_FLATTENING));
                }
                let (start, end) = (step.start[i].clone().abs(), step.end[i].clone().abs());
                let size_at_end = end.clone() + h.clone() * self.rates[1][i].clone().abs();
                let size = if size_at_end < start {
                    // What dies away has to be accurate for what is left of it.
                    size_at_end.max(start.clone() * exact(STEEPEST_DECAY))
                } else {
                    start.clone().max(end).max(h.clone() * head)
                };
                let weight = h.clone() / size.clone().max(step.tables.underflow_scale.clone());
                let error = weight.clone() * tail.clone() * decay;

                if h.clone() * tail <= negligible {
                    let bound =
                        self.target.clone() * exact(if distrust { acceptance(s) } else { 1.0 });
                    // Below the underflow scale, anything would pass.
                    let is_smooth = error <= bound && start > step.tables.underflow_scale;
                    self.trusted[row] = is_smooth || (self.trusted[row] && !distrust);
                    if !self.trusted[row] {
                        continue;
                    }
                }
                worst = worst.max(error);
                if start > size.clone() * fading.clone() && start > step.tables.underflow_scale {
                    fading = start / size;
                }
                misses[0] += at_start * weight.clone();
                misses[1] += at_end * weight;
            }
        }
        let [at_start, at_end] = misses.map(|miss| to_f64(&miss));
        let outlook = if at_end > at_start { at_start / at_end } else { 1.0 };
        let fading = if self.target < epsilon() { to_f64(&fading) } else { 1.0 };
        Estimate { error: to_f64(&(worst / self.target.clone())), outlook, fading }
    }
}

/// The even and the odd terms of a Legendre series at c = 1, and its largest coefficient.
#[inline(always)]
fn sums_and_head<T: RealField>(gamma: &[T], end_values: &[T]) -> (T, T, T) {
    let mut sums = [T::zero(), T::zero(), T::zero(), T::zero()];
    let mut heads = sums.clone();
    for (gamma, values) in gamma.as_chunks::<4>().0.iter().zip(end_values.as_chunks::<4>().0) {
        for lane in 0..4 {
            sums[lane] += gamma[lane].clone() * values[lane].clone();
            let magnitude = gamma[lane].clone().abs();
            if magnitude > heads[lane] {
                heads[lane] = magnitude;
            }
        }
    }
    let [a, b, c, d] = sums;
    (a + c, b + d, largest_magnitude(&heads))
}

#[inline(always)]
fn check_finite<T: RealField>(values: &[T]) -> Result<(), Failure> {
    if values.iter().all(T::is_finite) { Ok(()) } else { Err(Failure::NonFinite) }
}
