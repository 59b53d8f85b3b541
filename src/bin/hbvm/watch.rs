//! The events and outputs of a run: those of the problem file, and those of the options.

use hbvm::expr::{Direction, StateFunction};
use hbvm::{Event, Events, FormulaError, Problem, RealField};

use crate::setup::{Source, items};
use crate::stop::{Outcome, Stop};

/// The events that options add after the file's. Each is named by its formula.
#[derive(Clone)]
pub struct Crossings {
    pub stops: Vec<String>,
    /// The one whose occurrences are rows. It comes last.
    pub section: Option<String>,
    pub direction: Direction,
}

impl Crossings {
    pub fn names(&self, problem: &Problem) -> Vec<String> {
        let rules = problem.events().iter().map(|rule| rule.name());
        let mut names = Vec::new();
        for name in rules.chain(self.stops.iter().chain(&self.section).map(String::as_str)) {
            let mut name = name.to_string();
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
        }
        names
    }

    pub fn events<T: RealField>(&self, problem: &Problem) -> Outcome<Events<'static, T>> {
        let event = |option: &str, text: &String| -> Outcome<_> {
            let refuse = |error| Stop::refused(format!("{option}: {error}"));
            let function = problem.formula().function(text).map_err(refuse)?;
            Ok(Event::new(function).direction(self.direction))
        };
        let mut events = Events::of(problem)?;
        for text in &self.stops {
            events.extend([event("--stop-at", text)?.stop()]);
        }
        events.extend(self.section.as_ref().map(|text| event("--event", text)).transpose()?);
        Ok(events)
    }
}

impl Source {
    /// The formulas of a list that may also be given in parts, or else the file's.
    pub fn formulas(&self, key: &str, parts: &[String]) -> Outcome<Vec<String>> {
        let option = (!parts.is_empty()).then(|| parts.join(","));
        let list = self.text(key, &option).unwrap_or_default();
        let checked = items(&list).into_iter().map(|text| {
            let function = self.problem.formula().function::<f64>(text);
            function.map(|_| text.into()).map_err(|error| self.refuse(key, &option, error))
        });
        checked.collect()
    }
}

pub fn outputs<T: RealField>(problem: &Problem) -> Result<Vec<StateFunction<T>>, FormulaError> {
    problem.outputs().iter().map(|(_, formula)| problem.formula().function(formula)).collect()
}

pub fn output_names(problem: &Problem) -> impl Iterator<Item = &str> {
    problem.outputs().iter().map(|(name, _)| name.as_str())
}

pub fn invariant_names(problem: &Problem) -> Vec<String> {
    problem.formula().invariant_names().iter().map(ToString::to_string).collect()
}

/// The columns of the invariants' changes, which follow the outputs.
pub fn invariant_columns(problem: &Problem) -> Vec<String> {
    invariant_names(problem).into_iter().map(|name| name + "_error").collect()
}
