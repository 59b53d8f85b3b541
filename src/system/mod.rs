//! Stating a problem: implement [`Ode`], [`Hamiltonian`] or [`Separable`], or give closures to
//! [`System`].

mod closures;
mod differences;
mod erased;
mod field;
mod jacobian;
mod stages;
mod traits;

pub use erased::{Shape, System};
pub(crate) use field::Field;
pub use field::IntoSystem;
pub use jacobian::{Jacobian, Sparsity};
pub use stages::Stages;
pub use traits::{Hamiltonian, Ode, Separable};
