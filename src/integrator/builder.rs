//! Choosing the settings of a run.

use std::borrow::Borrow;

use super::Integrator;
use super::settings::Settings;
use crate::method::Hbvm;
use crate::scalar::RealField;
use crate::solver::{Guess, Point, Solver};
use crate::system::{Conserved, System};
use crate::{Error, InputError};

/// The settings of an [`Integrator`], from [`Integrator::builder`].
///
/// Whatever is set stays fixed for the whole run. The integrator chooses the rest, and aims at
/// round-off. Arguments are checked by [`start`](Self::start).
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder<'a, T: RealField> {
    system: Result<System<'a, T>, InputError>,
    settings: Settings<T>,
}

impl<'a, T: RealField> Builder<'a, T> {
    pub(crate) fn new(system: Result<System<'a, T>, InputError>) -> Self {
        Self { system, settings: Settings::default() }
    }

    pub(crate) fn with_settings(system: System<'a, T>, settings: Settings<T>) -> Self {
        Self { system: Ok(system), settings }
    }

    /// The same settings for another system.
    pub(crate) fn with_system(&self, system: System<'a, T>) -> Self {
        Self::with_settings(system, self.settings.clone())
    }

    /// The same, with Gauss collocation unless they fix k.
    pub(crate) fn collocating(&self, system: System<'a, T>) -> Result<Self, InputError> {
        let mut settings = self.settings.clone();
        if settings.k.is_none() {
            settings.check()?;
            let s = Settings { k: Some(Hbvm::MAX_K), ..settings.clone() }.method(&system)?.s();
            (settings.k, settings.s) = (Some(s), Some(s));
        }
        Ok(Self::with_settings(system, settings))
    }

    /// Fixes both k and s.
    pub fn method(self, method: Hbvm) -> Self {
        self.k(method.k()).s(method.s())
    }

    /// Fixes the number of stages. By default it rises and falls to keep the energy at round-off.
    pub fn k(mut self, k: usize) -> Self {
        self.settings.k = Some(k);
        self
    }

    /// Fixes the degree, and so the order 2s. The default follows from the precision and the
    /// tolerance.
    pub fn s(mut self, s: usize) -> Self {
        self.settings.s = Some(s);
        self
    }

    /// Fixes the length of a step. Its sign is ignored, since the target time gives the
    /// direction, and the last step before a target may be shorter.
    pub fn step(mut self, step: T) -> Self {
        self.settings.step = Some(step.abs());
        self
    }

    /// Adapts the step so that its error, relative to each component's size, stays below
    /// `tolerance`. The default, and the least that has an effect, is round-off.
    pub fn tolerance(mut self, tolerance: T) -> Self {
        self.settings.tolerance = Some(tolerance);
        self
    }

    /// Lets an error below `tolerance` pass in any component, however small that component is.
    /// By default there is no such floor.
    pub fn absolute_tolerance(mut self, tolerance: T) -> Self {
        self.settings.limits.absolute_tolerance = Some(tolerance);
        self
    }

    /// Sets the length of the first attempt at an adaptive step.
    pub fn first_step(mut self, length: T) -> Self {
        self.settings.first_step = Some(length);
        self
    }

    /// Lets no step be longer than `length`.
    pub fn max_step(mut self, length: T) -> Self {
        self.settings.limits.max_step = Some(length);
        self
    }

    /// Ends a step at each of these times that the run passes, such as those at which a closure's
    /// force jumps. They may be in any order.
    pub fn stops(mut self, times: impl IntoIterator<Item = T>) -> Self {
        self.settings.limits.stops = times.into_iter().collect();
        self
    }

    /// Ends the run with [`Failure::TooManySteps`](crate::Failure::TooManySteps) if it needs more
    /// than `steps` accepted steps in all.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.settings.limits.max_steps = Some(steps);
        self
    }

    /// Holds these of the system's invariants at round-off at any step, together with H.
    pub fn conserve(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let names = names.into_iter().map(|name| name.as_ref().into());
        self.settings.conserved = Conserved::Named(names.collect());
        self
    }

    /// [Conserves](Self::conserve) every invariant that the system declares.
    pub fn conserve_all(mut self) -> Self {
        self.settings.conserved = Conserved::All;
        self
    }

    /// Fixes the nonlinear solver.
    pub fn solver(mut self, solver: Solver) -> Self {
        self.settings.solver = solver;
        self
    }

    /// Sets μ, the inner iterations of [`Solver::Splitting`]. The default is 2, or 3 for s = 6.
    pub fn inner_iterations(mut self, inner_iterations: usize) -> Self {
        self.settings.inner_iterations = Some(inner_iterations);
        self
    }

    /// Fixes the starting guess of each step.
    pub fn guess(mut self, guess: Guess) -> Self {
        self.settings.guess = guess;
        self
    }

    /// Sets the bytes that a Newton-type solver's matrices may take. The default is 4 GiB.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.settings.memory_limit = bytes;
        self
    }

    /// Starts at `time` from `state`: an array, a `Vec`, a slice or a reference to an nalgebra
    /// vector. A Hamiltonian's state is its coordinates, then its momenta.
    ///
    /// # Errors
    /// [`Error::Input`] if a setting is out of range, the state has the wrong length, a number or
    /// the energy is not finite, the state violates a constraint, or the solver's matrices would
    /// exceed the memory limit.
    pub fn start(
        self,
        time: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<Integrator<'a, T>, Error> {
        let start = Point::new(time, collect_state(state));
        Ok(Integrator::new(self.system?, self.settings, start, true)?)
    }
}

pub(crate) fn collect_state<T: Clone>(state: impl IntoIterator<Item: Borrow<T>>) -> Vec<T> {
    state.into_iter().map(|value| value.borrow().clone()).collect()
}
