//! The scale of each component: the size against which its errors are measured.
//!
//! That is its own size over the step, unless rounding errors from elsewhere exceed its own. Then it
//! has a *floor*: ε times that is what they do to it. A component that is only noise, or the front
//! of a wave, is never accurate on its own size, and is on its floor.
//!
//! No two components are compared but through the system itself, so a change of units changes each
//! scale with its component, and an unrelated variable changes none. Floors cost evaluations. They
//! are found only when a component resists, and only for that attempt.

mod gauge;
mod noise;
mod response;

pub(crate) use noise::DEVIATIONS;

use super::{Linearization, Point, Statistics};
use crate::linalg::Rows;
use crate::method::StageTables;
use crate::scalar::{RealField, epsilon, larger, precision_bits};
use crate::system::System;
use gauge::{Gauge, STEEP};
use noise::{End, Noise};

/// The degree at which a sweep of the fixed-point iteration contracts about twenty times more
/// strongly than a step's length times the Jacobian. A lower one looks further than a step, so that
/// a front converges as fast.
const FULL_DEGREE: f64 = 16.0;

/// Guesses at the unit of time go down to 10⁻²⁴ of the first in `f64`.
const SHORTER_GUESSES: i32 = 3;

/// How far the search for floors has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// There are none.
    OwnSize,
    /// From the size of each rate, whose rounding errors a step adds up.
    Rate,
    /// Also from samples of its noise.
    Noise,
    /// Also from the scales of what drives each component, and of what drives that.
    Drivers,
    /// Also from a formula's bound on its rounding errors.
    Bound,
}

impl Depth {
    /// The searches that reach the last.
    pub const SEARCHES: usize = Self::Bound as usize;
}

/// An attempt at a step, solved or not.
pub(crate) struct Motion<'r, T: RealField> {
    pub times: [&'r T; 2],
    pub h: &'r T,
    /// The time within which a component's drivers count; zero if they do not.
    pub reach: f64,
    pub start: &'r [T],
    pub tables: &'r StageTables<T>,
    /// For a row: where it ends, and its size on the way.
    pub row: &'r dyn Fn(usize) -> [T; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Scales<T: RealField> {
    /// For each component of the state.
    floors: Vec<T>,
    depth: Depth,
    noise: Option<Box<Noise<T>>>,
    /// Noise as the residual of a step's equations.
    residual: Option<Rows<T>>,
    gauge: Gauge<T>,
}

impl<T: RealField> Scales<T> {
    pub(super) fn new(system: &System<'_, T>, underflow_scale: T) -> Self {
        Self {
            floors: vec![T::zero(); system.dimension()],
            depth: Depth::OwnSize,
            noise: None,
            residual: None,
            gauge: Gauge::new(system, underflow_scale),
        }
    }

    #[inline(always)]
    pub fn floors(&self) -> &[T] {
        &self.floors
    }

    #[inline(always)]
    pub fn depth(&self) -> Depth {
        self.depth
    }

    #[inline(always)]
    pub fn forget_floors(&mut self) {
        if self.depth != Depth::OwnSize {
            self.depth = Depth::OwnSize;
            self.floors.fill(T::zero());
        }
    }

    #[cfg(feature = "serde")]
    pub fn restore_floor(&mut self, component: usize, floor: T) {
        (self.floors[component], self.depth) = (floor, Depth::Noise);
    }

    /// Takes the floors that cost no evaluation: the `way` that each row's rate would take it.
    pub(super) fn add_rates(&mut self, rows: usize, way: &dyn Fn(usize) -> T) {
        self.depth = self.depth.max(Depth::Rate);
        for (row, floor) in self.floors[..rows].iter_mut().enumerate() {
            *floor = Some(way(row)).filter(T::is_finite).into_iter().fold(floor.clone(), T::max);
        }
    }

    /// Searches one [`Depth`] further. A Newton-type solver's `matrix` damps the noise.
    #[inline(never)]
    pub fn deepen(
        &mut self,
        system: &mut System<'_, T>,
        motion: &Motion<'_, T>,
        mut matrix: Option<&mut Linearization<T>>,
        statistics: &mut Statistics,
    ) {
        self.depth = match self.depth {
            Depth::OwnSize | Depth::Rate => Depth::Noise,
            Depth::Noise => Depth::Drivers,
            Depth::Drivers | Depth::Bound => Depth::Bound,
        };
        if self.depth != Depth::Drivers {
            let noise = self.noise.get_or_insert_with(|| Box::new(Noise::new(system.size())));
            noise.sample(system, (motion, End::Finish), statistics);
            noise.forget_spikes(system, motion, statistics);
            noise.hold_against_bound(system, motion, self.depth == Depth::Bound);
            self.add_noise(system, motion, matrix.as_deref_mut());
        }
        if self.depth != Depth::Noise && motion.reach > 0.0 {
            self.add_drivers(system, motion, matrix.map_or(0.0, |matrix| matrix.fastest_rate));
            statistics.evaluations += self.gauge.take_evaluations();
        }
    }

