//! The command, run as a user runs it.

mod checkpoints;
mod commands;
mod runs;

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
