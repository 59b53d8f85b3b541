//! Saving a run, and resuming it bit for bit.

mod controller;
mod file;
mod numbers;
mod record;
mod restore;
mod store;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::InputError;

/// All that an [`Integrator`](super::Integrator) needs to go on, except its system.
///
/// ```
/// use hbvm::{Formula, Integrator, integrator::Checkpoint};
///
/// let pendulum = Formula::hamiltonian(["q"], ["p"], "p^2/2 - cos(q)")?;
/// let mut first = Integrator::<f64>::builder(&pendulum).start(0.0, [1.0, 0.0])?;
/// first.advance_to(10.0)?;
/// let text = first.checkpoint().to_string();
///
/// let mut second = Integrator::<f64>::resume(&pendulum, &text.parse::<Checkpoint>()?)?;
/// first.advance_to(20.0)?;
/// second.advance_to(20.0)?;
/// assert_eq!(first.state(), second.state());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// It serialises as that same text, which carries a format version and a checksum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Checkpoint(Content);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Content<Run = record::Run> {
    notes: BTreeMap<String, String>,
    run: Run,
}

impl Checkpoint {
    /// Stores a text of the caller's with the run, such as what is needed to make its system.
    #[must_use]
    pub fn with_note(mut self, key: impl Into<String>, text: impl Into<String>) -> Self {
        self.0.notes.insert(key.into(), text.into());
        self
    }

    /// The text stored under `key`.
    pub fn note(&self, key: &str) -> Option<&str> {
        self.0.notes.get(key).map(String::as_str)
    }
}

/// Why a checkpoint could not be written, read or resumed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// The file could not be read or written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The text does not begin as a checkpoint does.
    #[error("this is not an hbvm checkpoint")]
    NotACheckpoint,
    /// A later release wrote it.
    #[error("the checkpoint has format version {0}, newer than this release reads; upgrade hbvm")]
    Newer(u32),
    /// Its end is missing.
    #[error("the checkpoint is truncated")]
    Truncated,
    /// Its checksum does not match.
    #[error("the checkpoint was altered or damaged: its checksum does not match")]
    Altered,
    /// Its content makes no sense.
    #[error("the checkpoint is malformed: {0}")]
    Malformed(String),
    /// It belongs to another precision or another system.
    #[error("the checkpoint was made with another {0}")]
    Mismatch(&'static str),
    /// The system or the stored settings were refused.
    #[error(transparent)]
    Input(#[from] InputError),
}
