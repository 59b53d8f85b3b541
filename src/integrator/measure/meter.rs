//! The evaluations that a report needs, each made only when it might matter.

use super::StepView;
use super::energy_change::speed;
use super::noise::{DEVIATIONS, Noise};
use super::stiffness::Stiffness;
use super::survey::{Findings, Survey};
use super::truncation::Accuracy;
use crate::Failure;
use crate::integrator::control::Report;
use crate::linalg::{POWER_PRODUCTS, spectral_radius};
use crate::scalar::{RealField, epsilon, exact, larger, largest_magnitude, norm, to_f64};
use crate::solver::{Linearization, Point, Statistics};
use crate::system::{Shape, System};

/// What the controller knows of the attempt that is to be measured.
#[derive(Clone, Copy, Debug)]
pub(in crate::integrator) struct Scrutiny {
    pub rejections: u32,
    pub has_collapsed: bool,
}

#[derive(Clone, Debug)]
pub(in crate::integrator) struct Meter<T: RealField> {
    /// y′ at the start and at the end of the step; empty if nothing needs them.
    rates: [Vec<T>; 2],
    knows_rate: bool,
    /// The relative noise of a step, if that decided the last estimate; else zero.
    pub noise_share: f64,
    /// The rows that are measured against their own size, and not the largest of their kind. One
    /// that is all noise, or the front of a wave, is never smooth on its own scale.
    pub is_followed: Vec<bool>,
    noise: Noise<T>,
    stiffness: Option<Box<Stiffness<T>>>,
}

impl<T: RealField> Meter<T> {
    pub fn new(system: &System<'_, T>, is_adaptive: bool, needs_rates: bool) -> Self {
        let rates = vec![T::zero(); if needs_rates { system.dimension() } else { 0 }];
        let rows = if is_adaptive { system.size() } else { 0 };
        Self {
            rates: [rates.clone(), rates],
            knows_rate: false,
            noise_share: 0.0,
            is_followed: vec![true; rows],
            noise: Noise::new(rows),
            stiffness: None,
        }
    }

