//! Many steps: the [`Integrator`], its output, events and checkpoints.

mod builder;
#[cfg(feature = "serde")]
mod checkpoint;
mod control;
mod dense;
mod energy;
mod events;
mod output;
mod shadow;
mod solution;
mod state;
mod stepping;

pub use builder::Builder;
pub(crate) use builder::collect_state;
#[cfg(feature = "serde")]
pub use checkpoint::{Checkpoint, CheckpointError};
pub(crate) use energy::Energy;
pub use events::{Direction, Event, Events, Occurrence};
pub use output::{Snapshot, equally_spaced};
pub use solution::Solution;
pub use state::Integrator;
