//! What a checkpoint carries besides the integrator. It is part of the file format.

use std::collections::BTreeMap;

use hbvm::Problem;
use hbvm::integrator::Checkpoint;
use hbvm::problems::Builtin;
use hbvm::runtime::{Number, Precision};
use serde::{Deserialize, Serialize};

use crate::arguments::OutputOptions;
use crate::setup::{Source, joined};
use crate::stop::{Outcome, Stop};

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
    pub fn new(source: &Source, span: [Number; 2], output: OutputOptions) -> Self {
        Self {
            name: source.name.clone(),
            is_builtin: source.builtin.is_some(),
            text: source.problem().source().into(),
            overrides: source.problem().overrides().to_vec(),
            precision: span[0].precision().to_string(),
            end: span[1].to_string(),
            span: span.map(|time| time.to_string()),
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

    /// The problem, with the options on output that the run had in place of the file's.
    pub fn source(&self) -> Outcome<Source> {
        let mut problem: Problem = self.text.parse()?;
        self.overrides.iter().try_for_each(|(name, value)| problem.set(name, value))?;
        let builtin = Builtin::from_name(&self.name).filter(|_| self.is_builtin);
        let mut source = Source::new(self.name.clone(), problem, builtin);
        let OutputOptions { samples, times, event, stop_at, direction, axes, .. } = &self.output;
        let options = [
            ("precision", &Some(self.precision.clone())),
            ("samples", samples),
            ("times", times),
            ("event", event),
            ("stop_at", &joined(stop_at)),
            ("direction", direction),
            ("axes", axes),
        ];
        options.iter().try_for_each(|(key, _)| source.task.unset(key))?;
        source.set(&options)?;
        Ok(source)
    }
}

/// Reads one of a job's times.
pub fn number(precision: Precision, text: &str) -> Outcome<Number> {
    precision.parse(text).map_err(Stop::refused)
}
