//! The library's errors, and its panics, as exceptions.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hbvm::integrator::CheckpointError;
use hbvm::{FormulaError, InputError, runtime};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(hbvm._native, RunError, PyRuntimeError, "A step failed.");

pub type Outcome<V> = Result<V, Fault>;

pub enum Fault {
    Refused(String),
    Run(String),
    /// By a user's function, or for a signal.
    Raised(PyErr),
}

/// Does `work` without the GIL.
pub fn detached<V: Send>(py: Python<'_>, work: impl FnOnce() -> Outcome<V> + Send) -> Outcome<V> {
    py.detach(|| guarded(work))
}

pub fn guarded<V>(work: impl FnOnce() -> Outcome<V>) -> Outcome<V> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(from_panic(&*panic)))
}

fn from_panic(panic: &(dyn Any + Send)) -> Fault {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref().copied()).unwrap_or("no message");
    PyRuntimeError::new_err(format!("a bug in hbvm: {text}")).into()
}

/// The library's advice names the command's flags, such as `--max-steps` for `max_steps`.
pub fn with_keywords(message: &str) -> String {
    let mut parts = message.split("--");
    let mut text = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let end = part.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(part.len());
        let is_flag = end > 0 && text.ends_with([' ', '(']);
        match is_flag {
            true => text.extend([&part[..end].replace('-', "_"), &part[end..]]),
            false => text.extend(["--", part]),
        }
    }
    text
}

impl From<Fault> for PyErr {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Refused(message) => PyValueError::new_err(message),
            Fault::Run(message) => RunError::new_err(message),
            Fault::Raised(error) => error,
        }
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Self {
        Self::Raised(error)
    }
}

impl From<hbvm::Error> for Fault {
    fn from(error: hbvm::Error) -> Self {
        if let hbvm::Error::System(error) = &error
            && let Some(raised) = error.cause().downcast_ref::<PyErr>()
        {
            return Python::attach(|py| raised.clone_ref(py)).into();
        }
        match error {
            hbvm::Error::Input(error) => Self::Refused(with_keywords(&error.to_string())),
            error => Self::Run(with_keywords(&error.to_string())),
        }
    }
}

impl From<InputError> for Fault {
    fn from(error: InputError) -> Self {
        hbvm::Error::from(error).into()
    }
}

impl From<FormulaError> for Fault {
    fn from(error: FormulaError) -> Self {
        Self::Refused(error.to_string())
    }
}

impl From<CheckpointError> for Fault {
    fn from(error: CheckpointError) -> Self {
        match error {
            CheckpointError::Input(error) => error.into(),
            error => Self::Refused(error.to_string()),
        }
    }
}

impl From<runtime::Error> for Fault {
    fn from(error: runtime::Error) -> Self {
        match error {
            runtime::Error::Integrator(error) => error.into(),
            runtime::Error::Formula(error) => error.into(),
            runtime::Error::Checkpoint(error) => error.into(),
            error => Self::Refused(with_keywords(&error.to_string())),
        }
    }
}
