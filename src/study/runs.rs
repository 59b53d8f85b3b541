//! The reference, and the runs that are measured against it.

use super::Measurement;
use super::problem::{Problem, Run, Setting, distance, norm};
use crate::{Error, Hbvm};

const DEFAULT_DEGREES: [usize; 4] = [2, 4, 8, 16];
/// The stage counts that show, with s = 2, how the energy error falls.
const DEFAULT_STAGES: [usize; 6] = [2, 3, 6, 8, 12, 16];
/// The most that a default run may cost, in evaluations of one component in `f64`.
const BUDGET: f64 = 6e7;
/// An error counts as measured if it exceeds the reference's own by this factor.
const RESOLUTION: f64 = 4.0;

pub(super) struct Reference {
    pub run: Run,
    pub error: f64,
}

impl Reference {
    /// Two runs of different orders take different steps. Their errors are independent, so their
    /// distance estimates both.
    pub fn new(
        problem: &dyn Problem,
        bits: usize,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self, Error> {
        let adaptive = problem.run(Setting::Adaptive, &mut |share| progress(share / 2.0))?;
        let s = adaptive.method.s();
        let other = Setting::Degree(if s + 4 <= Hbvm::MAX_S { s + 4 } else { s - 4 });
        let run = problem.run(other, &mut |share| progress(0.5 + share / 2.0))?;
        let rounding = norm(&run.exact_state) * (1.0 - bits as f64).exp2();
        Ok(Self { error: distance(&adaptive.exact_state, &run.exact_state).max(rounding), run })
    }

    pub fn judge(&self, run: Run) -> Measurement {
        let (error, least) =
            (distance(&run.exact_state, &self.run.exact_state), RESOLUTION * self.error);
        Measurement { is_resolved: error > least, error: error.max(least), ..run.measurement }
    }
}

/// The methods and the numbers of steps that were asked for. `None` is the default.
#[derive(Debug, Default)]
pub(super) struct Grid {
    pub methods: Option<Vec<Hbvm>>,
    pub steps: Option<Vec<u64>>,
}

impl Grid {
    /// Calls `run` with each fixed-step setting of one precision. It returns the error, if any.
    ///
    /// `floor` and `natural_steps` are the error and the steps of the adaptive run.
    pub fn explore(
        &self,
        cost: impl Fn(Hbvm, u64) -> f64,
        floor: f64,
        natural_steps: u64,
        mut run: impl FnMut(Hbvm, u64) -> Option<f64>,
    ) {
        let defaults = DEFAULT_DEGREES.iter().flat_map(|&s| Hbvm::new(2 * s, s)).collect();
        for method in self.methods.clone().unwrap_or(defaults) {
            if let Some(counts) = &self.steps {
                counts.iter().for_each(|&steps| _ = run(method, steps));
                continue;
            }
            // A lower degree needs more steps to reach its asymptotic range.
            let first = (natural_steps * 4 / method.s() as u64).max(1).next_power_of_two();
            for steps in (0..24).map(|doublings| first << doublings) {
                let was_asked_for = steps == first && self.methods.is_some();
                if !(was_asked_for || cost(method, steps) <= BUDGET)
                    || run(method, steps).is_some_and(|error| error <= RESOLUTION * floor)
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
                .filter(|&method| cost(method, steps) <= BUDGET)
                .for_each(|method| _ = run(method, steps));
        }
    }
}
