//! `hbvm ensemble`.

mod file;
mod report;
mod workers;

use std::ops::ControlFlow;

use hbvm::ensemble::Outcome as MemberOutcome;
use hbvm::runtime::{EnergyStatistics, Ensemble, Number, Task, count};
use serde_json::json;

use crate::arguments;
use crate::chart;
use crate::columns::output_names;
use crate::files::{self, STANDARD_OUTPUT};
use crate::setup::{Source, joined};
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, tell, warn};
use file::{Columns, EnsembleFile};
use report::Report;
use workers::Workers;

/// A plot shows the spread of so many variables.
const MOST_WATCHED: usize = 6;

pub fn command(arguments: arguments::Ensemble) -> Outcome {
    let mut source = Source::load(&arguments.problem)?;
    if arguments.plot.as_deref() == Some(STANDARD_OUTPUT) {
        return Err(Stop::refused("only rows can go to standard output; for a file, write ./-"));
    } else if arguments.resume && arguments.out == STANDARD_OUTPUT {
        return Err(Stop::refused("--resume needs a file, not standard output"));
    }
    source.set_method(&arguments.method)?;
    source.set_stepping(&arguments.stepping)?;
    // The file's are for the plot of a single run.
    source.task.unset("axes")?;
    source.set(&[
        ("perturb", &Some(arguments.perturb.clone())),
        ("seed", &Some(arguments.seed.clone())),
        ("vary", &joined(&arguments.vary)),
        ("scale", &joined(&arguments.scale)),
        ("samples", &Some(arguments.samples.clone())),
        ("times", &arguments.times),
        ("stop_at", &joined(&arguments.stop_at)),
        ("direction", &arguments.direction),
        ("threads", &arguments.threads),
        ("axes", &arguments.axes),
    ])?;
    run(&source, &arguments)
}

