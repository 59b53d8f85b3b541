//! `hbvm run` and `hbvm resume`.

mod attempts;
mod continuation;
mod destinations;
mod job;
mod lyapunov;
mod plot;
mod recorder;
mod rows;
mod schedule;
mod session;
mod signals;
mod summary;

use hbvm::integrator::{Checkpoint, CheckpointError};
use hbvm::runtime::{self, Number, Precision, Task};

use crate::arguments::{LyapunovOptions, OutputOptions, Resume, Run};
use crate::files::{self, STANDARD_OUTPUT};
use crate::setup::{Source, joined};
use crate::stop::{Outcome, Stop};
use crate::terminal::tell;
use continuation::Continuation;
use destinations::{Destinations, Kind};
use job::{Job, number};
use rows::Rows;
use session::Session;

pub fn start(arguments: Run) -> Outcome {
    let mut source = Source::load(&arguments.problem)?;
    source.set_method(&arguments.method)?;
    source.set_stepping(&arguments.stepping)?;
    set_output(&mut source, &arguments.output)?;
    let LyapunovOptions { lyapunov, exponents, transient } = &arguments.lyapunov;
    source.set(&[("exponents", exponents), ("transient", transient)])?;

    let task = &source.task;
    let ((start, end), run) = (task.span()?, task.start()?);
    let exponents = lyapunov.then(|| task.lyapunov()).transpose()?;
    let mut destinations = Destinations::new(&source);
    let output = output_options(task, &arguments.output, &mut destinations)?;
    let checkpoint = destinations.choose("checkpoint", &arguments.checkpoint, Kind::Checkpoint)?;
    check_files(source.path(), &output, checkpoint.as_deref())?;
    let tables = [output.out.clone(), output.event_log.clone()];
    let job = Job::new(&source, [start, end], output);
    let mut session = Session::new(run, &source, job, checkpoint, true)?;
    session.exponents = exponents;
    destinations.make_room()?;
    let [rows, log] = tables.map(|path| path.map(open).transpose());
    let outcome = session.finish([rows?, log?], arguments.json);
    destinations.mark();
    outcome
}

fn open(path: String) -> Outcome<Rows> {
    Rows::open(path.as_ref()).map_err(|error| Stop::cannot_create(path, error))
}

fn set_output(source: &mut Source, given: &OutputOptions) -> Outcome {
    // Any option that says where rows are due overrides all such keys.
    let rows = [("samples", &given.samples), ("times", &given.times), ("event", &given.event)];
    if rows.iter().any(|(_, option)| option.is_some()) {
        rows.iter().try_for_each(|(key, _)| source.task.unset(key))?;
    }
    source.set(&rows)?;
    let stop_at = joined(&given.stop_at);
    source.set(&[("stop_at", &stop_at), ("direction", &given.direction), ("axes", &given.axes)])
}

/// The options, or else the file's keys.
fn output_options(
    task: &Task,
    given: &OutputOptions,
    destinations: &mut Destinations<'_>,
) -> Outcome<OutputOptions> {
    let text = |key| task.text(key).map(String::from);
    task.numbers("times")?;
    check_axes(task)?;
    let output = OutputOptions {
        out: destinations.choose("out", &given.out, Kind::Rows)?,
        event_log: destinations.choose("event_log", &given.event_log, Kind::Rows)?,
        attempt_log: destinations.choose("attempt_log", &given.attempt_log, Kind::Attempts)?,
        plot: destinations.choose("plot", &given.plot, Kind::Plot)?,
        samples: task.count("samples", 2)?.map(|count| count.to_string()),
        times: text("times"),
        event: text("event"),
        stop_at: task.list("stop_at").into_iter().map(String::from).collect(),
        direction: text("direction").map(|direction| direction.trim().to_lowercase()),
        axes: text("axes"),
    };
    if output.samples.is_some() && output.times.is_some() {
        return Err(task.refuse("times", "give only one of samples and times").into());
    }
    if output.samples.is_some() && !task.span()?.1.is_finite() {
        return Err(task
            .refuse("samples", "they need an end time that is finite; give times")
            .into());
    }
    if output.out.is_none() && (output.samples.is_some() || output.times.is_some()) {
        tell("note: without --out, --samples and --times write nothing");
    }
    if output.plot.is_none() && given.axes.is_some() {
        tell("note: without --plot, --axes draws nothing");
    }
    if given.direction.is_some() && output.event.is_none() && output.stop_at.is_empty() {
        tell("note: --direction applies only to --event and --stop-at");
    }
    Ok(output)
}

