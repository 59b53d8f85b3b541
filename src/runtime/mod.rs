//! Problems in a precision that is chosen at run time. It needs the feature `runtime`.
//!
//! A [`Task`] is a problem with options, which are text, as in a problem file's `[run]` table. It
//! hands out runs that name no scalar type, and their [`Number`]s turn into text or `f64`. Runs of
//! any precisions can be alive at once, on any threads.
//!
//! ```
//! use hbvm::runtime::Task;
//!
//! let mut task = Task::new(r#"
//!     variables = ["y"]
//!     equations = { y = "y" }
//!     initial = { y = 1 }
//! "#.parse()?);
//! task.set("precision", "200")?;
//! let mut run = task.start()?;
//! run.advance_to(1.0)?;
//! let e = &run.state()[0];
//! assert_eq!(format!("{e:.40}"), "2.7182818284590452353602874713526624977572");
//! assert_eq!(e.to_f64(), std::f64::consts::E);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[macro_use]
mod scalars;

mod coefficients;
mod ensemble;
mod error;
mod events;
mod flow;
mod functions;
mod lyapunov;
mod members;
mod number;
mod options;
mod precision;
mod run;
mod settings;
mod statistics;
mod study;
mod task;
mod verify;

pub use coefficients::{Coefficients, Splitting};
pub use ensemble::Ensemble;
pub use error::Error;
pub use events::Event;
pub use flow::{Arrival, Flow, FlowRun};
pub use functions::Functions;
pub use lyapunov::Lyapunov;
pub use number::Number;
pub use options::count;
pub use precision::Precision;
pub use run::Run;
/// No part of the API. The crate's own tests share this copy of the integrator.
#[doc(hidden)]
pub use scalars::{LongFloat, WidthScope};
pub use statistics::EnergyStatistics;
pub use task::Task;
