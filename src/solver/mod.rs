//! One step's equations, and the iterations that solve them to round-off.
//!
//! Every solver repeats the same sweep: evaluate the system at the stages, project onto the
//! Legendre basis to get the residual, turn the residual into an increment of γ, and move the
//! stages. They differ only in the third part, and share one stopping rule. For k near s, the
//! fixed-point iteration joins the last three parts into one product.

mod anchor;
mod blended;
mod convergence;
mod equations;
mod linearization;
mod newton;
mod nodal;
mod options;
mod point;
mod polynomial;
mod seed;
mod shifted;
mod splitting;
mod statistics;
mod stepper;
mod sweep;

pub(crate) use convergence::{Ending, sweep_limit};
pub(crate) use linearization::{Linearization, NewtonSettings};
pub use options::{Guess, Solver};
pub(crate) use point::Point;
pub(crate) use polynomial::Polynomial;
pub(crate) use seed::Seed;
pub use statistics::Statistics;
pub(crate) use stepper::{Attempt, Fault, Stepper};
