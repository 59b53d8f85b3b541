//! Stating a problem: implement [`Ode`], [`Hamiltonian`] or [`Separable`], or give closures to
//! [`System`].

mod canonical;
mod closures;
mod constraints;
mod differences;
mod erased;
mod fallible;
mod field;
mod form;
mod guard;
mod invariants;
mod jacobian;
mod linear;
mod origin;
pub(crate) mod probe;
mod source;
mod stage_jacobian;
mod stages;
mod traits;

pub(crate) use constraints::{ConstraintLayout, Constraints};
pub use erased::{Shape, System};
pub(crate) use field::Field;
pub use field::IntoSystem;
pub(crate) use form::Form;
pub(crate) use guard::{Guard, Guarded, Slope, SlopeFn, SlopeSource, TIME};
pub(crate) use invariants::{Conserved, Invariant, Role};
pub use jacobian::{Jacobian, Sparsity};
pub(crate) use linear::{Course, Linearised};
pub(crate) use origin::Origin;
pub use source::{Owned, SystemSource};
pub(crate) use stage_jacobian::{StageJacobian, either_side};
pub use stages::Stages;
pub use traits::{Hamiltonian, Ode, Separable};
