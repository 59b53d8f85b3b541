//! The choices that the user left open: the step, the number of stages and the solver.

mod error_estimate;
mod loudness;
mod noise;
mod solver_choice;
mod stage_count;
mod step_size;
mod stiff_error;

pub(super) use error_estimate::{ErrorEstimator, Estimate};
pub(super) use loudness::{Hearing, Loudness};
pub(super) use solver_choice::{Request, SolverChoice};
pub(super) use stage_count::{StageCount, Verdict};
pub(super) use step_size::StepSize;

use crate::method::StageTables;
use crate::scalar::RealField;
use crate::solver::{Ending, Polynomial};

/// A solved step that is not yet accepted.
pub(super) struct StepView<'r, T: RealField> {
    pub start_time: &'r T,
    pub end_time: &'r T,
    pub start: &'r [T],
    pub end: &'r [T],
    pub polynomial: &'r Polynomial<T>,
    pub ending: &'r Ending<T>,
    /// Whether a Newton-type solver took it.
    pub is_stiff: bool,
    /// See [`Loudness`]; zero for a Newton-type solver.
    pub loudness: f64,
    pub tables: &'r StageTables<T>,
}
