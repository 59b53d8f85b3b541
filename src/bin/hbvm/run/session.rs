//! The loop of a run, and all that it writes on the way.

use std::iter::Peekable;
use std::time::{Duration, Instant};

use hbvm::integrator::{Direction, equally_spaced};
use hbvm::scalar::{parse, to_f64};
use hbvm::{Event, Events, Integrator, RealField};

use super::job::Job;
use super::plot::Plot;
use super::rows::{Rows, STANDARD_OUTPUT};
use super::{signals, summary};
use crate::setup::{Source, count, share};
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, progress, tell};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);
const BAR_LENGTH: u64 = 1000;

/// Where rows are due.
enum Schedule<T> {
    EveryStep,
    Samples(Peekable<Box<dyn Iterator<Item = T>>>),
    Crossings(Events<'static, T>),
}

pub struct Session<T: RealField> {
    integrator: Integrator<'static, T>,
    end: T,
    variables: Vec<String>,
    job: Job,
    schedule: Schedule<T>,
    rows: Option<Rows>,
    plot: Option<Plot>,
    checkpoint: Option<String>,
}

impl<T: RealField> Schedule<T> {
    fn new(source: &Source, job: &Job) -> Outcome<Self> {
        let output = &job.output;
        if let Some(text) = &output.event {
            let function = source
                .problem
                .formula()
                .function(text)
                .map_err(|error| Stop::refused(format!("--event: {error}")))?;
            let direction = match output.direction.as_deref() {
                Some("rising") => Direction::Rising,
                Some("falling") => Direction::Falling,
                _ => Direction::Any,
            };
            return Ok(Self::Crossings(Events::new([Event::new(function).direction(direction)])));
        }
        let Some(text) = &output.samples else { return Ok(Self::EveryStep) };
        let (samples, start, end): (_, T, T) =
            (count("--samples", text, 2)? as usize, number(&job.span[0])?, number(&job.span[1])?);
        // A run that is resumed past its first end keeps the spacing.
        let (span, origin) = (end.clone() - start.clone(), end.clone());
        let is_endless = !span.is_zero();
        let later = (1u64..).take_while(move |_| is_endless).map(move |index| {
            origin.clone()
                + span.clone() * T::from_subset(&(index as f64))
                    / T::from_subset(&((samples - 1) as f64))
        });
        let times: Box<dyn Iterator<Item = T>> =
            Box::new(equally_spaced(start, end, samples).chain(later).skip(job.samples_taken));
        Ok(Self::Samples(times.peekable()))
    }
}

fn number<T: RealField>(text: &str) -> Outcome<T> {
    parse(text).map_err(Stop::refused)
}

impl<T: RealField> Session<T> {
    /// Opens the files last, so that a refusal leaves them as they were.
    pub fn new(
        integrator: Integrator<'static, T>,
        source: &Source,
        mut job: Job,
        checkpoint: Option<String>,
        is_fresh: bool,
    ) -> Outcome<Self> {
        let (variables, schedule) =
            (source.problem.variables().to_vec(), Schedule::new(source, &job)?);
        let plot = job.output.plot.as_ref().map(|path| {
            Plot::new(
                path,
                &source.name,
                &variables,
                integrator.energy().is_some(),
                job.output.event.clone(),
            )
        });
        let (plot, end) = (plot.transpose()?, number(&job.end)?);
        if job.output.out.is_none()
            && plot.is_none()
            && is_fresh
            && !matches!(schedule, Schedule::EveryStep)
        {
            tell("note: without --out or --plot, --samples and --event write nothing");
        }
        if let Some(path) = &checkpoint {
            let probe = format!("{path}.partial");
            let writable = std::fs::write(&probe, "").and_then(|()| std::fs::remove_file(&probe));
            writable.map_err(|error| Stop::cannot_create(path, error))?;
        }
        let rows = match (job.output.out.as_deref(), &job.written) {
            (Some(path), Some(written)) if path != STANDARD_OUTPUT => Rows::reopen(path, written)
                .inspect_err(|error| {
                    tell(format!("note: no rows go to {path}: {error}; --out names a new file"))
                })
                .ok(),
            (Some(path), _) => Some(Rows::create(path, &variables)?),
            (None, _) => None,
        };
        // The run may be resumed from another folder.
        job.output.out = job.output.out.filter(|_| rows.is_some()).map(|path| {
            match std::path::absolute(&path) {
                Ok(absolute) if path != STANDARD_OUTPUT => absolute.display().to_string(),
                _ => path,
            }
        });
        let mut session =
            Self { integrator, end, variables, job, schedule, rows, plot, checkpoint };
        if is_fresh {
            session.write_due_rows()?;
        }
        session.plot.iter_mut().for_each(|plot| {
            plot.add_state(&session.integrator.time(), session.integrator.state())
        });
        Ok(session)
    }

