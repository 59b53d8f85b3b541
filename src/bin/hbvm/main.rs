//! The `hbvm` command: arguments, files, progress and plots.

/// Calls a generic function with the scalar type that a [`setup::Precision`] names.
macro_rules! in_precision {
    ($precision:expr, $function:ident($($argument:expr),*)) => {
        match $precision {
            crate::setup::Precision::F32 => $function::<f32>($($argument),*),
            crate::setup::Precision::F64 => $function::<f64>($($argument),*),
            crate::setup::Precision::Dd => $function::<hbvm::DoubleDouble>($($argument),*),
        }
    };
}

mod arguments;
mod chart;
mod ensemble;
mod ensemble_file;
mod paper;
mod run;
mod setup;
mod stop;
mod study;
mod tableau;
mod terminal;
mod verify;

use std::process::ExitCode;

use arguments::Command;
use clap::Parser;
use hbvm::problems::Builtin;
use stop::Outcome;

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(arguments) => run::start(arguments),
        Command::Resume(arguments) => run::resume(arguments),
        Command::Problems { name } => problems(name),
        Command::Tableau(arguments) => tableau::command(&arguments),
        Command::Verify(arguments) => verify::command(arguments),
        Command::Paper(arguments) => paper::command(&arguments),
        Command::Study(arguments) => study::command(&arguments),
        Command::Ensemble(arguments) => ensemble::command(arguments),
    };
    outcome.map_or_else(stop::Stop::report, |()| ExitCode::SUCCESS)
}

fn problems(name: Option<String>) -> Outcome {
    match name {
        Some(name) => terminal::print(setup::Source::load(&name, &[])?.problem.source()),
        None => {
            let rows = Builtin::ALL
                .iter()
                .map(|problem| vec![problem.to_string(), problem.description().into()]);
            terminal::print(terminal::table(rows))
        }
    }
}
