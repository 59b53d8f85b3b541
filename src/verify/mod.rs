//! The theorems about the method as checks that run on your own Hamiltonian or scalar type.
//!
//! ```
//! use hbvm::verify::{self, Verifier};
//! use hbvm::System;
//!
//! let pendulum =
//!     System::<f64>::separable(1, |_t, q| -q[0].cos(), |_t, q, force| force[0] = -q[0].sin());
//! Verifier::new(pendulum, 0.0, [1.0, 0.5])?.all().assert_passed();
//! verify::scalar::<f64>().assert_passed();
//! # Ok::<(), hbvm::Error>(())
//! ```

mod audit;
mod collocation;
mod declared;
mod derivatives;
mod differences;
mod identities;
mod invariants;
mod orders;
mod report;
mod rounding;
mod scales;
#[cfg(feature = "proptest")]
pub mod strategies;
mod verifier;

pub use audit::scalar;
pub use identities::{method, quadrature};
pub use report::{Check, Report, Status};
pub use verifier::Verifier;
