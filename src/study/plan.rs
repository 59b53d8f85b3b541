//! Which runs a study makes.

use std::borrow::Borrow;
use std::fmt;

use num_traits::ToPrimitive;

use super::precision::{Case, Precision, Run};
use super::{Cell, Report};
use crate::integrator::collect_state;
use crate::scalar::RealField;
use crate::{Error, Hbvm, InputError, IntoSystem};

const DEFAULT_DEGREES: [usize; 4] = [2, 4, 8, 16];
/// The stage counts that show, with s = 2, how the energy error falls.
const DEFAULT_STAGES: [usize; 6] = [2, 3, 6, 8, 12, 16];
/// The most that a default run may cost, in evaluations of one component in `f64`.
const BUDGET: f64 = 6e7;
/// An error counts as measured if it exceeds the reference's own by this factor.
const RESOLUTION: f64 = 4.0;

/// A problem in several precisions, and the methods and steps to try.
#[derive(Default)]
#[must_use]
pub struct Study<'a> {
    precisions: Vec<(String, Box<dyn Precision + Send + Sync + 'a>)>,
    methods: Option<Vec<Hbvm>>,
    steps: Option<Vec<u64>>,
}

impl<'a> Study<'a> {
    /// A study with no precision yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the problem in the scalar type `T`, from the time `start` and `state` to `end`. The
    /// widest type gives the reference.
    pub fn precision<T: RealField, Kind>(
        mut self,
        name: impl Into<String>,
        system: impl IntoSystem<'a, T, Kind>,
        start: T,
        end: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Self {
        let case = Case { system: system.into_system(), start, end, state: collect_state(state) };
        self.precisions.push((name.into(), Box::new(case)));
        self
    }

    /// Sets the methods. The default is HBVM(2s,s) for s = 2, 4, 8 and 16, and further k for s = 2
    /// at one step.
    pub fn methods(mut self, methods: impl IntoIterator<Item = Hbvm>) -> Self {
        self.methods = Some(methods.into_iter().collect());
        self
    }

    /// Sets the numbers of steps. By default they start from the adaptive run's, and double until
    /// the error stops falling or a run would be slow.
    pub fn steps(mut self, steps: impl IntoIterator<Item = u64>) -> Self {
        self.steps = Some(steps.into_iter().collect());
        self
    }

    /// Makes all runs, and an adaptive one in each precision. A run that fails is recorded.
    ///
    /// # Errors
    /// If there is no precision, their dimensions differ, or the reference run fails.
    pub fn run(&self) -> Result<Report, Error> {
        self.run_with(|_| {})
    }

    /// The same, and shows `progress` each cell as it is finished.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_with(&self, mut progress: impl FnMut(&Cell)) -> Result<Report, Error> {
        let Some((widest_name, widest)) =
            self.precisions.iter().max_by_key(|(_, precision)| precision.bits())
        else {
            return Err(InputError::out_of_range("a study", "needs at least one precision").into());
        };
        if self.precisions.iter().any(|(_, precision)| precision.dimension() != widest.dimension())
        {
            return Err(InputError::out_of_range(
                "the state",
                "must have one length in all precisions",
            )
            .into());
        }
        if self.steps.iter().flatten().any(|&steps| steps == 0) {
            return Err(InputError::out_of_range("a number of steps", "must be at least 1").into());
        }
        // The reference has twice the stages and a higher order than the adaptive run. Their
        // rounding errors are independent, so their distance estimates both.
        let adaptive = widest.run(None, None)?;
        let s = (adaptive.method.s() + 4).min(Hbvm::MAX_S);
        let reference = widest.run(Some(Hbvm::new(2 * s, s)?), None)?;
        let size = reference
            .exact_state
            .iter()
            .flat_map(ToPrimitive::to_f64)
            .fold(0.0, |a, b| b.abs().max(a));
        let reference_error =
            adaptive.distance(&reference).max(size * (-(widest.bits() as f64)).exp2());

        let mut cells = Vec::new();
        let mut add = |name: &str, setting: Option<(Hbvm, u64)>, run: Result<Run, Error>| {
            let outcome = run.map(|mut run| {
                let error = run.distance(&reference);
                run.measurement.is_resolved = error > RESOLUTION * reference_error;
                run.measurement.error = error.max(RESOLUTION * reference_error);
                run.measurement
            });
            let error = outcome.as_ref().ok().map(|measurement| measurement.error);
            let cell = Cell {
                precision: name.into(),
                method: setting.map(|s| s.0),
                steps: setting.map(|s| s.1),
                outcome,
            };
            progress(&cell);
            cells.push(cell);
            error
        };
        let natural_steps = adaptive.measurement.statistics.steps;
        let mut adaptive = Some(adaptive);
        for (name, precision) in &self.precisions {
            let known = adaptive.take_if(|_| name == widest_name);
            let floor =
                add(name, None, known.map_or_else(|| precision.run(None, None), Ok)).unwrap_or(0.0);
            let mut run = |method, steps| {
                add(name, Some((method, steps)), precision.run(Some(method), Some(steps)))
            };
            let is_affordable = |method, steps| cost(precision.as_ref(), method, steps) <= BUDGET;
            let defaults = DEFAULT_DEGREES.iter().flat_map(|&s| Hbvm::new(2 * s, s)).collect();
            for method in self.methods.clone().unwrap_or(defaults) {
                if let Some(counts) = &self.steps {
                    counts.iter().for_each(|&steps| _ = run(method, steps));
                    continue;
                }
                // A lower degree needs more steps to reach its asymptotic range.
                let first = (natural_steps * 4 / method.s() as u64).max(1).next_power_of_two();
                for steps in (0..24).map(|doublings| first << doublings) {
                    let error = (steps == first || is_affordable(method, steps))
                        .then(|| run(method, steps));
                    if error
                        .is_none_or(|error| error.is_some_and(|error| error <= RESOLUTION * floor))
                    {
                        break;
                    }
                }
            }
            if self.methods.is_none() {
                let steps = self.steps.as_ref().and_then(|counts| counts.first().copied());
                let steps = steps.unwrap_or((4 * natural_steps).next_power_of_two());
                let methods = DEFAULT_STAGES.iter().flat_map(|&k| Hbvm::new(k, 2));
                methods
                    .filter(|&method| is_affordable(method, steps))
                    .for_each(|method| _ = run(method, steps));
            }
        }
        Ok(Report {
            cells,
            reference_precision: widest_name.clone(),
            reference_state: reference.measurement.state,
            reference_error,
        })
    }
}

/// A rough model that leaves out the clock, so that a study always makes the same runs.
fn cost(precision: &dyn Precision, method: Hbvm, steps: u64) -> f64 {
    let per_evaluation = match precision.bits() {
        ..=52 => 1.0,
        53..=104 => 8.0,
        _ => 1000.0,
    };
    steps as f64 * (method.k() + 8) as f64 * (precision.dimension() + 4) as f64 * per_evaluation
}

impl fmt::Debug for Study<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Study")
            .field("precisions", &self.precisions.iter().map(|(name, _)| name).collect::<Vec<_>>())
            .field("methods", &self.methods)
            .field("steps", &self.steps)
            .finish()
    }
}
