//! What an attempt at a step shows: its error, its change of energy, and what lies between the
//! stages. This part knows the scalar and the system, and decides nothing about the next step.

mod energy_change;
mod forecast;
mod guards;
mod meter;
mod stiffness;
mod survey;
mod switches;
mod truncation;

pub(super) use energy_change::{Balance, energy_scale};
pub(super) use forecast::forecast;
pub(super) use guards::{Guards, feature_span};
pub(super) use meter::Meter;
pub(super) use switches::Switches;
pub(super) use truncation::Accuracy;

use crate::method::StageTables;
use crate::scalar::{RealField, larger, largest_magnitude};
use crate::solver::{Motion, Point, Polynomial, Scales, Stepper};

/// A solved step that is not yet accepted.
pub(super) struct StepView<'r, T: RealField> {
    pub start_time: &'r T,
    pub end_time: &'r T,
    pub start: &'r [T],
    pub end: &'r [T],
    pub polynomial: &'r Polynomial<T>,
    pub tables: &'r StageTables<T>,
    /// What conserving invariants took from each rate, or nothing. It is no error of truncation.
    pub correction: &'r [T],
}

impl<'r, T: RealField> StepView<'r, T> {
    /// The step that `stepper` has solved, which may land on a time that the user gave, and its scales.
    #[inline(always)]
    pub fn new(
        stepper: &'r mut Stepper<T>,
        from: &'r Point<T>,
        start_time: &'r T,
        lands_on: Option<&'r T>,
    ) -> (Self, &'r mut Scales<T>) {
        let (end, polynomial, tables, scales) = stepper.result();
        let step = Self {
            start_time,
            end_time: lands_on.unwrap_or(&end.time.high),
            start: &from.state,
            end: &end.state,
            polynomial,
            tables,
            correction: &[],
        };
        (step, scales)
    }

    /// The component of the state to which the polynomial's first row belongs.
    #[inline(always)]
    pub fn first_row(&self) -> usize {
        self.start.len() - self.polynomial.gamma.len()
    }

    /// Lends the step to a search for floors.
    pub fn as_motion<R>(&self, reach: f64, search: impl FnOnce(&Motion<'_, T>) -> R) -> R {
        let Self { start, end, polynomial: Polynomial { h, gamma, .. }, tables, .. } = *self;
        let row = |row: usize| {
            let mut size = larger(start[row].clone().abs(), end[row].clone().abs());
            if self.first_row() == 0 {
                size = larger(size, largest_magnitude(gamma.row(row)) * h.clone().abs());
            }
            [end[row].clone(), size]
        };
        search(&Motion {
            times: [self.start_time, self.end_time],
            h,
            reach,
            start,
            tables,
            row: &row,
        })
    }

    /// The uncorrected polynomial's values at the start and at the end, for one row.
    #[inline(always)]
    pub fn slopes(&self, row: usize) -> [T; 2] {
        let gamma = self.polynomial.gamma.row(row).as_chunks::<4>().0;
        let mut sums = [T::zero(), T::zero(), T::zero(), T::zero()];
        for (gamma, values) in gamma.iter().zip(self.tables.end_values.row(0).as_chunks::<4>().0) {
            for lane in 0..4 {
                sums[lane] += gamma[lane].clone() * values[lane].clone();
            }
        }
        let [a, b, c, d] = sums;
        let (mut even, odd) = (a + c, b + d);
        self.correction.get(row).into_iter().for_each(|taken| even += taken.clone());
        [even.clone() - odd.clone(), even + odd]
    }
}
