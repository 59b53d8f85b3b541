//! Which switches of a piecewise formula count along a path, for the search for crossings.

use std::ops::Range;

use super::guards::Guards;
use crate::integrator::crossing::{self, Bracket, Curves, Path, fraction, is_clear};
use crate::scalar::{RealField, exact, larger, largest_magnitude, precision_bits, to_f64};
use crate::solver::{DEVIATIONS, Point};
use crate::system::System;
use crate::system::probe::POINTS;

/// An argument whose value and slope at the start explain less than this share of its size in a step
/// is a high power of the time, as ahead of a wave. The step's polynomial wiggles where that is small,
/// so it counts only from the second share on. Before that, the error estimate sees what a switch does.
const FROM_REST: [f64; 2] = [1.0 / 1024.0, 0.25];

/// The switches of a system along a path that was last sampled whole.
pub(in crate::integrator) struct Switches<'s, 'a, T: RealField> {
    guards: &'s mut Guards<T>,
    system: &'s mut System<'a, T>,
    along: (&'s Point<T>, Path<'s, T>),
    suffices: &'s dyn Fn([&T; 2]) -> bool,
    /// For each: how much the rounding of the state changes it, and from where on it counts.
    noise: Vec<T>,
    begins: Vec<f64>,
    /// Whether one that moves starts at exactly zero.
    pub has_resting: bool,
}

impl<'s, 'a, T: RealField> Switches<'s, 'a, T> {
    /// `None` if all are far from zero. `floors` are those of the components' scales.
    #[inline(never)]
    pub fn near(
        (guards, system): (&'s mut Guards<T>, &'s mut System<'a, T>),
        (from, path): (&'s Point<T>, Path<'s, T>),
        floors: &[T],
        suffices: &'s dyn Fn([&T; 2]) -> bool,
    ) -> Option<Self> {
        if guards.sampler.values()[..guards.slopes.len()].iter().all(is_clear) {
            return None;
        }
        let size = |i: usize| {
            larger(from.state[i].clone().abs(), floors[i].clone()) * exact(DEVIATIONS / 2.0)
        };
        let spreads = guards.spreads(system, from, &size).into_iter();
        let noise: Vec<_> = spreads.map(|[least, most]| most - least).collect();
        let mut has_resting = false;
        let rows = guards.sampler.values().iter().zip(&guards.slopes).zip(&noise);
        let begins = rows.map(|((values, slope), noise)| {
            let reach = largest_magnitude(values);
            // Rounding explains its whole motion, as at an equilibrium on a kink.
            if reach < *noise || reach.is_zero() {
                return f64::INFINITY;
            }
            let Path::Step(step) = path else { return 0.0 };
            let explained =
                values[0].clone().abs() + slope.clone() * step.polynomial.h.clone().abs();
            has_resting |= values[0].is_zero();
            if !values[0].is_zero() && explained >= reach.clone() * exact(FROM_REST[0]) {
                return 0.0;
            }
            let is_out = |value: &T| value.clone().abs() >= reach.clone() * exact(FROM_REST[1]);
            let point = values.iter().position(is_out).unwrap_or(0);
            // A wiggle comes back, so a change of sides is a crossing.
            let has_crossed = values[0].clone().abs() > *noise
                && (values[0] > T::zero()) != (values[point] > T::zero());
            if has_crossed { 0.0 } else { to_f64(&fraction([&T::zero(), &T::one()], point)) }
        });
        let begins = begins.collect();
        Some(Self { guards, system, along: (from, path), suffices, noise, begins, has_resting })
    }

    pub fn first_crossing(mut self) -> Option<Bracket<T>> {
        // A dip that only touches zero takes a few samples for every four bits.
        let mut budget = precision_bits::<T>() + POINTS * self.begins.len();
        crossing::first_crossing(&mut self, [&T::zero(), &T::one()], &mut budget)
    }
}

impl<T: RealField> Curves<T> for Switches<'_, '_, T> {
    fn rows(&self) -> Range<usize> {
        0..self.begins.len()
    }

    /// The step's length already resolves the features.
    fn sample(&mut self, part: [&T; 2]) -> bool {
        if !(part[0].is_zero() && *part[1] == T::one()) {
            self.guards.sample(self.system, self.along, Some(part));
        }
        true
    }

    fn values(&self, row: usize) -> (&[T; POINTS], f64) {
        (&self.guards.sampler.values()[row], self.begins[row])
    }

    fn noise(&mut self, row: usize, _: &T) -> T {
        self.noise[row].clone()
    }

    fn suffices(&self, gap: [&T; 2], _: bool) -> bool {
        (self.suffices)(gap)
    }
}
