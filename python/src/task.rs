//! A problem with its options.

use std::path::PathBuf;

use hbvm::Problem;
use hbvm::expr::Direction;
use hbvm::problems::Builtin;
use hbvm::runtime::{self, Event};
use pyo3::prelude::*;

use crate::background::in_background;
use crate::callbacks;
use crate::course::Rows;
use crate::errors::{Outcome, detached};
use crate::numbers::{Given, Numbers, read};

#[pyclass(frozen, module = "hbvm._native")]
pub struct Task(pub runtime::Task);

#[derive(FromPyObject)]
enum Trigger {
    Formula(String),
    Function(Py<PyAny>),
}

/// A name, a trigger, the sign of the direction, whether it stops, and its changes.
type Rule = (String, Trigger, i8, bool, Vec<(String, String)>);

fn event((name, trigger, direction, stops, changes): Rule) -> Outcome<Event> {
    let event = match trigger {
        Trigger::Formula(text) => Event::when(name, text)?,
        Trigger::Function(function) => Event::new(name, callbacks::event(function)),
    };
    let event = event.direction(match direction {
        0 => Direction::Any,
        1.. => Direction::Rising,
        _ => Direction::Falling,
    });
    let event =
        changes.into_iter().try_fold(event, |event, (name, value)| event.set(name, value))?;
    Ok(if stops { event.stop() } else { event })
}

#[pymethods]
impl Task {
    #[staticmethod]
    fn parse(py: Python<'_>, text: String) -> Outcome<Self> {
        in_background(py, None, move |_| Ok(Self(runtime::Task::new(text.parse()?))))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        in_background(py, None, move |_| Ok(Self(runtime::Task::new(Problem::read(path)?))))
    }

    #[staticmethod]
    fn builtin(name: &str) -> Option<Self> {
        let builtin = Builtin::from_name(name)?;
        Some(Self(runtime::Task::new(builtin.problem()).with_builtin(builtin)))
    }

    /// With a Python function in place of the equations.
    fn calling(
        &self,
        rates: Py<PyAny>,
        jacobian: Option<Py<PyAny>>,
        sparsity: Option<Vec<(usize, usize)>>,
    ) -> Self {
        let size = self.0.problem().variables().len();
        Self(self.0.clone().with_system(callbacks::system(size, rates, jacobian, sparsity)))
    }

    /// With further options, values of parameters and events, and perhaps another start.
    fn changed(
        &self,
        py: Python<'_>,
        options: Vec<(String, String)>,
        values: Vec<(String, String)>,
        events: Vec<Rule>,
        initial: Option<Vec<Given>>,
    ) -> Outcome<Self> {
        detached(py, || {
            let mut task = self.0.clone();
            options.iter().try_for_each(|(key, value)| task.set(key, value))?;
            values.iter().try_for_each(|(name, value)| task.set_value(name, value))?;
            for rule in events {
                task.add_event(event(rule)?);
            }
            if let Some(initial) = initial {
                task.set_initial(read(&task, &initial)?);
            }
            Ok(Self(task))
        })
    }

    #[getter]
    fn source(&self) -> &str {
        self.0.problem().source()
    }

    #[getter]
    fn variables(&self) -> Vec<String> {
        self.0.problem().variables().to_vec()
    }

    #[getter]
    fn parameters(&self) -> Vec<String> {
        self.0.problem().formula().parameters().to_vec()
    }

    #[getter]
    fn output_names(&self) -> Vec<&str> {
        self.0.problem().outputs().iter().map(|(name, _)| name.as_str()).collect()
    }

    #[getter]
    fn event_count(&self) -> usize {
        self.0.problem().events().len()
    }

    #[getter]
    fn precision(&self) -> Outcome<(String, usize)> {
        let precision = self.0.precision()?;
        Ok((precision.to_string(), precision.bits()))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.text(key)
    }

    fn span(&self) -> Outcome<(f64, f64)> {
        let (start, end) = self.0.span()?;
        Ok((start.to_f64(), end.to_f64()))
    }

    /// The time and the state.
    fn start(&self, py: Python<'_>) -> Outcome<Numbers> {
        detached(py, || {
            Ok(Numbers::of([self.0.start_time()?].into_iter().chain(self.0.initial()?)))
        })
    }

    /// They must be in order, and within the span.
    fn check_times(&self, py: Python<'_>, times: Vec<Given>) -> Outcome<()> {
        detached(py, || Rows::of(&self.0, Some(&times)).map(drop))
    }

    fn numbers(&self, py: Python<'_>, given: Vec<Given>) -> Outcome<Numbers> {
        detached(py, || read(&self.0, &given).map(Numbers::of))
    }

    /// The problem's outputs at each time and state.
    fn outputs(&self, py: Python<'_>, times: &Numbers, states: &Numbers) -> Outcome<Numbers> {
        detached(py, || {
            let (mut outputs, mut values) = (self.0.outputs()?, Numbers::default());
            let size = self.0.problem().variables().len();
            for row in 0..times.count().min(states.count() / size) {
                let state: Vec<_> = (0..size).map(|i| states.get(row * size + i)).collect();
                values.extend(outputs.at(&times.get(row), &state));
            }
            Ok(values)
        })
    }
}
