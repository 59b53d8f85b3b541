//! What can go wrong: input that is refused, kept apart from a run that fails.

use crate::scalar::{RealField, to_f64};

/// Why an integrator could not be built or could not go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments were refused, and nothing changed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A step failed. The integrator keeps the last good state.
    #[error(transparent)]
    Run(#[from] RunError),
}

/// An argument that was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// No such method.
    #[error("HBVM({k},{s}) is not available: it needs 1 <= s <= 64 and s <= k <= 256")]
    #[non_exhaustive]
    Method {
        /// The number of stages asked for.
        k: usize,
        /// The degree asked for.
        s: usize,
    },
    /// The splitting has no auxiliary abscissae for this degree.
    #[error("the splitting solver needs s <= 6, but s = {s}; the blended solver serves any s")]
    #[non_exhaustive]
    SplittingDegree {
        /// The degree asked for.
        s: usize,
    },
    /// A vector has the wrong length.
    #[error("{what} has {found} components, but the system needs {expected}")]
    #[non_exhaustive]
    Dimension {
        /// Which vector.
        what: &'static str,
        /// The length that the system needs.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A number is NaN or infinite.
    #[error("{what} is not finite")]
    #[non_exhaustive]
    NonFinite {
        /// Which number.
        what: String,
    },
    /// A value lies outside its range.
    #[error("{what} {requirement}")]
    #[non_exhaustive]
    OutOfRange {
        /// Which value.
        what: &'static str,
        /// What it must satisfy.
        requirement: String,
    },
    /// A matrix would not fit in memory.
    #[error(
        "the solver's matrix needs {} MiB, over the limit of {} MiB; declare the Jacobian's \
         sparsity, use the blended solver, or raise the memory limit",
        bytes >> 20, limit >> 20
    )]
    #[non_exhaustive]
    TooLarge {
        /// The memory needed.
        bytes: u128,
        /// The memory allowed.
        limit: u128,
    },
    /// A Jacobian or Hessian has an entry that its size or declared sparsity does not allow.
    #[error("the Jacobian's entry ({row}, {column}) lies outside its size or declared sparsity")]
    #[non_exhaustive]
    JacobianEntry {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
}

impl InputError {
    pub(crate) fn out_of_range(what: &'static str, requirement: impl Into<String>) -> Self {
        let requirement = requirement.into();
        Self::OutOfRange { what, requirement }
    }

    pub(crate) fn check_finite<T: RealField>(what: &str, value: &T) -> Result<(), Self> {
        if value.is_finite() {
            return Ok(());
        }
        Err(Self::NonFinite { what: what.into() })
    }

    pub(crate) fn check_positive<T: RealField>(what: &'static str, value: &T) -> Result<(), Self> {
        Self::check_finite(what, value)?;
        if *value > T::zero() {
            return Ok(());
        }
        Err(Self::out_of_range(what, "must be positive"))
    }

    /// Checks that `values` holds `expected` finite numbers.
    pub(crate) fn check_vector<T: RealField>(
        what: &'static str,
        values: &[T],
        expected: usize,
    ) -> Result<(), Self> {
        let found = values.len();
        if found != expected {
            return Err(Self::Dimension { what, expected, found });
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(Self::NonFinite { what: format!("component {index} of {what}") }),
            None => Ok(()),
        }
    }
}

/// A run that could not go on: when, and why.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("at t = {time}, after {steps} steps: {cause}")]
pub struct RunError {
    time: f64,
    steps: u64,
    cause: Failure,
}

impl RunError {
    pub(crate) fn new<T: RealField>(time: &T, steps: u64, cause: Failure) -> Self {
        Self { time: to_f64(time), steps, cause }
    }

    /// The time of the last good state, rounded to `f64`.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The steps accepted before the failure.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// What went wrong.
    pub fn cause(&self) -> Failure {
        self.cause
    }
}

/// The cause of a [`RunError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The fixed-point iteration did not converge.
    #[error(
        "the fixed-point iteration does not converge; use a smaller step or a Newton-type \
         solver (newton, blended or splitting)"
    )]
    FixedPointDiverged,
    /// A Newton-type iteration did not converge.
    #[error("the Newton-type iteration does not converge; use a smaller step")]
    NewtonDiverged,
    /// The matrix of a Newton-type iteration has no inverse.
    #[error("the iteration matrix is singular; use another step")]
    SingularMatrix,
    /// The system returned NaN or an infinity, or the state overflowed.
    #[error("the system gave a value that is not finite (NaN or infinity)")]
    NonFinite,
    /// No step that the precision can represent meets the tolerance.
    #[error("the step has shrunk to nothing; the solution probably has a singularity here")]
    StepUnderflow,
    /// An event's function returned NaN or an infinity.
    #[error("an event's function gave a value that is not finite (NaN or infinity)")]
    EventNotFinite,
    /// Changes of state come ever faster, like the bounces of a ball that is coming to rest.
    #[error("events accumulate here, faster than the precision can resolve")]
    EventsAccumulate,
}
