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
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod plan;
mod precision;
mod report;

pub use plan::Study;
pub use report::{Cell, Measurement, ObservedOrder, Report};
