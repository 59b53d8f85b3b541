//! The error of a step, over all components.
//!
//! Each is measured against its own size, so no unit of time or state enters. One that is all
//! noise, or the front of a wave, is never smooth on that scale. While it is below the round-off of
//! the largest of its kind, it is released, and measured against that.

use std::cell::LazyCell;
use std::ops::Deref;

use super::StepView;
use super::noise::DEVIATIONS;
use super::stiffness::Stiffness;
use super::truncation::{Accuracy, Estimate, Spectrum};
use crate::scalar::{RealField, epsilon, exact, larger, largest_magnitude, simd};
use crate::system::Shape;

/// What dies away has to be accurate for what is left of it, down to this share of its start.
const STEEPEST_FALL: f64 = 1.0 / 4096.0;
/// Rejections in a row, which shrink a step some fifty times, after which a negligible component is
/// released.
const REJECTIONS_TO_RELEASE: u32 = 3;

/// One pass over the rows.
pub(super) struct Survey<'r, T: RealField> {
    pub step: &'r StepView<'r, T>,
    pub shape: Shape,
    /// y′ at both ends.
    pub rates: &'r [Vec<T>; 2],
    pub accuracy: &'r Accuracy<T>,
    pub stiffness: Option<&'r Stiffness<T>>,
    /// Each row's level; empty unless it was measured for this step.
    pub noise: &'r [T],
    /// The relative noise that every component inherits from the others.
    pub noise_share: f64,
    pub rejections: u32,
}

pub(super) struct Findings<T> {
    pub worst: Estimate<T>,
    /// The relative misses of y′ that stand above the noise, summed at the start and at the end.
    pub misses: [T; 2],
    /// The largest factor by which a component fell.
    pub fall: T,
}

/// What is known of one row.
struct Row<T> {
    index: usize,
    spectrum: Spectrum<T>,
    misses: [T; 2],
    size: T,
    /// The level of the noise over the whole miss at the end, and so over a stiff mode's error.
    noisiness: T,
}

