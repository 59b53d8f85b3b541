//! `hbvm run` and `hbvm resume`.

mod job;
mod plot;
mod rows;
mod session;
mod signals;
mod summary;

use hbvm::integrator::Checkpoint;
use hbvm::scalar::format;
use hbvm::{Integrator, RealField};

use crate::arguments::{OutputOptions, Resume, Run};
use crate::setup::{Source, check_distinct};
use crate::stop::{Outcome, Stop};
use job::Job;
use session::Session;

pub fn start(arguments: Run) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    in_precision!(source.precision(&arguments.method)?, start_in(source, &arguments))
}

fn start_in<T: RealField>(source: Source, arguments: &Run) -> Outcome {
    let (start, end): (T, T) = source.span(&arguments.problem)?;
    let builder =
        source.builder(&arguments.method, &arguments.stepping, end.clone() - start.clone())?;
    let integrator = builder.start(start.clone(), source.problem.initial::<T>()?)?;

    let given = &arguments.output;
    let output = OutputOptions {
        out: source.text("out", &given.out),
        plot: source.text("plot", &given.plot),
        // Either of these options overrides both keys of the file.
        samples: source
            .count("samples", &given.samples, 2)?
            .filter(|_| given.event.is_none())
            .map(|n| n.to_string()),
        event: source.text("event", &given.event).filter(|_| given.samples.is_none()),
        direction: given.direction.clone(),
    };
    if output.samples.is_some() && output.event.is_some() {
        return Err(Stop::refused("give only one of samples and event under [run]"));
    }
    let checkpoint = source.text("checkpoint", &arguments.checkpoint);
    check_distinct(&[
        source.path(),
        output.out.as_deref(),
        output.plot.as_deref(),
        checkpoint.as_deref(),
    ])?;
    let job = Job::new(
        &source,
        source.precision(&arguments.method)?,
        [format(&start), format(&end)],
        output,
    );
    Session::new(integrator, &source, job, checkpoint, true)?.finish(arguments.json)
}

pub fn resume(arguments: Resume) -> Outcome {
    let refuse = |error: &dyn std::fmt::Display| {
        Stop::refused(format!("cannot resume {}: {error}", arguments.file))
    };
    let checkpoint = Checkpoint::load(&arguments.file).map_err(|error| refuse(&error))?;
    let job = Job::from_checkpoint(&checkpoint).map_err(|error| refuse(&error))?;
    in_precision!(
        job.precision.parse().map_err(|error| refuse(&error))?,
        resume_in(&checkpoint, job, &arguments)
    )
}

fn resume_in<T: RealField>(checkpoint: &Checkpoint, mut job: Job, arguments: &Resume) -> Outcome {
    let source = job.source()?;
    let integrator = Integrator::resume(source.system::<T>()?, checkpoint)
        .map_err(|error| Stop::refused(format!("cannot resume {}: {error}", arguments.file)))?;
    if arguments.t_end.is_some() {
        job.end = format(&source.number::<T>("t_end", &arguments.t_end)?.unwrap_or_else(T::zero));
    }
    // The earlier points of a plot are gone, so the run's own plot is left as it is.
    job.output.plot = arguments.plot.clone();
    if arguments.out.is_some() {
        (job.output.out, job.written) = (arguments.out.clone(), None);
    }
    check_distinct(&[
        Some(&arguments.file),
        job.output.out.as_deref(),
        job.output.plot.as_deref(),
    ])?;
    Session::new(integrator, &source, job, Some(arguments.file.clone()), false)?
        .finish(arguments.json)
}
