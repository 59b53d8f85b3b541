//! Which precision, method and step does a problem need?
//!
//! A [`Study`] runs one problem across them, and measures each run against a reference.
//!
//! ```
//! use hbvm::study::Study;
//! use hbvm::{DoubleDouble, Formula, Hbvm};
//!
//! let pendulum = Formula::hamiltonian(["q"], ["p"], "p^2/2 - cos(q)")?;
//! let wide = DoubleDouble::from;
//! let report = Study::new()
//!     .precision("f64", &pendulum, 0.0, 10.0, [1.0, 0.0])
//!     .precision("dd", &pendulum, wide(0), wide(10), [wide(1), wide(0)])
//!     .methods([Hbvm::new(4, 2)?])
//!     .steps([100, 200, 400])
//!     .run()?;
//! assert!((report.orders()[0].order - 4.0).abs() < 0.1);
//! assert!(report.cheapest(1e-6).is_some());
//! assert!(report.bits_needed(1e-60).is_some_and(|bits| (200..220).contains(&bits)));
//! println!("{report}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod display;
mod plan;
mod problem;
mod report;
mod runs;
mod setup;

pub use plan::{Progress, Study};
pub use report::{Cell, Measurement, ObservedOrder, Report};
pub use setup::Setup;
#[cfg(feature = "runtime")]
pub(crate) use {
    plan::{Rung, cannot_be_stated},
    problem::{Outline, Problem, Run, Setting},
};
