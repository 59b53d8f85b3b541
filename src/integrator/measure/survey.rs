//! The error of a step, over all components.
//!
//! Each is measured against its [scale](crate::solver::Scales), so no unit of time or state enters.

use super::StepView;
use super::stiffness::Stiffness;
use super::truncation::{Accuracy, Estimate, Spectrum};
use crate::integrator::control::Report;
use crate::scalar::{RealField, epsilon, exact, larger, largest_magnitude, simd, smaller, to_f64};

/// What dies away has to be accurate for what is left of it, down to this share of its start.
const STEEPEST_FALL: f64 = 1.0 / 4096.0;

/// One pass over the rows.
pub(super) struct Survey<'r, T: RealField> {
    pub step: &'r StepView<'r, T>,
    /// y′ at both ends.
    pub rates: &'r [Vec<T>; 2],
    pub accuracy: &'r Accuracy<T>,
    pub stiffness: Option<&'r Stiffness<T>>,
}

struct Findings<T> {
    worst: Estimate<T>,
    /// The component that has it.
    component: usize,
    /// The relative misses of y′ that stand above the noise, summed at the start and at the end.
    misses: [T; 2],
    /// The largest factor by which a component fell.
    fall: T,
}

/// What is known of one row.
struct Row<T> {
    index: usize,
    spectrum: Spectrum<T>,
    misses: [T; 2],
    size: T,
}

