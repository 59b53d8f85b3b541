//! The parts of a sweep, written against [`Lanes`](crate::linalg::lanes::Lanes) with a stage in
//! each lane.

mod equations;
mod increments;
mod narrow;
mod nodal;
mod recompute;
mod seed;

pub(super) use equations::{Equations, Workspace};
pub(super) use narrow::{Narrow, Outcome};
pub(crate) use seed::Seed;
