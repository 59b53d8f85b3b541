//! The `hbvm` command: arguments, files, progress and plots.

mod arguments;
mod chart;
mod columns;
mod ensemble;
mod files;
mod paper;
mod picture;
mod problem_options;
mod run;
mod setup;
mod stop;
mod study;
mod study_options;
mod tableau;
mod terminal;
mod verify;

use std::process::ExitCode;

use arguments::{Command, ProblemOptions};
use clap::Parser;
use hbvm::problems::Builtin;
use stop::{Outcome, Stop};

fn main() -> ExitCode {
    if let Ok(name) = std::env::var("HBVM_KERNELS")
        && !matches!(&*name, "" | "avx2" | "interpreted" | "portable" | "baseline")
    {
        terminal::tell(format!(
            "note: HBVM_KERNELS={name} is ignored; it can be avx2, interpreted, portable or baseline"
        ));
    }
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
    outcome.map_or_else(report, |()| ExitCode::SUCCESS)
}

fn report(stop: Stop) -> ExitCode {
    let (status, message) = match stop {
        Stop::Refused(message) => (2, format!("error: {message}")),
        Stop::Failed(message) => (1, format!("error: {message}")),
        Stop::Interrupted(message) => (Stop::INTERRUPTED, message),
        Stop::Unheard => return ExitCode::SUCCESS,
    };
    terminal::tell(message);
    status.into()
}

fn problems(name: Option<String>) -> Outcome {
    match name {
        Some(problem) => {
            let source = setup::Source::load(&ProblemOptions { problem, ..Default::default() })?;
            terminal::print(source.problem().source())
        }
        None => {
            let rows = Builtin::ALL
                .iter()
                .map(|problem| vec![problem.to_string(), problem.description().into()]);
            terminal::print(terminal::table(rows))
        }
    }
}