fn run(source: &Source, arguments: &arguments::Ensemble) -> Outcome {
    let (task, problem) = (&source.task, source.problem());
    let (mut ensemble, unperturbed) = (task.ensemble()?, task.start()?);
    let total = count("members", &arguments.members, 1)? as usize;
    let watched =
        arguments.plot.as_ref().map_or(0, |_| problem.variables().len().min(MOST_WATCHED));
    ensemble.watch(watched);
    let (settings, times) = (settings(source, arguments)?, ensemble.times());

    let workers = Workers::new(arguments.mpi)?;
    workers.agree(&format!("{settings} {times:?} {watched}"))?;
    if !workers.is_root() {
        return workers.run(&ensemble, 0..0, |_| ControlFlow::Break(()));
    }
    let (start, is_driven) = (unperturbed.time(), unperturbed.is_time_dependent());
    let events = unperturbed.event_names();
    let columns = |events| Columns::new(problem, (&unperturbed, events), &times);
    // Files of earlier releases do not count the event of `[run]`, and go on without it.
    let former = task.text("event").filter(|_| arguments.resume);
    let former = former.map(|_| columns(&events[..events.len() - 1]));
    let columns =
        former.filter(|it| it.are_those_of(&arguments.out)).unwrap_or_else(|| columns(events));
    drop(unperturbed);
    let open = || {
        let plane = plane(task, &columns)?;
        files::check_outputs(source.path(), &[Some(&arguments.out), arguments.plot.as_deref()])?;
        warn(&ensemble.warnings());
        let checksum = format!("x{:08x}", crc32fast::hash(settings.as_bytes()));
        let layout = (columns, plane, start.precision());
        EnsembleFile::open(&arguments.out, layout, checksum, arguments.resume)
    };
    // Even if there is no file, the other ranks must be told that there is no work.
    let mut file = open();
    let indices = file.as_ref().map_or(total, |file| file.members)..total;
    let bar = progress(Some(total as u64)).with_position(indices.start as u64);
    let mut states = EnergyStatistics::new(start.precision());
    workers.run(&ensemble, indices, |outcome| {
        bar.inc(1);
        states.add(&outcome.state_history.concat());
        let add = |file: &mut EnsembleFile| file.add(&outcome, outputs(task, &ensemble, &outcome));
        if let Ok(Err(stop)) = file.as_mut().map(add) {
            file = Err(stop);
        }
        if file.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    drop(bar);
    let file = file?;
    let (failures, report) =
        (file.failures, Report::new(file, &states, (&start, &times), is_driven));
    publish(&report, &problem.variables()[..watched], arguments)?;
    if failures > 0 {
        let reason = format!("the status column of {} says why", arguments.out);
        return Err(Stop::Failed(format!("{failures} members failed; {reason}")));
    }
    Ok(())
}

/// All that decides a member's run. Files carry its checksum, so this is part of their format.
fn settings(source: &Source, arguments: &arguments::Ensemble) -> Outcome<String> {
    let arguments::Ensemble { method, stepping: step, vary, scale, stop_at, direction, .. } =
        arguments;
    let (task, problem) = (&source.task, source.problem());
    let ((start, end), size) = (task.span()?, task.constant(&arguments.perturb)?);
    let [precision, start, end, size] =
        [task.precision()?.to_string(), start.to_string(), end.to_string(), size.to_string()];
    let settings = json!([
        [source.builtin.is_some(), problem.source(), problem.overrides(), vary],
        [precision, start, end, size, task.count("seed", 0)?],
        [method.k, method.s, step.step, step.steps, step.tol, step.solver, step.inner, step.guess],
    ]);
    // Release 0.1.0 had none of these, and its files must still match.
    let arguments::LimitOptions { max_step, stops, atol, max_steps } = &step.limits;
    let later = json!([
        step.first_step,
        max_step,
        stops,
        atol,
        max_steps,
        direction,
        scale,
        stop_at,
        method.conserve
    ]);
    let is_given = |option: &serde_json::Value| !option.is_null() && *option != json!([]);
    let has_later = later.as_array().into_iter().flatten().any(is_given);
    Ok(if has_later { json!([settings, later]) } else { settings }.to_string())
}

/// The columns that the end states are drawn in.
fn plane(task: &Task, columns: &Columns) -> Outcome<[usize; 2]> {
    let problem = task.problem();
    if task.text("axes").is_none() {
        return Ok(match problem.variables().len() {
            1 => [columns.of_time(), columns.of_quantity(0)],
            _ => [0, 1].map(|place| columns.of_quantity(place)),
        });
    }
    let column = |name: &str| {
        let mut names = problem.variables().iter().map(String::as_str).chain(output_names(problem));
        let place = names.position(|other| other == name.replace(' ', ""));
        place.map(|place| columns.of_quantity(place)).or((name == "t").then(|| columns.of_time()))
    };
    let found: Option<Vec<_>> = task.list("axes").into_iter().map(column).collect();
    let plane = found.and_then(|found| found.try_into().ok());
    plane.ok_or_else(|| {
        Stop::refused("--axes: give two of t, the variables and the outputs, as in x,y")
    })
}

/// With the member's own parameters. They are empty if those leave an output undefined.
fn outputs(task: &Task, ensemble: &Ensemble, outcome: &MemberOutcome<Number>) -> Vec<String> {
    let count = task.problem().outputs().len();
    if count > 0
        && let Ok(mut outputs) = ensemble.member(outcome.index).and_then(|own| own.outputs())
    {
        return outputs.at(&outcome.time, &outcome.state).iter().map(Number::to_string).collect();
    }
    vec![String::new(); count]
}

fn publish(report: &Report, watched: &[String], arguments: &arguments::Ensemble) -> Outcome {
    if let Some(path) = &arguments.plot {
        chart::save(path, &report.charts(&arguments.problem.problem, watched))?;
    }
    let text = if arguments.json { report.json() } else { report.table() };
    if arguments.out != STANDARD_OUTPUT {
        return print(text);
    }
    tell(text);
    Ok(())
}
