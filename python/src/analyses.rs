//! The checks of a problem, and its study across precisions.

use std::panic::resume_unwind;

use hbvm::Hbvm;
use hbvm::study::Cell;
use pyo3::prelude::*;

use crate::background::in_background;
use crate::errors::{Outcome, with_keywords};
use crate::task::Task;

/// A name, a status, what was measured, and the finding in words.
type Check = (String, String, Option<f64>, String);

/// The status of the whole, and the checks.
#[pyfunction]
pub fn verify(py: Python<'_>, task: &Task) -> Outcome<(String, Vec<Check>)> {
    let task = task.0.clone();
    let (_, report) = in_background(py, None, move |_| Ok(task.verify()?))?;
    let status = report.status().to_string();
    let checks =
        report.into_iter().map(|it| (it.name, it.status.to_string(), it.measured, it.detail));
    Ok((status, checks.collect()))
}

#[derive(IntoPyObject)]
struct StudyRun {
    precision: String,
    k: Option<usize>,
    s: Option<usize>,
    steps: Option<u64>,
    failure: Option<String>,
    error: Option<f64>,
    is_bound: bool,
    energy_error: Option<f64>,
    seconds: Option<f64>,
}

impl From<&Cell> for StudyRun {
    fn from(cell: &Cell) -> Self {
        let measured = cell.outcome.as_ref().ok();
        Self {
            precision: cell.precision.clone(),
            k: cell.method.map(|method| method.k()),
            s: cell.method.map(|method| method.s()),
            steps: cell.steps,
            failure: cell.outcome.as_ref().err().map(|error| with_keywords(&error.to_string())),
            error: measured.map(|run| run.error),
            is_bound: measured.is_some_and(|run| !run.is_resolved),
            energy_error: measured.and_then(|run| run.energy_error),
            seconds: measured.map(|run| run.seconds),
        }
    }
}

#[derive(IntoPyObject)]
pub struct Study {
    runs: Vec<StudyRun>,
    /// A precision, k, s and the order.
    orders: Vec<(String, usize, usize, f64)>,
    reference: Vec<String>,
    reference_error: f64,
    bits_lost: Option<f64>,
    bits_needed: Option<usize>,
    cheapest: Option<StudyRun>,
    text: String,
}

#[pyfunction]
pub fn study(
    py: Python<'_>,
    task: &Task,
    precisions: Vec<String>,
    methods: Option<Vec<(usize, usize)>>,
    steps: Option<Vec<u64>>,
    target: Option<f64>,
    progress: Option<Bound<'_, PyAny>>,
) -> Outcome<Study> {
    let task = task.0.clone();
    let report = in_background(py, progress, move |watch| {
        let precisions = precisions.iter().map(|name| name.parse());
        let mut study = task.study(&precisions.collect::<Result<Vec<_>, _>>()?)?;
        if let Some(methods) = methods {
            let methods = methods.into_iter().map(|(k, s)| Hbvm::new(k, s));
            study = study.methods(methods.collect::<Result<Vec<_>, _>>()?);
        }
        if let Some(steps) = steps {
            study = study.steps(steps);
        }
        Ok(study.run_with_progress(|progress| {
            // A study has no other way out. Nobody waits for it by now.
            if watch.is_cancelled() {
                resume_unwind(Box::new(()));
            }
            if progress.share == 0.0 {
                watch.count_one();
            }
        })?)
    })?;
    let orders = report.orders().into_iter();
    Ok(Study {
        runs: report.cells.iter().map(StudyRun::from).collect(),
        orders: orders.map(|it| (it.precision, it.method.k(), it.method.s(), it.order)).collect(),
        reference_error: report.reference_error,
        bits_lost: report.bits_lost(),
        bits_needed: target.and_then(|target| report.bits_needed(target)),
        cheapest: target.and_then(|target| report.cheapest(target)).map(StudyRun::from),
        text: report.to_string(),
        reference: report.reference_state,
    })
}
