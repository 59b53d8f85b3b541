#![doc = include_str!("../README.md")]

// The layers, each using only those above it.
mod error;
pub mod scalar;

mod linalg;

pub mod method;

pub mod system;

pub mod expr;

mod solver;

pub mod reference;

pub mod integrator;

pub mod analysis;
pub mod ensemble;
pub mod problems;
pub mod sensitivity;
pub mod study;
pub mod verify;

#[cfg(feature = "runtime")]
pub mod runtime;

#[cfg(not(test))]
#[doc(hidden)]
pub mod precompiled;

pub use error::{Error, Failure, InputError, RunError, SystemError};
pub use expr::{Expr, Formula, FormulaError, Problem};
pub use integrator::{Builder, Event, Events, Integrator};
pub use method::Hbvm;
pub use nalgebra::{self, ComplexField, RealField};
pub use scalar::{DoubleDouble, Float};
pub use solver::{Guess, Solver, Statistics};
pub use system::{Hamiltonian, IntoSystem, Ode, Separable, System};

/// Runs the manual's examples as doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/formulas.md")]
    mod formulas {}
    #[doc = include_str!("../docs/invariants.md")]
    mod invariants {}
    #[doc = include_str!("../docs/method.md")]
    mod method {}
    #[doc = include_str!("../docs/output.md")]
    mod output {}
    #[doc = include_str!("../docs/precisions.md")]
    mod precisions {}
    #[cfg(feature = "runtime")]
    #[doc = include_str!("../docs/runtime.md")]
    mod runtime {}
    #[doc = include_str!("../docs/sensitivities.md")]
    mod sensitivities {}
    #[doc = include_str!("../docs/systems.md")]
    mod systems {}
    #[cfg(feature = "proptest")]
    #[doc = include_str!("../docs/verification.md")]
    mod verification {}
}
