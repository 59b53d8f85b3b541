//! The starts and the parameters of an ensemble's members.

use hbvm::ensemble::{Member, perturb};
use hbvm::scalar::{format, ratio, to_f64};
use hbvm::{Builder, Events, FormulaError, Integrator, Problem, RealField};

use crate::arguments;
use crate::setup::{Source, count, items};
use crate::stop::{Outcome, Stop};
use crate::terminal::tell;
use crate::watch::Crossings;

/// Enough steps for several turns of the fastest motion, and few beside those of an ensemble.
const SCOUTING_STEPS: u64 = 64;
/// A move that is this many times more or less than was meant deserves a warning.
const MISFIT: f64 = 1e3;

pub struct Members<'s, T> {
    source: &'s Source,
    pub crossings: Crossings,
    pub state: Vec<T>,
    /// The parameters that are perturbed in place of the state.
    varied: Vec<String>,
    /// What is perturbed, each with its scale if that is given.
    values: Vec<T>,
    scales: Vec<Option<T>>,
    pub size: T,
    pub seed: u64,
}

impl<'s, T: RealField> Members<'s, T> {
    pub fn new(source: &'s Source, arguments: &arguments::Ensemble) -> Outcome<Self> {
        let problem = &source.problem;
        let state = problem.initial::<T>()?;
        let varied: Vec<_> =
            arguments.vary.iter().flat_map(|list| items(list)).map(String::from).collect();
        let (names, values) = match &varied[..] {
            [] => (problem.variables(), state.clone()),
            names => {
                (names, names.iter().map(|name| problem.parameter(name)).collect::<Result<_, _>>()?)
            }
        };
        let mut scales = vec![None; names.len()];
        for text in arguments.scale.iter().flat_map(|list| items(list)) {
            let refuse =
                |reason: &dyn std::fmt::Display| Stop::refused(format!("--scale {text}: {reason}"));
            let (name, size) = text.split_once('=').ok_or_else(|| refuse(&"write NAME=SIZE"))?;
            let size: T = problem.constant(size).map_err(|error| refuse(&error))?;
            let name = name.replace(' ', "");
            let is_meant =
                |other: &String| *other == name || other.split('[').next() == Some(&name);
            if !names.iter().any(is_meant) {
                return Err(refuse(&format!("`{name}` is not among what is perturbed")));
            }
            let meant = scales.iter_mut().zip(names).filter(|(_, other)| is_meant(other));
            meant.for_each(|(scale, _)| *scale = Some(size.clone().abs()));
        }
        let crossings = Crossings {
            stops: source.formulas("stop_at", &arguments.stop_at)?,
            section: None,
            direction: source.choice("direction", &arguments.direction)?.unwrap_or_default(),
        };
        let size =
            source.number("perturb", &Some(arguments.perturb.clone()))?.unwrap_or_else(T::zero);
        let seed = count("--seed", &arguments.seed, 0)?;
        Ok(Self { source, crossings, state, varied, values, scales, size, seed })
    }

    fn perturbed(&self, index: usize) -> Vec<T> {
        let mut values = perturb(&self.values, self.size.clone(), self.seed, index);
        if self.scales.iter().any(Option::is_some) {
            let shares =
                perturb(&vec![T::zero(); values.len()], self.size.clone(), self.seed, index);
            for (i, scale) in
                self.scales.iter().enumerate().filter_map(|(i, s)| Some((i, s.clone()?)))
            {
                values[i] = self.values[i].clone() + scale * shares[i].clone();
            }
        }
        values
    }

    /// The problem with the member's parameters, if those vary.
    pub fn problem(&self, index: usize) -> Result<Option<Problem>, FormulaError> {
        if self.varied.is_empty() {
            return Ok(None);
        }
        let mut problem = self.source.problem.clone();
        let mut settings = self.varied.iter().zip(self.perturbed(index));
        settings.try_for_each(|(name, value)| problem.set(name, &format(&value)))?;
        Ok(Some(problem))
    }

    pub fn get(&self, index: usize) -> Member<'static, T> {
        let member = || -> Outcome<_> {
            let Some(problem) = self.problem(index)? else {
                return Ok(Member::new(self.perturbed(index)));
            };
            let member =
                Member::new(problem.initial::<T>()?).with_system(self.source.system_of(&problem)?);
            Ok(member.with_events(self.event_maker(problem)?))
        };
        // Parameters that make a constant undefined give a start that is refused, and so recorded.
        member().unwrap_or_else(|_| Member::new(vec![T::from_subset(&f64::NAN); self.state.len()]))
    }

    pub fn event_maker(
        &self,
        problem: Problem,
    ) -> Outcome<impl Fn() -> Events<'static, T> + Send + Sync + use<T>> {
        let crossings = self.crossings.clone();
        crossings.events::<T>(&problem)?;
        Ok(move || crossings.events(&problem).expect("they have been made once"))
    }

    /// Refuses perturbed starts that leave the constraints, as the first member's shows.
    pub fn check_constraints(&self, builder: &Builder<'_, T>, start: &T) -> Outcome {
        if self.varied.is_empty()
            && let Err(error) = builder.clone().start(start.clone(), self.perturbed(0))
        {
            return Err(Stop::refused(format!(
                "a perturbed start is refused: {error}; write the initial values as formulas of \
                 parameters that keep the constraints, and perturb those with --vary"
            )));
        }
        Ok(())
    }

    /// A value of zero has no size of its own, and moves by a share of 1. `scout` shows the size
    /// that it takes on: for a Hamiltonian, the largest coordinate or momentum.
    pub fn warn_of_misfits(&self, mut scout: Integrator<'_, T>, end: &T) {
        let is_unscaled = |i: &usize| self.values[*i].is_zero() && self.scales[*i].is_none();
        let mut zeros = (0..self.values.len()).filter(is_unscaled).peekable();
        if !self.varied.is_empty() || self.size.is_zero() || zeros.peek().is_none() {
            return;
        }
        let mut sizes: Vec<_> = self.state.iter().map(|value| to_f64(value).abs()).collect();
        while scout.statistics().steps < SCOUTING_STEPS
            && scout.step_toward(end.clone()) == Ok(true)
        {
            // A step can be half a period, and so begin and end at rest.
            let length = scout.time() - scout.previous_time();
            let times = (0..4).map(|quarters| scout.time() - length.clone() * ratio(quarters, 4));
            for state in times.flat_map(|time| scout.interpolate(time)) {
                sizes
                    .iter_mut()
                    .zip(&state)
                    .for_each(|(size, y)| *size = size.max(to_f64(y).abs()));
            }
        }
        let per_kind = if scout.energy().is_some() { sizes.len() / 2 } else { 1 };
        let sizes: Vec<_> =
            sizes.chunks(per_kind).map(|kind| kind.iter().copied().fold(0.0, f64::max)).collect();
        let size = |index: usize| sizes[index / per_kind];
        let mut misfits =
            zeros.filter(|&i| size(i) > 0.0 && !(1.0 / MISFIT..MISFIT).contains(&size(i)));
        let Some(first) = misfits.next() else { return };
        let name = &self.source.problem.variables()[first];
        let size = 10f64.powf(size(first).log10().round());
        let others = match misfits.count() {
            0 => String::new(),
            count => format!(" ({count} more variables are like it)"),
        };
        tell(format!(
            "warning: {name} starts at 0, so it moves by up to {:.1e}, but its scale is about \
             {size:.0e}; say so with --scale {name}={size:.0e}{others}",
            to_f64(&self.size).abs(),
        ));
    }
}
