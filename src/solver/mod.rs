//! One step's equations, and the iterations that solve them to round-off.
//!
//! [`crate::reference`] states the same step plainly; read that first. Here `stepper` has the
//! loop, `sweeps` and `scheme` its body, `convergence` its stopping rule, `scale` what that measures against, `kernels` the parts
//! of a sweep, and `newton_type` the three ways of turning a residual into an increment of γ.
//! `refinement` takes a step that was solved in `f64` to a wider precision.

mod conservation;
mod convergence;
mod correction;
mod fault;
mod iterate;
mod kernels;
mod newton_type;
mod options;
mod point;
mod polynomial;
mod preview;
mod refinement;
mod scale;
mod scheme;
mod statistics;
mod stepper;
mod sweeps;

pub(crate) use conservation::Conservation;
pub(crate) use convergence::{Ending, sweep_limit};
pub(crate) use correction::Correction;
pub(crate) use fault::Fault;
pub(crate) use kernels::Seed;
pub(crate) use newton_type::{Linearization, NewtonSettings, Price};
pub use options::{Guess, Solver};
pub(crate) use point::Point;
pub(crate) use polynomial::Polynomial;
pub(crate) use refinement::is_refinable;
pub(crate) use scale::{DEVIATIONS, Depth, Motion, Scales};
pub use statistics::Statistics;
pub(crate) use stepper::{Attempt, Stepper};
