//! Version 1 of the format. These structs are a promise to stored files, and so are kept apart
//! from the integrator's own. Real numbers are decimal text that reads back exactly.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Checkpoint, Content};
use crate::integrator::Integrator;
use crate::scalar::{RealField, format, precision_bits};
use crate::solver;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Run {
    pub precision_bits: usize,
    pub is_separable: bool,
    pub settings: Settings,
    /// Of the last step.
    pub k: usize,
    pub s: usize,
    pub start_time: String,
    pub now: Point,
    pub landed_on: Option<String>,
    pub before: Point,
    pub time_before: String,
    pub h: String,
    pub gamma: Vec<Vec<String>>,
    /// Reference, present, largest error, largest error before the last step.
    pub energy: Option<[String; 4]>,
    /// Steps, rejections, iterations, evaluations, Jacobians.
    pub statistics: [u64; 5],
    pub step_size: Option<StepSize>,
    pub stage_count: Option<StageCount>,
    pub solver: SolverHistory,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Settings {
    pub fixes_k: bool,
    pub step: Option<String>,
    pub tolerance: Option<String>,
    pub solver: String,
    pub inner_iterations: Option<usize>,
    pub guess: String,
    pub memory_limit: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Point {
    pub time: [String; 2],
    pub state: Vec<String>,
    pub low: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StepSize {
    /// Next, ideal, sharpest drop, longest.
    pub lengths: [String; 4],
    /// Crawling, calm, held back, and held back between two trials.
    pub steps: [u32; 4],
    pub is_noisy: bool,
    pub ended_in_noise: bool,
    pub trusted: Vec<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StageCount {
    /// Least, sufficient, next.
    pub k: [usize; 3],
    pub is_conserved: bool,
    pub mark: String,
    /// Walk, its scale, slack.
    pub allowances: [String; 3],
    pub quiet_steps: u64,
    pub patience: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SolverHistory {
    pub is_stiff: bool,
    pub failed_after: u64,
    /// Failures, wait, waited, fresh sweeps, extra sweeps.
    pub counts: [u32; 5],
    /// Where it was evaluated, and the step that it was factored for.
    pub jacobian: Option<(Point, String)>,
}

fn texts<T: RealField>(values: &[T]) -> Vec<String> {
    values.iter().map(format).collect()
}

impl Point {
    fn of<T: RealField>(point: &solver::Point<T>) -> Self {
        let time = [&point.time.high, &point.time.low].map(format);
        Self { time, state: texts(&point.state), low: texts(&point.low) }
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// A record from which [`resume`](Self::resume) continues bit for bit.
    ///
    /// Numbers are stored as decimal text, so a dual number loses its derivatives.
    pub fn checkpoint(&self) -> Checkpoint {
        let (settings, counts, history) = (&self.settings, self.statistics, &self.solver.history);
        let (gamma, s) = (&self.polynomial.gamma, self.method().s());
        let run = Run {
            precision_bits: precision_bits::<T>(),
            is_separable: !self.system.inverse_masses().is_empty(),
            settings: Settings {
                fixes_k: settings.k.is_some(),
                step: settings.step.as_ref().map(format),
                tolerance: settings.tolerance.as_ref().map(format),
                solver: settings.solver.to_string(),
                inner_iterations: settings.inner_iterations,
                guess: settings.guess.to_string(),
                memory_limit: settings.memory_limit,
            },
            k: self.method().k(),
            s,
            start_time: format(&self.start_time),
            now: Point::of(&self.now),
            landed_on: self.landed_on.as_ref().map(format),
            before: Point::of(&self.before),
            time_before: format(&self.time_before),
            h: format(&self.polynomial.h),
            gamma: (0..gamma.len()).map(|row| texts(&gamma.row(row)[..s])).collect(),
            energy: self.energy.as_ref().map(|energy| {
                [&energy.reference, &energy.present, &energy.largest_error, &energy.earlier_error]
                    .map(format)
            }),
            statistics: [
                counts.steps,
                counts.rejections,
                counts.iterations,
                counts.evaluations,
                counts.jacobians,
            ],
            step_size: self.step_size.as_ref().map(|size| StepSize {
                lengths: [&size.next, &size.ideal, &size.drop, &size.longest].map(format),
                steps: [
                    size.crawling_steps,
                    size.calm_steps,
                    self.loudness.held_steps,
                    self.loudness.patience,
                ],
                ended_in_noise: self.loudness.was_noisy,
                is_noisy: self.estimator.is_noisy,
                trusted: self.estimator.trusted.clone(),
            }),
            stage_count: self.stage_count.as_ref().map(|stages| StageCount {
                k: [stages.least, stages.sufficient, stages.k],
                is_conserved: stages.is_conserved,
                mark: format(&stages.mark),
                allowances: [&stages.walk, &stages.walk_scale, &stages.slack].map(format),
                quiet_steps: stages.quiet_steps,
                patience: stages.patience,
            }),
            solver: SolverHistory {
                is_stiff: history.is_stiff,
                failed_after: history.failed_after,
                counts: [
                    history.failures,
                    history.wait,
                    history.waited,
                    history.fresh_sweeps,
                    history.extra_sweeps,
                ],
                jacobian: self
                    .solver
                    .jacobian_at
                    .as_ref()
                    .map(|(at, h)| (Point::of(at), format(h))),
            },
        };
        Checkpoint(Content { notes: BTreeMap::new(), run })
    }
}