    pub fn rate_at_start(&self) -> &[T] {
        &self.rates[0]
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
    pub fn evaluate_start(
        &mut self,
        system: &mut System<'_, T>,
        time: T,
        state: &[T],
    ) -> Result<(), Failure> {
        if !self.knows_rate {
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
        time: T,
        state: &[T],
        statistics: &mut Statistics,
    ) -> Result<(), Failure> {
        if !self.rates[1].is_empty() {
            system.rate_unchecked(time, state, &mut self.rates[1]);
            statistics.evaluations += 1;
        }
        check_finite(&self.rates[1])
    }

    /// The time in which the state would change by its own size at its present rate. An oscillation
    /// that starts with all its energy in q or in p shows none, and gets that of its fastest mode.
    pub fn time_scale(
        &mut self,
        system: &mut System<'_, T>,
        from: &Point<T>,
        statistics: &mut Statistics,
    ) -> f64 {
        let (shape, state) = (system.shape(), &from.state);
        let half = if shape == Shape::Ode { state.len() } else { state.len() / 2 };
        let scales = state.chunks(half).zip(self.rates[0].chunks(half)).map(|(values, rates)| {
            to_f64(&largest_magnitude(values)) / to_f64(&largest_magnitude(rates))
        });
        let scale = scales.filter(|scale| *scale > 0.0).fold(f64::INFINITY, f64::min);
        if scale.is_finite() || shape == Shape::Ode || self.rates[0].iter().all(T::is_zero) {
            return scale;
        }
        self.fastest_rate(system, from, statistics).recip()
    }

    /// What moves the end of the last stiff step back to where its stiff modes hold it.
    pub fn stiff_correction(&self) -> &[T] {
        self.stiffness.as_ref().map_or(&[], |stiffness| &stiffness.corrections[1])
    }

    /// Fills in the error and what goes with it. Noise is measured only if it might matter.
    #[inline]
    pub fn measure(
        &mut self,
        system: &mut System<'_, T>,
        (step, linearization): (&StepView<'_, T>, Option<&mut Linearization<T>>),
        (accuracy, scrutiny): (&Accuracy<T>, Scrutiny),
        statistics: &mut Statistics,
        report: &mut Report,
    ) {
        let Scrutiny { rejections, has_collapsed } = scrutiny;
        let stiffness = linearization.map(|linearization| {
            let stiffness = self
                .stiffness
                .get_or_insert_with(|| Box::new(Stiffness::new(system, step.polynomial.s)));
            stiffness.measure(system, linearization, step, (&self.rates, statistics.steps));
            &**stiffness
        });
        let shape = system.shape();
        let pass = Survey {
            step,
            shape,
            rates: &self.rates,
            accuracy,
            stiffness,
            noise: &[],
            noise_share: 0.0,
            rejections,
        };
        let mut findings = pass.run(&mut self.is_followed);
        let is_suspect = findings.worst.is_rough
            || stiffness.is_some()
            || rejections > 0
            || self.noise_share > 0.0;
        if has_collapsed || (is_suspect && findings.worst.error > T::one()) {
            let plain = findings.worst.error;
            self.noise.sample(system, step, statistics);
            report.is_swamped = has_collapsed && self.noise.swamps(system, step, &self.rates[1]);
            self.noise.forget_spikes(step, &self.rates);
            // A stiff mode answers noise in the rate with an error that does not grow with h.
            let fastest = report.fastest_rate.filter(|_| report.is_stiff).unwrap_or(0.0);
            let damping = (report.length * fastest / step.polynomial.s as f64).max(1.0);
            let mut discount = |noise: &Noise<T>| {
                let share = noise.share(shape, step) / damping;
                (
                    Survey { noise: &noise.levels, noise_share: share, ..pass }
                        .run(&mut self.is_followed),
                    share,
                )
            };
            let mut share;
            (findings, share) = discount(&self.noise);
            if findings.worst.is_rough
                && findings.worst.error > T::one()
                && self.noise.bound(system, step)
            {
                (findings, share) = discount(&self.noise);
            }
            let has_decided = findings.worst.error.clone() * exact(2.0) < plain;
            self.noise_share = if has_decided { share } else { 0.0 };
        }
        let Findings { worst, misses: [at_start, at_end], fall } = findings;
        report.outlook = if at_end > at_start { to_f64(&(at_start / at_end)) } else { 1.0 };
        report.error = if worst.error.is_finite() { to_f64(&worst.error) } else { f64::INFINITY };
        (report.is_rough, report.fall) = (worst.is_rough, to_f64(&fall));
        report.rate = to_f64(&largest_magnitude(&self.rates[0][step.first_row()..])).min(f64::MAX);
        report.is_amplified = step.ending.is_noisy && report.is_rough && report.error > 1.0;
    }

    /// The deviation of the energy's change that the noise of the rate causes.
    #[cold]
    pub fn energy_noise(
        &mut self,
        system: &mut System<'_, T>,
        step: &StepView<'_, T>,
        statistics: &mut Statistics,
    ) -> T {
        if self.noise.levels.is_empty() {
            self.noise = Noise::new(system.size());
        }
        self.noise.sample(system, step, statistics);
        let partner =
            |row: usize| (step.first_row() + row + step.start.len() / 2) % step.start.len();
        let powers = self
            .noise
            .levels
            .iter()
            .enumerate()
            .map(|(row, level)| level.clone() * speed(step, &self.rates[1], partner(row)));
        // The rows' errors are independent. A mean over four stages or more halves them.
        norm(powers) * step.polynomial.h.clone().abs() / exact(2.0 * DEVIATIONS)
    }

    /// The spectral radius of the Jacobian at the start of the step, by finite differences.
    #[inline(never)]
    pub fn fastest_rate(
        &mut self,
        system: &mut System<'_, T>,
        from: &Point<T>,
        statistics: &mut Statistics,
    ) -> f64 {
        let (x, probe) = (&from.state[..system.size()], &mut self.noise.probe);
        // Far above the noise of a rate that has lost half its digits.
        let share = epsilon::<T>().sqrt().sqrt();
        let largest =
            Some(largest_magnitude(x)).filter(|size| !size.is_zero()).unwrap_or_else(T::one);
        let nudge =
            |i: usize| larger(x[i].clone().abs(), largest.clone() * share.clone()) * share.clone();
        let (base, moved) = probe.inputs.all_mut()[..2 * x.len()].split_at_mut(x.len());
        system.at_point(from.time.high.clone(), x, base);
        let radius =
            spectral_radius(&mut probe.outputs.all_mut()[..2 * x.len()], |vector, product| {
                (0..x.len()).for_each(|i| moved[i] = x[i].clone() + vector[i].clone() * nudge(i));
                system.at_point(from.time.high.clone(), moved, product);
                (0..x.len())
                    .for_each(|i| product[i] = (product[i].clone() - base[i].clone()) / nudge(i));
                for (entry, inverse_mass) in product.iter_mut().zip(system.form().inverse_masses())
                {
                    *entry *= inverse_mass.clone();
                }
            });
        statistics.evaluations += 1 + POWER_PRODUCTS as u64;
        system.form().root(radius)
    }
}

#[inline(always)]
fn check_finite<T: RealField>(values: &[T]) -> Result<(), Failure> {
    if values.iter().all(T::is_finite) { Ok(()) } else { Err(Failure::NonFinite) }
}
