//! Many runs of one problem, from different starts or with different parameters.
//!
//! Outcomes stream out in the members' order, and are the same bit for bit on any number of
//! threads (with the `rayon` feature) or processes (with `mpi`).
//!
//! ```
//! use std::ops::ControlFlow;
//! use hbvm::ensemble::{EnergyStatistics, Ensemble, Member, perturb};
//! use hbvm::{Formula, Integrator};
//!
//! let pendulum = Formula::hamiltonian(["q"], ["p"], "p^2/2 - cos(q)")?;
//! let ensemble = Ensemble::new(Integrator::<f64>::builder(&pendulum), 0.0, 100.0);
//! let members = (0..16).map(|index| Member::new(perturb(&[1.0, 0.0], 1e-3, 7, index)));
//! let mut energy = EnergyStatistics::default();
//! ensemble.run(members, |outcome| {
//!     energy.add(&outcome.energy_history);
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!(energy.count(), 16);
//! assert!(energy.deviations().iter().all(|&deviation| deviation < 1e-14));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "mpi")]
mod cluster;
mod member;
mod runner;
#[cfg(any(feature = "rayon", feature = "mpi"))]
mod schedule;
mod statistics;
mod threads;
#[cfg(feature = "mpi")]
mod wire;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use member::{Member, Outcome, perturb};
pub use runner::Ensemble;
pub use statistics::EnergyStatistics;
pub(crate) use threads::{Job, run_jobs};
