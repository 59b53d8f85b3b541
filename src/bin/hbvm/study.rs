//! `hbvm study`.

use std::path::Path;

use hbvm::study::{Cell, Measurement, Report, Study};
use hbvm::{Hbvm, RealField};

use crate::arguments;
use crate::chart::{self, Chart, Style, linear, logarithmic};
use crate::setup::{Precision, Source, count};
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, table};

pub fn command(arguments: &arguments::Study) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    let target = source.number::<f64>("target", &arguments.target)?;
    if target.is_some_and(|target| target <= 0.0) {
        return Err(Stop::refused("--target must be positive"));
    }
    let mut study = Study::new();
    for name in &arguments.precisions {
        let precision: Precision = name.parse().map_err(Stop::refused)?;
        study = in_precision!(precision, with_precision(study, name, &source, arguments))?;
    }
    if !arguments.methods.is_empty() {
        study = study.methods(
            arguments.methods.iter().map(|text| method(text)).collect::<Outcome<Vec<_>>>()?,
        );
    }
    if !arguments.steps.is_empty() {
        study = study.steps(
            arguments
                .steps
                .iter()
                .map(|text| count("--steps", text, 1))
                .collect::<Outcome<Vec<_>>>()?,
        );
    }
    let folder = &arguments.out;
    std::fs::create_dir_all(folder)
        .map_err(|error| Stop::cannot_create(folder.display(), error))?;

    let bar = progress(None);
    bar.set_message("the reference");
    let report = study.run_with(|cell| bar.set_message(setting(cell)))?;
    drop(bar);
    let path = folder.join("study.csv");
    write_csv(&path, &report, source.problem.variables())
        .map_err(|error| Stop::cannot_write(path.display(), &error.into()))?;
    draw(folder, &report, &arguments.precisions)?;
    print(findings(&report, &arguments.precisions, target))
}

fn with_precision<T: RealField>(
    study: Study<'static>,
    name: &str,
    source: &Source,
    arguments: &arguments::Study,
) -> Outcome<Study<'static>> {
    let (start, end) = source.span::<T>(&arguments.problem)?;
    Ok(study.precision(name, source.system::<T>()?, start, end, source.problem.initial::<T>()?))
}

fn method(text: &str) -> Outcome<Hbvm> {
    let (k, s) = text
        .split_once(':')
        .ok_or_else(|| Stop::refused(format!("--methods: write K:S, not `{text}`")))?;
    Ok(Hbvm::new(count("--methods", k, 0)? as usize, count("--methods", s, 0)? as usize)?)
}

/// As options of `hbvm run`.
fn setting(cell: &Cell) -> String {
    match cell.method.zip(cell.steps) {
        Some((method, steps)) => format!(
            "--precision {} -k {} -s {} --steps {steps}",
            cell.precision,
            method.k(),
            method.s()
        ),
        None => format!("--precision {} (adaptive)", cell.precision),
    }
}

fn findings(report: &Report, precisions: &[String], target: Option<f64>) -> String {
    let failures = report.cells.iter().filter(|cell| cell.outcome.is_err()).count();
    let mut text = format!(
        "{} runs, of which {failures} failed. The reference, in {}, is good to about {:.1e}.\n\n",
        report.cells.len(),
        report.reference_precision,
        report.reference_error,
    );
    let floors = precisions
        .iter()
        .filter_map(|name| Some(vec![name.clone(), format!("{:.1e}", report.floor(name)?)]));
    text += &table(
        [vec!["precision".into(), "error floor (at most)".into()]].into_iter().chain(floors),
    );
    let orders = report.orders().into_iter().map(|found| {
        vec![
            found.precision,
            found.method.to_string(),
            format!("{:.2}", found.order),
            found.method.order().to_string(),
        ]
    });
    let header = ["precision", "method", "observed order", "2s"].map(String::from).to_vec();
    text += &format!("\n{}", table([header].into_iter().chain(orders)));
    if let Some(target) = target {
        text += &match report
            .cheapest(target)
            .and_then(|cell| Some((cell, cell.outcome.as_ref().ok()?)))
        {
            Some((cell, run)) => {
                format!(
                    "\ncheapest within {target:e}: {}, error at most {:.1e} in {:.2e} s",
                    setting(cell),
                    run.error,
                    run.seconds
                )
            }
            None => format!("\nno run is known to be within {target:e}"),
        };
    }
    text
}

