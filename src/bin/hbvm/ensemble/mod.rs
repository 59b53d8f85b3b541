//! `hbvm ensemble`.

mod file;
mod members;
mod report;
mod workers;

use std::ops::ControlFlow;

use hbvm::ensemble::{EnergyStatistics, Ensemble, Outcome as MemberOutcome};
use hbvm::scalar::format;
use hbvm::{Builder, Problem, RealField};
use serde_json::json;

use crate::arguments;
use crate::chart;
use crate::files::{self, STANDARD_OUTPUT};
use crate::setup::{Source, count, items};
use crate::stepping::try_first_step;
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, tell};
use crate::watch::{output_names, outputs};
use file::{Columns, EnsembleFile};
use members::Members;
use report::Report;
use workers::Workers;

/// A plot shows the spread of so many variables.
const MOST_WATCHED: usize = 6;

pub fn command(arguments: arguments::Ensemble) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    if arguments.plot.as_deref() == Some(STANDARD_OUTPUT) {
        return Err(Stop::refused("only rows can go to standard output; for a file, write ./-"));
    } else if arguments.resume && arguments.out == STANDARD_OUTPUT {
        return Err(Stop::refused("--resume needs a file, not standard output"));
    }
    in_precision!(source.precision(&arguments.method)?, run(&source, &arguments))
}

fn run<T: RealField>(source: &Source, arguments: &arguments::Ensemble) -> Outcome {
    let (problem, span): (_, (T, T)) = (&source.problem, source.span(&arguments.problem)?);
    let length = span.1.clone() - span.0.clone();
    let builder = source.builder(&arguments.method, &arguments.stepping, length)?;
    let conserved = source.conserved(&arguments.method);
    let builder = builder.conserve(&conserved);
    let members = Members::new(source, arguments)?;
    let total = count("--members", &arguments.members, 1)? as usize;
    // Settings that every member would fail on are bad arguments.
    let scout = builder.clone().start(span.0.clone(), &members.state)?;
    if !conserved.is_empty() {
        try_first_step(&scout, &span.1)?;
    }
    let is_constrained = scout.constraint_error().is_some();
    if is_constrained {
        members.check_constraints(&builder, &span.0)?;
    }
    let (has_energy, is_driven) = (scout.energy().is_some(), scout.is_time_dependent());
    let watched = arguments.plot.as_ref().map_or(0, |_| members.state.len().min(MOST_WATCHED));
    let ensemble = ensemble(source, arguments, builder, &span)?
        .events(members.event_maker(problem.clone())?)
        .watch(0..watched);
    ensemble.run([], |_| ControlFlow::Break(()))?;
    let settings = settings(source, arguments, &members, &span)?;

    let workers = Workers::new(arguments.mpi)?;
    workers.agree(&format!("{settings} {:?} {watched}", ensemble.times()))?;
    if !workers.is_root() {
        return workers.run(&ensemble, 0..0, &members, |_| ControlFlow::Break(()));
    }
    let times = ensemble.times();
    let open = || {
        let history: Vec<_> = times.iter().filter(|_| has_energy).map(format).collect();
        let columns =
            Columns::new(problem, members.crossings.names(problem), &history, is_constrained);
        let plane = plane(problem, &columns, arguments.axes.as_deref())?;
        files::check_outputs(source.path(), &[Some(&arguments.out), arguments.plot.as_deref()])?;
        members.warn_of_misfits(scout, &span.1);
        let checksum = format!("x{:08x}", crc32fast::hash(settings.as_bytes()));
        EnsembleFile::open(&arguments.out, (columns, plane), checksum, arguments.resume)
    };
    // Even if there is no file, the other ranks must be told that there is no work.
    let mut file = open();
    let indices = file.as_ref().map_or(total, |file| file.members)..total;
    let bar = progress(Some(total as u64)).with_position(indices.start as u64);
    let mut states = EnergyStatistics::default();
    workers.run(&ensemble, indices, &members, |outcome| {
        bar.inc(1);
        states.add(&outcome.state_history.concat());
        let add = |file: &mut EnsembleFile<T>| {
            file.add(&outcome, output_values(problem, &members, file.members, &outcome))
        };
        if let Ok(Err(stop)) = file.as_mut().map(add) {
            file = Err(stop);
        }
        if file.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    drop(bar);
    let file = file?;
    let (failures, report) =
        (file.failures, Report::new(file, &states, (&span.0, &times), is_driven));
    publish(&report, &problem.variables()[..watched], arguments)?;
    if failures > 0 {
        let reason = format!("the status column of {} says why", arguments.out);
        return Err(Stop::Failed(format!("{failures} members failed; {reason}")));
    }
    Ok(())
}

fn ensemble<T: RealField>(
    source: &Source,
    arguments: &arguments::Ensemble,
    builder: Builder<'static, T>,
    (start, end): &(T, T),
) -> Outcome<Ensemble<'static, T>> {
    let mut ensemble = Ensemble::new(builder, start.clone(), end.clone()).samples(count(
        "--samples",
        &arguments.samples,
        1,
    )? as usize);
    // A file's `times`, like its `samples`, are those of a single run's rows.
    if arguments.times.is_some() {
        ensemble =
            ensemble.sample_times(source.numbers("times", &arguments.times)?.unwrap_or_default());
    }
    if let Some(threads) = &arguments.threads {
        ensemble = ensemble.threads(count("--threads", threads, 1)? as usize);
    }
    Ok(ensemble)
}

/// All that decides a member's run. Files carry its checksum, so this is part of their format.
fn settings<T: RealField>(
    source: &Source,
    arguments: &arguments::Ensemble,
    members: &Members<'_, T>,
    (start, end): &(T, T),
) -> Outcome<String> {
    let arguments::Ensemble { method, stepping: step, vary, scale, stop_at, direction, .. } =
        arguments;
    let (problem, precision) = (&source.problem, source.precision(method)?);
    let settings = json!([
        [source.builtin.is_some(), problem.source(), problem.overrides(), vary],
        [precision.name(), format(start), format(end), format(&members.size), members.seed],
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
fn plane(problem: &Problem, columns: &Columns, axes: Option<&str>) -> Outcome<[usize; 2]> {
    let Some(axes) = axes else {
        return Ok(match problem.variables().len() {
            1 => [columns.of_time(), columns.of_quantity(0)],
            _ => [0, 1].map(|place| columns.of_quantity(place)),
        });
    };
    let column = |name: &str| {
        let mut names = problem.variables().iter().map(String::as_str).chain(output_names(problem));
        let place = names.position(|other| other == name.replace(' ', ""));
        place.map(|place| columns.of_quantity(place)).or((name == "t").then(|| columns.of_time()))
    };
    let found: Option<Vec<_>> = items(axes).into_iter().map(column).collect();
    let plane = found.and_then(|found| found.try_into().ok());
    plane.ok_or_else(|| {
        Stop::refused("--axes: give two of t, the variables and the outputs, as in x,y")
    })
}

/// With the member's own parameters. They are empty if those leave an output undefined.
fn output_values<T: RealField>(
    problem: &Problem,
    members: &Members<'_, T>,
    index: usize,
    outcome: &MemberOutcome<T>,
) -> Vec<String> {
    let mut values = vec![String::new(); problem.outputs().len()];
    if !values.is_empty()
        && let Ok(own) = members.problem(index)
        && let Ok(outputs) = outputs::<T>(own.as_ref().unwrap_or(problem))
    {
        for (value, mut output) in values.iter_mut().zip(outputs) {
            *value = format(&output(outcome.time.clone(), &outcome.state));
        }
    }
    values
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
