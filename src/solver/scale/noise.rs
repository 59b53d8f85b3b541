//! How much of a system's rate is rounding error: that of its arguments, and cancellation inside it.

use std::array::from_fn;

use super::Motion;
use crate::scalar::{RealField, epsilon, exact, larger, largest_magnitude, simd, smaller, zeros};
use crate::solver::Statistics;
use crate::system::System;
use crate::system::probe::{POINTS, Probe, scatter};

/// The fourth differences of a row.
const SAMPLES: usize = POINTS - 4;
/// Those of noise have √70 times its deviation.
const GAIN: f64 = 8.0;
/// The most that noise explains, in deviations. It moves the polynomial's miss of y′ with 2.5 of
/// them, and this leaves four times that when the median of so few samples is four times too small.
pub(crate) const DEVIATIONS: f64 = 64.0;
/// The same in bounds. A miss sums the errors of the values with weights that total about 8, and each
/// error is at most half of its bound.
const BOUNDS: f64 = 4.0;
/// The rows that share the vector operations of a median.
const LANES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Start,
    Finish,
}

#[derive(Clone, Debug)]
pub(super) struct Noise<T: RealField> {
    /// For each row.
    pub deviations: Vec<T>,
    /// After sampling, a row of its outputs begins with samples of the noise, and ends with the rate.
    probe: Probe<T>,
    /// The share of a step that the points cover.
    piece: T,
    divisors: Box<Divisors<T>>,
}

impl<T: RealField> Noise<T> {
    pub fn new(rows: usize) -> Self {
        Self {
            deviations: vec![T::zero(); rows],
            probe: Probe::new(rows, rows),
            piece: epsilon::<T>().sqrt().sqrt(),
            divisors: Box::new(divisors()),
        }
    }

    pub fn samples(&self, row: usize) -> &[T] {
        &self.probe.outputs.row(row)[..SAMPLES]
    }

