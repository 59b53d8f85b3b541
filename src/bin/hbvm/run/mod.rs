//! `hbvm run` and `hbvm resume`.

mod continuation;
mod job;
mod lyapunov;
mod plot;
mod recorder;
mod rows;
mod schedule;
mod session;
mod signals;
mod summary;

use hbvm::expr::Direction;
use hbvm::integrator::{Checkpoint, CheckpointError};
use hbvm::scalar::{format, parse};
use hbvm::{Integrator, RealField};

use crate::arguments::{OutputOptions, Resume, Run};
use crate::files::{self, Kind, STANDARD_OUTPUT};
use crate::setup::Source;
use crate::stepping::try_first_step;
use crate::stop::{Outcome, Stop};
use crate::terminal::tell;
use continuation::Continuation;
use job::Job;
use lyapunov::Exponents;
use recorder::number;
use rows::Rows;
use session::Session;

pub fn start(arguments: Run) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    in_precision!(source.precision(&arguments.method)?, start_in(&source, &arguments))
}

fn start_in<T: RealField>(source: &Source, arguments: &Run) -> Outcome {
    let (start, end): (T, T) = source.span(&arguments.problem)?;
    let builder =
        source.builder(&arguments.method, &arguments.stepping, end.clone() - start.clone())?;
    let conserved = source.conserved(&arguments.method);
    let initial = source.problem.initial::<T>()?;
    let integrator = builder.clone().conserve(&conserved).start(start.clone(), initial)?;
    if !conserved.is_empty() {
        try_first_step(&integrator, &end)?;
    }
    let exponents = || Exponents::new(source, &arguments.lyapunov, builder, (&start, &end));
    let exponents = arguments.lyapunov.lyapunov.then(exponents).transpose()?;

    let output = output_options(source, &arguments.output)?;
    let checkpoint = path(source, "checkpoint", &arguments.checkpoint, Kind::Checkpoint)?;
    check_files(source.path(), &output, checkpoint.as_deref())?;
    let tables = [output.out.clone(), output.event_log.clone()];
    let span = [format(&start), format(&end)];
    let job = Job::new(source, source.precision(&arguments.method)?, span, output);
    let mut session = Session::new(integrator, source, job, checkpoint, true)?;
    session.exponents = exponents;
    let open = |path: String| Rows::open(path.as_ref()).map_err(|e| Stop::cannot_create(path, e));
    let [rows, log] = tables.map(|path| path.map(open).transpose());
    session.finish([rows?, log?], arguments.json)
}

