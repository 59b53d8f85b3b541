//! The plot of a run, in bounded memory however long that is.

use hbvm::scalar::{ratio, to_f64};
use hbvm::{Integrator, RealField};

use crate::chart::{self, Chart, Style, linear, logarithmic};
use crate::stop::{Outcome, Stop};

const MOST_POINTS: usize = 3000;
/// Steps are long, so each gives several points.
const POINTS_A_STEP: i32 = 8;
/// The coordinates that are kept, with their momenta.
const MOST_CURVES: usize = 3;

/// Every `stride`-th item; the stride doubles whenever there are too many.
struct Thinned<V> {
    items: Vec<V>,
    stride: u64,
    offered: u64,
}

impl<V> Thinned<V> {
    fn new() -> Self {
        Self { items: Vec::new(), stride: 1, offered: 0 }
    }

    fn offer(&mut self, item: impl FnOnce() -> Outcome<V>) -> Outcome {
        if self.offered.is_multiple_of(self.stride) {
            self.items.push(item()?);
        }
        self.offered += 1;
        if self.items.len() > MOST_POINTS {
            self.items = std::mem::take(&mut self.items).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
        Ok(())
    }
}

pub struct Plot {
    path: String,
    title: String,
    /// The places in the state that are kept, and their names.
    kept: Vec<(usize, String)>,
    is_hamiltonian: bool,
    event: Option<String>,
    /// The time, then the kept variables.
    states: Thinned<Vec<f64>>,
    crossings: Thinned<Vec<f64>>,
    energy_errors: Thinned<(f64, f64)>,
}

fn pick<T: RealField>(kept: &[(usize, String)], time: &T, state: &[T]) -> Vec<f64> {
    std::iter::once(time).chain(kept.iter().map(|(place, _)| &state[*place])).map(to_f64).collect()
}

impl Plot {
    pub fn new(
        path: &str,
        title: &str,
        variables: &[String],
        is_hamiltonian: bool,
        event: Option<String>,
    ) -> Outcome<Self> {
        // A bad path is better found before the run than after it.
        let writable = std::fs::OpenOptions::new().create(true).append(true).open(path);
        writable.map_err(|error| Stop::cannot_create(path, error))?;
        let kind = if is_hamiltonian { variables.len() / 2 } else { variables.len() };
        let kept = variables
            .iter()
            .cloned()
            .enumerate()
            .filter(|(place, _)| place % kind < MOST_CURVES)
            .collect();
        let (states, crossings, energy_errors) = (Thinned::new(), Thinned::new(), Thinned::new());
        Ok(Self {
            path: path.into(),
            title: title.into(),
            kept,
            is_hamiltonian,
            event,
            states,
            crossings,
            energy_errors,
        })
    }

    pub fn add_state<T: RealField>(&mut self, time: &T, state: &[T]) {
        let _ = self.states.offer(|| Ok(pick(&self.kept, time, state)));
    }

    pub fn add_crossing<T: RealField>(&mut self, time: &T, state: &[T]) {
        let _ = self.crossings.offer(|| Ok(pick(&self.kept, time, state)));
    }

    pub fn add_step<T: RealField>(&mut self, run: &Integrator<'_, T>) -> Outcome {
        for left in (0..POINTS_A_STEP).rev() {
            self.states.offer(|| {
                let time =
                    run.time() - (run.time() - run.previous_time()) * ratio(left, POINTS_A_STEP);
                Ok(pick(&self.kept, &time, &run.interpolate(time.clone())?))
            })?;
        }
        self.energy_errors.offer(|| Ok((to_f64(&run.time()), to_f64(&run.energy_error()))))
    }

    pub fn save(&self) -> Outcome {
        let curves = if self.is_hamiltonian { self.kept.len() / 2 } else { self.kept.len() };
        // Lines between thinned points would show a path that the solution never took.
        let style = if self.states.stride <= 2 { Style::Line } else { Style::Dots };
        let portrait = |title: String, points: &[Vec<f64>], style, [x, y]: [usize; 2]| {
            let mut chart = Chart::new(title, linear(&self.kept[x].1), linear(&self.kept[y].1));
            chart.add("", style, points.iter().map(|point| (point[x + 1], point[y + 1])));
            chart
        };
        let mut charts = Vec::new();
        if let Some(event) = &self.event
            && let Some(axes) = self.section_axes(curves)
        {
            charts.push(portrait(
                format!("{}: section at {event} = 0", self.title),
                &self.crossings.items,
                Style::Dots,
                axes,
            ));
        } else if self.kept.len() > 1 {
            charts.push(portrait(self.title.clone(), &self.states.items, style, [0, 1]));
        }
        let mut history =
            Chart::new(format!("{}: trajectory", self.title), linear("t"), linear("value"));
        for (index, (_, name)) in self.kept[..curves].iter().enumerate() {
            history.add(
                name,
                style,
                self.states.items.iter().map(|point| (point[0], point[index + 1])),
            );
        }
        charts.push(history);
        if self.is_hamiltonian {
            let mut energy = Chart::new(
                "Largest energy error so far",
                linear("t"),
                logarithmic("relative energy error"),
            );
            energy.add("", Style::Line, self.energy_errors.items.iter().copied());
            charts.push(energy);
        }
        chart::save(&self.path, &charts)
    }

    /// The coordinate that varies most on the section with its momentum, or two such variables.
    fn section_axes(&self, curves: usize) -> Option<[usize; 2]> {
        let spread = |index: &usize| {
            let values = self.crossings.items.iter().map(|point| point[index + 1]);
            values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
        };
        let mut order: Vec<_> = (0..curves).collect();
        order.sort_by(|a, b| spread(b).total_cmp(&spread(a)));
        Some([order[0], if self.is_hamiltonian { order[0] + curves } else { *order.get(1)? }])
    }
}
