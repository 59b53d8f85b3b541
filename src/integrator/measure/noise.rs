//! How much of a system's rate is rounding error: that of its arguments, and cancellation inside
//! it. No step is short enough to make that smooth, so the error estimate has to discount it.

use std::cmp::Ordering;

use super::StepView;
use super::probe::{POINTS, Probe, scatter};
use super::truncation::larger;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::solver::Statistics;
use crate::system::{Shape, System};

/// Noise of deviation σ has fourth differences of median 5.6σ, and moves the polynomial's miss of
/// y′ with a deviation of about 2.5σ. This factor leaves four such deviations even when the median
/// of so few samples comes out four times too small.
const MEDIANS: f64 = 8.0;
/// A miss sums the errors of the values with weights that total about 8, and each error is at most
/// half of its bound.
const BOUNDS: f64 = 4.0;

/// In deviations of the values: about what a level is.
pub(super) const DEVIATIONS: f64 = 64.0;

#[derive(Clone, Debug)]
pub(super) struct Noise<T: RealField> {
    /// For each row: the largest miss of y′ that noise explains. Zero until it is measured.
    pub levels: Vec<T>,
    pub probe: Probe<T>,
    /// The share of a step that the samples cover.
    piece: T,
}

impl<T: RealField> Noise<T> {
    pub fn new(rows: usize) -> Self {
        let piece = epsilon::<T>().sqrt().sqrt();
        Self { levels: vec![T::zero(); rows], probe: Probe::new(rows, rows), piece }
    }

    /// Evaluates the system along a piece near the step's end, so short that fourth differences
    /// leave only noise. Moving the state by a few ulps would not do: 1 + q rounds that away.
    #[inline(never)]
    pub fn sample(
        &mut self,
        system: &mut System<'_, T>,
        step: &StepView<'_, T>,
        statistics: &mut Statistics,
    ) {
        let share = |point: usize| exact::<T>(node(point) / 512.0);
        let inward = |start: &T, end: &T, component: usize, point: usize| {
            let nudge = end.clone() * (epsilon::<T>() * scatter(component, point));
            end.clone()
                + ((start.clone() - end.clone()) * self.piece.clone() * share(point) + nudge)
        };
        let (start, end) = (step.start_time.clone(), step.end_time.clone());
        let (earliest, latest) = (start.clone().min(end.clone()), start.clone().max(end.clone()));
        for (point, time) in self.probe.times.iter_mut().enumerate() {
            *time = inward(&start, &end, 0, point).clamp(earliest.clone(), latest.clone());
        }
        for row in 0..self.levels.len() {
            for (point, input) in self.probe.inputs.row_mut(row).iter_mut().enumerate() {
                *input = inward(&step.start[row], &step.end[row], row + 1, point);
            }
        }
        system.at_stages(self.probe.stages());
        statistics.evaluations += POINTS as u64;
        for (row, level) in self.levels.iter_mut().enumerate() {
            *level = median_fourth_difference(self.probe.outputs.row_mut(row)) * exact(MEDIANS);
        }
    }

    /// Whether noise is a good part of a rate that matters. Where the time does not enter, it is
    /// enough that noise decides half the digits of the step: that is a collision.
    pub fn swamps(&self, system: &System<'_, T>, step: &StepView<'_, T>, rate: &[T]) -> bool {
        let (first, h) = (step.first_row(), step.polynomial.h.clone().abs());
        let [level, rate, size] =
            [&self.levels[..], &rate[first..], &step.end[first..]].map(largest_magnitude);
        let size = larger(size, step.tables.underflow_scale.clone());
        let effect = level.clone() * h / (size * exact(DEVIATIONS));
        match system.depends_on_time() {
            Some(true) => level * exact(16.0) > rate && effect > epsilon(),
            _ => effect > epsilon::<T>().sqrt(),
        }
    }

    /// The most by which the noise moves a kind of component in the step, relative to its size.
    pub fn share(&self, shape: Shape, step: &StepView<'_, T>) -> f64 {
        let per_kind = self.levels.len() / if shape == Shape::Hamiltonian { 2 } else { 1 };
        let [start, end] = [step.start, step.end].map(|y| y[step.first_row()..].chunks(per_kind));
        let shares =
            self.levels.chunks(per_kind).zip(start.zip(end)).map(|(levels, (start, end))| {
                let effect = largest_magnitude(levels) * step.polynomial.h.clone().abs();
                let size = larger(largest_magnitude(start), largest_magnitude(end));
                if effect < size { to_f64(&(effect / size)) } else { f64::from(!effect.is_zero()) }
            });
        shares.fold(0.0, f64::max)
    }

    /// Raises the levels to a formula's own bound on its rounding errors. Samples miss a rate so
    /// faint that it moves in stairs, as 1 + tanh t does long before t = 0.
    #[inline(never)]
    pub fn bound(&mut self, system: &mut System<'_, T>, step: &StepView<'_, T>) -> bool {
        let rows = self.levels.len();
        let (first, last) = self.probe.outputs.all_mut()[..2 * rows].split_at_mut(rows);
        if !system.rounding_bound(step.start_time.clone(), &step.start[..rows], first) {
            return false;
        }
        system.rounding_bound(step.end_time.clone(), &step.end[..rows], last);
        for (level, ends) in self.levels.iter_mut().zip(first.iter().zip(&*last)) {
            // The lesser, since one end may lie next to a singularity.
            let finite = [ends.0, ends.1].into_iter().filter(|bound| bound.is_finite());
            if let Some(bound) = finite.map(|bound| bound.clone().abs()).reduce(T::min) {
                *level = level.clone().max(bound * epsilon() * exact(BOUNDS));
            }
        }
        true
    }
}

/// Where a sample lies. The gaps are uneven, or the roundings could follow a straight line, which
/// differences remove too.
fn node(point: usize) -> f64 {
    ((point + 1) * (point + POINTS)) as f64
}

/// Of divided differences, scaled to the gaps. Zero if a value is not finite. A single jump among
/// the values does not move it.
fn median_fourth_difference<T: RealField>(values: &mut [T]) -> T {
    if !values.iter().all(T::is_finite) {
        return T::zero();
    }
    for order in 1..=4 {
        for point in 0..POINTS - order {
            let mean_gap = (node(point + order) - node(point)) / order as f64;
            values[point] = (values[point + 1].clone() - values[point].clone()) / exact(mean_gap);
        }
    }
    let differences = &mut values[..POINTS - 4];
    for (point, difference) in differences.iter_mut().enumerate() {
        let mean_gap = (node(point + 4) - node(point)) / 4.0;
        *difference = difference.clone().abs() * exact(mean_gap.powi(2)) * exact(mean_gap.powi(2));
    }
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or(Ordering::Equal);
    differences.select_nth_unstable_by(differences.len() / 2, order).1.clone()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_with_a_jump_has_no_noise_and_scatter_has() {
        let mut smooth: Vec<f64> =
            (0..POINTS).map(|i| node(i).powi(3) + if i < 7 { 0.0 } else { 100.0 }).collect();
        assert!(median_fourth_difference(&mut smooth) < 1e8 * f64::EPSILON);
        for component in 0..100 {
            let mut noisy: Vec<f64> = (0..POINTS).map(|i| scatter(component, i)).collect();
            // Uniform on ±1 has σ = 0.58.
            assert!(median_fourth_difference(&mut noisy) * MEDIANS > 4.0 * 2.5 * 0.58);
        }
    }
}
