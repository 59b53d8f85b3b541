//! Why an attempt at a step failed.

use crate::scalar::RealField;
use crate::{Error, Failure, InputError, RunError};

#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// Another step or solver may do.
    Step(Failure),
    /// Nothing will.
    Input(Box<InputError>),
    /// Nothing will either, and a text says what it concerns.
    Final(Box<(Failure, String)>),
}

impl Fault {
    pub fn about(cause: Failure, detail: String) -> Self {
        Self::Final(Box::new((cause, detail)))
    }

    /// The error of a run that has come to `time` in so many `steps`.
    pub fn at<T: RealField>(self, time: &T, steps: u64) -> Error {
        match self {
            Self::Step(cause) => RunError::new(time, steps, cause, None).into(),
            Self::Final(it) => RunError::new(time, steps, it.0, Some(it.1)).into(),
            Self::Input(error) => (*error).into(),
        }
    }
}

impl From<Failure> for Fault {
    fn from(cause: Failure) -> Self {
        Self::Step(cause)
    }
}

impl From<InputError> for Fault {
    fn from(error: InputError) -> Self {
        Self::Input(Box::new(error))
    }
}
