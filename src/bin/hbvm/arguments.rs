//! The command line. Numbers stay text until the precision is known.

use std::path::PathBuf;

use clap::{Args, Parser};
use serde::{Deserialize, Serialize};

pub use crate::problem_options::ProblemOptions;
pub use crate::study_options::Study;

/// Energy-conserving integration of Hamiltonian systems, in any precision.
///
/// Every number may be a constant formula, such as 2*pi or -1/3.
/// Exit status: 0 done; 1 the integration failed; 2 bad arguments or a bad file.
#[derive(Parser)]
#[command(name = "hbvm", version)]
pub enum Command {
    /// Integrate a problem
    Run(Run),
    /// Continue a run from its checkpoint
    Resume(Resume),
    /// List the built-in problems, or print the file of one
    Problems { name: Option<String> },
    /// Print a method's coefficients
    Tableau(Tableau),
    /// Check a problem's derivatives, and the method's orders and symmetry on it
    Verify(Verify),
    /// Recompute the paper's tables and figures beside the published values
    Paper(Paper),
    /// Measure errors and cost across precisions, methods and steps
    Study(Study),
    /// Run many perturbed starts
    Ensemble(Ensemble),
}

#[derive(Args, Debug, Default)]
pub struct MethodOptions {
    /// Scalar type: f32, f64, dd, or a number of bits from 16 to 1024 [default: f64]
    #[arg(long, value_name = "P")]
    pub precision: Option<String>,
    /// Number of stages [default: chosen]
    #[arg(short, allow_hyphen_values = true)]
    pub k: Option<String>,
    /// Degree; the order is 2s [default: chosen]
    #[arg(short, allow_hyphen_values = true)]
    pub s: Option<String>,
    /// Conserve these of the problem's invariants beside H, or all of them
    #[arg(long, value_name = "NAME,...|all")]
    pub conserve: Option<String>,
}

#[derive(Args, Debug, Default)]
pub struct StepOptions {
    /// Fixed step [default: adaptive, to round-off]
    #[arg(long, value_name = "H", group = "stepping", allow_hyphen_values = true)]
    pub step: Option<String>,
    /// Fixed number of steps
    #[arg(long, value_name = "N", group = "stepping", allow_hyphen_values = true)]
    pub steps: Option<String>,
    /// Adaptive steps with this relative error each
    #[arg(long, group = "stepping", allow_hyphen_values = true)]
    pub tol: Option<String>,
    /// auto, fixed-point, newton, blended or splitting [default: auto]
    #[arg(long)]
    pub solver: Option<String>,
    /// Inner iterations of the splitting [default: 2; 3 for s = 6]
    #[arg(long, value_name = "MU", allow_hyphen_values = true)]
    pub inner: Option<String>,
    /// Starting guess: auto or zero [default: auto]
    #[arg(long)]
    pub guess: Option<String>,
    /// Memory for a Newton-type solver's matrices, in MiB [default: 4096]
    #[arg(long, value_name = "MIB")]
    pub memory_limit: Option<String>,
    /// Length of the first adaptive step [default: chosen]
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    pub first_step: Option<String>,
    #[command(flatten)]
    pub limits: LimitOptions,
}

/// What may change when a run is resumed.
#[derive(Args, Debug, Default)]
pub struct LimitOptions {
    /// Take no step longer than this
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    pub max_step: Option<String>,
    /// End a step at each of these times
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    pub stops: Option<String>,
    /// Let an error below this pass, however small the component
    #[arg(long, value_name = "A", allow_hyphen_values = true)]
    pub atol: Option<String>,
    /// Fail after this many steps in all
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub max_steps: Option<String>,
}

/// Checkpoints store this.
#[derive(Args, Clone, Default, Deserialize, Serialize)]
pub struct OutputOptions {
    /// Write CSV: t, the variables, energy_error, the outputs; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub out: Option<String>,
    /// Write N equally spaced rows, both ends included [default: every step]
    #[arg(long, value_name = "N", conflicts_with = "times", allow_hyphen_values = true)]
    pub samples: Option<String>,
    /// Write rows at these times
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    pub times: Option<String>,
    /// Write rows where this formula crosses zero
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub event: Option<String>,
    /// End, with status 0, where this formula crosses zero; repeatable
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    #[serde(default)]
    pub stop_at: Vec<String>,
    /// Count only these crossings of --event and --stop-at
    #[arg(long, value_name = "D", value_parser = ["any", "rising", "falling"])]
    pub direction: Option<String>,
    /// Write CSV with a row for each event, before it changes the state
    #[arg(long, value_name = "FILE")]
    pub event_log: Option<String>,
    /// Write CSV with a row for each attempt at a step, and the reason for its verdict
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub attempt_log: Option<String>,
    /// Draw the trajectory and the energy error as SVG, or as PNG if FILE ends so
    #[arg(long, value_name = "FILE")]
    pub plot: Option<String>,
    /// The variables, outputs or formulas of the plot's first panel [default: chosen]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub axes: Option<String>,
}