    /// Runs to the end. Whatever stops it, the rows, the checkpoint and the plot so far are written.
    pub fn finish(mut self, json: bool) -> Outcome {
        signals::listen();
        self.save()?;
        let clock = Instant::now();
        let ran = self.run();
        let seconds = clock.elapsed().as_secs_f64();
        let (saved, plotted) = (self.save(), self.plot.as_ref().map_or(Ok(()), Plot::save));
        match (ran, saved.and(plotted)) {
            (Err(Stop::Interrupted(_)), Err(stop)) | (Err(stop), _) | (_, Err(stop)) => {
                return Err(stop);
            }
            (Ok(()), Ok(())) => {}
        }
        let summary =
            summary::text(&self.integrator, &self.variables, &self.job.precision, seconds, json);
        if self.job.output.out.as_deref() == Some(STANDARD_OUTPUT) {
            tell(summary);
            return Ok(());
        }
        print(summary)
    }

    fn run(&mut self) -> Outcome {
        let (bar, span) = (progress(Some(BAR_LENGTH)), (self.integrator.time(), self.end.clone()));
        let mut saved_at = Instant::now();
        while self.step()? {
            if signals::is_interrupted() {
                let advice = self
                    .checkpoint
                    .as_ref()
                    .map(|path| format!("; continue with `hbvm resume {path}`"));
                return Err(Stop::Interrupted(format!(
                    "interrupted at t = {}{}",
                    self.integrator.time(),
                    advice.unwrap_or_default()
                )));
            }
            if signals::take_tick() {
                bar.set_message(format!("t = {:.4e}", to_f64(&self.integrator.time())));
                bar.set_position(
                    (share(&self.integrator.time(), &span) * BAR_LENGTH as f64) as u64,
                );
                if saved_at.elapsed() >= CHECKPOINT_INTERVAL {
                    self.save()?;
                    saved_at = Instant::now();
                }
            }
        }
        Ok(())
    }

    /// Takes a step and writes its rows. False at the end.
    fn step(&mut self) -> Outcome<bool> {
        let mut crossings = Vec::new();
        let has_stepped = match &mut self.schedule {
            Schedule::Crossings(events) => self
                .integrator
                .step_with_events(self.end.clone(), events, &mut crossings)?
                .is_continue(),
            _ => self.integrator.step_toward(self.end.clone())?,
        };
        if has_stepped {
            self.write_due_rows()?;
            self.plot.iter_mut().try_for_each(|plot| plot.add_step(&self.integrator))?;
        }
        for crossing in crossings {
            self.write_row(crossing.time.clone(), &crossing.state)?;
            self.plot
                .iter_mut()
                .for_each(|plot| plot.add_crossing(&crossing.time, &crossing.state));
        }
        Ok(has_stepped)
    }

    fn write_due_rows(&mut self) -> Outcome {
        if matches!(self.schedule, Schedule::EveryStep) && self.rows.is_some() {
            let snapshot = self.integrator.snapshot();
            return self.write_row(snapshot.time, &snapshot.state);
        }
        let (one, other) = (self.integrator.previous_time(), self.integrator.time());
        let step = one.clone().min(other.clone())..=one.max(other);
        while let Schedule::Samples(times) = &mut self.schedule
            && let Some(time) = times.next_if(|time| step.contains(time))
        {
            self.job.samples_taken += 1;
            if self.rows.is_some() {
                let state = self.integrator.state_at(time.clone())?;
                self.write_row(time, &state)?;
            }
        }
        Ok(())
    }

    fn write_row(&mut self, time: T, state: &[T]) -> Outcome {
        let Some(rows) = &mut self.rows else { return Ok(()) };
        let error = self.integrator.energy_error_at(time.clone(), state)?.map(T::modulus);
        rows.write(&time, state, error.as_ref())
    }

    /// The rows first, so that a checkpoint never counts rows that are not on disk.
    fn save(&mut self) -> Outcome {
        self.job.written = self.rows.as_mut().map(Rows::flush).transpose()?;
        let Some(path) = &self.checkpoint else { return Ok(()) };
        let saved = self.job.attach_to(self.integrator.checkpoint()).save(path);
        saved.map_err(|error| Stop::Failed(format!("cannot write {path}: {error}")))
    }
}
