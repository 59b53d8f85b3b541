//! Many perturbed runs of a task, in any precision.

use std::fmt;
use std::ops::{ControlFlow, Range};

use super::members::Members;
use super::number::{Scalar, erased, values};
use super::{Error, Number, Task};
#[cfg(feature = "mpi")]
use crate::ensemble::Cluster;
use crate::ensemble::{self, Job, Member, Outcome};
use crate::integrator::Settings;
use crate::scalar::exact;
use crate::{Events, InputError};

type Boxed<T> = Box<ensemble::Ensemble<'static, T>>;

/// The members of [`Task::ensemble`]. Each is known by its index, and is the same on any number
/// of threads or processes.
pub struct Ensemble {
    typed: Typed!(Boxed),
    members: Members,
    threads: Option<usize>,
}

impl Task {
    /// An ensemble with the options `perturb`, `seed`, `vary`, `scale`, `threads`, and `samples` or
    /// `times`. Those last two are not taken from the file, where they are for a single run's rows.
    ///
    /// # Errors
    /// If an option is refused, or if the unperturbed run could not [start](Self::start).
    pub fn ensemble(&self) -> Result<Ensemble, Error> {
        let (span, settings) = (self.finite_span("an ensemble")?, self.settings()?);
        let members = Members::new(self.clone())?;
        // Settings that every member would fail on are bad input.
        let is_constrained = members.task.start()?.constraint_error().is_some();
        let threads = self.size("threads", 1)?;
        let typed = typed!(self.precision()?, T => {
            if is_constrained && !members.vary_parameters() {
                check_constraints::<T>(&members, &settings, &span.0)?;
            }
            Box::new(members.task.ensemble_in::<T>(&settings, &span, threads)?)
        });
        Ok(Ensemble { typed, members, threads })
    }

    fn ensemble_in<T: Scalar>(
        &self,
        settings: &Settings<Number>,
        (start, end): &(Number, Number),
        threads: Option<usize>,
    ) -> Result<ensemble::Ensemble<'static, T>, Error> {
        let mut ensemble =
            ensemble::Ensemble::new(self.builder(settings)?, start.value(), end.value())
                .events(self.event_maker()?);
        if self.given("times").is_some() {
            ensemble = ensemble.sample_times(values(&self.numbers("times")?));
        } else if self.given("samples").is_some() {
            ensemble = ensemble.samples(self.size("samples", 1)?.unwrap_or_default());
        }
        if let Some(threads) = threads {
            ensemble = ensemble.threads(threads);
        }
        ensemble.check()?;
        Ok(ensemble)
    }

    fn event_maker<T: Scalar>(
        &self,
    ) -> Result<impl Fn() -> Events<'static, T> + Send + Sync + use<T>, Error> {
        self.events::<T>()?;
        let task = self.clone();
        Ok(move || task.events().expect("they have been made once"))
    }
}

/// Refuses perturbed starts that leave the constraints, as the first member's shows.
fn check_constraints<T: Scalar>(
    members: &Members,
    settings: &Settings<Number>,
    start: &Number,
) -> Result<(), Error> {
    let builder = members.task.builder::<T>(settings)?;
    let Err(error) = builder.start(start.value(), values::<T>(&members.perturbed(0))) else {
        return Ok(());
    };
    let advice = "write the initial values as formulas of parameters that keep the constraints, \
                  and perturb those with --vary";
    let reason = format!("is refused: {error}; {advice}");
    Err(InputError::out_of_range("a perturbed start", reason).into())
}

fn member<T: Scalar>(members: &Members, index: usize) -> Member<'static, T> {
    if !members.vary_parameters() {
        return Member::new(values::<T>(&members.perturbed(index)));
    }
    let own = || -> Result<_, Error> {
        let task = members.task(index)?;
        let member = Member::new(task.initial_in::<T>()?).with_system(task.system()?);
        Ok(member.with_events(task.event_maker()?))
    };
    // Parameters that make a constant undefined give a start that is refused, and so recorded.
    let size = members.task.problem.variables().len();
    own().unwrap_or_else(|_| Member::new(vec![exact::<T>(f64::NAN); size]))
}

