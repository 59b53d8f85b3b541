//! Hamiltonian Boundary Value Methods.

mod error;
pub mod scalar;

mod linalg;

pub mod system;

pub use error::{Error, Failure, InputError, RunError};
pub use nalgebra::{ComplexField, RealField};
pub use system::{Hamiltonian, IntoSystem, Ode, Separable, System};