impl<T: RealField> Survey<'_, T> {
    #[inline(never)]
    pub fn run(&self, is_followed: &mut [bool]) -> Findings<T> {
        let worst = Estimate { error: T::zero(), is_rough: false, is_clear: false };
        let mut findings = Findings { worst, misses: [T::zero(), T::zero()], fall: T::zero() };
        let (step, rows) = (self.step, is_followed.len());
        let per_kind = if self.shape == Shape::Hamiltonian { rows / 2 } else { rows };
        let largest = |from: usize| {
            larger(
                largest_magnitude(&step.start[from..][..per_kind]),
                largest_magnitude(&step.end[from..][..per_kind]),
            )
        };
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for kind in (0..rows).step_by(per_kind) {
                    // Found at the first row that asks.
                    let floors = LazyCell::new(|| {
                        let coordinates =
                            if self.stiffness.is_some() { largest(kind) } else { T::zero() };
                        [largest(step.first_row() + kind), coordinates]
                    });
                    for (row, is_followed) in
                        is_followed.iter_mut().enumerate().skip(kind).take(per_kind)
                    {
                        self.include(self.row(row), is_followed, &floors, &mut findings);
                    }
                }
            },
        );
        findings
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
        let mut noise = self.noise.get(index).cloned().unwrap_or_else(T::zero);
        let mut noisiness = T::zero();
        if let Some(stiffness) = self.stiffness {
            let least = noise.clone() / exact(DEVIATIONS) + step.tables.underflow_scale.clone();
            if noise > T::zero() {
                noisiness = noise.clone() / larger(misses[1].clone(), least);
            }
            misses = [0, 1].map(|end| stiffness.slow_misses[end][i].clone().abs());
            // An error e that is not resolved gives slopes of s(s + 1)e/h, and a slow miss of 4se/h.
            let [inherited, present] =
                [0, 1].map(|end| stiffness.corrections[end][i].clone().abs());
            noise += larger(inherited, present) * exact((s * (s + 5)) as f64) / h.clone();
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
        let inherited = size.clone() * exact(self.noise_share / DEVIATIONS) * (T::one() / h);
        let noise = noise * normaliser.clone() + inherited;
        Row { index, spectrum: Spectrum { head, middle, tail, noise }, misses, size, noisiness }
    }

    /// `floors` are sizes whose rounding errors need no control: for the row's own component, and
    /// for its coordinate in second-order form.
    #[inline(always)]
    fn estimate(&self, row: &Row<T>, floors: &[T; 2]) -> Estimate<T> {
        let (step, accuracy) = (self.step, self.accuracy);
        let allowed = larger(
            row.size.clone() * accuracy.relative.clone(),
            floors[0].clone() * accuracy.relative.clone().min(epsilon()),
        );
        let per_time = T::one() / step.polynomial.h.clone().abs();
        let mut estimate = row.spectrum.estimate(
            (allowed + accuracy.absolute.clone()) * per_time.clone(),
            larger(row.size.clone(), floors[0].clone()) * per_time,
            accuracy.rounding.clone() * step.tables.inverse_end_value.clone(),
        );
        if let Some(stiffness) = self.stiffness {
            estimate.error = larger(estimate.error, self.stiff_error(stiffness, row, floors));
        }
        estimate
    }

    #[inline(never)]
    fn stiff_error(&self, stiffness: &Stiffness<T>, row: &Row<T>, floors: &[T; 2]) -> T {
        let (step, i) = (self.step, self.step.first_row() + row.index);
        let motion = step.polynomial.h.clone().abs() * row.spectrum.head.clone()
            / larger(row.size.clone(), floors[0].clone());
        let noise = stiffness.corrections[1][row.index].clone().abs() * row.noisiness.clone();
        let (error, sizes) = match stiffness.impedances.get(row.index) {
            None => (stiffness.errors[i].clone(), [row.size.clone(), floors[0].clone()]),
            // The oscillation turns an error of q into one of p, and back, so its amplitude counts.
            Some(impedance) => {
                let ends =
                    [&step.start[row.index], &step.end[row.index], &step.tables.underflow_scale];
                let coordinate = largest_magnitude(&ends.map(T::clone));
                let of_momentum = stiffness.errors[i].clone() / impedance.clone();
                let own = coordinate.clone().min(row.size.clone() / impedance.clone());
                (
                    larger(stiffness.errors[row.index].clone(), of_momentum),
                    [own, larger(coordinate, floors[1].clone())],
                )
            }
        };
        row.spectrum.stiff_error([error, noise], sizes, motion, self.accuracy)
    }

    #[inline(always)]
    fn include(
        &self,
        row: Row<T>,
        is_followed: &mut bool,
        largest: &impl Deref<Target = [T; 2]>,
        findings: &mut Findings<T>,
    ) {
        let (step, accuracy) = (self.step, self.accuracy);
        let (i, least) = (step.first_row() + row.index, &step.tables.underflow_scale);
        let start = step.start[i].clone().abs();
        let mut found = self.estimate(&row, &[T::zero(), T::zero()]);
        if found.error <= T::one() {
            // Below the underflow scale, anything would pass.
            *is_followed |= start > *least;
        } else {
            let motion = (self.rates[0][i].clone() * step.polynomial.h.clone()).abs();
            let is_at_rest = start <= *least && motion <= *least;
            let only_crawls = found.is_rough && found.error <= exact(accuracy.acceptance);
            let resists =
                !self.noise.is_empty() && (only_crawls || self.rejections >= REJECTIONS_TO_RELEASE);
            if is_at_rest || resists || !*is_followed {
                let overall = self.estimate(&row, largest);
                *is_followed &= overall.error > T::one();
                if !*is_followed {
                    found = overall;
                }
            }
        }
        if *is_followed {
            let weight = T::one() / row.size.clone();
            if row.size > *least && row.size * accuracy.relative.clone() > accuracy.absolute {
                findings.fall = larger(start * weight.clone(), findings.fall.clone());
            }
            if found.is_clear && self.stiffness.is_none() {
                for (sum, miss) in findings.misses.iter_mut().zip(row.misses) {
                    *sum += miss * weight.clone();
                }
            }
        }
        if found.error > findings.worst.error || !found.error.is_finite() {
            findings.worst = found;
        }
    }
}
