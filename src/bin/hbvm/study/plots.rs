//! The plots of a study.

use std::path::Path;

use hbvm::Hbvm;
use hbvm::study::{Measurement, Report};

use crate::chart::{self, Chart, Style, linear, logarithmic};
use crate::stop::Outcome;

pub const FILES: [&str; 5] =
    ["error-step.svg", "energy-k.svg", "energy-time.svg", "error-cost.svg", "error-bits.svg"];

/// The first four files have a panel for each precision that has a run.
pub fn draw(folder: &Path, report: &Report, target: Option<f64>) -> Outcome {
    let mut files: [Vec<Chart>; 5] = Default::default();
    files[4].extend(against_bits(report, target));
    for cells in report.cells.chunk_by(|a, b| a.precision == b.precision) {
        let name = &cells[0].precision;
        let runs: Vec<_> = cells
            .iter()
            .filter_map(|cell| Some((cell.method, cell.outcome.as_ref().ok()?)))
            .collect();
        if runs.is_empty() {
            continue;
        }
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
    FILES.iter().zip(&files).try_for_each(|(name, charts)| chart::save(folder.join(name), charts))
}

/// The error and the time of each precision's adaptive run.
fn against_bits(report: &Report, target: Option<f64>) -> [Chart; 2] {
    let ladder = report.ladder();
    let runs =
        || ladder.iter().filter_map(|cell| Some((cell.bits as f64, cell.outcome.as_ref().ok()?)));
    let errors = |is_resolved| {
        runs()
            .filter(move |(_, run)| run.is_resolved == is_resolved)
            .map(|(bits, run)| (bits, run.error))
    };
    let bits = || linear("significant bits");
    let mut error = Chart::new("Error against bits", bits(), logarithmic("error at the end time"));
    error.add("measured", Style::LineAndCircles, errors(true));
    if errors(false).next().is_some() {
        error.add("at most", Style::Circles, errors(false));
    }
    let answer = target.and_then(|target| Some((report.bits_needed(target)? as f64, target)));
    error.add(if answer.is_some() { "bits for the target" } else { "" }, Style::Circles, answer);
    if let Some((widest, least)) = errors(true).next_back().filter(|_| report.bits_lost().is_some())
    {
        // No further up than the errors go, which stop growing at the size of the state.
        let largest = errors(true).fold(least, |largest, point| largest.max(point.1));
        let ends = [largest, target.map_or(least, |target| target.min(least))];
        error.add(
            "halved by each bit",
            Style::Guide,
            ends.map(|y| (widest + least.log2() - y.log2(), y)),
        );
    }
    let mut cost = Chart::new("Cost against bits", bits(), logarithmic("seconds"));
    // The crate's fixed types run on the processor's own arithmetic, and are a curve apart.
    for (name, is_float) in [("f32, f64, dd", false), ("any width", true)] {
        let cells =
            ladder.iter().filter(|cell| cell.precision.parse::<usize>().is_ok() == is_float);
        let times: Vec<_> = cells
            .filter_map(|cell| Some((cell.bits as f64, cell.outcome.as_ref().ok()?.seconds)))
            .collect();
        if !times.is_empty() {
            cost.add(name, Style::LineAndCircles, times);
        }
    }
    [error, cost]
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