    /// Evaluates the system along a piece near an `end` of the step, so short that fourth differences
    /// leave only noise. Moving the state by a few ulps would not do: 1 + q rounds that away.
    #[inline(never)]
    pub fn sample(
        &mut self,
        system: &mut System<'_, T>,
        (motion, end): (&Motion<'_, T>, End),
        statistics: &mut Statistics,
    ) {
        simd::dispatch::<T, _>(
            #[inline(always)]
            || self.place_points(motion, end),
        );
        system.at_stages(&mut self.probe.stages());
        statistics.evaluations += POINTS as u64;
        let rows = self.probe.outputs.all_mut().as_chunks_mut::<POINTS>().0;
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for (deviations, rows) in
                    self.deviations.chunks_mut(LANES).zip(rows.chunks_mut(LANES))
                {
                    let medians = take_differences(rows, &self.divisors);
                    deviations.clone_from_slice(&medians[..rows.len()]);
                }
            },
        );
    }

    #[inline(always)]
    fn place_points(&mut self, motion: &Motion<'_, T>, near: End) {
        let place = |points: &mut [T], start: &T, end: &T, component: usize| {
            let (start, end) = if near == End::Start { (end, start) } else { (start, end) };
            let way = (start.clone() - end.clone()) * self.piece.clone();
            let (ulp, nudges) = (end.clone() * epsilon(), scatter(component));
            for (point, value) in points[..POINTS].iter_mut().enumerate() {
                let inward = way.clone() * exact(node(point) / (2 * POINTS * POINTS) as f64);
                *value = end.clone() + (inward + ulp.clone() * exact(nudges[point]));
            }
        };
        let ([start, end], times) = (motion.times, &mut self.probe.times);
        place(times, start, end, 0);
        let [earliest, latest] = if start < end { [start, end] } else { [end, start] };
        times.iter_mut().for_each(|t| *t = t.clone().clamp(earliest.clone(), latest.clone()));
        for (row, points) in self.probe.inputs.all_mut().chunks_exact_mut(POINTS).enumerate() {
            let [end, _] = (motion.row)(row);
            place(points, &motion.start[row], &end, row + 1);
        }
    }

    /// Forgets what is no noise: the samples of a jump, and those of a rate that has soared, so
    /// that its noise at the step's end would excuse anything at the start. That end may lie next
    /// to a pole, on either side of it.
    pub fn forget_spikes(
        &mut self,
        system: &mut System<'_, T>,
        motion: &Motion<'_, T>,
        statistics: &mut Statistics,
    ) {
        let (rows, first) = (self.deviations.len(), system.form().first_row());
        let at_start = &mut self.probe.inputs.all_mut()[..rows];
        system.at_point(motion.times[0].clone(), &motion.start[..rows], at_start);
        statistics.evaluations += 1;
        // Rows whose very rate is noise at the end, each with the least that it should be at the start.
        let mut doubtful = Vec::new();
        for (row, deviation) in self.deviations.iter_mut().enumerate() {
            let (start, end) =
                (at_start[row].clone().abs(), self.probe.outputs.row(row)[SAMPLES].clone().abs());
            let level = deviation.clone() * exact(DEVIATIONS);
            let effect = (level.clone() * motion.h.clone()).abs();
            let matters = effect > motion.start[first + row].clone().abs() * epsilon::<T>().sqrt();
            let has_soared = start > T::zero()
                && larger(end.clone(), deviation.clone()) > start.clone() * exact(GAIN);
            if has_soared && matters && level * exact(GAIN) > start {
                match end > deviation.clone() * exact(GAIN) {
                    true => deviation.set_zero(),
                    false => doubtful.push((row, deviation.clone() / exact(DEVIATIONS))),
                }
            }
        }
        if !doubtful.is_empty() {
            let mut earlier = self.clone();
            earlier.sample(system, (motion, End::Start), statistics);
            doubtful.retain(|(row, least)| earlier.deviations[*row] < *least);
            doubtful.iter().for_each(|(row, _)| self.deviations[*row].set_zero());
        }
        for (row, deviation) in self.deviations.iter().enumerate() {
            let samples = &mut self.probe.outputs.row_mut(row)[..SAMPLES];
            if largest_magnitude(samples) > deviation.clone() * exact(DEVIATIONS * GAIN) {
                samples.fill(T::zero());
            }
        }
    }

    /// Holds the samples against a formula's own bound on its rounding errors. What exceeds that is
    /// no noise, but a motion too fast for them. If it `may_raise` them, it also finds what they
    /// miss: a rate so faint that it moves in stairs, as 1 + tanh t does long before t = 0.
    #[inline(never)]
    pub fn hold_against_bound(
        &mut self,
        system: &mut System<'_, T>,
        motion: &Motion<'_, T>,
        may_raise: bool,
    ) {
        let (rows, half_digits) = (self.deviations.len(), epsilon::<T>().sqrt());
        let is_loud = |row: usize| {
            self.deviations[row]
                > self.probe.outputs.row(row)[SAMPLES].clone().abs() * half_digits.clone()
        };
        if !may_raise && !(0..rows).any(is_loud) {
            return;
        }
        let (first, rest) = self.probe.inputs.all_mut().split_at_mut(rows);
        let (last, end) = rest[..2 * rows].split_at_mut(rows);
        if !system.rounding_bound(motion.times[0].clone(), &motion.start[..rows], first) {
            return;
        }
        end.iter_mut().enumerate().for_each(|(row, end)| [*end, _] = (motion.row)(row));
        system.rounding_bound(motion.times[1].clone(), end, last);
        for (row, deviation) in self.deviations.iter_mut().enumerate() {
            let [first, last] =
                [&first[row], &last[row]].map(|bound| bound.clone().abs() * epsilon());
            // The lesser, since one end may lie next to a singularity.
            let least = [first, last.clone()].into_iter().filter(T::is_finite).reduce(T::min);
            let level = deviation.clone() * exact(DEVIATIONS);
            *deviation = match least {
                Some(bound) if may_raise && bound > level => bound * exact(BOUNDS / DEVIATIONS),
                _ if *deviation > last * exact(DEVIATIONS) => T::zero(),
                _ => continue,
            };
            for (sample, share) in
                self.probe.outputs.row_mut(row)[..SAMPLES].iter_mut().zip(scatter(row))
            {
                *sample = deviation.clone() * exact(share);
            }
        }
    }
}