/// The options, or else the file's keys.
fn output_options(source: &Source, given: &OutputOptions) -> Outcome<OutputOptions> {
    // Any option that says where rows are due overrides all such keys.
    let overrides = given.samples.is_some() || given.times.is_some() || given.event.is_some();
    let is_used = |option: &Option<String>| option.is_some() || !overrides;
    let samples = source.count("samples", &given.samples, 2)?.filter(|_| is_used(&given.samples));
    source.numbers::<f64>("times", &given.times)?;
    let direction: Option<Direction> = source.choice("direction", &given.direction)?;
    let output = OutputOptions {
        out: path(source, "out", &given.out, Kind::Rows)?,
        event_log: path(source, "event_log", &given.event_log, Kind::Rows)?,
        plot: path(source, "plot", &given.plot, Kind::Plot)?,
        samples: samples.map(|count| count.to_string()),
        times: source.text("times", &given.times).filter(|_| is_used(&given.times)),
        event: source.text("event", &given.event).filter(|_| is_used(&given.event)),
        stop_at: source.formulas("stop_at", &given.stop_at)?,
        direction: direction.map(|direction| direction.to_string()),
        axes: axes(source, &given.axes)?,
    };
    if output.samples.is_some() && output.times.is_some() {
        return Err(source.refuse("times", &None, "give only one of samples and times"));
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

fn axes(source: &Source, option: &Option<String>) -> Outcome<Option<String>> {
    let text = source.text("axes", option);
    if text.is_some() && source.formulas("axes", option.as_slice())?.len() != 2 {
        return Err(source.refuse("axes", option, "give two variables or outputs, as in x,y"));
    }
    Ok(text)
}

/// A problem file may be someone else's, so its paths replace only what a run wrote.
fn path(
    source: &Source,
    key: &str,
    option: &Option<String>,
    kind: Kind,
) -> Outcome<Option<String>> {
    let Some(path) = source.text(key, option) else { return Ok(None) };
    let partial = matches!(kind, Kind::Checkpoint).then(|| files::partial(&path));
    let mut targets = partial.iter().chain(std::iter::once(&path)).filter(|_| option.is_none());
    if let Some(path) = targets.find(|path| !files::is_replaceable(path, kind)) {
        let option = key.replace('_', "-");
        let reason =
            format!("{path} is not from an earlier run; to replace it, name it with --{option}");
        return Err(source.refuse(key, &None, reason));
    }
    Ok(Some(path))
}

fn check_files(input: Option<&str>, output: &OutputOptions, checkpoint: Option<&str>) -> Outcome {
    let [rows, log, plot] = [&output.out, &output.event_log, &output.plot].map(Option::as_deref);
    if [plot, checkpoint].contains(&Some(STANDARD_OUTPUT)) {
        return Err(Stop::refused("only rows can go to standard output; for a file, write ./-"));
    } else if let Some(path) = checkpoint.filter(|path| files::is_stream(path)) {
        return Err(Stop::cannot_create(path, "it is not a regular file"));
    }
    let partial = checkpoint.map(files::partial);
    files::check_outputs(input, &[rows, log, plot, checkpoint, partial.as_deref()])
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
    let job = Job::from_checkpoint(&checkpoint).map_err(|error| refuse(&error))?;
    in_precision!(
        job.precision.parse().map_err(|error| refuse(&error))?,
        resume_in(&checkpoint, job, &arguments)
    )
}

fn resume_in<T: RealField>(checkpoint: &Checkpoint, mut job: Job, arguments: &Resume) -> Outcome {
    let source = job.source()?;
    let mut integrator = Integrator::resume(source.system::<T>()?, checkpoint)
        .map_err(|error| Stop::refused(format!("cannot resume {}: {error}", arguments.file)))?;
    source.change_limits(&mut integrator, &arguments.limits)?;
    let (now, former_end) = (integrator.time(), number::<T>(&job.end)?);
    if arguments.t_end.is_some() {
        job.end = format(&source.number::<T>("t_end", &arguments.t_end)?.unwrap_or_else(T::zero));
    }
    let end = number::<T>(&job.end)?;
    let stored = change_output(&source, &mut job.output, arguments)?;
    check_files(None, &job.output, Some(&arguments.file))?;

    // A run that was killed leaves rows short of its end, and this one may write them again.
    let are_leftovers = |last: &str| {
        let reaches =
            |last: &T, end: &T| (&now <= last && last <= end) || (end <= last && last <= &now);
        let is_leftover =
            |last| reaches(&last, &end) && reaches(&last, &former_end) && last != former_end;
        !job.is_closed && parse::<T>(last).is_ok_and(is_leftover)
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
    Session::new(integrator, &source, job, Some(arguments.file.clone()), false)?
        .finish([rows, log], arguments.json)
}

/// Returns the files that the rows and the events went to so far.
fn change_output(
    source: &Source,
    output: &mut OutputOptions,
    arguments: &Resume,
) -> Outcome<[Option<String>; 2]> {
    // The earlier points of a plot are gone, so the run's own plot is left as it is.
    output.plot = arguments.plot.clone();
    if arguments.axes.is_some() {
        output.axes = axes(source, &arguments.axes)?;
    }
    if !arguments.stop_at.is_empty() {
        output.stop_at = source.formulas("stop_at", &arguments.stop_at)?;
    }
    if arguments.direction.is_some() {
        output.direction = arguments.direction.clone();
    }
    if arguments.times.is_some() {
        (output.samples, output.times) = (None, arguments.times.clone());
    }
    Ok([
        std::mem::replace(&mut output.out, arguments.out.clone()),
        std::mem::replace(&mut output.event_log, arguments.event_log.clone()),
    ])
}
