//! The search for floors in the middle of an iteration.

use std::f64::consts::TAU;

use super::convergence::NOISE;
use super::kernels::{Equations, Narrow};
use super::{Depth, Linearization, Motion, Point, Scales, Statistics};
use crate::method::StageTables;
use crate::scalar::{RealField, epsilon, exact, larger, largest_magnitude, to_f64};
use crate::system::System;

/// A sweep that moves a component by this share of its size has not found it yet.
const UNSETTLED: f64 = 1.0 / 16.0;

/// The stages between two sweeps.
pub(super) struct Iterate<'r, T: RealField> {
    from: &'r Point<T>,
    h: T,
    times: &'r [T],
    stages: &'r [T],
    /// The system's values in the last wide sweep.
    values: &'r [T],
    extents: &'r [[T; 2]],
    narrow: Option<&'r Narrow<T>>,
    tables: &'r StageTables<T>,
}

impl<'r, T: RealField> Iterate<'r, T> {
    #[inline(always)]
    pub fn of<V, const WIDTH: usize>(
        equations: &'r Equations<'_, T, V, WIDTH>,
        narrow: Option<&'r Narrow<T>>,
    ) -> Self {
        let Equations { from, h, times, stages, previous, extents, tables, .. } = equations;
        Self { from, h: h.clone(), times, stages, values: previous, extents, narrow, tables }
    }

    /// Searches further for floors. A component that has not settled counts as it was at the start,
    /// since a wild iterate would make its own noise, and be excused by it. True if all have settled.
    #[inline(never)]
    pub fn rescale(
        self,
        scales: &mut Scales<T>,
        system: &mut System<'_, T>,
        matrix: Option<&mut Linearization<T>>,
        statistics: &mut Statistics,
    ) -> bool {
        let (reach, rows, is_first) =
            (to_f64(&self.h).abs(), self.extents.len(), scales.depth() == Depth::OwnSize);
        // No floor helps a fixed-point iteration over more than a turn of a mode for each degree.
        let most_radians = TAU * self.tables.method.s() as f64;
        if is_first && matrix.is_none() {
            let measure =
                if statistics.steps == 0 { Scales::first_rate } else { Scales::fastest_rate };
            if reach * measure(scales, system, self.from, reach, statistics) > most_radians {
                return false;
            }
        }
        let is_settled = |row: usize| self.moved(row) < self.size(row) * exact(UNSETTLED);
        let settled = (0..rows).filter(|&row| is_settled(row) || self.moved(row).is_zero()).count();
        scales.add_rates(rows, &|row| match is_settled(row) {
            true => (largest_magnitude(self.row_of(self.values, row))
                * system.form().scale(&self.h, row).high)
                .abs(),
            false => T::zero(),
        });
        let is_explained = |row: usize| {
            self.moved(row)
                <= larger(self.size(row), scales.floors()[row].clone()) * epsilon() * exact(NOISE)
        };
        if is_first && (0..rows).all(is_explained) {
            return settled == rows;
        }
        // Stages lie in mirror pairs, so the second is the last.
        let (start, last) = (&self.from.state, 1 % self.times.len());
        let row = |row: usize| match is_settled(row) {
            true => [self.row_of(self.stages, row)[last].clone(), self.size(row)],
            false => [start[row].clone(), start[row].clone().abs()],
        };
        let times = [&self.from.time.high, &self.times[last]];
        let reach = if settled == 0 { 0.0 } else { reach };
        let motion = Motion { times, h: &self.h, reach, start, tables: self.tables, row: &row };
        scales.deepen(system, &motion, matrix, statistics);
        settled == rows
    }

    fn row_of<'a>(&self, array: &'a [T], row: usize) -> &'a [T] {
        &array[row * (array.len() / self.extents.len())..][..self.times.len()]
    }

    fn size(&self, row: usize) -> T {
        largest_magnitude(self.row_of(self.stages, row))
    }

    fn moved(&self, row: usize) -> T {
        let narrow = self.narrow.and_then(|narrow| narrow.moved(row));
        narrow.unwrap_or_else(|| self.extents[row][0].clone())
    }
}
