//! The starts and the parameters of an ensemble's members.

use super::number::{Scalar, erased, values};
use super::{Error, Number, Run, Task};
use crate::FormulaError;
use crate::ensemble::perturb;

/// Enough steps for several turns of the fastest motion, and few beside those of an ensemble.
const SCOUTING_STEPS: u64 = 64;
/// A move that is this many times more or less than was meant deserves a warning.
const MISFIT: f64 = 1e3;

#[derive(Debug)]
pub(super) struct Members {
    pub task: Task,
    /// The parameters that are perturbed in place of the state.
    varied: Vec<String>,
    /// What is perturbed, each with its scale if that is given.
    values: Vec<Number>,
    scales: Vec<Option<Number>>,
    size: Number,
    seed: u64,
}

impl Members {
    pub fn new(task: Task) -> Result<Self, Error> {
        let (problem, precision) = (&task.problem, task.precision()?);
        let varied: Vec<_> = task.list("vary").into_iter().map(String::from).collect();
        let parameter =
            |name: &String| in_precision!(precision, T => problem.parameter(name).map(T::erased));
        let (names, values) = match &varied[..] {
            [] => (problem.variables(), task.initial()?),
            names => (names, names.iter().map(parameter).collect::<Result<_, _>>()?),
        };
        let mut scales = vec![None; names.len()];
        for text in task.list("scale") {
            let refuse = |reason: String| Error::option("scale", format!("{text}: {reason}"));
            let (name, size) =
                text.split_once('=').ok_or_else(|| refuse("write NAME=SIZE".into()))?;
            let size = task.constant(size).map_err(|error| refuse(error.to_string()))?;
            let name = name.replace(' ', "");
            let is_meant =
                |other: &String| *other == name || other.split('[').next() == Some(&name);
            if !names.iter().any(is_meant) {
                return Err(refuse(format!("`{name}` is not among what is perturbed")));
            }
            let meant = scales.iter_mut().zip(names).filter(|(_, other)| is_meant(other));
            meant.for_each(|(scale, _)| *scale = Some(size.abs()));
        }
        let size = task.number("perturb")?.unwrap_or_else(|| 0.0.into()).in_precision(precision);
        let seed = task.count("seed", 0)?.unwrap_or(0);
        Ok(Self { task, varied, values, scales, size, seed })
    }

    pub fn vary_parameters(&self) -> bool {
        !self.varied.is_empty()
    }

    /// The member's start, or the values of its varied parameters.
    pub fn perturbed(&self, index: usize) -> Vec<Number> {
        in_precision!(self.size.precision(), T => erased(&self.perturbed_in::<T>(index)))
    }

    fn perturbed_in<T: Scalar>(&self, index: usize) -> Vec<T> {
        let (size, centres) = (self.size.value(), values::<T>(&self.values));
        let mut values = perturb(&centres, size, self.seed, index);
        if self.scales.iter().any(Option::is_some) {
            let shares = perturb(&vec![T::zero(); values.len()], size, self.seed, index);
            for (i, scale) in self.scales.iter().enumerate() {
                if let Some(scale) = scale {
                    values[i] = centres[i] + scale.value::<T>() * shares[i];
                }
            }
        }
        values
    }

    /// The task with the member's parameters.
    pub fn task(&self, index: usize) -> Result<Task, FormulaError> {
        let mut task = self.task.clone();
        if self.vary_parameters() {
            for (name, value) in self.varied.iter().zip(self.perturbed(index)) {
                task.problem.set(name, &value.to_string())?;
            }
        }
        Ok(task)
    }

    /// A value of zero has no size of its own, and moves by a share of 1. A short run shows the
    /// size that it takes on: for a Hamiltonian, that of the largest coordinate or momentum.
    pub fn misfit(&self) -> Option<String> {
        let zero = Number::from(0.0).in_precision(self.size.precision());
        let is_unscaled = |i: &usize| self.values[*i] == zero && self.scales[*i].is_none();
        let mut zeros = (0..self.values.len()).filter(is_unscaled).peekable();
        if self.vary_parameters() || self.size == zero || zeros.peek().is_none() {
            return None;
        }
        let mut scout = self.task.start().ok()?;
        let sizes = scouted_sizes(&mut scout, &self.task.span().ok()?.1);
        let per_kind = if scout.energy().is_some() { sizes.len() / 2 } else { 1 };
        let sizes: Vec<_> =
            sizes.chunks(per_kind).map(|kind| kind.iter().copied().fold(0.0, f64::max)).collect();
        let size = |index: usize| sizes[index / per_kind];
        let mut misfits =
            zeros.filter(|&i| size(i) > 0.0 && !(1.0 / MISFIT..MISFIT).contains(&size(i)));
        let first = misfits.next()?;
        let name = &self.task.problem.variables()[first];
        let size = 10f64.powf(size(first).log10().round());
        let others = match misfits.count() {
            0 => String::new(),
            count => format!(" ({count} more variables are like it)"),
        };
        Some(format!(
            "{name} starts at 0, so it moves by up to {:.1e}, but its scale is about {size:.0e}; \
             say so with --scale {name}={size:.0e}{others}",
            self.size.to_f64().abs(),
        ))
    }
}

/// The largest magnitude of each component in the first steps.
fn scouted_sizes(scout: &mut Run, end: &Number) -> Vec<f64> {
    let mut sizes: Vec<_> = scout.state().iter().map(|value| value.to_f64().abs()).collect();
    let mut include_step = |run: &mut Run| {
        // A step can be half a period, and so begin and end at rest.
        for quarters in 1..=4 {
            let state = run.interpolate(&run.previous_time().toward(&run.time(), 5, quarters))?;
            sizes.iter_mut().zip(state).for_each(|(size, y)| *size = size.max(y.to_f64().abs()));
        }
        Ok::<_, crate::Error>(())
    };
    while scout.statistics().steps < SCOUTING_STEPS
        && scout.step_observed(end, &mut include_step).is_ok_and(|flow| flow.is_continue())
    {}
    sizes
}
