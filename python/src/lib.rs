//! `hbvm._native`: the library's run-time layer for the Python package, which has all that users see.
//!
//! Nothing here computes while it holds the GIL, and no call takes much longer than [`PATIENCE`], unless
//! it polls. So Python handles signals, progress and its checks between calls.

mod analyses;
mod background;
mod callbacks;
mod course;
mod ensemble;
mod errors;
mod numbers;
mod run;
mod tangents;
mod task;

use std::time::Duration;

use pyo3::prelude::*;

/// Ctrl-C then seems instant. Taking the GIL back from a busy thread, 5 ms, is a tenth of it.
const PATIENCE: Duration = Duration::from_millis(50);

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        analyses::{study, verify},
        ensemble::ensemble,
        errors::RunError,
        numbers::Numbers,
        run::Run,
        tangents::{FlowRun, LyapunovRun},
        task::Task,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
