//! A run on its way to a target, and what it records there.

use std::collections::VecDeque;

use hbvm::integrator::Occurrence;
use hbvm::runtime::{Number, Run, Task};
use pyo3::prelude::*;

use crate::errors::{Fault, Outcome, with_keywords};
use crate::numbers::{Given, Numbers, Work, read, work};

/// The occurrences of each event.
#[derive(Clone)]
pub struct Tally {
    /// An event that stops does so each time that it has occurred so often. Those not listed stop at once.
    pub periods: Vec<u64>,
    pub counts: Vec<u64>,
}

impl Tally {
    pub fn new(periods: Vec<u64>) -> Self {
        Self { periods, counts: Vec::new() }
    }

    /// Returns the first of them that ends the run.
    pub fn count(&mut self, occurrences: &[Occurrence<Number>]) -> Option<usize> {
        self.count_events(occurrences.iter().map(|it| (it.event, it.stops)))
    }

    fn count_events(&mut self, events: impl IntoIterator<Item = (usize, bool)>) -> Option<usize> {
        let mut stopper = None;
        for (event, stops) in events {
            self.counts.resize(self.counts.len().max(event + 1), 0);
            self.counts[event] += 1;
            let is_due =
                self.periods.get(event).is_none_or(|&n| self.counts[event].is_multiple_of(n));
            stopper = stopper.or((stops && is_due).then_some(event));
        }
        stopper
    }
}

/// The times at which the state is recorded.
#[derive(Clone)]
pub enum Rows {
    EveryStep,
    At(VecDeque<Number>),
}

/// More would not fit in memory.
const MOST_SAMPLES: u64 = 1 << 30;

impl Rows {
    /// At the `given` times, or else as the options `times` and `samples` say.
    pub fn of(task: &Task, given: Option<&[Given]>) -> Outcome<Self> {
        let refuse = |reason: &str| Err(Fault::Refused(reason.into()));
        let (start, end) = task.span()?;
        let times = match (given, task.count("samples", 2)?) {
            (Some(times), _) => read(task, times)?,
            (None, _) if task.text("times").is_some() => task.numbers("times")?,
            (None, None) => return Ok(Self::EveryStep),
            (None, Some(count)) if count > MOST_SAMPLES || !end.is_finite() => {
                return refuse("`samples` needs a finite end time, and can be at most 2^30");
            }
            (None, Some(count)) => {
                (0..count as usize).map(|i| start.toward(&end, count as usize, i)).collect()
            }
        };
        let precedes = |a: &Number, b: &Number| if start <= end { a <= b } else { a >= b };
        if !times.iter().all(|time| precedes(&start, time) && precedes(time, &end)) {
            return refuse("Values in `t_eval` are not within `t_span`.");
        }
        if !times.is_sorted_by(precedes) {
            return refuse("Values in `t_eval` are not properly sorted.");
        }
        Ok(Self::At(times.into()))
    }
}

/// States lie one after another.
#[derive(Default, IntoPyObject)]
pub struct Record {
    pub times: Numbers,
    pub states: Numbers,
    pub events: Vec<usize>,
    pub event_times: Numbers,
    pub event_states: Numbers,
}

impl Record {
    fn add_occurrence(&mut self, event: usize, time: Number, state: &[Number]) {
        self.events.push(event);
        self.event_times.extend([time]);
        self.event_states.extend(state.iter().cloned());
    }

    fn add_row(&mut self, time: Number, state: Vec<Number>) {
        self.times.extend([time]);
        self.states.extend(state);
    }
}

/// What a run says of itself.
#[derive(IntoPyObject)]
pub struct Summary {
    pub energy_error: Option<f64>,
    pub invariant_errors: Vec<(String, f64)>,
    pub constraint_error: Option<f64>,
    pub work: Work,
    pub warnings: Vec<String>,
}

pub struct Course {
    pub run: Run,
    pub tally: Tally,
    pub record: Record,
    /// The event that ended the last advance.
    pub stopper: Option<usize>,
    pub keeps_steps: bool,
    rows: Rows,
}

impl Course {
    pub fn new(run: Run, tally: Tally, rows: Rows) -> Self {
        let (record, stopper, keeps_steps) = Default::default();
        let mut course = Self { run, tally, record, stopper, keeps_steps, rows };
        course.record_present();
        course
    }

    /// Counts these events, each with whether it stops, as occurring now.
    pub fn occur(&mut self, events: Vec<(usize, bool)>) {
        for &(event, _) in &events {
            self.record.add_occurrence(event, self.run.time(), &self.run.state());
        }
        self.stopper = self.tally.count_events(events);
    }

    /// Takes a step, and more while `goes_on`. Returns whether it has reached the target or been stopped.
    pub fn advance(&mut self, target: &Number, mut goes_on: impl FnMut() -> bool) -> Outcome<bool> {
        self.stopper = None;
        while self.run.time() != *target {
            self.step(target)?;
            if self.stopper.is_some() || !goes_on() {
                break;
            }
        }
        Ok(self.stopper.is_some() || self.run.time() == *target)
    }

    fn step(&mut self, target: &Number) -> Outcome<()> {
        let Self { run, tally, record, stopper, keeps_steps, rows } = self;
        let _ = run.step_observed(target, |run| {
            for it in run.occurrences() {
                record.add_occurrence(it.event, it.time.clone(), &it.state);
            }
            *stopper = tally.count(run.occurrences());
            if *keeps_steps {
                run.keep_step()?;
            }
            // A time at the step's end waits for the change of state that may come.
            let Rows::At(times) = rows else { return Ok::<_, hbvm::Error>(()) };
            let (start, end) = (run.previous_time(), run.time());
            let is_inside = |time: &Number| if start < end { *time < end } else { *time > end };
            while let Some(time) = times.front().filter(|time| start != end && is_inside(time)) {
                record.add_row(time.clone(), run.state_at(time)?);
                times.pop_front();
            }
            Ok(())
        })?;
        self.record_present();
        Ok(())
    }

    fn record_present(&mut self) {
        let now = self.run.time();
        match &mut self.rows {
            Rows::EveryStep => self.record.add_row(now, self.run.state()),
            Rows::At(times) => {
                while times.front() == Some(&now) {
                    times.pop_front();
                    self.record.add_row(now.clone(), self.run.state());
                }
            }
        }
    }

    pub fn summary(&self) -> Summary {
        let run = &self.run;
        let names = run.invariant_names().into_iter().map(String::from);
        Summary {
            energy_error: run.energy().map(|_| run.energy_error().to_f64()),
            invariant_errors: names
                .zip(run.invariant_errors().iter().map(Number::to_f64))
                .collect(),
            constraint_error: run.constraint_error().as_ref().map(Number::to_f64),
            work: work(run.statistics()),
            warnings: run.warnings().iter().map(|warning| with_keywords(warning)).collect(),
        }
    }
}

/// True for up to `steps` steps, and while Python can wait.
pub fn within_budget(steps: u64) -> impl FnMut() -> bool {
    let (began, mut taken) = (std::time::Instant::now(), 0);
    move || {
        taken += 1;
        taken < steps && began.elapsed() < crate::PATIENCE
    }
}
