//! Runs that carry tangents: for derivatives, and for Lyapunov exponents.

use hbvm::runtime;
use pyo3::prelude::*;

use crate::course::{Tally, within_budget};
use crate::errors::{Outcome, detached, with_keywords};
use crate::numbers::{self, Given, Numbers};
use crate::run::Exclusive;
use crate::task::Task;

#[pyclass(module = "hbvm._native")]
pub struct FlowRun {
    task: runtime::Task,
    run: Exclusive<runtime::FlowRun>,
    tally: Tally,
    counted: usize,
    #[pyo3(get)]
    stopper: Option<usize>,
}

/// Its matrices are stored column by column.
#[derive(IntoPyObject)]
struct Flow {
    t: Numbers,
    y: Numbers,
    rate: Numbers,
    jacobian: Numbers,
    parameter_jacobian: Numbers,
}

impl From<runtime::Flow> for Flow {
    fn from(flow: runtime::Flow) -> Self {
        Self {
            t: Numbers::of([flow.time]),
            y: Numbers::of(flow.state),
            rate: Numbers::of(flow.rate),
            jacobian: Numbers::of(flow.jacobian),
            parameter_jacobian: Numbers::of(flow.parameter_jacobian),
        }
    }
}

#[pymethods]
impl FlowRun {
    #[new]
    fn new(py: Python<'_>, task: &Task, periods: Vec<u64>, names: Vec<String>) -> Outcome<Self> {
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        let run = Exclusive::new(detached(py, || Ok(task.0.flow(&names)?))?);
        Ok(Self {
            task: task.0.clone(),
            run,
            tally: Tally::new(periods),
            counted: 0,
            stopper: None,
        })
    }

    /// Takes up to `steps` steps. Returns whether it has reached the target or been stopped.
    fn advance(&mut self, py: Python<'_>, target: Option<Given>, steps: u64) -> Outcome<bool> {
        detached(py, || {
            let (target, run) = (numbers::target(&self.task, target)?, self.run.get());
            let mut goes_on = within_budget(steps);
            while run.time() != target {
                run.step_toward(&target)?;
                let occurrences = run.occurrences(self.counted);
                self.counted += occurrences.len();
                self.stopper = self.tally.count(&occurrences);
                if self.stopper.is_some() || !goes_on() {
                    break;
                }
            }
            Ok(self.stopper.is_some() || run.time() == target)
        })
    }

    /// The time and the state.
    fn point(&mut self) -> Numbers {
        let run = self.run.get();
        Numbers::of([run.time()].into_iter().chain(run.state()))
    }

    fn flow(&mut self, py: Python<'_>) -> Outcome<Flow> {
        detached(py, || Ok(self.run.get().flow().into()))
    }

    /// The Poincaré map, and the derivatives of its time for the start and for the parameters.
    fn arrival(&mut self) -> Option<(Flow, Numbers, Numbers)> {
        let arrival = self.run.get().arrival()?;
        let [by_start, by_parameters] =
            [arrival.time_gradient, arrival.time_parameter_gradient].map(Numbers::of);
        Some((arrival.flow.into(), by_start, by_parameters))
    }
}

#[pyclass(module = "hbvm._native")]
pub struct LyapunovRun {
    task: runtime::Task,
    run: Exclusive<runtime::Lyapunov>,
}

#[pymethods]
impl LyapunovRun {
    #[new]
    fn new(py: Python<'_>, task: &Task) -> Outcome<Self> {
        let run = Exclusive::new(detached(py, || Ok(task.0.lyapunov()?))?);
        Ok(Self { task: task.0.clone(), run })
    }

    /// Takes up to `steps` steps. Returns whether it has reached the target or been stopped.
    fn advance(&mut self, py: Python<'_>, target: Option<Given>, steps: u64) -> Outcome<bool> {
        detached(py, || {
            let (target, mut goes_on) =
                (numbers::target(&self.task, target)?, within_budget(steps));
            while self.run.get().step_toward(&target)? {
                if !goes_on() {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    /// The time and the state.
    fn point(&mut self) -> Numbers {
        let run = self.run.get();
        Numbers::of([run.time()].into_iter().chain(run.state()))
    }

    fn exponents(&mut self) -> Numbers {
        Numbers::of(self.run.get().exponents())
    }

    fn warnings(&mut self) -> Vec<String> {
        let own = self.run.get().warnings();
        self.task.warnings().into_iter().chain(own.iter().map(|it| with_keywords(it))).collect()
    }
}
