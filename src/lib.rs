//! Hamiltonian Boundary Value Methods.

mod error;
pub mod scalar;

mod linalg;

pub mod method;

pub mod system;

mod solver;

mod integrator;

pub mod problems;

pub use error::{Error, Failure, InputError, RunError};
pub use integrator::{Builder, Integrator};
pub use method::Hbvm;
pub use nalgebra::{ComplexField, RealField};
pub use scalar::DoubleDouble;
pub use solver::{Guess, Solver, Statistics};
pub use system::{Hamiltonian, IntoSystem, Ode, Separable, System};
