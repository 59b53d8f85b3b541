//! The loop of a run, and its checkpoints.

use std::path::Path;
use std::time::{Duration, Instant};

use hbvm::runtime::{Lyapunov, Number, Run};

use super::job::{Job, number};
use super::plot::Plot;
use super::recorder::Recorder;
use super::rows::Rows;
use super::summary::Summary;
use super::{attempts, lyapunov, open, signals};
use crate::columns::output_names;
use crate::files::{self, STANDARD_OUTPUT};
use crate::setup::Source;
use crate::stop::{Outcome, Stop};
use crate::terminal::{SpanBar, print, tell, warn};

pub const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);

const TOLERANCE_UNUSED: &str = "note: --tol changes nothing here, since steps at round-off are the \
    cheapest that conserve the energy; it applies, though it seldom saves time, if the method is \
    fixed too, as with -k 8 -s 8";

pub struct Session<'s> {
    source: &'s Source,
    run: Run,
    end: Number,
    job: Job,
    stopped_by: Option<usize>,
    recorder: Recorder,
    attempts: Option<Rows>,
    /// The warnings that were told.
    told: usize,
    plot: Option<Plot>,
    pub exponents: Option<Lyapunov>,
    checkpoint: Option<String>,
    is_fresh: bool,
    /// Whether the rows of the last step are unfinished, so that it must not be saved.
    owes_rows: bool,
}

impl<'s> Session<'s> {
    /// Touches no file, so that a refusal leaves them all as they were.
    pub fn new(
        run: Run,
        source: &'s Source,
        mut job: Job,
        checkpoint: Option<String>,
        is_fresh: bool,
    ) -> Outcome<Self> {
        let end = number(run.precision(), &job.end)?;
        job.home = checkpoint.as_ref().map(|path| files::resolved(path).display().to_string());
        let plot = job.output.plot.is_some().then(|| Plot::new(source, &job.output, &run, &end));
        Ok(Self {
            recorder: Recorder::new(&source.task, &job, &run, is_fresh)?,
            plot: plot.transpose()?,
            attempts: None,
            told: 0,
            exponents: None,
            stopped_by: None,
            owes_rows: false,
            source,
            run,
            end,
            job,
            checkpoint,
            is_fresh,
        })
    }

    /// Runs to the end, with these files for its rows and its events. Whatever stops it, the
    /// rows, the checkpoint and the plot so far are written.
    pub fn finish(mut self, files: [Option<Rows>; 2], json: bool) -> Outcome {
        signals::listen();
        self.attempts = self.job.output.attempt_log.clone().map(open).transpose()?;
        self.recorder.begin(self.source.problem(), files)?;
        if let Some(log) = &mut self.attempts {
            log.begin(|| format!("{}\n", attempts::HEADER))?;
            self.run.log_attempts(true);
        }
        let clock = Instant::now();
        let ran = signals::while_stepping(|| self.advance());
        let seconds = clock.elapsed().as_secs_f64();
        self.tell_warnings();
        let saved = self.save(true);
        let plotted = self.plot.as_ref().map_or(Ok(()), |plot| plot.save(&self.run));
        match (ran, saved.and(plotted)) {
            (Err(Stop::Interrupted(message)), Ok(())) => {
                let saved = self.checkpoint.filter(|path| Path::new(path).exists());
                let advice = saved.map(|path| format!("; continue with `hbvm resume {path}`"));
                Err(Stop::Interrupted(message + &advice.unwrap_or_default()))
            }
            (Err(Stop::Interrupted(_)), Err(stop)) | (Err(stop), _) | (_, Err(stop)) => Err(stop),
            (Ok(()), Ok(())) => self.summarise(seconds, json),
        }
    }

    fn advance(&mut self) -> Outcome {
        if self.is_fresh {
            self.owes_rows = true;
            self.recorder.at_present(&mut self.run, false)?;
            self.owes_rows = false;
        }
        self.tell_warnings();
        self.save(false)?;
        let (bar, mut saved_at) = (SpanBar::new(self.run.time(), &self.end), Instant::now());
        while self.step()? {
            if signals::is_interrupted() {
                return Err(Stop::Interrupted(format!("interrupted at t = {}", self.run.time())));
            }
            if signals::take_tick() {
                self.tell_warnings();
                self.flush()?;
                let time = self.run.time();
                bar.show(&time, format!("t = {:.4e}", time.to_f64()));
                if saved_at.elapsed() >= CHECKPOINT_INTERVAL {
                    self.save(false)?;
                    saved_at = Instant::now();
                }
            }
        }
        Ok(())
    }