/// Where a sample lies. The gaps are uneven, or the roundings could follow a straight line, which
/// differences remove too.
fn node(point: usize) -> f64 {
    ((point + 1) * (point + POINTS)) as f64
}

/// For each order, the reciprocal of the mean gap between the points of a difference. The last
/// order also undoes all four divisions, and the gain.
type Divisors<T> = [[T; POINTS]; 4];

fn divisors<T: RealField>() -> Divisors<T> {
    [1, 2, 3, 4].map(|order| {
        from_fn(|point| {
            let gap = (node(point + order) - node(point)) / order as f64;
            if order == 4 { exact(gap.powi(3) / GAIN) } else { T::one() / exact(gap) }
        })
    })
}

/// Turns up to [`LANES`] rows of values into their fourth divided differences, scaled to the gaps,
/// and then the first value. Returns the median size of each row's, which a single jump does not
/// move; zero if a value is not finite.
#[inline(always)]
fn take_differences<T: RealField>(rows: &mut [[T; POINTS]], divisors: &Divisors<T>) -> [T; LANES] {
    let lanes: [_; LANES] = from_fn(|lane| &rows[lane.min(rows.len() - 1)]);
    let mut values: [[T; LANES]; POINTS] = from_fn(|point| from_fn(|i| lanes[i][point].clone()));
    for (order, divisors) in divisors.iter().enumerate() {
        for point in 0..POINTS - 1 - order {
            let (here, next) = (values[point].clone(), values[point + 1].clone());
            values[point] =
                from_fn(|i| (next[i].clone() - here[i].clone()) * divisors[point].clone());
        }
    }
    for (lane, row) in rows.iter_mut().enumerate() {
        row.swap(0, SAMPLES);
        (0..SAMPLES).for_each(|point| row[point] = values[point][lane].clone());
    }
    let mut total = zeros::<T, LANES>();
    for values in &mut values[..SAMPLES] {
        *values = from_fn(|i| values[i].clone().abs());
        total = from_fn(|i| total[i].clone() + values[i].clone());
    }
    // Each pass carries the largest that is left to the end.
    for end in (SAMPLES / 2..SAMPLES).rev() {
        for point in 0..end {
            let (here, next) = (values[point].clone(), values[point + 1].clone());
            values[point] = from_fn(|i| smaller(here[i].clone(), next[i].clone()));
            values[point + 1] = from_fn(|i| larger(here[i].clone(), next[i].clone()));
        }
    }
    from_fn(|i| if total[i].is_finite() { values[SAMPLES / 2][i].clone() } else { T::zero() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DoubleDouble;

    #[test]
    fn a_cubic_with_a_jump_has_no_noise_and_scatter_has() {
        let median = |values: [f64; POINTS]| take_differences(&mut [values], &divisors())[0];
        let smooth = from_fn(|i| node(i).powi(3) + if i < 7 { 0.0 } else { 100.0 });
        assert!(median(smooth) < 1e8 * f64::EPSILON);
        for component in 0..100 {
            // Uniform on ±1 has σ = 0.58.
            assert!(median(scatter(component)) * DEVIATIONS > 4.0 * 2.5 * 0.58);
        }
    }

    #[test]
    fn a_line_has_only_the_noise_of_its_own_precision() {
        let line = from_fn(|i| DoubleDouble::from(node(i)));
        let median = take_differences(&mut [line], &divisors())[0];
        assert!(median < epsilon::<DoubleDouble>() * DoubleDouble::from(1e4));
    }

    #[test]
    fn each_row_has_its_own_median_and_none_if_it_is_not_finite() {
        let mut rows = [1.0, 2.0, 4.0].map(|scale| scatter(0).map(|x| scale * x));
        rows[1][5] = f64::INFINITY;
        let [first, second, third, _] = take_differences(&mut rows, &divisors());
        assert_eq!([second, third], [0.0, 4.0 * first]);
    }
}
