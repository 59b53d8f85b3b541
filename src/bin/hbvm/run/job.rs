//! What a checkpoint carries besides the integrator. It is part of the file format.

use std::collections::BTreeMap;

use hbvm::Problem;
use hbvm::integrator::Checkpoint;
use hbvm::problems::Builtin;
use serde::{Deserialize, Serialize};

use crate::arguments::OutputOptions;
use crate::precision::Precision;
use crate::setup::Source;
use crate::stop::{Outcome, Stop};
use crate::watch::Crossings;

const NOTE: &str = "hbvm run";

#[derive(Deserialize, Serialize)]
pub struct Job {
    name: String,
    is_builtin: bool,
    /// The problem file.
    text: String,
    overrides: Vec<(String, String)>,
    pub precision: String,
    /// The span that the run was started with, which fixes the times of its samples.
    pub span: [String; 2],
    pub end: String,
    pub output: OutputOptions,
    pub written: Option<Written>,
    // Release 0.1.0 wrote none of the rest.
    pub log_written: Option<Written>,
    /// Where the checkpoint was saved, so that its CSV files can be found from another place.
    pub home: Option<String>,
    /// Whether the run wrote no row after this checkpoint.
    #[serde(default)]
    pub is_closed: bool,
    #[serde(default)]
    pub event_counts: BTreeMap<String, u64>,
}

/// The part of a CSV file that was on disk at the checkpoint.
#[derive(Clone, Deserialize, Serialize)]
pub struct Written {
    pub length: u64,
    pub checksum: u32,
}

impl Job {
    pub fn new(
        source: &Source,
        precision: Precision,
        span: [String; 2],
        output: OutputOptions,
    ) -> Self {
        Self {
            name: source.name.clone(),
            is_builtin: source.builtin.is_some(),
            text: source.problem.source().into(),
            overrides: source.problem.overrides().to_vec(),
            precision: precision.name().into(),
            end: span[1].clone(),
            span,
            output,
            written: None,
            log_written: None,
            home: None,
            is_closed: false,
            event_counts: BTreeMap::new(),
        }
    }

    pub fn from_checkpoint(checkpoint: &Checkpoint) -> Result<Self, String> {
        let note = checkpoint
            .note(NOTE)
            .ok_or("it was not written by `hbvm run`, and carries no problem")?;
        serde_json::from_str(note).map_err(|error| error.to_string())
    }

    pub fn attach_to(&self, checkpoint: Checkpoint) -> Checkpoint {
        checkpoint.with_note(NOTE, serde_json::json!(self).to_string())
    }

    pub fn crossings(&self) -> Outcome<Crossings> {
        let OutputOptions { stop_at, event, direction, .. } = &self.output;
        let direction = direction.as_deref().map(str::parse).transpose().map_err(Stop::refused)?;
        let direction = direction.unwrap_or_default();
        Ok(Crossings { stops: stop_at.clone(), section: event.clone(), direction })
    }

    pub fn source(&self) -> Outcome<Source> {
        let mut problem: Problem = self.text.parse()?;
        self.overrides.iter().try_for_each(|(name, value)| problem.set(name, value))?;
        let builtin = Builtin::from_name(&self.name).filter(|_| self.is_builtin);
        Ok(Source { name: self.name.clone(), problem, builtin })
    }
}