impl<T: RealField> Survey<'_, T> {
    /// Fills in the error, and what goes with it.
    #[inline(never)]
    pub fn run(&self, floors: &[T], report: &mut Report) {
        let worst = Estimate { error: T::zero(), is_rough: false, is_clear: false };
        let mut findings =
            Findings { worst, component: 0, misses: [T::zero(), T::zero()], fall: T::zero() };
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for row in 0..self.step.polynomial.gamma.len() {
                    self.include(self.row(row), floors, &mut findings);
                }
            },
        );
        let Findings { worst, component, misses: [at_start, at_end], fall } = findings;
        report.outlook = if at_end > at_start { to_f64(&(at_start / at_end)) } else { 1.0 };
        report.error = if worst.error.is_finite() { to_f64(&worst.error) } else { f64::INFINITY };
        (report.is_rough, report.fall) = (worst.is_rough, to_f64(&fall));
        (report.component, report.is_front) = (component, self.is_front(component));
    }

    /// Whether a component grows so much that its misses say nothing of a singularity ahead.
    #[inline(always)]
    fn is_front(&self, i: usize) -> bool {
        self.step.end[i].clone().abs()
            > self.step.start[i].clone().abs() * exact(self.accuracy.acceptance)
    }

    #[inline(always)]
    fn row(&self, index: usize) -> Row<T> {
        let (step, s) = (self.step, self.step.polynomial.s);
        let (i, h) = (step.first_row() + index, step.polynomial.h.clone().abs());
        let [first_slope, last_slope] = step.slopes(index);
        let mut misses = [
            (self.rates[0][i].clone() - first_slope).abs(),
            (self.rates[1][i].clone() - last_slope.clone()).abs(),
        ];
        let mut noise = T::zero();
        if let Some(stiffness) = self.stiffness {
            misses = [0, 1].map(|end| stiffness.slow_misses[end][i].clone().abs());
            // An error e that is not resolved gives slopes of s(s + 1)e/h, and a slow miss of 4se/h.
            let [inherited, present] =
                [0, 1].map(|end| stiffness.corrections[end][i].clone().abs());
            noise = larger(inherited, present) * exact((s * (s + 5)) as f64) / h.clone();
        }
        let (gamma, normaliser) =
            (step.polynomial.gamma.row(index), &step.tables.inverse_end_value);
        let tail = larger(misses[0].clone(), misses[1].clone()) * normaliser.clone();
        let head = larger(largest_magnitude(gamma), tail.clone());
        let middle = if s < 4 { head.clone() } else { largest_magnitude(&gamma[s / 2..][..2]) };

        let (start, end) = (step.start[i].clone().abs(), step.end[i].clone().abs());
        let size_at_end = end.clone() + h.clone() * last_slope.abs();
        let size = match size_at_end < start {
            true => larger(size_at_end, start * exact(STEEPEST_FALL)),
            false => larger(larger(start, end), h.clone() * head.clone()),
        };
        let size = larger(size, step.tables.underflow_scale.clone());
        let noise = noise * normaliser.clone();
        Row { index, spectrum: Spectrum { head, middle, tail, noise }, misses, size }
    }

    /// A tolerance is relative to a component's own size. Of its floor, only the rounding errors
    /// need no control.
    #[inline(always)]
    fn estimate(&self, row: &Row<T>, floors: &[T]) -> Estimate<T> {
        let (step, accuracy) = (self.step, self.accuracy);
        let floor = &floors[step.first_row() + row.index];
        let allowed = larger(
            row.size.clone() * accuracy.relative.clone(),
            floor.clone() * smaller(accuracy.relative.clone(), epsilon()),
        );
        let rounding =
            larger(row.size.clone(), floor.clone() * (epsilon::<T>() / accuracy.rounding.clone()));
        let per_time = T::one() / step.polynomial.h.clone().abs();
        let mut estimate = row.spectrum.estimate(
            (allowed + accuracy.absolute.clone()) * per_time.clone(),
            rounding * per_time,
            accuracy.rounding.clone() * step.tables.inverse_end_value.clone(),
        );
        if let Some(stiffness) = self.stiffness {
            estimate.error = larger(estimate.error, self.stiff_error(stiffness, row, floors));
        }
        estimate
    }

    #[inline(never)]
    fn stiff_error(&self, stiffness: &Stiffness<T>, row: &Row<T>, floors: &[T]) -> T {
        let (step, i) = (self.step, self.step.first_row() + row.index);
        let motion = step.polynomial.h.clone().abs() * row.spectrum.head.clone()
            / larger(row.size.clone(), floors[i].clone());
        let (error, sizes) = match stiffness.impedances.get(row.index) {
            None => (stiffness.errors[i].clone(), [row.size.clone(), floors[i].clone()]),
            // The oscillation turns an error of q into one of p, and back, so its amplitude counts.
            Some(impedance) => {
                let ends =
                    [&step.start[row.index], &step.end[row.index], &step.tables.underflow_scale];
                let coordinate = largest_magnitude(&ends.map(T::clone));
                let of_momentum = stiffness.errors[i].clone() / impedance.clone();
                let own = coordinate.clone().min(row.size.clone() / impedance.clone());
                (
                    larger(stiffness.errors[row.index].clone(), of_momentum),
                    [own, larger(coordinate, floors[row.index].clone())],
                )
            }
        };
        row.spectrum.stiff_error(error, sizes, motion, self.accuracy)
    }

    #[inline(always)]
    fn include(&self, row: Row<T>, floors: &[T], findings: &mut Findings<T>) {
        let (step, accuracy) = (self.step, self.accuracy);
        let (i, found) = (step.first_row() + row.index, self.estimate(&row, floors));
        let weight = T::one() / larger(row.size.clone(), floors[i].clone());
        if row.size > step.tables.underflow_scale
            && row.size * accuracy.relative.clone() > accuracy.absolute
        {
            findings.fall =
                larger(step.start[i].clone().abs() * weight.clone(), findings.fall.clone());
        }
        if found.is_clear && self.stiffness.is_none() && !self.is_front(i) {
            for (sum, miss) in findings.misses.iter_mut().zip(row.misses) {
                *sum += miss * weight.clone();
            }
        }
        if found.error > findings.worst.error || !found.error.is_finite() {
            (findings.worst, findings.component) = (found, i);
        }
    }
}
