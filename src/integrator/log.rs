//! A record of each attempt at a step, and of the reason for its verdict.

use std::fmt;

use super::Integrator;
use super::control::Report;
use crate::scalar::{RealField, to_f64};
use crate::{Failure, Solver};

/// What became of an attempt at a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It is the step.
    Accepted,
    /// Its error was too large.
    Inaccurate,
    /// It might have passed over a narrow feature of a formula.
    SkipsFeature,
    /// The fixed-point iteration converged, but so slowly that it lost digits.
    LosesDigits,
    /// It changed a conserved quantity, and is repeated with more stages.
    NeedsStages,
    /// It went past a switch of a piecewise formula.
    CrossesSwitch,
    /// It could not be solved, or the run ends with it.
    Failed(Failure),
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Accepted => "accepted",
            Self::Inaccurate => "inaccurate",
            Self::SkipsFeature => "skips a feature",
            Self::LosesDigits => "loses digits",
            Self::NeedsStages => "needs more stages",
            Self::CrossesSwitch => "crosses a switch",
            Self::Failed(Failure::FixedPointDiverged | Failure::NewtonDiverged) => "diverges",
            Self::Failed(Failure::NonFinite) => "not finite",
            Self::Failed(failure) => return failure.fmt(formatter),
        })
    }
}

/// An item of [`Integrator::attempts`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// The time at its start.
    pub time: f64,
    /// Its length.
    pub length: f64,
    /// Its stages.
    pub k: usize,
    /// The solver that it used last.
    pub solver: Solver,
    /// The sweeps of its iterations.
    pub iterations: u64,
    /// Its estimated error over the error aimed at; zero if there is no estimate.
    pub error: f64,
    /// The component of the state that has this error, if it is not zero.
    pub component: Option<usize>,
    /// What became of it.
    pub verdict: Verdict,
}

impl<T: RealField> Integrator<'_, T> {
    /// Turns the record of [`attempts`](Self::attempts) on or off. The steps stay the same.
    pub fn log_attempts(&mut self, is_on: bool) {
        self.log = is_on.then(Vec::new);
    }

    /// The attempts at the last step, in order, even if that failed. There are none unless they are
    /// [logged](Self::log_attempts).
    ///
    /// ```
    /// use hbvm::integrator::Verdict;
    ///
    /// let pendulum = hbvm::Formula::hamiltonian(["q"], ["p"], "p^2/2 - cos(q)")?;
    /// let mut run = hbvm::Integrator::builder(pendulum).first_step(10.0).start(0.0, [3.0, 0.0])?;
    /// run.log_attempts(true);
    /// run.step_toward(100.0)?;
    /// let [first, .., last] = run.attempts() else { panic!() };
    /// assert!(first.verdict != Verdict::Accepted && last.length == run.time());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn attempts(&self) -> &[Attempt] {
        self.log.as_deref().unwrap_or_default()
    }

    #[cold]
    pub(super) fn log_attempt(&mut self, report: &Report, iterations: u64, verdict: Verdict) {
        let attempt = Attempt {
            time: to_f64(&self.time()),
            length: report.length,
            k: self.method().k(),
            solver: self.solvers.name(report.is_stiff),
            iterations,
            error: report.error,
            component: (report.error > 0.0).then_some(report.component),
            verdict,
        };
        self.log.iter_mut().for_each(|log| log.push(attempt));
    }
}
