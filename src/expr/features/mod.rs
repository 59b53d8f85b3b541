//! What the step control reads from a formula's graph: where its rate changes abruptly, and how
//! much of it is rounding error.

mod guards;
mod rounding;

pub(super) use guards::guards;
pub(super) use rounding::rounding_bounds;
