//! What an attempt at a step shows: its error, the system's noise, and what lies between the
//! stages. This part knows the scalar and the system, and decides nothing about the next step.

mod energy_change;
mod forecast;
mod guards;
mod meter;
mod noise;
mod probe;
mod stiffness;
mod survey;
mod switches;
mod truncation;

pub(super) use energy_change::{Balance, energy_scale};
pub(super) use forecast::forecast;
pub(super) use guards::{Guards, Path};
pub(super) use meter::{Meter, Scrutiny};
pub(super) use switches::Crossing;
pub(super) use truncation::Accuracy;

use crate::method::StageTables;
use crate::scalar::RealField;
use crate::solver::{Ending, Point, Polynomial, Stepper};

/// A solved step that is not yet accepted.
pub(super) struct StepView<'r, T: RealField> {
    pub start_time: &'r T,
    pub end_time: &'r T,
    pub start: &'r [T],
    pub end: &'r [T],
    pub polynomial: &'r Polynomial<T>,
    pub ending: &'r Ending,
    pub tables: &'r StageTables<T>,
}

impl<'r, T: RealField> StepView<'r, T> {
    /// The step that `stepper` has solved, which may land on a time that the user gave.
    #[inline(always)]
    pub fn new(
        stepper: &'r Stepper<T>,
        from: &'r Point<T>,
        start_time: &'r T,
        lands_on: Option<&'r T>,
    ) -> Self {
        Self {
            start_time,
            end_time: lands_on.unwrap_or(&stepper.end.time.high),
            start: &from.state,
            end: &stepper.end.state,
            polynomial: &stepper.polynomial,
            ending: &stepper.ending,
            tables: stepper.tables(),
        }
    }

    /// The component of the state to which the polynomial's first row belongs.
    #[inline(always)]
    pub fn first_row(&self) -> usize {
        self.start.len() - self.polynomial.gamma.len()
    }

    /// The polynomial's values at the start and at the end, for one row.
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
        let (even, odd) = (a + c, b + d);
        [even.clone() - odd.clone(), even + odd]
    }
}
