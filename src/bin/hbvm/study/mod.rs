//! `hbvm study`.

mod plots;
mod table;

use hbvm::scalar::float::MAX_BITS;
use hbvm::study::{Progress, Report, Setup, Study};
use hbvm::{Hbvm, RealField};

use crate::arguments;
use crate::files::check_outputs;
use crate::precision::Precision;
use crate::setup::{Source, count};
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, tell};

/// By how many bits the reference is wider than all that it judges.
const REFERENCE_MARGIN: usize = 16;
const BAR_LENGTH: u64 = 100;

pub fn command(arguments: &arguments::Study) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    let target = source.number::<f64>("target", &arguments.target)?;
    if target.is_some_and(|target| target <= 0.0) {
        return Err(Stop::refused("--target must be positive"));
    }
    let study = plan(&source, arguments)?;
    let folder = &arguments.out;
    std::fs::create_dir_all(folder)
        .map_err(|error| Stop::cannot_create(folder.display(), error))?;
    let table = folder.join("study.csv");
    let plots = plots::FILES.map(|name| folder.join(name));
    let outputs: Vec<_> = plots.iter().chain([&table]).map(|path| path.to_str()).collect();
    check_outputs(source.path(), &outputs)?;
    if !source.problem.events().is_empty() {
        tell("warning: a study follows the equations alone, and leaves out the file's events");
    }

    let bar = progress(Some(BAR_LENGTH));
    let show = |now: Progress<'_>| {
        if now.share == 0.0 {
            bar.reset();
            bar.set_message(match now.is_reference {
                true => format!("the reference, --precision {}", now.precision),
                false => setting(now.precision, now.method.zip(now.steps)),
            });
        }
        bar.set_position((now.share * BAR_LENGTH as f64) as u64);
    };
    let report = study.run_with_progress(show)?;
    drop(bar);
    table::write_csv(&table, &report, source.problem.variables())
        .map_err(|error| Stop::cannot_write(table.display(), &error.into()))?;
    plots::draw(folder, &report, target)?;
    print(format!("{report}{}", target.map(|target| advice(&report, target)).unwrap_or_default()))
}

fn plan<'s>(source: &'s Source, arguments: &'s arguments::Study) -> Outcome<Study<'s>> {
    let (mut study, mut ladder) = (Study::new(), Vec::new());
    for name in &arguments.precisions {
        let precision: Precision = name.parse().map_err(Stop::refused)?;
        if !ladder.contains(&precision) {
            ladder.push(precision);
            study = in_precision!(precision, add(study, precision, false, source, arguments))?;
        }
    }
    let widest = ladder.iter().map(|precision| precision.bits()).max().unwrap_or_default();
    // Double-double is far quicker than a float, but has only the range of f64.
    let is_in_range = !ladder.iter().any(|precision| matches!(precision, Precision::Bits(_)));
    // Any bits up to a whole limb come at no cost.
    let reference = match widest + REFERENCE_MARGIN {
        bits if bits <= Precision::Dd.bits() && is_in_range => Precision::Dd,
        bits => Precision::Bits(bits.next_multiple_of(64).min(MAX_BITS)),
    };
    study = in_precision!(reference, add(study, reference, true, source, arguments))?;

    if !arguments.methods.is_empty() {
        let methods = arguments.methods.iter().map(|text| method(text));
        study = study.methods(methods.collect::<Outcome<Vec<_>>>()?);
    }
    if !arguments.steps.is_empty() {
        let counts = arguments.steps.iter().map(|text| count("--steps", text, 1));
        study = study.steps(counts.collect::<Outcome<Vec<_>>>()?);
    }
    Ok(study)
}

fn add<'s, T: RealField>(
    study: Study<'s>,
    precision: Precision,
    is_reference: bool,
    source: &'s Source,
    arguments: &'s arguments::Study,
) -> Outcome<Study<'s>> {
    let make = move || {
        precision.select();
        setup::<T>(source, arguments).map_err(|stop| match stop {
            Stop::Refused(message) => message,
            other => format!("{other:?}"),
        })
    };
    if !is_reference {
        return Ok(study.precision_with(precision.name(), make));
    }
    // What even the reference cannot read is a bad argument, and no limit of a precision.
    drop(make().map_err(Stop::Refused)?);
    Ok(study.reference_with(precision.name(), make))
}

fn setup<'s, T: RealField>(source: &Source, arguments: &arguments::Study) -> Outcome<Setup<'s, T>> {
    let ((start, end), limits) = (source.span::<T>(&arguments.problem)?, &arguments.limits);
    let mut setup = Setup::new(source.system::<T>()?, start, end, source.problem.initial::<T>()?);
    if let Some(length) = source.number("max_step", &limits.max_step)? {
        setup = setup.max_step(length);
    }
    if let Some(tolerance) = source.number("atol", &limits.atol)? {
        setup = setup.absolute_tolerance(tolerance);
    }
    if let Some(steps) = source.count("max_steps", &limits.max_steps, 1)? {
        setup = setup.max_steps(steps as u64);
    }
    Ok(setup.stops(source.numbers("stops", &limits.stops)?.unwrap_or_default()))
}

fn method(text: &str) -> Outcome<Hbvm> {
    let (k, s) = text
        .split_once(':')
        .ok_or_else(|| Stop::refused(format!("--methods: write K:S, not `{text}`")))?;
    Ok(Hbvm::new(count("--methods", k, 0)? as usize, count("--methods", s, 0)? as usize)?)
}

/// As options of `hbvm run`.
fn setting(precision: &str, fixed: Option<(Hbvm, u64)>) -> String {
    match fixed {
        Some((method, steps)) => {
            format!("--precision {precision} -k {} -s {} --steps {steps}", method.k(), method.s())
        }
        None => format!("--precision {precision} (adaptive)"),
    }
}

fn advice(report: &Report, target: f64) -> String {
    let bits = match report.bits_needed(target) {
        Some(bits) => format!("an error within {target:e} needs about {bits} bits\n"),
        None => String::new(),
    };
    match report.cheapest(target).and_then(|cell| Some((cell, cell.outcome.as_ref().ok()?))) {
        Some((cell, run)) => format!(
            "\n{bits}cheapest within {target:e}: {}, error at most {:.1e} in {:.2e} s",
            setting(&cell.precision, cell.method.zip(cell.steps)),
            run.error,
            run.seconds
        ),
        None => format!("\n{bits}no run is known to be within {target:e}"),
    }
}
