//! How much of a system's rate is rounding error: that of its arguments, and cancellation inside
//! it. No step is short enough to make that smooth, so the error estimate has to discount it.

use std::array::from_fn;

use super::StepView;
use super::probe::{POINTS, Probe, scatter};
use crate::scalar::{
    RealField, epsilon, exact, larger, largest_magnitude, simd, smaller, to_f64, zeros,
};
use crate::solver::Statistics;
use crate::system::{Shape, System};

/// Noise of deviation σ has fourth differences of median 5.6σ, and moves the polynomial's miss of
/// y′ with a deviation of about 2.5σ. This factor leaves four such deviations even when the median
/// of so few samples comes out four times too small.
const MEDIANS: f64 = 8.0;
/// A miss sums the errors of the values with weights that total about 8, and each error is at most
/// half of its bound.
const BOUNDS: f64 = 4.0;

/// A level that is over this many times smaller than a rate leaves it some digits.
const GOOD_PART: f64 = 16.0;
/// Within this growth, the noise at a step's end is about that of the whole step.
const SOARING: f64 = 4.0;

/// The rows that share the vector operations of a median.
const LANES: usize = 4;

/// In deviations of the values: about what a level is.
pub(super) const DEVIATIONS: f64 = 64.0;

#[derive(Clone, Debug)]
pub(super) struct Noise<T: RealField> {
    /// For each row: the largest miss of y′ that noise explains. Zero until it is measured.
    pub levels: Vec<T>,
    pub probe: Probe<T>,
    /// The share of a step that the samples cover.
    piece: T,
    divisors: Box<Divisors<T>>,
}

