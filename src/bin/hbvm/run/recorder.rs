//! The rows of a run, and its log of events.

use std::time::{Duration, Instant};

use hbvm::expr::StateFunction;
use hbvm::integrator::Occurrence;
use hbvm::scalar::{format, parse};
use hbvm::{Integrator, Problem, RealField};

use super::job::Job;
use super::rows::Rows;
use super::schedule::{Schedule, Times};
use super::signals;
use crate::columns;
use crate::setup::{Source, count};
use crate::stop::{Outcome, Stop};
use crate::terminal::{printable, tell};
use crate::watch::{invariant_columns, output_names, outputs};

/// After Ctrl-C, the rows of the present step get this long, so that it can still be saved.
const GRACE: Duration = Duration::from_millis(250);

pub struct Recorder<T> {
    pub rows: Option<Rows>,
    pub log: Option<Rows>,
    pub event_names: Vec<String>,
    outputs: Vec<StateFunction<T>>,
    schedule: Option<Schedule<T>>,
    /// The event whose occurrences are rows.
    section: Option<usize>,
    /// Equally spaced rows include the end of the run, wherever an event puts that.
    ends_with_a_row: bool,
    last_row: Option<T>,
    interrupted_at: Option<Instant>,
}

pub fn number<T: RealField>(text: &str) -> Outcome<T> {
    parse(text).map_err(Stop::refused)
}

impl<T: RealField> Recorder<T> {
    pub fn new(source: &Source, job: &Job, now: &T, is_fresh: bool) -> Outcome<Self> {
        let (output, end) = (&job.output, number::<T>(&job.end)?);
        let times = if let Some(text) = &output.samples {
            let span = [number(&job.span[0])?, number(&job.span[1])?];
            Some(Times::Grid(span, count("--samples", text, 2)? as usize))
        } else if output.times.is_some() {
            let mut times: Vec<T> = source.numbers("times", &output.times)?.unwrap_or_default();
            times.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            let span = now.clone().min(end.clone())..=now.clone().max(end.clone());
            if let Some(time) = times.iter().find(|time| is_fresh && !span.contains(time)) {
                tell(format!("note: the run from {now} to {end} does not pass the time {time}"));
            }
            Some(Times::List(times))
        } else {
            None
        };
        let event_names = job.crossings()?.names(&source.problem);
        Ok(Self {
            rows: None,
            log: None,
            outputs: outputs(&source.problem)?,
            schedule: times.map(|times| Schedule::new(times, now, &end, is_fresh)),
            section: output.event.as_ref().map(|_| event_names.len() - 1),
            ends_with_a_row: output.samples.is_some(),
            event_names,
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
    pub fn inside_step(
        &mut self,
        run: &mut Integrator<'_, T>,
        occurrences: &[Occurrence<T>],
    ) -> Outcome {
        for Occurrence { event, time, state, direction, .. } in occurrences {
            if self.section == Some(*event) {
                self.write_samples(run, time, false)?;
                self.write_row(run, time, state)?;
            }
            if self.log.is_some() {
                let name = columns::quoted(&printable(&self.event_names[*event]));
                let line = format!("{},{name},{direction}\n", self.fields(run, time, state)?);
                self.log.iter_mut().try_for_each(|log| log.write(&line))?;
            }
        }
        self.write_samples(run, &run.time(), false)
    }

    /// What is due at the present time.
    pub fn at_present(&mut self, run: &mut Integrator<'_, T>, has_stopped: bool) -> Outcome {
        let now = run.time();
        self.write_samples(run, &now, true)?;
        let is_every_step = self.schedule.is_none() && self.section.is_none();
        let owes_end = has_stopped && self.ends_with_a_row && self.last_row.as_ref() != Some(&now);
        if self.rows.is_some() && (is_every_step || owes_end) {
            self.write_row(run, &now, &run.snapshot().state)?;
        }
        Ok(())
    }

    pub fn output_values(&mut self, time: &T, state: &[T]) -> Vec<String> {
        self.outputs.iter_mut().map(|output| format(&output(time.clone(), state))).collect()
    }

    fn write_samples(
        &mut self,
        run: &mut Integrator<'_, T>,
        limit: &T,
        is_inclusive: bool,
    ) -> Outcome {
        while self.rows.is_some()
            && let Some(time) = self.schedule.as_mut().and_then(|due| due.take(limit, is_inclusive))
        {
            let state = run.state_at(time.clone())?;
            self.write_row(run, &time, &state)?;
        }
        Ok(())
    }

    fn write_row(&mut self, run: &mut Integrator<'_, T>, time: &T, state: &[T]) -> Outcome {
        if self.rows.is_none() {
            return Ok(());
        }
        let line = self.fields(run, time, state)? + "\n";
        self.last_row = Some(time.clone());
        self.rows.iter_mut().try_for_each(|rows| rows.write(&line))
    }

    fn fields(&mut self, run: &mut Integrator<'_, T>, time: &T, state: &[T]) -> Outcome<String> {
        if signals::is_interrupted()
            && self.interrupted_at.get_or_insert_with(Instant::now).elapsed() > GRACE
        {
            return Err(Stop::Interrupted(format!("interrupted at t = {time}")));
        }
        let mut line = String::new();
        for value in std::iter::once(time).chain(state) {
            line += &format(value);
            line.push(',');
        }
        line.extend(run.energy_error_at(time.clone(), state)?.map(|error| format(&error.abs())));
        self.output_values(time, state).iter().for_each(|value| line.extend([",", value]));
        for change in run.invariant_errors_at(time.clone(), state)? {
            line.extend([",", &format(&change.abs())]);
        }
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
    columns::line(["t"].into_iter().chain(names).chain(last.iter().copied()))
}
