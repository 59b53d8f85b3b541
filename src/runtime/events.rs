//! The events of a run: those of the problem file, those that were added, then those of `stop_at` and
//! `event`.

use std::fmt;
use std::sync::Arc;

use super::number::Scalar;
use super::task::only_in_f64;
use super::{Error, Task};
use crate::expr::{Direction, IntoExpr};
use crate::{Events, Expr, FormulaError};

type Function = dyn Fn(f64, &[f64]) -> f64 + Send + Sync;

#[derive(Clone)]
enum Trigger {
    Formula(Expr),
    Function(Arc<Function>),
}

/// An [event](crate::Event) in no one precision, for [`Task::add_event`].
#[derive(Clone)]
#[must_use]
pub struct Event {
    name: String,
    trigger: Trigger,
    direction: Direction,
    changes: Vec<(String, Expr)>,
    stops: bool,
}

impl Event {
    /// The zeros of a formula of `t` and the problem's names.
    ///
    /// # Errors
    /// If it is ill-formed.
    pub fn when(name: impl Into<String>, formula: impl IntoExpr) -> Result<Self, FormulaError> {
        Ok(Self::of(name.into(), Trigger::Formula(formula.into_expr()?)))
    }

    /// The zeros of a function of the time and the state. The precision must then be `f64`.
    pub fn new(
        name: impl Into<String>,
        function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::of(name.into(), Trigger::Function(Arc::new(function)))
    }

    fn of(name: String, trigger: Trigger) -> Self {
        Self { name, trigger, direction: Direction::Any, changes: Vec::new(), stops: false }
    }

    /// Counts only the crossings in this direction, which is one in forward time.
    pub fn direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    /// Stops the run at the crossing.
    pub fn stop(self) -> Self {
        Self { stops: true, ..self }
    }

    /// Gives a variable a new value. All are computed from the state before the event.
    ///
    /// # Errors
    /// If the formula is ill-formed.
    pub fn set(
        mut self,
        name: impl Into<String>,
        value: impl IntoExpr,
    ) -> Result<Self, FormulaError> {
        self.changes.push((name.into(), value.into_expr()?));
        Ok(self)
    }

    fn compile<T: Scalar>(&self, task: &Task) -> Result<crate::Event<'static, T>, Error> {
        let formula = task.problem.formula();
        let mut event = match self.trigger.clone() {
            Trigger::Formula(when) => crate::Event::when(formula, when)?,
            Trigger::Function(function) => {
                let event = crate::Event::<'static, f64>::new(move |t, y| function(t, y));
                only_in_f64("an event", Box::new(event))?
            }
        };
        if !self.changes.is_empty() {
            event = event.set(formula, &self.changes)?;
        }
        let event = event.named(&self.name).direction(self.direction);
        Ok(if self.stops { event.stop() } else { event })
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Event").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Task {
    /// Adds an event after those of the problem.
    pub fn add_event(&mut self, event: Event) {
        self.added_events.push(event);
    }

    /// The key and the formula of each event that an option adds.
    fn crossings(&self) -> Vec<(&'static str, &str)> {
        let stops = self.list("stop_at").into_iter().map(|text| ("stop_at", text));
        stops.chain(self.text("event").map(|text| ("event", text))).collect()
    }

    pub(super) fn may_be_stopped(&self) -> bool {
        self.problem.events().iter().any(|rule| rule.stops())
            || self.added_events.iter().any(|event| event.stops)
            || !self.list("stop_at").is_empty()
    }

    /// An option's event is named by its formula.
    pub(super) fn event_names(&self) -> Vec<String> {
        let rules = self.problem.events().iter().map(|rule| rule.name());
        let added = self.added_events.iter().map(|event| event.name.as_str());
        let mut names = Vec::new();
        for name in rules.chain(added).chain(self.crossings().into_iter().map(|(_, text)| text)) {
            let mut name = name.to_string();
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
        }
        names
    }

    /// All but those of the options.
    #[inline(never)]
    pub(super) fn stated_events<T: Scalar>(&self) -> Result<Events<'static, T>, Error> {
        let mut events = Events::of(&self.problem)?;
        for event in &self.added_events {
            events.extend([event.compile(self)?]);
        }
        Ok(events)
    }

    #[inline(never)]
    pub(super) fn events<T: Scalar>(&self) -> Result<Events<'static, T>, Error> {
        let direction = self.choice("direction")?.unwrap_or_default();
        let mut events = self.stated_events()?;
        for (key, text) in self.crossings() {
            let event = crate::Event::when(self.problem.formula(), text)
                .map_err(|error| self.refuse(key, error))?;
            let event = event.direction(direction);
            events.extend([if key == "stop_at" { event.stop() } else { event }]);
        }
        Ok(events)
    }
}