impl<T: RealField> Noise<T> {
    pub fn new(rows: usize) -> Self {
        let piece = epsilon::<T>().sqrt().sqrt();
        Self {
            levels: vec![T::zero(); rows],
            probe: Probe::new(rows, rows),
            piece,
            divisors: Box::new(divisors()),
        }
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
        simd::dispatch::<T, _>(
            #[inline(always)]
            || self.place_points(step),
        );
        system.at_stages(&mut self.probe.stages());
        statistics.evaluations += POINTS as u64;
        let rows = self.probe.outputs.all().as_chunks::<POINTS>().0;
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for (levels, rows) in self.levels.chunks_mut(LANES).zip(rows.chunks(LANES)) {
                    for (level, median) in
                        levels.iter_mut().zip(median_fourth_differences(rows, &self.divisors))
                    {
                        *level = median * exact(MEDIANS);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn place_points(&mut self, step: &StepView<'_, T>) {
        let place = |points: &mut [T], start: &T, end: &T, component: usize| {
            let way = (start.clone() - end.clone()) * self.piece.clone();
            let (ulp, nudges) = (end.clone() * epsilon(), scatter(component));
            for (point, value) in points[..POINTS].iter_mut().enumerate() {
                let inward = way.clone() * exact(node(point) / 512.0);
                *value = end.clone() + (inward + ulp.clone() * exact(nudges[point]));
            }
        };
        let (start, end, times) = (step.start_time, step.end_time, &mut self.probe.times);
        place(times, start, end, 0);
        let [earliest, latest] = if start < end { [start, end] } else { [end, start] };
        times.iter_mut().for_each(|t| *t = t.clone().clamp(earliest.clone(), latest.clone()));
        for (row, points) in self.probe.inputs.all_mut().chunks_exact_mut(POINTS).enumerate() {
            place(points, &step.start[row], &step.end[row], row + 1);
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
            Some(true) => level * exact(GOOD_PART) > rate && effect > epsilon(),
            _ => effect > epsilon::<T>().sqrt(),
        }
    }

    /// Forgets the levels of rows whose rate has soared during the step, and whose noise at its end
    /// would excuse anything at its start. That end may lie next to a pole, on either side of it.
    pub fn forget_spikes(&mut self, step: &StepView<'_, T>, [at_start, at_end]: &[Vec<T>; 2]) {
        let h = step.polynomial.h.clone().abs();
        for (i, level) in (step.first_row()..).zip(&mut self.levels) {
            let [start, end] = [at_start, at_end].map(|rate| rate[i].clone().abs());
            let has_soared = start > T::zero() && end > start.clone() * exact(SOARING);
            let matters =
                level.clone() * h.clone() > step.start[i].clone().abs() * epsilon::<T>().sqrt();
            if has_soared && matters && level.clone() * exact(GOOD_PART) > start {
                level.set_zero();
            }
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

/// For each order, the reciprocal of the mean gap between the points of a difference. The last
/// order also undoes all four divisions.
type Divisors<T> = [[T; POINTS]; 4];

fn divisors<T: RealField>() -> Divisors<T> {
    [1, 2, 3, 4].map(|order| {
        from_fn(|point| {
            let gap = (node(point + order) - node(point)) / order as f64;
            if order == 4 { exact(gap.powi(3)) } else { T::one() / exact(gap) }
        })
    })
}

/// Of divided differences, scaled to the gaps, for up to [`LANES`] rows at once. Zero if a value is
/// not finite. A single jump among the values does not move it.
#[inline(always)]
fn median_fourth_differences<T: RealField>(
    rows: &[[T; POINTS]],
    divisors: &Divisors<T>,
) -> [T; LANES] {
    const COUNT: usize = POINTS - 4;
    let rows: [_; LANES] = from_fn(|lane| &rows[lane.min(rows.len() - 1)]);
    let mut values: [[T; LANES]; POINTS] = from_fn(|point| from_fn(|i| rows[i][point].clone()));
    for (order, divisors) in divisors.iter().enumerate() {
        for point in 0..POINTS - 1 - order {
            let (here, next) = (values[point].clone(), values[point + 1].clone());
            values[point] =
                from_fn(|i| (next[i].clone() - here[i].clone()) * divisors[point].clone());
        }
    }
    let mut total = zeros::<T, LANES>();
    for values in &mut values[..COUNT] {
        *values = from_fn(|i| values[i].clone().abs());
        total = from_fn(|i| total[i].clone() + values[i].clone());
    }
    // Each pass carries the largest that is left to the end.
    for end in (COUNT / 2..COUNT).rev() {
        for point in 0..end {
            let (here, next) = (values[point].clone(), values[point + 1].clone());
            values[point] = from_fn(|i| smaller(here[i].clone(), next[i].clone()));
            values[point + 1] = from_fn(|i| larger(here[i].clone(), next[i].clone()));
        }
    }
    from_fn(|i| if total[i].is_finite() { values[COUNT / 2][i].clone() } else { T::zero() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DoubleDouble;

    #[test]
    fn a_cubic_with_a_jump_has_no_noise_and_scatter_has() {
        let median = |values: [f64; POINTS]| median_fourth_differences(&[values], &divisors())[0];
        let smooth = from_fn(|i| node(i).powi(3) + if i < 7 { 0.0 } else { 100.0 });
        assert!(median(smooth) < 1e8 * f64::EPSILON);
        for component in 0..100 {
            // Uniform on ±1 has σ = 0.58.
            assert!(median(scatter(component)) * MEDIANS > 4.0 * 2.5 * 0.58);
        }
    }

    #[test]
    fn a_line_has_only_the_noise_of_its_own_precision() {
        let line = from_fn(|i| DoubleDouble::from(node(i)));
        let median = median_fourth_differences(&[line], &divisors())[0];
        assert!(median < epsilon::<DoubleDouble>() * DoubleDouble::from(1e4));
    }

    #[test]
    fn each_row_has_its_own_median_and_none_if_it_is_not_finite() {
        let mut rows = [1.0, 2.0, 4.0].map(|scale| scatter(0).map(|x| scale * x));
        rows[1][5] = f64::INFINITY;
        let [first, second, third, _] = median_fourth_differences(&rows, &divisors());
        assert_eq!([second, third], [0.0, 4.0 * first]);
    }
}
