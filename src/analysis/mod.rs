//! The linear convergence of the iterations, and an explicit method to compare with.

mod amplification;
mod composition;

pub use amplification::{Amplification, Factors, Iteration};
pub use composition::{CompositionRun, stormer_verlet_6};
pub use num_complex::Complex;
