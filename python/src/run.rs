//! One run, which Python advances a stretch at a time.

use std::sync::{Mutex, PoisonError};

use hbvm::runtime;
use pyo3::prelude::*;

use crate::course::{Course, Record, Rows, Summary, Tally, within_budget};
use crate::errors::{Outcome, detached};
use crate::numbers::{self, Given, Numbers, read};
use crate::task::Task;

/// Makes a value `Sync`, as a class has to be. It is never locked: PyO3 refuses a second borrow.
pub struct Exclusive<V>(Mutex<V>);

impl<V> Exclusive<V> {
    pub fn new(value: V) -> Self {
        Self(Mutex::new(value))
    }

    pub fn get(&mut self) -> &mut V {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pyclass(module = "hbvm._native")]
pub struct Run {
    task: runtime::Task,
    course: Exclusive<Course>,
}

impl Run {
    fn of(task: &Task, course: Course) -> Self {
        Self { task: task.0.clone(), course: Exclusive::new(course) }
    }
}

#[pymethods]
impl Run {
    /// It records at `times`, or else as the task says.
    #[new]
    fn new(
        py: Python<'_>,
        task: &Task,
        periods: Vec<u64>,
        times: Option<Vec<Given>>,
        keeps_steps: bool,
    ) -> Outcome<Self> {
        detached(py, || {
            let rows = match times.as_deref() {
                Some([]) => Rows::At([].into()),
                times => Rows::of(&task.0, times)?,
            };
            let mut course = Course::new(task.0.start()?, Tally::new(periods), rows);
            course.keeps_steps = keeps_steps;
            Ok(Self::of(task, course))
        })
    }

    #[staticmethod]
    fn resume(py: Python<'_>, task: &Task, periods: Vec<u64>, checkpoint: &str) -> Outcome<Self> {
        detached(py, || {
            let run = task.0.resume(&checkpoint.parse()?)?;
            Ok(Self::of(task, Course::new(run, Tally::new(periods), Rows::At([].into()))))
        })
    }

    /// Takes up to `steps` steps. Returns whether it has reached the target or been stopped.
    fn advance(&mut self, py: Python<'_>, target: Option<Given>, steps: u64) -> Outcome<bool> {
        detached(py, || {
            self.course.get().advance(&numbers::target(&self.task, target)?, within_budget(steps))
        })
    }

    /// The time and the state.
    fn point(&mut self) -> Numbers {
        let run = &self.course.get().run;
        Numbers::of([run.time()].into_iter().chain(run.state()))
    }

    /// Counts these events, each with whether it stops, as occurring now.
    fn occur(&mut self, events: Vec<(usize, bool)>) {
        self.course.get().occur(events);
    }

    fn energy(&mut self) -> Option<f64> {
        self.course.get().run.energy().map(|energy| energy.to_f64())
    }

    fn set_state(&mut self, py: Python<'_>, state: Vec<Given>) -> Outcome<()> {
        detached(py, || Ok(self.course.get().run.set_state(&read(&self.task, &state)?)?))
    }

    fn set_task(&mut self, py: Python<'_>, task: &Task) -> Outcome<()> {
        detached(py, || Ok(self.course.get().run.set_task(&task.0)?))?;
        self.task = task.0.clone();
        Ok(())
    }

    fn keep_step(&mut self, py: Python<'_>) -> Outcome<()> {
        detached(py, || Ok(self.course.get().run.keep_step()?))
    }

    /// The states at as many of the `times` as Python can wait for. They lie in steps that were kept, or
    /// in the last if none was. Rough ones are from the polynomials.
    fn states_at(&mut self, py: Python<'_>, times: Vec<Given>, is_rough: bool) -> Outcome<Numbers> {
        detached(py, || {
            let (mut states, mut goes_on) = (Numbers::default(), within_budget(u64::MAX));
            for time in read(&self.task, &times)? {
                let run = &mut self.course.get().run;
                states.extend(if is_rough {
                    run.interpolate_kept(&time)
                } else {
                    run.kept_state_at(&time)
                }?);
                if !goes_on() {
                    break;
                }
            }
            Ok(states)
        })
    }

    /// What has been recorded since this was last asked.
    fn take_record(&mut self) -> Record {
        std::mem::take(&mut self.course.get().record)
    }

    fn summary(&mut self) -> Summary {
        self.course.get().summary()
    }

    fn checkpoint(&mut self, py: Python<'_>) -> Outcome<String> {
        detached(py, || Ok(self.course.get().run.checkpoint().to_string()))
    }

    #[getter]
    fn stopper(&mut self) -> Option<usize> {
        self.course.get().stopper
    }

    #[getter]
    fn event_names(&mut self) -> Vec<String> {
        self.course.get().run.event_names().to_vec()
    }

    #[getter]
    fn counts(&mut self) -> Vec<u64> {
        self.course.get().tally.counts.clone()
    }

    #[setter]
    fn set_counts(&mut self, counts: Vec<u64>) {
        self.course.get().tally.counts = counts;
    }
}
