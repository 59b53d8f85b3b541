//! One step's equations, and the iterations that solve them to round-off.
//!
//! [`crate::reference`] states the same step plainly; read that first. Here `stepper` has the
//! loop, `convergence` its stopping rule, `kernels` the parts of a sweep, and `newton_type` the
//! three ways of turning a residual into an increment of γ.

mod conservation;
mod convergence;
mod correction;
mod fault;
mod kernels;
mod newton_type;
mod options;
mod point;
mod polynomial;
mod preview;
mod scheme;
mod statistics;
mod stepper;

pub(crate) use conservation::Conservation;
pub(crate) use convergence::{Ending, Leeway, sweep_limit};
pub(crate) use correction::Correction;
pub(crate) use fault::Fault;
pub(crate) use kernels::Seed;
pub(crate) use newton_type::{Linearization, NewtonSettings, Price};
pub use options::{Guess, Solver};
pub(crate) use point::Point;
pub(crate) use polynomial::Polynomial;
pub use statistics::Statistics;
pub(crate) use stepper::{Attempt, Stepper};
