//! The plot of a run.

mod layout;
mod panels;
mod trace;

use hbvm::integrator::Occurrence;
use hbvm::runtime::{Functions, Number, Run};

use crate::arguments::OutputOptions;
use crate::chart::{self, Chart, Style, linear, logarithmic};
use crate::columns::output_names;
use crate::setup::Source;
use crate::stop::Outcome;
use layout::Layout;
use panels::Panels;
use trace::{Point, Thinned, Trace};

/// However few its steps, a run gets this many points.
const LEAST_POINTS: f64 = 1000.0;

pub struct Plot {
    path: String,
    title: String,
    section: Option<String>,
    span: f64,
    layout: Layout,
    /// Each is a place in the state, or else the next of the formulas.
    channels: Vec<Option<usize>>,
    formulas: Functions,
    /// The places that are drawn as lines.
    drawn: Vec<usize>,
    start: (f64, Vec<f64>),
    trace: Trace,
    crossings: Thinned<Point>,
    /// The time, and the largest errors so far of H, the invariants and the constraints.
    errors: Thinned<Point>,
}

impl Plot {
    pub fn new(source: &Source, output: &OutputOptions, run: &Run, end: &Number) -> Outcome<Self> {
        let (problem, axes) =
            (source.problem(), output.axes.as_ref().map(|_| source.task.list("axes")));
        let outputs: Vec<_> = output_names(problem).collect();
        let layout =
            Layout::new(problem.variables(), run.energy().is_some(), &outputs, axes.as_deref());
        let place = |formula: &String| problem.variables().iter().position(|name| name == formula);
        let formulas = layout.channels.iter().filter(|formula| place(formula).is_none());
        let mut plot = Self {
            path: output.plot.clone().unwrap_or_default(),
            title: source.name.clone(),
            section: output.event.clone(),
            span: end.since(&run.time()),
            channels: layout.channels.iter().map(place).collect(),
            formulas: source.task.functions(formulas)?,
            drawn: layout.paths.concat().into_iter().chain(layout.history.clone()).collect(),
            start: profile(&layout, run),
            layout,
            trace: Trace::default(),
            crossings: Thinned::default(),
            errors: Thinned::default(),
        };
        plot.add_state(&run.time(), &run.state());
        Ok(plot)
    }

    fn point(&mut self, time: &Number, state: &[Number]) -> Point {
        let mut computed = self.formulas.at(time, state).into_iter();
        let value = |channel: &Option<usize>| match channel {
            Some(place) => Some(state[*place].to_f64()),
            None => computed.next().as_ref().map(Number::to_f64),
        };
        [time.to_f64()].into_iter().chain(self.channels.iter().filter_map(value)).collect()
    }

    fn add_state(&mut self, time: &Number, state: &[Number]) {
        let point = self.point(time, state);
        self.trace.add(point, &self.drawn);
    }

    /// A step's polynomial of degree s may turn s times.
    pub fn add_step(&mut self, run: &Run) -> Outcome {
        let (start, end, degree) = (run.previous_time(), run.time(), run.method().s());
        let count = match self.trace.is_cut {
            false => {
                (2 * degree).max((LEAST_POINTS * (end.since(&start) / self.span).min(1.0)) as usize)
            }
            true => (degree / 4).max(1),
        };
        for index in 1..=count {
            let time = start.toward(&end, count + 1, index);
            self.add_state(&time, &run.interpolate(&time)?);
        }
        self.errors.offer(|| errors(run));
        Ok(())
    }

    /// `is_last` says that its event is the last of the list, as that of a section is.
    pub fn add_occurrence(&mut self, run: &Run, found: &Occurrence<Number>, is_last: bool) {
        if is_last && self.section.is_some() {
            let point = self.point(&found.time, &found.state);
            self.crossings.offer(|| point);
        } else if found.time == run.time() {
            // The state may have jumped.
            self.add_state(&found.time, &run.state());
        }
    }

    pub fn save(&self, run: &Run) -> Outcome {
        let panels = Panels { title: &self.title, layout: &self.layout, trace: &self.trace };
        let section =
            self.section.as_ref().and_then(|text| panels.section(text, &self.crossings.items));
        let mut charts: Vec<_> = section.or_else(|| panels.paths()).into_iter().collect();
        if self.layout.lattice.is_some() {
            let end = profile(&self.layout, run);
            charts.push(
                panels.profiles([&self.start, &end].map(|(time, values)| (*time, &values[..]))),
            );
        }
        charts.extend(panels.history("trajectory", &self.layout.history));
        charts.extend(panels.history("outputs", &self.layout.outputs));
        let last = errors(run);
        let curve = |place: usize| {
            self.errors.items.iter().chain([&last]).map(move |at| (at[0], at[place]))
        };
        if run.energy().is_some() {
            let (title, label) = match run.is_time_dependent() {
                false => ("Largest energy error so far", "relative energy error"),
                true => ("Largest change of H so far; H depends on time", "relative change"),
            };
            let mut energy = Chart::new(title, linear("t"), logarithmic(label));
            energy.add("", Style::Line, curve(1));
            charts.push(energy);
        }
        let mut names = run.invariant_names();
        names.extend(run.constraint_error().map(|_| "constraints"));
        if !names.is_empty() {
            let title = "Largest errors of the invariants so far";
            let mut chart = Chart::new(title, linear("t"), logarithmic("absolute error"));
            (2..).zip(names).for_each(|(place, name)| chart.add(name, Style::Line, curve(place)));
            charts.push(chart);
        }
        chart::save(&self.path, &charts)
    }
}

fn profile(layout: &Layout, run: &Run) -> (f64, Vec<f64>) {
    let coordinates = &run.state()[..layout.lattice.unwrap_or(0)];
    (run.time().to_f64(), coordinates.iter().map(Number::to_f64).collect())
}

fn errors(run: &Run) -> Point {
    let values = [run.time(), run.energy_error()].into_iter().chain(run.invariant_errors());
    values.chain(run.constraint_error()).map(|value| value.to_f64()).collect()
}