fn outcome<T: Scalar>(outcome: Outcome<T>) -> Outcome<Number> {
    Outcome {
        index: outcome.index,
        failure: outcome.failure,
        time: outcome.time.erased(),
        state: erased(&outcome.state),
        energy_error: outcome.energy_error.erased(),
        invariant_errors: erased(&outcome.invariant_errors),
        constraint_error: outcome.constraint_error.map(T::erased),
        energy_history: erased(&outcome.energy_history),
        state_history: outcome.state_history.iter().map(|state| erased(state)).collect(),
        event_counts: outcome.event_counts,
        stopped_by: outcome.stopped_by,
        statistics: outcome.statistics,
    }
}

impl Ensemble {
    /// Records the first `count` components too, in [`Outcome::state_history`].
    pub fn watch(&mut self, count: usize) {
        with!(&mut self.typed, ensemble => ensemble.watched = (0..count).collect());
    }

    /// The times at which the energy is recorded.
    pub fn times(&self) -> Vec<Number> {
        with!(&self.typed, ensemble => erased(&ensemble.times()))
    }

    /// The task of one member, with its own parameters if those vary.
    ///
    /// # Errors
    /// If the problem refuses them.
    pub fn member(&self, index: usize) -> Result<Task, Error> {
        Ok(self.members.task(index)?)
    }

    /// The [task's](Task::warnings), and one if a perturbation is far from the scale of its variable.
    /// It takes a few steps.
    pub fn warnings(&self) -> Vec<String> {
        self.members.task.warnings().into_iter().chain(self.members.misfit()).collect()
    }

    /// Runs these members, and hands their outcomes to `sink` in order until it breaks.
    pub fn run(
        &self,
        indices: Range<usize>,
        mut sink: impl FnMut(Outcome<Number>) -> ControlFlow<()>,
    ) {
        self.run_on_threads(indices, &mut sink);
    }

    fn run_on_threads(
        &self,
        indices: Range<usize>,
        sink: &mut dyn FnMut(Outcome<Number>) -> ControlFlow<()>,
    ) {
        let first = indices.start;
        let mut sink = |it: Outcome<_>| sink(Outcome { index: first + it.index, ..it });
        ensemble::run_jobs(self.threads, &mut indices.map(|index| self.job(index)), &mut sink);
    }

    fn job(&self, index: usize) -> Job<'_, Number> {
        let bits = self.typed.precision().bits();
        with!(&self.typed, ensemble => {
            let member = member(&self.members, index);
            Box::new(move |place| {
                // It may run on another thread.
                let _scope = WidthScope::enter(bits);
                outcome(ensemble.run_member(place, member))
            })
        })
    }

    /// As [`run`](Self::run), on the ranks of an MPI job. Every rank must call this.
    ///
    /// # Errors
    /// As for [`ensemble::Ensemble::run_on`].
    #[cfg(feature = "mpi")]
    pub fn run_on(
        &self,
        cluster: &Cluster,
        indices: Range<usize>,
        mut sink: impl FnMut(Outcome<Number>) -> ControlFlow<()>,
    ) -> Result<(), crate::Error> {
        self.run_on_ranks(cluster, indices, &mut sink)
    }

    #[cfg(feature = "mpi")]
    fn run_on_ranks(
        &self,
        cluster: &Cluster,
        indices: Range<usize>,
        sink: &mut dyn FnMut(Outcome<Number>) -> ControlFlow<()>,
    ) -> Result<(), crate::Error> {
        if cluster.is_alone() {
            self.run_on_threads(indices, sink);
            return Ok(());
        }
        let first = indices.start;
        with!(&self.typed, ensemble => ensemble.run_on(
            cluster,
            indices,
            |index| member(&self.members, index),
            |it| sink(Outcome { index: first + it.index, ..outcome(it) }),
        ))
    }
}

impl fmt::Debug for Ensemble {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Ensemble").field("members", &self.members).finish_non_exhaustive()
    }
}
