//! What a study found.

use crate::{Error, Hbvm, Statistics};

/// Errors show a method's order between this multiple of the precision's floor, and this share
/// of the state.
const ABOVE_FLOOR: f64 = 16.0;
const BELOW_STATE: f64 = 1.0 / 8.0;

/// Without a third run, a larger share is not trusted to follow the order yet.
const ASYMPTOTIC: f64 = 1.0 / 4096.0;

/// An error above this share of the state no longer grows in proportion to ε.
const SATURATED: f64 = 1.0 / 64.0;
/// In bits. Round-off is about normally distributed, and the largest of three samples is within a
/// factor of 8 of a fourth in 99% of cases.
const SCATTER: f64 = 3.0;

/// The runs of a [`Study`](super::Study). It displays as a summary with two tables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Precision by precision: the adaptive run, then those with fixed steps.
    pub cells: Vec<Cell>,
    /// The name of the reference's precision.
    pub reference_precision: String,
    /// The reference's end state, as decimal text with every digit.
    pub reference_state: Vec<String>,
    /// An estimate of the reference's own error.
    pub reference_error: f64,
}

/// One setting, and what came of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cell {
    /// The name of the precision.
    pub precision: String,
    /// Its significant bits: 53 for `f64`.
    pub bits: usize,
    /// `None` for the adaptive run with all defaults.
    pub method: Option<Hbvm>,
    /// The number of fixed steps; `None` for the adaptive run.
    pub steps: Option<u64>,
    /// The measurements, or why the run failed.
    pub outcome: Result<Measurement, Error>,
}

/// The errors and the cost of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The largest error of a component at the end time, or a bound on it if not `is_resolved`.
    pub error: f64,
    /// Whether the error stands out from the reference's own.
    pub is_resolved: bool,
    /// The largest relative energy error; `None` for a general ODE.
    pub energy_error: Option<f64>,
    /// Elapsed times at growing intervals, each with the largest energy error so far.
    pub energy_history: Vec<(f64, f64)>,
    /// The span over the number of steps.
    pub mean_step: f64,
    /// The time that the run took.
    pub seconds: f64,
    /// The work done.
    pub statistics: Statistics,
    /// The end state, as decimal text with every digit.
    pub state: Vec<String>,
}

/// The slope of the error against the step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObservedOrder {
    /// The name of the precision.
    pub precision: String,
    /// The method.
    pub method: Hbvm,
    /// Between the two shortest steps whose errors are clear of round-off.
    pub order: f64,
}

impl Report {
    /// The error that round-off leaves in a precision: that of its adaptive run.
    pub fn floor(&self, precision: &str) -> Option<f64> {
        let cell =
            self.cells.iter().find(|cell| cell.precision == precision && cell.method.is_none())?;
        cell.outcome.as_ref().ok().map(|measurement| measurement.error)
    }

    /// The adaptive run of each precision, the narrowest first.
    pub fn ladder(&self) -> Vec<&Cell> {
        let mut ladder: Vec<_> = self.cells.iter().filter(|cell| cell.method.is_none()).collect();
        ladder.sort_by_key(|cell| cell.bits);
        ladder
    }

    /// How many of a precision's bits the problem loses by the end time, relative to the largest
    /// component: the most that any adaptive run lost. `None` if all of them lost nearly all.
    pub fn bits_lost(&self) -> Option<f64> {
        let size = self.size();
        let most_of = |is_resolved: bool| {
            let runs = self
                .ladder()
                .into_iter()
                .filter_map(|cell| Some((cell.bits, cell.outcome.as_ref().ok()?)));
            let telling = runs
                .filter(|(_, run)| run.is_resolved == is_resolved && run.error <= SATURATED * size);
            telling
                .map(|(bits, run)| (bits as f64 + (run.error / size).log2()).max(0.0))
                .reduce(f64::max)
        };
        // A bound will do where no error was measured.
        most_of(true).or_else(|| most_of(false))
    }

    /// The significant bits with which an adaptive run should end within `target` of the truth.
    /// Each further bit halves the error, so the answer may lie beyond the precisions that were run.
    pub fn bits_needed(&self, target: f64) -> Option<usize> {
        let kept = (self.size().log2() - target.log2()).max(-SATURATED.log2());
        Some((self.bits_lost()? + kept + SCATTER).ceil() as usize)
    }

    /// The largest component of the reference's end state, or 1 if that is zero.
    fn size(&self) -> f64 {
        let values = self.reference_state.iter().flat_map(|text| text.parse());
        Some(values.fold(0.0, |a, b: f64| b.abs().max(a))).filter(|&size| size > 0.0).unwrap_or(1.0)
    }

    /// The order of each method in each precision where its runs show it.
    pub fn orders(&self) -> Vec<ObservedOrder> {
        let size = self.size();
        let order = |series: &[Cell]| {
            let (precision, method) = (series[0].precision.clone(), series[0].method?);
            let window = ABOVE_FLOOR * self.floor(&precision).unwrap_or(0.0)..BELOW_STATE * size;
            let runs = series.iter().flat_map(|cell| &cell.outcome);
            let mut runs: Vec<_> =
                runs.filter(|run| run.is_resolved && window.contains(&run.error)).collect();
            runs.sort_by(|a, b| a.mean_step.total_cmp(&b.mean_step));
            runs.dedup_by_key(|run| run.mean_step);
            let [fine, coarse] = runs.first_chunk()?;
            if runs.len() == 2 && coarse.error > ASYMPTOTIC * size {
                return None;
            }
            let order = (coarse.error / fine.error).ln() / (coarse.mean_step / fine.mean_step).ln();
            Some(ObservedOrder { precision, method, order })
        };
        let series =
            self.cells.chunk_by(|a, b| (&a.precision, a.method) == (&b.precision, b.method));
        series.filter_map(order).collect()
    }

    /// The quickest run whose error is at most `target`.
    pub fn cheapest(&self, target: f64) -> Option<&Cell> {
        let runs = self.cells.iter().filter_map(|cell| Some((cell, cell.outcome.as_ref().ok()?)));
        let good = runs.filter(|(_, run)| run.error <= target);
        good.min_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds)).map(|(cell, _)| cell)
    }
}
