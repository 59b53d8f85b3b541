//! Version 2 of the format. These structs are a promise to stored files, and so are kept apart
//! from the integrator's own. Real numbers of the run are decimal text that reads back exactly.
//!
//! The settings and the trajectory say all that a run means. The controller's part only makes the
//! further steps the same bit for bit, and a release that does not know it does without.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Run {
    pub settings: Settings,
    pub trajectory: Trajectory,
    pub controller: serde_json::Value,
}

/// What the user fixed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Settings {
    pub fixes_k: bool,
    #[serde(default = "yes")]
    pub fixes_s: bool,
    pub step: Option<String>,
    pub tolerance: Option<String>,
    pub solver: String,
    pub inner_iterations: Option<usize>,
    pub guess: String,
    pub memory_limit: u64,
    pub absolute_tolerance: Option<String>,
    pub first_step: Option<String>,
    pub max_step: Option<String>,
    pub max_steps: Option<u64>,
    #[serde(default)]
    pub stops: Vec<String>,
    #[serde(default)]
    pub conserved: Vec<String>,
}

fn yes() -> bool {
    true
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Trajectory {
    pub precision_bits: usize,
    pub is_separable: bool,
    /// Of the last step.
    pub k: usize,
    pub s: usize,
    #[serde(default)]
    pub was_stiff: bool,
    pub start_time: String,
    pub now: Point,
    pub landed_on: Option<String>,
    /// The end of a fixed step that was split, and its rounding error.
    pub grid_point: Option<[String; 2]>,
    pub before: Point,
    pub time_before: String,
    pub h: String,
    pub gamma: Vec<Vec<String>>,
    /// Reference, present, largest error, largest error before the last step.
    pub energy: Option<[String; 4]>,
    /// The unit of those errors; the largest change and error under earlier references.
    pub energy_history: Option<[String; 3]>,
    /// For each invariant: the four numbers of `energy`, and the largest change before.
    #[serde(default)]
    pub invariants: Vec<[String; 5]>,
    /// Steps, rejections, iterations, evaluations, Jacobians.
    pub statistics: [u64; 5],
    /// y′ at `now` and at `before`, by which the system is recognised.
    pub rates: Option<[Vec<String>; 2]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Point {
    pub time: [String; 2],
    pub state: Vec<String>,
    pub low: Vec<String>,
}

/// Version 1 has the trajectory's fields beside the settings, among those of its controller.
#[derive(Deserialize)]
pub(super) struct VersionOne {
    settings: Settings,
    solver: VersionOneSolver,
    #[serde(flatten)]
    trajectory: Trajectory,
}

#[derive(Deserialize)]
struct VersionOneSolver {
    is_stiff: bool,
}

impl From<VersionOne> for Run {
    fn from(VersionOne { settings, solver, trajectory }: VersionOne) -> Self {
        let trajectory = Trajectory { was_stiff: solver.is_stiff, ..trajectory };
        Self { settings, trajectory, controller: serde_json::Value::Null }
    }
}