    fn tell_warnings(&mut self) {
        let warnings = self.run.warnings();
        warn(&warnings[self.told..]);
        self.told = warnings.len();
    }

    /// Takes a step, and logs its attempts even if it fails. False at the end.
    fn step(&mut self) -> Outcome<bool> {
        let goes_on = self.step_with_rows();
        if let Some(log) = &mut self.attempts {
            for attempt in self.run.attempts() {
                log.write(&attempts::line(attempt, self.source.problem().variables()))?;
            }
        }
        goes_on
    }

    fn step_with_rows(&mut self) -> Outcome<bool> {
        let has_rows = self.recorder.rows.is_some();
        if self.run.event_names().is_empty() && !has_rows && self.plot.is_none() {
            return Ok(self.run.step(&self.end)?.is_continue());
        }
        let flow = self.run.step_observed(&self.end, |run| {
            self.owes_rows = true;
            self.plot.iter_mut().try_for_each(|plot| plot.add_step(run))?;
            self.recorder.inside_step(run)
        })?;
        let names = self.run.event_names();
        for occurrence in self.run.occurrences() {
            *self.job.event_counts.entry(names[occurrence.event].clone()).or_default() += 1;
            self.stopped_by = self.stopped_by.or(occurrence.stops.then_some(occurrence.event));
            if let Some(plot) = &mut self.plot {
                plot.add_occurrence(&self.run, occurrence, occurrence.event + 1 == names.len());
            }
        }
        if self.owes_rows {
            self.recorder.at_present(&mut self.run, self.stopped_by.is_some())?;
            self.owes_rows = false;
        }
        Ok(flow.is_continue())
    }

    fn flush(&mut self) -> Outcome {
        let Recorder { rows, log, .. } = &mut self.recorder;
        rows.iter_mut().chain(log).chain(&mut self.attempts).try_for_each(Rows::flush)
    }

    /// The rows first, so that a checkpoint never counts rows that are not on disk.
    fn save(&mut self, is_last: bool) -> Outcome {
        self.flush()?;
        let Self { recorder: Recorder { rows, log, .. }, job, .. } = self;
        let Some(path) = self.checkpoint.as_ref().filter(|_| !self.owes_rows) else {
            return Ok(());
        };
        for (rows, name, written) in [
            (rows, &mut job.output.out, &mut job.written),
            (log, &mut job.output.event_log, &mut job.log_written),
        ] {
            *written = rows.as_mut().map(Rows::sync).transpose()?.flatten();
            // The run may be resumed from another folder.
            let path = |rows: &Rows| match rows.is_file() {
                true => files::located(&rows.path),
                false => rows.path.clone(),
            };
            *name = rows.as_ref().map(|rows| path(rows).display().to_string());
        }
        job.is_closed = is_last;
        let saved = job.attach_to(self.run.checkpoint()).save(path);
        saved.map_err(|error| Stop::Failed(format!("cannot write {path}: {error}")))
    }

    fn summarise(mut self, mut seconds: f64, json: bool) -> Outcome {
        let (run, problem) = (&self.run, self.source.problem());
        let (mut lyapunov, mut warnings) = (None, run.warnings());
        if let Some(second) = &mut self.exponents {
            let clock = Instant::now();
            lyapunov = Some(signals::while_stepping(|| lyapunov::measure(second, run.time()))?);
            seconds += clock.elapsed().as_secs_f64();
            warn(&second.warnings());
            warnings.extend(second.warnings());
        }
        if run.overrides_tolerance() {
            tell(TOLERANCE_UNUSED);
        }
        let values = self.recorder.output_values(&run.time(), &run.state());
        let (Recorder { rows, log, .. }, event_names) = (&self.recorder, run.event_names());
        let tables = rows
            .iter()
            .chain(log)
            .chain(&self.attempts)
            .map(|rows| rows.path.display().to_string());
        let (streamed, mut files): (Vec<_>, Vec<_>) =
            tables.partition(|path| path == STANDARD_OUTPUT);
        files.extend(self.job.output.plot.iter().chain(&self.checkpoint).cloned());
        let count = |name| self.job.event_counts.get(name).copied().unwrap_or(0);
        let summary = Summary {
            variables: problem.variables(),
            outputs: output_names(problem).zip(values).collect(),
            events: event_names.iter().map(|name| (name.as_str(), count(name))).collect(),
            stopped_by: self.stopped_by.map(|event| event_names[event].as_str()),
            precision: &self.job.precision,
            lyapunov,
            files,
            warnings,
            seconds,
        };
        let text = if json { summary.json(run) } else { summary.table(run) };
        if streamed.is_empty() {
            return print(text);
        }
        tell(text);
        Ok(())
    }
}