#[derive(Args)]
pub struct LyapunovOptions {
    /// Measure the Lyapunov exponents too
    #[arg(long)]
    pub lyapunov: bool,
    /// Only the N largest [default: all]
    #[arg(long, value_name = "N", requires = "lyapunov", allow_hyphen_values = true)]
    pub exponents: Option<String>,
    /// Leave this much time at the start out of their average [default: 0]
    #[arg(long, value_name = "T", requires = "lyapunov", allow_hyphen_values = true)]
    pub transient: Option<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub problem: ProblemOptions,
    #[command(flatten)]
    pub method: MethodOptions,
    #[command(flatten)]
    pub stepping: StepOptions,
    #[command(flatten)]
    pub output: OutputOptions,
    #[command(flatten)]
    pub lyapunov: LyapunovOptions,
    /// Save every few seconds, at the end, and on Ctrl-C
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<String>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Resume {
    /// The checkpoint, which the run goes on saving to
    pub file: String,
    /// A new end time [default: the run's]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub t_end: Option<String>,
    #[command(flatten)]
    pub limits: LimitOptions,
    /// Write the further rows to a new file [default: continue the run's own]
    #[arg(long, value_name = "FILE")]
    pub out: Option<String>,
    /// Write the further events to a new file [default: continue the run's own]
    #[arg(long, value_name = "FILE")]
    pub event_log: Option<String>,
    /// Write the further attempts at steps to a new file
    #[arg(long, value_name = "FILE")]
    pub attempt_log: Option<String>,
    /// Drop the rows that a later run wrote after this checkpoint
    #[arg(long)]
    pub rewind: bool,
    /// Write the further rows at these times [default: as the run did]
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    pub times: Option<String>,
    /// Replace the run's own --stop-at; '' leaves none
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub stop_at: Vec<String>,
    /// Replace the run's own --direction
    #[arg(long, value_name = "D", value_parser = ["any", "rising", "falling"])]
    pub direction: Option<String>,
    /// Draw the rest of the run as SVG, or as PNG if FILE ends so
    #[arg(long, value_name = "FILE")]
    pub plot: Option<String>,
    /// The variables, outputs or formulas of the plot's first panel [default: chosen]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub axes: Option<String>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Tableau {
    /// Number of stages
    #[arg(short, allow_hyphen_values = true)]
    pub k: String,
    /// Degree
    #[arg(short, allow_hyphen_values = true)]
    pub s: String,
    /// Scalar type: f32, f64, dd, or a number of bits from 16 to 1024
    #[arg(long, value_name = "P", default_value = "f64")]
    pub precision: String,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub problem: ProblemOptions,
    #[command(flatten)]
    pub method: MethodOptions,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Paper {
    /// One table, or the figures [default: everything]
    #[arg(value_parser = ["1", "2", "3", "4", "5", "6", "7", "figures"])]
    pub table: Option<String>,
    /// The folder for figure-1.svg and figure-2.svg
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub out: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Ensemble {
    #[command(flatten)]
    pub problem: ProblemOptions,
    #[command(flatten)]
    pub method: MethodOptions,
    #[command(flatten)]
    pub stepping: StepOptions,
    /// Number of members
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub members: String,
    /// The largest relative change of an initial value; absolute for one that is zero
    #[arg(long, value_name = "EPS", allow_hyphen_values = true)]
    pub perturb: String,
    /// Move this variable, array or parameter by a share of SIZE, not of its own value; repeatable
    #[arg(long, value_name = "NAME=SIZE")]
    pub scale: Vec<String>,
    /// Seed of the perturbations
    #[arg(long, default_value = "0", allow_hyphen_values = true)]
    pub seed: String,
    /// Perturb this parameter instead of the start; repeatable
    #[arg(long, value_name = "NAME")]
    pub vary: Vec<String>,
    /// Number of times at which the energy error is recorded
    #[arg(long, value_name = "N", default_value = "10")]
    pub samples: String,
    /// Record it at these times instead
    #[arg(long, value_name = "T,...", conflicts_with = "samples", allow_hyphen_values = true)]
    pub times: Option<String>,
    /// End a member where this formula crosses zero; repeatable
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub stop_at: Vec<String>,
    /// Count only these crossings of --stop-at
    #[arg(long, value_name = "D", value_parser = ["any", "rising", "falling"])]
    pub direction: Option<String>,
    /// Number of threads [default: one for each core]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub threads: Option<String>,
    /// Write CSV, a row for each member; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub out: String,
    /// Keep the members that FILE already has
    #[arg(long)]
    pub resume: bool,
    /// Share the members among the ranks of mpirun
    #[arg(long, conflicts_with = "threads")]
    pub mpi: bool,
    /// Draw the energy error and the spread of the states as SVG, or as PNG if FILE ends so
    #[arg(long, value_name = "FILE")]
    pub plot: Option<String>,
    /// The variables or outputs of the plot's panel of end states [default: chosen]
    #[arg(long, value_name = "X,Y")]
    pub axes: Option<String>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}