fn write_csv(path: &Path, report: &Report, variables: &[String]) -> csv::Result<()> {
    let mut writer = csv::Writer::from_path(path)?;
    let columns = [
        "precision",
        "k",
        "s",
        "steps",
        "status",
        "step",
        "error",
        "error_bound",
        "energy_error",
        "iterations",
        "evaluations",
        "seconds",
    ];
    writer.write_record(columns.into_iter().chain(variables.iter().map(String::as_str)))?;
    let number = |value: Option<f64>| value.map(|value| format!("{value:e}")).unwrap_or_default();
    for cell in &report.cells {
        let [k, s] = [Hbvm::k, Hbvm::s]
            .map(|part| cell.method.map_or("auto".into(), |method| part(method).to_string()));
        let mut row = vec![cell.precision.clone(), k, s];
        match &cell.outcome {
            Ok(run) => {
                row.extend([run.statistics.steps.to_string(), "ok".into()]);
                let [error, bound] = [true, false]
                    .map(|resolved| Some(run.error).filter(|_| run.is_resolved == resolved));
                row.extend([Some(run.mean_step), error, bound, run.energy_error].map(number));
                row.extend(
                    [run.statistics.iterations, run.statistics.evaluations]
                        .map(|count| count.to_string()),
                );
                row.push(number(Some(run.seconds)));
                row.extend(run.state.iter().cloned());
            }
            Err(error) => row.extend([
                cell.steps.map(|steps| steps.to_string()).unwrap_or_default(),
                error.to_string(),
            ]),
        }
        row.resize(columns.len() + variables.len(), String::new());
        writer.write_record(row)?;
    }
    Ok(writer.flush()?)
}

/// Four files, each with a panel for each precision.
fn draw(folder: &Path, report: &Report, precisions: &[String]) -> Outcome {
    let mut files: [Vec<Chart>; 4] = Default::default();
    for name in precisions {
        let cells: Vec<_> = report.cells.iter().filter(|cell| cell.precision == *name).collect();
        let runs: Vec<_> = cells
            .iter()
            .filter_map(|cell| Some((cell.method, cell.outcome.as_ref().ok()?)))
            .collect();
        let (error, energy) =
            (|| logarithmic("error at the end time"), || logarithmic("relative energy error"));
        let mut by_step =
            Chart::new(format!("Error against step, {name}"), logarithmic("step"), error());
        let mut by_time = Chart::new(
            format!("Largest energy error so far, {name}"),
            logarithmic("elapsed time"),
            energy(),
        );
        let mut by_cost =
            Chart::new(format!("Error against cost, {name}"), logarithmic("seconds"), error());
        let mut guide = "slope 2s";
        // The runs that only vary k have one step each, and belong to the plot against k.
        let all_series = || runs.chunk_by(|a, b| a.0 == b.0);
        let longest = all_series().map(<[_]>::len).max().unwrap_or(0);
        for series in all_series().filter(|series| {
            series.len() > 1 || longest == 1 || series[0].0.is_none_or(|m| m.s() > 2)
        }) {
            let label = series[0].0.map_or("adaptive".into(), |method| method.to_string());
            let resolved = || series.iter().map(|(_, run)| *run).filter(|run| run.is_resolved);
            by_step.add(
                &label,
                Style::LineAndCircles,
                resolved().map(|run| (run.mean_step, run.error)),
            );
            by_cost.add(
                &label,
                Style::LineAndCircles,
                resolved().map(|run| (run.seconds, run.error)),
            );
            by_time.add(
                &label,
                Style::Line,
                series[series.len() / 2].1.energy_history.iter().copied(),
            );
            if let Some(method) = series[0].0 {
                by_step.add(
                    std::mem::take(&mut guide),
                    Style::Guide,
                    slope(method, &resolved().collect::<Vec<_>>()),
                );
            }
        }
        if let Some(floor) = report.floor(name) {
            let steps = || runs.iter().map(|(_, run)| run.mean_step);
            by_step.add(
                "floor",
                Style::Line,
                [steps().fold(f64::MAX, f64::min), steps().fold(0.0, f64::max)].map(|h| (h, floor)),
            );
        }
        for (file, chart) in
            files.iter_mut().zip([by_step, against_k(name, &runs), by_time, by_cost])
        {
            file.push(chart);
        }
    }
    let names = ["error-step.svg", "energy-k.svg", "energy-time.svg", "error-cost.svg"];
    names.iter().zip(&files).try_for_each(|(name, charts)| chart::save(folder.join(name), charts))
}

/// A line of slope 2s through a run in the middle of a series, and within the series' errors.
fn slope(method: Hbvm, runs: &[&Measurement]) -> Vec<(f64, f64)> {
    let [first, .., last] = runs else { return Vec::new() };
    let middle = runs[runs.len() / 2];
    let step_for =
        |error: f64| middle.mean_step * (error / middle.error).powf(1.0 / method.order() as f64);
    [first.error, last.error].map(|error| (step_for(error), error)).to_vec()
}

/// A curve for each degree and number of steps that was run with several k.
fn against_k(precision: &str, runs: &[(Option<Hbvm>, &Measurement)]) -> Chart {
    let mut chart = Chart::new(
        format!("Energy error against k, {precision}"),
        linear("k"),
        logarithmic("relative energy error"),
    );
    let point = |(method, run): &(Option<Hbvm>, &Measurement)| {
        Some((((*method)?.s(), run.statistics.steps), (*method)?.k(), run.energy_error?))
    };
    let mut points: Vec<_> = runs.iter().filter_map(point).collect();
    points.sort_by_key(|point| (point.0, point.1));
    for curve in points.chunk_by(|a, b| a.0 == b.0).filter(|curve| curve.len() > 1) {
        let (s, steps) = curve[0].0;
        chart.add(
            format!("s = {s}, {steps} steps"),
            Style::LineAndCircles,
            curve.iter().map(|point| (point.1 as f64, point.2)),
        );
    }
    chart
}
