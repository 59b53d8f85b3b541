//! Many steps: step control, output, events and checkpoints.

mod builder;
mod control;
mod dense;
mod energy;
mod shadow;
mod state;
mod stepping;

pub use builder::Builder;
pub use state::Integrator;
