//! How a command ends early, and with which status.

use std::fmt::Display;
use std::io;

use hbvm::{Error, FormulaError, InputError, runtime};

pub type Outcome<V = ()> = Result<V, Stop>;

#[derive(Debug)]
pub enum Stop {
    /// Bad arguments or a bad file.
    Refused(String),
    /// The integration or a check failed, or its results could not be written.
    Failed(String),
    Interrupted(String),
    /// The reader of a pipe has gone, so there is nobody to tell.
    Unheard,
}

impl Stop {
    pub const INTERRUPTED: u8 = 130;

    pub fn refused(message: impl Display) -> Self {
        Self::Refused(message.to_string())
    }

    pub fn cannot_create(path: impl Display, error: impl Display) -> Self {
        Self::Refused(format!("cannot write {path}: {error}"))
    }

    pub fn cannot_write(path: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::Unheard,
            _ => Self::Failed(format!("cannot write {path}: {error}")),
        }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::Run(error) => Self::Failed(format!("the integration failed {error}")),
            other => Self::refused(other),
        }
    }
}

impl From<runtime::Error> for Stop {
    fn from(error: runtime::Error) -> Self {
        match error {
            runtime::Error::Option { key, reason, .. } => {
                let dashes = if key.len() > 1 { "--" } else { "-" };
                Self::Refused(format!("{dashes}{}: {reason}", key.replace('_', "-")))
            }
            runtime::Error::Integrator(error) => error.into(),
            other => Self::refused(other),
        }
    }
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::refused(error)
    }
}

impl From<FormulaError> for Stop {
    fn from(error: FormulaError) -> Self {
        Self::refused(error)
    }
}