    /// The deviation of each row's noise near the end of the step.
    #[inline(never)]
    pub fn noise(
        &mut self,
        system: &mut System<'_, T>,
        motion: &Motion<'_, T>,
        statistics: &mut Statistics,
    ) -> &[T] {
        let noise = self.noise.get_or_insert_with(|| Box::new(Noise::new(system.size())));
        noise.sample(system, (motion, End::Finish), statistics);
        &noise.deviations
    }

    /// The spectral radius of the Jacobian at `point`, for a step of about `length`.
    #[inline(never)]
    pub fn fastest_rate(
        &mut self,
        system: &mut System<'_, T>,
        point: &Point<T>,
        length: f64,
        statistics: &mut Statistics,
    ) -> f64 {
        self.gauge.place_at(system, point, &self.floors);
        let rate = self.gauge.fastest_rate(system, length);
        statistics.evaluations += self.gauge.take_evaluations();
        rate
    }

    /// The same where a step's length is only a `guess`. One that is far too long would fling the
    /// state to where nothing responds, so far shorter ones come first.
    #[cold]
    pub fn first_rate(
        &mut self,
        system: &mut System<'_, T>,
        point: &Point<T>,
        guess: f64,
        statistics: &mut Statistics,
    ) -> f64 {
        self.forget_floors();
        // Differences show a mode that turns by this many radians in the time, or by as few.
        let most_radians =
            2f64.powi(precision_bits::<T>().min(f64::MANTISSA_DIGITS as usize) as i32 / 4);
        for shorter in (1..=SHORTER_GUESSES).rev() {
            let length = guess / most_radians.powi(2 * shorter);
            let rate = self.fastest_rate(system, point, length, statistics);
            if rate * length * most_radians * STEEP >= 1.0 {
                return rate;
            }
        }
        self.fastest_rate(system, point, guess, statistics)
    }

    /// Follows [`fastest_rate`](Self::fastest_rate), and gives each row's scale at that point. It is
    /// zero for one that is zero, and that nothing moves.
    pub fn at_point(&self) -> &[T] {
        &self.gauge.weights
    }

    /// Follows [`fastest_rate`](Self::fastest_rate) for a system in halves, and gives that of ∂q′/∂q.
    pub fn mixed_rate(
        &mut self,
        system: &mut System<'_, T>,
        length: f64,
        statistics: &mut Statistics,
    ) -> f64 {
        let (rate, _) =
            self.gauge.mode_among(system, length, &|_, system, row| row < system.size() / 2);
        statistics.evaluations += self.gauge.take_evaluations();
        rate
    }

    fn add_noise(
        &mut self,
        system: &System<'_, T>,
        Motion { h, tables, .. }: &Motion<'_, T>,
        matrix: Option<&mut Linearization<T>>,
    ) {
        let Some(noise) = &self.noise else { return };
        let (form, s) = (system.form(), tables.method.s());
        let (first, floors) = (form.first_row(), &mut self.floors);
        let mut raise = |i: usize, effect: T| {
            let floor = effect.abs() / epsilon();
            if floor.is_finite() {
                floors[i] = larger(floor, floors[i].clone());
            }
        };
        let Some(matrix) = matrix else {
            for (row, deviation) in noise.deviations.iter().enumerate() {
                raise(first + row, deviation.clone() * (*h).clone());
                raise(row, deviation.clone() * form.scale(h, row).high);
            }
            return;
        };
        // The very samples, since the errors of several rows may cancel in a slow mode.
        let residual = self.residual.get_or_insert_with(|| Rows::zeros(system.dimension(), s));
        for row in 0..system.size() {
            let entries = residual.row_mut(first + row)[..s].iter_mut();
            entries.zip(noise.samples(row).iter().cycle()).for_each(|(x, y)| x.clone_from(y));
        }
        let increments = matrix.solve(residual.all(), form).chunks_exact(residual.width());
        let twice = (*h).clone() + (*h).clone();
        for (i, increments) in increments.enumerate() {
            (0..s)
                .for_each(|j| raise(i, tables.basis.x_times(&increments[..s], j) * twice.clone()));
        }
    }

    /// `known_rate` is the fastest near the start, or zero.
    fn add_drivers(&mut self, system: &mut System<'_, T>, motion: &Motion<'_, T>, known_rate: f64) {
        let floors = &mut self.floors;
        self.gauge.place(system, motion.times[1], &|row| {
            let [end, size] = (motion.row)(row);
            [end, larger(size, floors[row].clone()), T::zero()]
        });
        let reach = motion.reach * (FULL_DEGREE / motion.tables.method.s() as f64).max(1.0);
        let rate = self.gauge.fastest_rate(system, reach.min(known_rate.recip()));
        self.gauge.spread(system, reach, rate.max(known_rate), floors);
    }
}
