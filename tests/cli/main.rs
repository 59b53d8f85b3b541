//! The command, run as a user runs it.

mod checkpoints;
mod commands;
mod ensembles;
mod events;
mod files;
mod invariants;
#[cfg(feature = "mpi")]
mod mpi;
mod plots;
mod precisions;
mod reports;
mod runs;
mod warnings;

use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hbvm"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    /// Runs, and expects this status.
    #[track_caller]
    fn run(&self, status: i32, arguments: &str) -> (String, String) {
        let Output { status: found, stdout, stderr } = self.command(arguments).output().unwrap();
        let [out, error] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "hbvm {arguments}\n{error}");
        (out, error)
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(0, &format!("{arguments} --json")).0).unwrap()
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    /// The numbers in the column of this name.
    #[track_caller]
    fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let place = reader.headers().unwrap().iter().position(|other| other == name).unwrap();
        reader.records().map(|record| record.unwrap()[place].parse().unwrap()).collect()
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap_or_default()
    }

    /// The rows of a CSV file after its header, with NaN for what is no number.
    fn rows(&self, name: &str) -> Vec<Vec<f64>> {
        let row =
            |line: &str| line.split(',').map(|field| field.parse().unwrap_or(f64::NAN)).collect();
        self.read(name).lines().skip(1).map(row).collect()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[cfg(unix)]
fn signal(child: &std::process::Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// With restitution ½ its impacts are at 1, 2, 2.5, 2.75 and so on.
const BALL: &str = r#"
coordinates = ["q"]
momenta = ["p"]
hamiltonian = "p^2/2 + 2*q"
parameters = { r = 0.5 }
initial = { q = 1, p = 0 }
outputs = { speed = "abs(p)", rebound = "r*abs(p)" }
run = { t_end = 2.6 }
events = [
    { name = "floor", when = "q", set = { p = "-r*p" } },
    { name = "top", when = "p", direction = "falling" },
]
"#;

const ENSEMBLE: &str = "ensemble kepler --t-end 30 --members 24 --perturb 0.1 --seed 4";

const OSCILLATOR: &str = r#"
coordinates = ["q"]
momenta = ["p"]
hamiltonian = "(p^2 + w^2*q^2)/2"
parameters = { w = 1 }
initial = { q = 1, p = 0 }
run = { t_end = 10 }
"#;

const BLOW_UP: &str =
    "variables = ['y']\nequations = { y = 'y^2' }\ninitial = { y = 1 }\nrun = { t_end = 2 }";
