//! Running the members on one machine.

use std::any::Any;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::member::EventMaker;
use super::{Job, Member, Outcome, run_jobs};
use crate::integrator::{equally_spaced, in_order, lies_between};
use crate::scalar::RealField;
use crate::{Builder, Error, Events, InputError, Integrator};

const DEFAULT_SAMPLES: usize = 10;
const MOST_SAMPLES: usize = 1 << 20;
const MOST_THREADS: usize = 4096;

/// The settings that all members share.
#[derive(Clone, Debug)]
#[must_use]
pub struct Ensemble<'a, T: RealField> {
    builder: Builder<'a, T>,
    start: T,
    end: T,
    samples: usize,
    /// In place of equally spaced ones.
    times: Option<Vec<T>>,
    pub(crate) watched: Vec<usize>,
    events: Option<EventMaker<'a, T>>,
    threads: Option<usize>,
}

impl<'a, T: RealField> Ensemble<'a, T> {
    /// Runs with the settings of `builder` from the time `start` to `end`.
    pub fn new(builder: Builder<'a, T>, start: T, end: T) -> Self {
        let (samples, watched) = (DEFAULT_SAMPLES, Vec::new());
        Self { builder, start, end, samples, times: None, watched, events: None, threads: None }
    }

    /// Sets the number of times at which the energy is recorded. The default is 10.
    pub fn samples(mut self, samples: usize) -> Self {
        (self.samples, self.times) = (samples, None);
        self
    }

    /// Records at these times instead. They must be in order, from the start to the end.
    pub fn sample_times(mut self, times: impl IntoIterator<Item = T>) -> Self {
        self.samples = self.times.insert(times.into_iter().collect()).len();
        self
    }

    /// Records these components of the state too, in [`Outcome::state_history`].
    pub fn watch(mut self, components: impl IntoIterator<Item = usize>) -> Self {
        self.watched = components.into_iter().collect();
        self
    }

    /// Runs each member with the events that `make` returns.
    pub fn events(mut self, make: impl Fn() -> Events<'static, T> + Send + Sync + 'a) -> Self {
        self.events = Some(EventMaker(Arc::new(make)));
        self
    }

    /// Sets the number of threads. The default is one for each core. Without the `rayon` feature
    /// there is only the caller's.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// The times at which the energy is recorded: unless given, equally spaced without the start.
    pub fn times(&self) -> Vec<T> {
        if let Some(times) = &self.times {
            return times.clone();
        }
        let count = self.samples.min(MOST_SAMPLES) + 1;
        equally_spaced(self.start.clone(), self.end.clone(), count).skip(1).collect()
    }

    /// Runs `members`, and hands their outcomes to `sink` in order until it breaks. Members are
    /// taken from the iterator only as they are needed.
    ///
    /// # Errors
    /// If the ensemble's own settings are out of range. A member's failure is in its outcome.
    pub fn run(
        &self,
        members: impl IntoIterator<Item = Member<'a, T>>,
        mut sink: impl FnMut(Outcome<T>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.check()?;
        let job = |member| -> Job<'_, T> { Box::new(move |place| self.run_member(place, member)) };
        run_jobs(self.threads, &mut members.into_iter().map(job), &mut sink);
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        InputError::check_finite("the start time", &self.start)?;
        InputError::check_finite("the end time", &self.end)?;
        let limits = [
            ("the number of samples", self.samples, MOST_SAMPLES),
            ("the number of threads", self.threads.unwrap_or(1), MOST_THREADS),
        ];
        if let Some((what, _, most)) = limits.iter().find(|(_, n, most)| !(1..=*most).contains(n)) {
            return Err(InputError::out_of_range(what, format!("must be from 1 to {most}")).into());
        }
        let times = self.times.iter().flatten().chain([&self.end]).cloned();
        in_order(self.start.clone(), times).1.try_for_each(|time| time.map(drop))
    }

    /// What must be the same wherever its members run.
    #[cfg(feature = "mpi")]
    pub(super) fn fingerprint(&self) -> String {
        let Self { builder, start, end, watched, events, .. } = self;
        let epsilon = crate::scalar::epsilon::<T>();
        format!("{:?}", (builder, start, end, self.times(), watched, events, epsilon))
    }

    pub(crate) fn run_member(&self, index: usize, member: Member<'a, T>) -> Outcome<T> {
        let builder = member
            .system
            .map_or_else(|| self.builder.clone(), |system| self.builder.with_system(system));
        let make_events = member.events.as_ref().or(self.events.as_ref());
        let mut outcome = Outcome::at_start(index, self.start.clone(), member.state);
        let mut integrator = None;
        let ran = catch_unwind(AssertUnwindSafe(|| {
            let events = make_events.map_or_else(|| Events::new([]), |make| make.0());
            outcome.event_counts = vec![0; events.len()];
            let run = integrator.insert(builder.start(self.start.clone(), &outcome.state)?);
            self.follow(run, events, &mut outcome)
        }));
        outcome.failure = match ran {
            Ok(ran) => ran.err().map(|error| error.to_string()),
            Err(panic) => Some(format!("the system panicked: {}", message_of(&*panic))),
        };
        if outcome.failure.is_some() {
            (outcome.energy_history, outcome.state_history) = (Vec::new(), Vec::new());
        }
        if let Some(run) = integrator {
            (outcome.time, outcome.state) = (run.time(), run.state().to_vec());
            (outcome.energy_error, outcome.statistics) = (run.energy_error(), run.statistics());
            outcome.invariant_errors = run.invariant_errors();
            outcome.constraint_error = run.constraint_error();
        }
        outcome
    }

    fn follow(
        &self,
        run: &mut Integrator<'a, T>,
        mut events: Events<'static, T>,
        outcome: &mut Outcome<T>,
    ) -> Result<(), Error> {
        if self.watched.iter().any(|&component| component >= run.state().len()) {
            return Err(
                InputError::out_of_range("a watched component", "is not in the state").into()
            );
        }
        let (mut times, mut found) = (self.times().into_iter().peekable(), Vec::new());
        let mut flow = ControlFlow::Continue(());
        while flow.is_continue() {
            flow = run.step_observed(self.end.clone(), &mut events, &mut found, |run, _| {
                // A time at the step's end waits for the change of state that may come.
                let (start, end) = (run.previous_time(), run.time());
                let is_due = |time: &T| *time != end && lies_between(time, &start, &end);
                while let Some(time) = times.next_if(is_due) {
                    self.record(run, time, outcome)?;
                }
                Ok::<_, Error>(())
            })?;
            for occurrence in found.drain(..) {
                outcome.event_counts[occurrence.event] += 1;
                let stopper = occurrence.stops.then_some(occurrence.event);
                outcome.stopped_by = outcome.stopped_by.or(stopper);
            }
        }
        times.try_for_each(|_| self.record(run, run.time(), outcome))
    }

    fn record(
        &self,
        run: &mut Integrator<'a, T>,
        time: T,
        outcome: &mut Outcome<T>,
    ) -> Result<(), Error> {
        let state = run.state_at(time.clone())?;
        outcome.energy_history.extend(run.energy_error_at(time, &state)?);
        if !self.watched.is_empty() {
            outcome.state_history.push(self.watched.iter().map(|&i| state[i].clone()).collect());
        }
        Ok(())
    }
}

pub(super) fn message_of(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref().copied()).unwrap_or("no message")
}