fn check_axes(task: &Task) -> Result<(), runtime::Error> {
    let axes = task.list("axes");
    task.functions(&axes).map_err(|error| task.refuse("axes", error))?;
    if task.text("axes").is_some() && axes.len() != 2 {
        return Err(task.refuse("axes", "give two variables or outputs, as in x,y"));
    }
    Ok(())
}

fn check_files(input: Option<&str>, output: &OutputOptions, checkpoint: Option<&str>) -> Outcome {
    let [rows, log, attempts, plot] =
        [&output.out, &output.event_log, &output.attempt_log, &output.plot].map(Option::as_deref);
    if [plot, checkpoint].contains(&Some(STANDARD_OUTPUT)) {
        return Err(Stop::refused("only rows can go to standard output; for a file, write ./-"));
    } else if let Some(path) = checkpoint.filter(|path| files::is_stream(path)) {
        return Err(Stop::cannot_create(path, "it is not a regular file"));
    }
    let partial = checkpoint.map(files::partial);
    files::check_outputs(input, &[rows, log, attempts, plot, checkpoint, partial.as_deref()])
}

pub fn resume(arguments: Resume) -> Outcome {
    let refuse = |error: &dyn std::fmt::Display| {
        Stop::refused(format!("cannot resume {}: {error}", arguments.file))
    };
    let checkpoint = Checkpoint::load(&arguments.file).map_err(|error| match error {
        // It names the file itself.
        CheckpointError::Io(_) => Stop::refused(format!("cannot resume {error}")),
        _ => refuse(&error),
    })?;
    let mut job = Job::from_checkpoint(&checkpoint).map_err(|error| refuse(&error))?;
    let precision: Precision = job.precision.parse().map_err(|error| refuse(&error))?;
    let stored = change_output(&mut job.output, &arguments);
    let mut source = job.source()?;
    source.set_limits(&arguments.limits)?;
    let run = source.task.resume(&checkpoint).map_err(|error| match error {
        runtime::Error::Checkpoint(error) => refuse(&error),
        other => other.into(),
    })?;
    let (now, former_end) = (run.time(), number(precision, &job.end)?);
    // An infinite end still needs its event.
    if arguments.t_end.is_some() || !former_end.is_finite() {
        source.set(&[("t_end", &arguments.t_end.clone().or(Some(job.end.clone())))])?;
        job.end = source.task.span()?.1.to_string();
    }
    let end = number(precision, &job.end)?;
    job.output.stop_at = source.task.list("stop_at").into_iter().map(String::from).collect();
    if arguments.axes.is_some() {
        check_axes(&source.task)?;
    }
    check_files(None, &job.output, Some(&arguments.file))?;

    // A run that was killed leaves rows short of its end, and this one may write them again.
    let are_leftovers = |last: &str| {
        let reaches = |last: &Number, end: &Number| {
            (&now <= last && last <= end) || (end <= last && last <= &now)
        };
        let is_leftover =
            |last| reaches(&last, &end) && reaches(&last, &former_end) && last != former_end;
        !job.is_closed && precision.parse(last).is_ok_and(is_leftover)
    };
    let continuation = Continuation {
        checkpoint: files::resolved(&arguments.file),
        home: job.home.as_ref().map(Into::into),
        are_leftovers: &are_leftovers,
        may_rewind: arguments.rewind,
    };
    let rows = continuation
        .rows((stored[0].as_deref(), job.written.as_ref()), ("--out", arguments.out.as_deref()))?;
    let log = continuation.rows(
        (stored[1].as_deref(), job.log_written.as_ref()),
        ("--event-log", arguments.event_log.as_deref()),
    )?;
    [job.output.out, job.output.event_log] =
        [&rows, &log].map(|rows| rows.as_ref().map(|rows| rows.path.display().to_string()));
    check_files(None, &job.output, Some(&arguments.file))?;
    Session::new(run, &source, job, Some(arguments.file.clone()), false)?
        .finish([rows, log], arguments.json)
}

/// Returns the files that the rows and the events went to so far.
fn change_output(output: &mut OutputOptions, arguments: &Resume) -> [Option<String>; 2] {
    // The earlier points of a plot are gone, so the run's own plot is left as it is.
    output.plot = arguments.plot.clone();
    output.attempt_log = arguments.attempt_log.clone();
    if arguments.axes.is_some() {
        output.axes = arguments.axes.clone();
    }
    if !arguments.stop_at.is_empty() {
        output.stop_at = arguments.stop_at.clone();
    }
    if arguments.direction.is_some() {
        output.direction = arguments.direction.clone();
    }
    if arguments.times.is_some() {
        (output.samples, output.times) = (None, arguments.times.clone());
    }
    [
        std::mem::replace(&mut output.out, arguments.out.clone()),
        std::mem::replace(&mut output.event_log, arguments.event_log.clone()),
    ]
}
