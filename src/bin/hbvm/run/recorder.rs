//! The rows of a run, and its log of events.

use std::fmt::{Display, Write};
use std::time::{Duration, Instant};

use hbvm::Problem;
use hbvm::integrator::Occurrence;
use hbvm::runtime::{Functions, Number, Run, Task};

use super::job::{Job, number};
use super::rows::Rows;
use super::schedule::{Schedule, Times};
use super::signals;
use crate::columns::{self, invariant_columns, output_names};
use crate::stop::{Outcome, Stop};
use crate::terminal::tell;

/// After Ctrl-C, the rows of the present step get this long, so that it can still be saved.
const GRACE: Duration = Duration::from_millis(250);

pub struct Recorder {
    pub rows: Option<Rows>,
    pub log: Option<Rows>,
    outputs: Functions,
    schedule: Option<Schedule>,
    /// The event whose occurrences are rows.
    section: Option<usize>,
    /// Equally spaced rows include the end of the run, wherever an event puts that.
    ends_with_a_row: bool,
    last_row: Option<Number>,
    interrupted_at: Option<Instant>,
}

impl Recorder {
    pub fn new(task: &Task, job: &Job, run: &Run, is_fresh: bool) -> Outcome<Self> {
        let (output, now) = (&job.output, &run.time());
        let [first, last, end] =
            [&job.span[0], &job.span[1], &job.end].map(|text| number(run.precision(), text));
        let end = end?;
        let times = if let Some(count) = task.count("samples", 2)? {
            Some(Times::Grid([first?, last?], count as usize))
        } else if output.times.is_some() {
            let mut times = task.numbers("times")?;
            times.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            let span = if *now < end { now..=&end } else { &end..=now };
            if let Some(time) = times.iter().find(|time| is_fresh && !span.contains(time)) {
                tell(format!("note: the run from {now} to {end} does not pass the time {time}"));
            }
            Some(Times::List(times))
        } else {
            None
        };
        Ok(Self {
            rows: None,
            log: None,
            outputs: task.outputs()?,
            schedule: times.map(|times| Schedule::new(times, now, &end, is_fresh)),
            section: output.event.as_ref().map(|_| run.event_names().len() - 1),
            ends_with_a_row: output.samples.is_some(),
            last_row: None,
            interrupted_at: None,
        })
    }

    pub fn begin(&mut self, problem: &Problem, [rows, log]: [Option<Rows>; 2]) -> Outcome {
        (self.rows, self.log) = (rows, log);
        self.rows.iter_mut().try_for_each(|rows| rows.begin(|| header(problem, &[])))?;
        self.log
            .iter_mut()
            .try_for_each(|log| log.begin(|| header(problem, &["event", "direction"])))
    }

    /// What lies inside the last step, before an event changes the state.
    pub fn inside_step(&mut self, run: &mut Run) -> Outcome {
        for Occurrence { event, time, state, direction, .. } in &run.occurrences().to_vec() {
            if self.section == Some(*event) {
                self.write_samples(run, time, false)?;
                self.write_row(run, time, state)?;
            }
            if self.log.is_some() {
                let name = columns::field(&run.event_names()[*event]);
                let line = format!("{},{name},{direction}\n", self.fields(run, time, state)?);
                self.log.iter_mut().try_for_each(|log| log.write(&line))?;
            }
        }
        self.write_samples(run, &run.time(), false)
    }

    /// What is due at the present time.
    pub fn at_present(&mut self, run: &mut Run, has_stopped: bool) -> Outcome {
        let now = run.time();
        self.write_samples(run, &now, true)?;
        let is_every_step = self.schedule.is_none() && self.section.is_none();
        let owes_end = has_stopped && self.ends_with_a_row && self.last_row.as_ref() != Some(&now);
        if self.rows.is_some() && (is_every_step || owes_end) {
            self.write_row(run, &now, &run.state())?;
        }
        Ok(())
    }

    pub fn output_values(&mut self, time: &Number, state: &[Number]) -> Vec<String> {
        self.outputs.at(time, state).iter().map(Number::to_string).collect()
    }

    fn write_samples(&mut self, run: &mut Run, limit: &Number, is_inclusive: bool) -> Outcome {
        while self.rows.is_some()
            && let Some(time) = self.schedule.as_mut().and_then(|due| due.take(limit, is_inclusive))
        {
            let state = run.state_at(&time)?;
            self.write_row(run, &time, &state)?;
        }
        Ok(())
    }

    fn write_row(&mut self, run: &mut Run, time: &Number, state: &[Number]) -> Outcome {
        if self.rows.is_none() {
            return Ok(());
        }
        let line = self.fields(run, time, state)? + "\n";
        self.last_row = Some(time.clone());
        self.rows.iter_mut().try_for_each(|rows| rows.write(&line))
    }

    fn fields(&mut self, run: &mut Run, time: &Number, state: &[Number]) -> Outcome<String> {
        if signals::is_interrupted()
            && self.interrupted_at.get_or_insert_with(Instant::now).elapsed() > GRACE
        {
            return Err(Stop::Interrupted(format!("interrupted at t = {time}")));
        }
        let mut line = time.to_string();
        let mut add = |value: &dyn Display| write!(line, ",{value}").expect("a string takes it");
        state.iter().for_each(|value| add(value));
        match run.energy_error_at(time, state)? {
            Some(error) => add(&error.abs()),
            None => add(&""),
        }
        self.outputs.at(time, state).iter().for_each(|value| add(value));
        run.invariant_errors_at(time, state)?.iter().for_each(|change| add(&change.abs()));
        Ok(line)
    }
}

fn header(problem: &Problem, last: &[&str]) -> String {
    let variables = problem.variables().iter().map(String::as_str);
    let fixed = [&["t", "energy_error"], last].concat();
    let invariants = invariant_columns(problem);
    let others = output_names(problem).chain(invariants.iter().map(String::as_str));
    let mut names = columns::distinct(&fixed, variables.chain(others));
    names.insert(problem.variables().len(), "energy_error".into());
    let names = names.iter().map(String::as_str);
    columns::header(["t"].into_iter().chain(names).chain(last.iter().copied()))
}
