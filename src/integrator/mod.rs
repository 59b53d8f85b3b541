//! Many steps: the [`Integrator`], its output, events and checkpoints.

mod approach;
mod attempt;
mod builder;
mod changes;
#[cfg(feature = "serde")]
mod checkpoint;
mod constraints;
mod control;
mod crossing;
mod dense;
mod energy;
mod events;
mod invariance;
mod invariants;
mod limits;
mod log;
mod measure;
mod neighbour;
mod output;
mod plan;
mod preview;
mod saltation;
mod settings;
mod solution;
mod solvers;
mod state;
mod stepping;
mod switching;
mod tangents;
mod warnings;

pub use builder::Builder;
pub(crate) use builder::collect_state;
#[cfg(feature = "serde")]
pub use checkpoint::{Checkpoint, CheckpointError};
pub(crate) use energy::Energy;
#[cfg(feature = "runtime")]
pub(crate) use events::Consequence;
pub use events::{Direction, Event, Events, Occurrence, Sighting};
pub(crate) use limits::Limits;
pub use log::{Attempt, Verdict};
pub use output::{IntoTimes, Snapshot, equally_spaced};
pub(crate) use output::{in_order, lies_between};
pub(crate) use settings::Settings;
pub use solution::Solution;
pub use state::Integrator;
pub(crate) use tangents::Stop;
pub use warnings::Warning;
