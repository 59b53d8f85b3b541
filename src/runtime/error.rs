//! Why a task could not be done.

use crate::integrator::CheckpointError;
use crate::{FormulaError, InputError};

/// Why a [`Task`](super::Task) gives no run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option was refused.
    #[error("{key}: {reason}")]
    #[non_exhaustive]
    Option {
        /// Its key, such as `t_end`.
        key: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The problem was refused, or a line of its `[run]` table.
    #[error(transparent)]
    Formula(#[from] FormulaError),
    /// The integrator refused its settings or its start, or a step failed.
    #[error(transparent)]
    Integrator(#[from] crate::Error),
    /// The checkpoint does not go with the task.
    #[error(transparent)]
    Checkpoint(#[from] CheckpointError),
}

impl Error {
    pub(super) fn option(key: &str, reason: impl ToString) -> Self {
        Self::Option { key: key.into(), reason: reason.to_string() }
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::Integrator(error.into())
    }
}
