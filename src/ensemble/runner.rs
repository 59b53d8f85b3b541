//! Running the members on one machine.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Member, Outcome};
use crate::integrator::equally_spaced;
use crate::scalar::RealField;
use crate::{Builder, Error, InputError, Integrator, Statistics};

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
    threads: Option<usize>,
}

impl<'a, T: RealField> Ensemble<'a, T> {
    /// Runs with the settings of `builder` from the time `start` to `end`.
    pub fn new(builder: Builder<'a, T>, start: T, end: T) -> Self {
        Self { builder, start, end, samples: DEFAULT_SAMPLES, threads: None }
    }

    /// Sets the number of times at which the energy is recorded. The default is 10.
    pub fn samples(mut self, samples: usize) -> Self {
        self.samples = samples;
        self
    }

    /// Sets the number of threads. The default is one for each core. Without the `rayon` feature
    /// there is only the caller's.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// The times at which the energy is recorded: equally spaced, the start left out.
    pub fn times(&self) -> Vec<T> {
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
        #[cfg(feature = "rayon")]
        if let Ok(pool) =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build()
        {
            let (sender, receiver) = std::sync::mpsc::channel();
            pool.in_place_scope(|scope| {
                let submit = |index, member| {
                    let sender = sender.clone();
                    scope.spawn(move |_| drop(sender.send(self.run_member(index, member))));
                };
                let receive = || receiver.recv().expect("a sender is alive");
                // A second member for each thread keeps it busy while the sink works.
                super::schedule::in_order(
                    members,
                    2 * pool.current_num_threads(),
                    submit,
                    receive,
                    sink,
                );
            });
            return Ok(());
        }
        let mut members = members.into_iter().enumerate();
        let _ = members.try_for_each(|(index, member)| sink(self.run_member(index, member)));
        Ok(())
    }

    pub(super) fn check(&self) -> Result<(), InputError> {
        InputError::check_finite("the start time", &self.start)?;
        InputError::check_finite("the end time", &self.end)?;
        let limits = [
            ("the number of samples", self.samples, MOST_SAMPLES),
            ("the number of threads", self.threads.unwrap_or(1), MOST_THREADS),
        ];
        match limits.into_iter().find(|(_, value, most)| !(1..=*most).contains(value)) {
            Some((what, _, most)) => {
                Err(InputError::out_of_range(what, format!("must be from 1 to {most}")))
            }
            None => Ok(()),
        }
    }

    pub(super) fn run_member(&self, index: usize, member: Member<'a, T>) -> Outcome<T> {
        let builder = member
            .system
            .map_or_else(|| self.builder.clone(), |system| self.builder.with_system(system));
        let mut integrator = None;
        let history = catch_unwind(AssertUnwindSafe(|| {
            self.record(integrator.insert(builder.start(self.start.clone(), &member.state)?))
        }));
        let (energy_history, failure) = match history {
            Ok(Ok(history)) => (history, None),
            Ok(Err(error)) => (Vec::new(), Some(error.to_string())),
            Err(panic) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref().copied());
                (Vec::new(), Some(format!("the system panicked: {}", text.unwrap_or("no message"))))
            }
        };
        let (time, state, energy_error, statistics) = match integrator {
            Some(run) => (run.time(), run.state().to_vec(), run.energy_error(), run.statistics()),
            None => (self.start.clone(), member.state, T::zero(), Statistics::default()),
        };
        Outcome { index, failure, time, state, energy_error, energy_history, statistics }
    }

    fn record(&self, integrator: &mut Integrator<'a, T>) -> Result<Vec<T>, Error> {
        let mut history = Vec::new();
        for time in self.times() {
            let state = integrator.state_on_the_way(&time, &self.end)?;
            history.extend(integrator.energy_error_at(time, &state)?);
        }
        Ok(history)
    }
}
