//! The evaluations that a report needs, each made only when it might matter.

use super::StepView;
use super::energy_change::speed;
use super::stiffness::Stiffness;
use super::survey::Survey;
use super::truncation::Accuracy;
use crate::Failure;
use crate::integrator::control::{Report, Scrutiny};
use crate::scalar::{Compensated, RealField, epsilon, exact, largest_magnitude, norm, to_f64};
use crate::solver::{DEVIATIONS, Depth, Linearization, Point, Scales, Statistics};
use crate::system::System;

/// A rate that has grown by this factor while the steps were collapsed is nearing a singularity.
const SOARING: f64 = 4.0;

#[derive(Clone, Debug)]
pub(in crate::integrator) struct Meter<T: RealField> {
    /// y′ at the start and at the end of the step; empty if nothing needs them.
    rates: [Vec<T>; 2],
    knows_rate: bool,
    /// y′ when the step last had an ordinary length.
    pub calm_rate: Vec<T>,
    stiffness: Option<Box<Stiffness<T>>>,
}

impl<T: RealField> Meter<T> {
    pub fn new(system: &System<'_, T>, needs_rates: bool) -> Self {
        let rates = vec![T::zero(); if needs_rates { system.dimension() } else { 0 }];
        Self {
            rates: [rates.clone(), rates.clone()],
            knows_rate: false,
            calm_rate: rates,
            stiffness: None,
        }
    }

    /// Notes that the step from the present state has an ordinary length.
    #[inline]
    pub fn note_calm(&mut self) {
        self.calm_rate
            .iter_mut()
            .zip(&self.rates[0])
            .for_each(|(calm, rate)| calm.clone_from(rate));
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
            self.rates.iter_mut().for_each(|rate| rate.resize(state.len(), T::zero()));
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

    /// The least time in which a component of `state` would change by its own size.
    pub fn time_scale(&self, state: &[T]) -> f64 {
        let times = state
            .iter()
            .zip(&self.rates[0])
            .map(|(y, rate)| to_f64(&(y.clone() / rate.clone())).abs());
        times.filter(|time| *time > 0.0).fold(f64::INFINITY, f64::min)
    }

    /// Moves the `end` of the last stiff step back to where its stiff modes hold it.
    ///
    /// In a general ODE, an error that the method [keeps](crate::integrator::control::leaves_undamped)
    /// would soon exceed a component that dies away. Subtracting its estimate multiplies the stability
    /// function by a factor of modulus at most 1, which vanishes at infinity.
    #[inline(never)]
    pub fn damp_stiff_modes(&mut self, end: &mut Point<T>) {
        for (i, correction) in self.stiffness.iter().flat_map(|it| &it.corrections[1]).enumerate() {
            end.set(i, &end.component(i) + &Compensated::new(correction.clone()));
        }
        self.forget_rate();
    }

    /// Fills in the error and what goes with it. Floors are searched for only if they might matter.
    #[inline]
    pub fn measure(
        &mut self,
        system: &mut System<'_, T>,
        (step, scales, mut matrix): (
            &StepView<'_, T>,
            &mut Scales<T>,
            Option<&mut Linearization<T>>,
        ),
        (accuracy, scrutiny): (&Accuracy<T>, Scrutiny),
        statistics: &mut Statistics,
        report: &mut Report,
    ) {
        let stiffness = matrix.as_deref_mut().map(|matrix| {
            let stiffness = self
                .stiffness
                .get_or_insert_with(|| Box::new(Stiffness::new(system, step.polynomial.s)));
            stiffness.measure(system, matrix, step, (&self.rates, statistics.steps));
            &**stiffness
        });
        let survey = Survey { step, rates: &self.rates, accuracy, stiffness };
        survey.run(scales.floors(), report);
        let plain = report.error;
        report.needs_floors = scales.depth() >= Depth::Noise;
        while scales.depth() < scrutiny.depth_for(report, accuracy.acceptance) {
            // What starts from rest is a power of the time, and no smoother in a shorter step. But
            // its error then matters less, beside what it is about to become.
            let is_from_rest = step.start[report.component].is_zero();
            let reach = report.length.max(if is_from_rest { scrutiny.first_length } else { 0.0 });
            step.as_motion(reach, |motion| {
                scales.deepen(system, motion, matrix.as_deref_mut(), statistics)
            });
            survey.run(scales.floors(), report);
            report.needs_floors |= report.error * accuracy.acceptance < plain;
        }
        if scrutiny.has_collapsed {
            let is_forced = system.depends_on_time() == Some(true);
            self.look_for_singularity(
                (step, scales.floors()),
                (accuracy, scrutiny),
                is_forced,
                report,
            );
        }
    }

    /// Finds whether the rate that holds the steps back has soared, and whether its noise could excuse
    /// any error. Unless the system `is_forced`, it is enough that noise decides half the digits of
    /// the step: that is a collision.
    #[cold]
    fn look_for_singularity(
        &self,
        (step, floors): (&StepView<'_, T>, &[T]),
        (accuracy, scrutiny): (&Accuracy<T>, Scrutiny),
        is_forced: bool,
        report: &mut Report,
    ) {
        let i = if report.holds_back(accuracy.acceptance) {
            report.component
        } else {
            scrutiny.culprit
        };
        let Some(floor) = floors.get(i) else { return };
        let [calm, rate] = [&self.calm_rate, &self.rates[0]].map(|rate| rate[i].clone().abs());
        let size = largest_magnitude(
            &[&step.start[i], &step.end[i], &step.tables.underflow_scale].map(T::clone),
        );
        // A rate that was zero is only being switched on, and one that is still small is no danger.
        report.has_soared = calm > T::zero()
            && rate > calm * exact(SOARING)
            && rate.clone() * exact(scrutiny.longest_step) > size;
        let level = floor.clone() * epsilon() * exact(DEVIATIONS) / exact(report.length);
        // The miss that is being excused. In units of the noise, it is the root of the error.
        let margin = report.error.clamp(1.0, accuracy.acceptance).sqrt();
        report.is_swamped = match is_forced {
            true => level * exact(margin) > rate,
            false => floor.clone() * epsilon::<T>().sqrt() > size,
        };
    }

    /// The deviation of the energy's change that the noise of the rate causes.
    #[cold]
    pub fn energy_noise(
        &self,
        system: &mut System<'_, T>,
        (step, scales): (&StepView<'_, T>, &mut Scales<T>),
        statistics: &mut Statistics,
    ) -> T {
        let partner =
            |row: usize| (step.first_row() + row + step.start.len() / 2) % step.start.len();
        let power = step.as_motion(0.0, |motion| {
            let deviations = scales.noise(system, motion, statistics).iter().enumerate();
            norm(
                deviations
                    .map(|(row, noise)| noise.clone() * speed(step, &self.rates[1], partner(row))),
            )
        });
        // The rows' errors are independent. A mean over four stages or more halves them.
        power * step.polynomial.h.clone().abs() * exact(0.5)
    }
}

#[inline(always)]
fn check_finite<T: RealField>(values: &[T]) -> Result<(), Failure> {
    if values.iter().all(T::is_finite) { Ok(()) } else { Err(Failure::NonFinite) }
}
