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
//! Formulas have `+ - * /`, `^` or `**`, the time `t`, `pi`, and the functions `sqrt cbrt exp log
//! ln log10 sin cos tan asin acos atan atan2 sinh cosh tanh abs`. Powers associate to the right,
//! `-x^2` is `-(x^2)`, and `log` is natural. Numbers stay exact until a precision is chosen.

// A formula passes through these in turn: `syntax` (text to tree), `scope` (names resolved),
// `symbolic` (simplified and differentiated), `program` (flat code) and `model` (a system).
mod error;
mod formula;
mod function;
mod model;
mod problem;
mod program;
mod scope;
mod source;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;

pub use error::{FormulaError, FormulaErrorKind};
pub use formula::{Formula, FormulaBuilder, StateFunction};
pub use problem::{Problem, Setting};
pub use syntax::{Expr, IntoExpr};

use crate::scalar::RealField;

/// The most bytes in a problem file or in the text of one formula.
const MAX_BYTES: usize = 16 << 20;

/// The deepest nesting of brackets, signs and powers in the text of a formula.
const MAX_DEPTH: usize = 256;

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
    scope::Scope::default().constant(&formula.into_expr()?)
}
