//! The plot of a run.

mod layout;
mod panels;
mod trace;

use hbvm::expr::StateFunction;
use hbvm::integrator::Occurrence;
use hbvm::scalar::{ratio, to_f64};
use hbvm::{Integrator, RealField};

use crate::arguments::OutputOptions;
use crate::chart::{self, Chart, Style, linear, logarithmic};
use crate::setup::{Source, items};
use crate::stop::Outcome;
use crate::watch::output_names;
use layout::Layout;
use panels::Panels;
use trace::{Point, Thinned, Trace};

/// However few its steps, a run gets this many points.
const LEAST_POINTS: f64 = 1000.0;

pub struct Plot<T> {
    path: String,
    title: String,
    section: Option<String>,
    span: f64,
    layout: Layout,
    channels: Vec<StateFunction<T>>,
    /// The places that are drawn as lines.
    drawn: Vec<usize>,
    start: (f64, Vec<f64>),
    trace: Trace,
    crossings: Thinned<Point>,
    /// The time, and the largest errors so far of H, the invariants and the constraints.
    errors: Thinned<Point>,
}

impl<T: RealField> Plot<T> {
    pub fn new(
        source: &Source,
        output: &OutputOptions,
        run: &Integrator<'_, T>,
        end: &T,
    ) -> Outcome<Self> {
        let (problem, axes) = (&source.problem, output.axes.as_deref().map(items));
        let outputs: Vec<_> = output_names(problem).collect();
        let layout =
            Layout::new(problem.variables(), run.energy().is_some(), &outputs, axes.as_deref());
        let channel = |formula: &String| -> Outcome<StateFunction<T>> {
            Ok(match problem.variables().iter().position(|name| name == formula) {
                Some(index) => Box::new(move |_, state: &[T]| state[index].clone()),
                None => problem.formula().function(formula)?,
            })
        };
        let mut plot = Self {
            path: output.plot.clone().unwrap_or_default(),
            title: source.name.clone(),
            section: output.event.clone(),
            span: to_f64(&(end.clone() - run.time())),
            channels: layout.channels.iter().map(channel).collect::<Outcome<_>>()?,
            drawn: layout.paths.concat().into_iter().chain(layout.history.clone()).collect(),
            start: profile(&layout, run),
            layout,
            trace: Trace::default(),
            crossings: Thinned::default(),
            errors: Thinned::default(),
        };
        plot.add_state(&run.time(), run.state());
        Ok(plot)
    }

    fn point(&mut self, time: &T, state: &[T]) -> Point {
        let values = self.channels.iter_mut().map(|channel| to_f64(&channel(time.clone(), state)));
        [to_f64(time)].into_iter().chain(values).collect()
    }

    fn add_state(&mut self, time: &T, state: &[T]) {
        let point = self.point(time, state);
        self.trace.add(point, &self.drawn);
    }

    /// A step's polynomial of degree s may turn s times.
    pub fn add_step(&mut self, run: &Integrator<'_, T>) -> Outcome {
        let (length, degree) = (run.time() - run.previous_time(), run.method().s() as i32);
        let count = match self.trace.is_cut {
            false => (2 * degree).max((LEAST_POINTS * to_f64(&length) / self.span) as i32),
            true => (degree / 4).max(1),
        };
        for left in (0..count).rev() {
            let time = run.time() - length.clone() * ratio(left, count);
            self.add_state(&time, &run.interpolate(time.clone())?);
        }
        self.errors.offer(|| errors(run));
        Ok(())
    }

    /// `is_last` says that its event is the last of the list, as that of a section is.
    pub fn add_occurrence(
        &mut self,
        run: &Integrator<'_, T>,
        found: &Occurrence<T>,
        is_last: bool,
    ) {
        if is_last && self.section.is_some() {
            let point = self.point(&found.time, &found.state);
            self.crossings.offer(|| point);
        } else if found.time == run.time() {
            // The state may have jumped.
            self.add_state(&found.time, run.state());
        }
    }

    pub fn save(&self, run: &Integrator<'_, T>) -> Outcome {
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

fn profile<T: RealField>(layout: &Layout, run: &Integrator<'_, T>) -> (f64, Vec<f64>) {
    let coordinates = &run.state()[..layout.lattice.unwrap_or(0)];
    (to_f64(&run.time()), coordinates.iter().map(to_f64).collect())
}

fn errors<T: RealField>(run: &Integrator<'_, T>) -> Point {
    let values = [run.time(), run.energy_error()].into_iter().chain(run.invariant_errors());
    values.chain(run.constraint_error()).map(|value| to_f64(&value)).collect()
}
