//! Problems stated as formulas, with exact derivatives in every precision.
//!
//! ```
//! use hbvm::{Formula, IntoSystem, System};
//!
//! let pendulum = Formula::hamiltonian(["q"], ["p"], "p^2/2 - cos(q)")?;
//! let mut system: System<f64> = pendulum.into_system()?;
//! assert_eq!(system.rate(0.0, &[0.0, 2.0])?, [2.0, 0.0]);
//! assert_eq!(system.energy(0.0, &[0.0, 2.0])?, Some(1.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Formulas have `+ - * / %`, `^` or `**`, the time `t`, `pi`, the elementary functions, the
//! piecewise `abs sign step floor min max mod` and `if(a < b, then, else)`, elements such as `q[i]`
//! and `sum(term, i in 0..N)`. Powers associate to the right, `-x^2` is `-(x^2)`, and `log` is
//! natural. Numbers stay exact until a precision is chosen.

// A formula passes through these in turn: `syntax` (text to tree), `scope` (names resolved),
// `symbolic` (simplified and differentiated), `program` (flat code) and `model` (a system).
mod builder;
mod constraints;
mod error;
mod features;
mod formula;
mod function;
mod into_system;
mod invariants;
mod model;
mod problem;
mod program;
mod promotion;
mod scope;
mod slopes;
mod source;
mod state_functions;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;
mod trace;
mod undefined;

pub use builder::FormulaBuilder;
pub use error::{FormulaError, FormulaErrorKind};
pub use formula::Formula;
pub use problem::{Direction, EventRule, Problem, Setting};
#[cfg(feature = "runtime")]
pub(crate) use problem::{RUN_KEYS, list_warning};
pub use state_functions::{StateChange, StateFunction};
pub use syntax::{Condition, Expr, IntoExpr};
pub use trace::Traced;

use crate::scalar::RealField;

/// Evaluates a constant formula at the precision of `T`.
///
/// ```
/// assert_eq!(hbvm::expr::constant::<f64>("2*pi")?, std::f64::consts::TAU);
/// # Ok::<(), hbvm::FormulaError>(())
/// ```
///
/// # Errors
/// If the formula is ill-formed, uses a name other than `pi`, or is not finite in `T`.
pub fn constant<T: RealField>(formula: impl IntoExpr) -> Result<T, FormulaError> {
    formula::constant(&scope::Scope::default(), &formula.into_expr()?)
}
