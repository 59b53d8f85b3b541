//! `hbvm study`.

mod plots;
mod table;

use hbvm::Hbvm;
use hbvm::runtime::count;
use hbvm::study::{Progress, Report, Study};

use crate::arguments;
use crate::files::check_outputs;
use crate::setup::Source;
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, tell, warn};

const BAR_LENGTH: u64 = 100;

pub fn command(arguments: &arguments::Study) -> Outcome {
    let mut source = Source::load(&arguments.problem)?;
    source.set_limits(&arguments.limits)?;
    let target = arguments.target.as_deref().map(|text| source.problem().constant::<f64>(text));
    let target = target.transpose().map_err(|error| Stop::refused(format!("--target: {error}")))?;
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
    warn(&source.task.warnings());
    if !source.problem().events().is_empty() {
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
    table::write_csv(&table, &report, source.problem().variables())
        .map_err(|error| Stop::cannot_write(table.display(), &error.into()))?;
    plots::draw(folder, &report, target)?;
    print(format!("{report}{}", target.map(|target| advice(&report, target)).unwrap_or_default()))
}

fn plan(source: &Source, arguments: &arguments::Study) -> Outcome<Study<'static>> {
    let precisions = arguments.precisions.iter().map(|name| name.parse());
    let mut study = source.task.study(&precisions.collect::<Result<Vec<_>, _>>()?)?;
    if !arguments.methods.is_empty() {
        let methods = arguments.methods.iter().map(|text| method(text));
        study = study.methods(methods.collect::<Outcome<Vec<_>>>()?);
    }
    if !arguments.steps.is_empty() {
        let counts = arguments.steps.iter().map(|text| count("steps", text, 1));
        study = study.steps(counts.collect::<Result<Vec<_>, _>>()?);
    }
    Ok(study)
}

fn method(text: &str) -> Outcome<Hbvm> {
    let (k, s) = text
        .split_once(':')
        .ok_or_else(|| Stop::refused(format!("--methods: write K:S, not `{text}`")))?;
    Ok(Hbvm::new(count("methods", k, 0)? as usize, count("methods", s, 0)? as usize)?)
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
