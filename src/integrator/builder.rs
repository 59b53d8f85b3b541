//! The settings of a run, and their defaults.

use std::borrow::Borrow;

use super::Integrator;
use crate::linalg::padded;
use crate::method::{Hbvm, SplittingFactors};
use crate::scalar::{RealField, epsilon, to_f64};
use crate::solver::{Guess, NewtonSettings, Point, Solver};
use crate::system::{Shape, System};
use crate::{Error, InputError};

const DEFAULT_MEMORY_LIMIT: u64 = 4 << 30;
const MAX_INNER_ITERATIONS: usize = 64;

/// What the user fixed. `None` leaves a choice to the integrator.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Settings<T> {
    pub k: Option<usize>,
    pub s: Option<usize>,
    pub step: Option<T>,
    pub tolerance: Option<T>,
    pub solver: Solver,
    pub inner_iterations: Option<usize>,
    pub guess: Guess,
    pub memory_limit: u64,
}

impl<T: RealField> Settings<T> {
    pub fn check(&self) -> Result<(), InputError> {
        if let Some(step) = &self.step {
            InputError::check_finite("the step", step)?;
            if step.is_zero() {
                return Err(InputError::out_of_range("the step", "must not be zero"));
            }
        }
        if let Some(tolerance) = &self.tolerance {
            InputError::check_positive("the tolerance", tolerance)?;
            if *tolerance >= T::one() {
                return Err(InputError::out_of_range("the tolerance", "is relative, so below 1"));
            }
            if self.step.is_some() {
                return Err(InputError::out_of_range("a tolerance", "cannot go with a fixed step"));
            }
        }
        if self.inner_iterations.is_some_and(|mu| !(1..=MAX_INNER_ITERATIONS).contains(&mu)) {
            let requirement = format!("must be from 1 to {MAX_INNER_ITERATIONS}");
            return Err(InputError::out_of_range("the number of inner iterations", requirement));
        }
        Ok(())
    }

    /// The method to start with.
    pub fn method(&self, shape: Shape) -> Result<Hbvm, InputError> {
        let s = self.s.unwrap_or_else(|| {
            // The cheapest degree is about the number of digits asked for; the kernels work on
            // groups of four.
            let accuracy = self.tolerance.clone().unwrap_or_else(epsilon).max(epsilon());
            let digits = -to_f64(&accuracy.log10());
            let degree = if digits > 16.0 { 8.0 + digits / 2.0 } else { digits };
            let most = match self.solver {
                Solver::Splitting => SplittingFactors::<T>::MAX_S,
                Solver::Blended => 8,
                _ => Hbvm::MAX_S,
            };
            padded(degree.ceil() as usize).min(most).min(self.k.unwrap_or(most)).max(1)
        });
        let chosen = if shape == Shape::Ode || s > Hbvm::MAX_S { s } else { padded(s) };
        Hbvm::new(self.k.unwrap_or(chosen), s)
    }

    pub fn newton(&self, s: usize) -> NewtonSettings {
        // With two inner iterations, the splitting for s = 6 does not converge for every step.
        let inner_iterations = self.inner_iterations.unwrap_or(if s == 6 { 3 } else { 2 });
        NewtonSettings { solver: self.solver, s, inner_iterations, memory_limit: self.memory_limit }
    }
}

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
    pub(super) fn new(system: Result<System<'a, T>, InputError>) -> Self {
        let settings = Settings {
            k: None,
            s: None,
            step: None,
            tolerance: None,
            solver: Solver::Auto,
            inner_iterations: None,
            guess: Guess::Auto,
            memory_limit: DEFAULT_MEMORY_LIMIT,
        };
        Self { system, settings }
    }

    /// The same settings for another system.
    pub(crate) fn with_system(&self, system: System<'a, T>) -> Self {
        Self { system: Ok(system), settings: self.settings.clone() }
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
    /// the energy is not finite, or the solver's matrices would exceed the memory limit.
    pub fn start(
        self,
        time: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<Integrator<'a, T>, Error> {
        let start = Point::new(time, collect_state(state));
        Ok(Integrator::new(self.system?, self.settings, start)?)
    }
}

pub(crate) fn collect_state<T: Clone>(state: impl IntoIterator<Item: Borrow<T>>) -> Vec<T> {
    state.into_iter().map(|value| value.borrow().clone()).collect()
}
