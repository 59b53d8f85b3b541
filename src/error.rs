//! What can go wrong: input that is refused, kept apart from a run that fails.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::scalar::{RealField, format, to_f64};

/// Why an integrator could not be built or could not go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments were refused, and nothing changed.
    #[error(transparent)]
    Input(InputError),
    /// A step failed. The integrator keeps the last good state.
    #[error(transparent)]
    Run(#[from] RunError),
    /// The system returned an error of its own. The integrator keeps the last good state.
    #[error(transparent)]
    System(SystemError),
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        match error {
            InputError::System(error) => Self::System(error),
            other => Self::Input(other),
        }
    }
}

/// The error that a [fallible system](crate::System::try_ode) returned, and when.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the system failed at t = {}: {cause}", format(time))]
pub struct SystemError {
    time: f64,
    cause: Arc<dyn std::error::Error + Send + Sync>,
}

impl SystemError {
    pub(crate) fn new<T: RealField>(
        time: &T,
        cause: Box<dyn std::error::Error + Send + Sync>,
    ) -> Self {
        Self { time: to_f64(time), cause: cause.into() }
    }

    /// The time at which the system was called, rounded to `f64`.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The system's own error, whose type `downcast_ref` recovers.
    pub fn cause(&self) -> &(dyn std::error::Error + Send + Sync + 'static) {
        &*self.cause
    }
}

impl PartialEq for SystemError {
    fn eq(&self, other: &Self) -> bool {
        self.time == other.time && self.cause.to_string() == other.cause.to_string()
    }
}

// The cause is only ever read, and `Error` has to keep these traits.
impl UnwindSafe for SystemError {}
impl RefUnwindSafe for SystemError {}

/// An argument that was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// No such method.
    #[error("HBVM({k},{s}) is not available: it needs 1 <= s <= 128 and s <= k <= 256")]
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
    /// The system returned an error of its own. An integrator reports it as [`Error::System`].
    #[error(transparent)]
    System(SystemError),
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
#[error("at t = {}, after {steps} steps: {cause}{}", format(time), detail.iter().flat_map(|it| [": ", it]).collect::<String>())]
pub struct RunError {
    time: f64,
    steps: u64,
    cause: Failure,
    /// Which constraint or event it concerns.
    detail: Option<String>,
}

impl RunError {
    pub(crate) fn new<T: RealField>(
        time: &T,
        steps: u64,
        cause: Failure,
        detail: Option<String>,
    ) -> Self {
        Self { time: to_f64(time), steps, cause, detail }
    }

    /// The same failure, for a run that has gone back to `time` and so many `steps`.
    pub(crate) fn dated<T: RealField>(self, time: &T, steps: u64) -> Self {
        Self { time: to_f64(time), steps, ..self }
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
    /// An event's function changes sign too often within a step for its zeros to be told apart.
    #[error(
        "an event's function changes sign too often to follow; limit the step's length (--max-step)"
    )]
    EventsUnresolved,
    /// The motion meets a switch or a jump again and again, and gets nowhere.
    #[error(
        "the motion sticks to a switch or a jump of the rate, or chatters across it; smooth the \
         jump, as in tanh(v/1e-6) for sign(v), or if it is noise give an absolute tolerance (--atol)"
    )]
    Chattering,
    /// The steps have become so short that the run would need billions more.
    #[error(
        "the steps have become too short to reach the end, as they follow a very fast motion; if \
         that is too small to matter give an absolute tolerance (--atol), else step over it with \
         a fixed step, or insist with a limit of steps (--max-steps)"
    )]
    TooSlow,
    /// H jumps where the state crosses a switch.
    #[error(
        "the Hamiltonian jumps here, which is an impulse that its gradient does not show; smooth \
         the jump with tanh, or state the impact as an event"
    )]
    EnergyJump,
    /// The run has taken as many steps as it was allowed.
    #[error("the limit of steps is reached; raise it (--max-steps)")]
    TooManySteps,
    /// The end time is infinite, and the time has run out of range.
    #[error("no event has stopped the run, and the time can grow no further")]
    NeverStopped,
    /// The gradients of the constraints have become dependent, as at a dead point of a linkage.
    #[error("the constraints become dependent here, so their forces are not determined")]
    DependentConstraints,
    /// An event's change, or a corner in a constraint, has taken the state off a constraint.
    #[error("the motion breaks a constraint")]
    ConstraintBroken,
}
