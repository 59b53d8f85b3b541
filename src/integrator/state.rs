//! The integrator, and what can be read from it.

use std::borrow::Borrow;

use nalgebra::DVector;

use super::builder::{Builder, Settings, collect_state};
use super::control::{ErrorEstimator, Loudness, SolverChoice, StageCount, StepSize};
use super::dense::SideStepper;
use super::energy::Energy;
use super::shadow::Shadow;
use crate::method::Hbvm;
use crate::scalar::RealField;
use crate::solver::{Point, Polynomial, Solver, Statistics, Stepper};
use crate::system::{IntoSystem, System};
use crate::{Error, InputError};

/// Advances the solution of a system, and keeps only its last step.
///
/// ```
/// use hbvm::{Integrator, System};
///
/// let pendulum =
///     System::<f64>::separable(1, |_t, q| -q[0].cos(), |_t, q, force| force[0] = -q[0].sin());
/// let mut swing = Integrator::builder(pendulum).start(0.0, [1.0, 0.0])?;
/// swing.advance_to(100.0)?;
/// assert!(swing.energy_error() < 1e-14);
/// # Ok::<(), hbvm::Error>(())
/// ```
#[derive(Debug)]
pub struct Integrator<'a, T: RealField> {
    pub(super) system: System<'a, T>,
    pub(super) settings: Settings<T>,
    pub(super) start_time: T,
    pub(super) now: Point<T>,
    /// The target on which the last step ended. The sum of the steps may miss it by a rounding.
    pub(super) landed_on: Option<T>,
    /// The start and the polynomial of the last step, whose length is zero if there is none.
    pub(super) before: Point<T>,
    pub(super) time_before: T,
    pub(super) polynomial: Polynomial<T>,
    pub(super) energy: Option<Energy<T>>,
    pub(super) statistics: Statistics,
    pub(super) stepper: Stepper<T>,
    pub(super) solver: SolverChoice<T>,
    /// `None` with a fixed step.
    pub(super) step_size: Option<StepSize>,
    pub(super) loudness: Loudness,
    pub(super) estimator: ErrorEstimator<T>,
    /// `None` with a fixed k, or without an energy to watch.
    pub(super) stage_count: Option<StageCount<T>>,
    pub(super) shadow: Option<Shadow<T>>,
    pub(super) side_stepper: Option<Box<SideStepper<T>>>,
}

impl<'a, T: RealField> Integrator<'a, T> {
    /// Begins the settings for `system`: a reference to a formula or to an implementation of
    /// [`Ode`](crate::Ode), [`Hamiltonian`](crate::Hamiltonian) or
    /// [`Separable`](crate::Separable), or a [`System`].
    pub fn builder<Kind>(system: impl IntoSystem<'a, T, Kind>) -> Builder<'a, T> {
        Builder::new(system.into_system())
    }

    pub(super) fn new(
        mut system: System<'a, T>,
        settings: Settings<T>,
        now: Point<T>,
    ) -> Result<Self, InputError> {
        let time = now.time.high.clone();
        settings.check()?;
        let method = settings.method(system.shape())?;
        InputError::check_finite("the start time", &time)?;
        system.check(&now.state)?;
        let solver = SolverChoice::new(&system, &settings, method.s())?;
        let energy = system.energy_unchecked(time.clone(), &now.state);
        energy.iter().try_for_each(|h| InputError::check_finite("the energy at the start", h))?;
        let stage_count = energy.clone().filter(|_| settings.k.is_none());
        let at_round_off = settings.step.is_none() && settings.tolerance.is_none();
        let stage_count = stage_count.map(|energy| StageCount::new(method, energy, at_round_off));
        let step_size = settings.step.is_none().then(|| StepSize::new::<T>(method.s()));
        let needs_rates = step_size.is_some() || stage_count.is_some();
        Ok(Self {
            start_time: time.clone(),
            landed_on: Some(time.clone()),
            before: now.clone(),
            time_before: time,
            polynomial: Polynomial::zeros(system.size(), method.s()),
            energy: energy.map(Energy::new),
            statistics: Statistics::default(),
            stepper: Stepper::new(&system, method),
            solver,
            step_size,
            loudness: Loudness::new::<T>(system.shape(), at_round_off),
            estimator: ErrorEstimator::new(&system, &settings, method.s(), &now.state, needs_rates),
            stage_count,
            shadow: Shadow::if_needed(&system, method.s()),
            side_stepper: None,
            now,
            system,
            settings,
        })
    }

    /// The present time.
    pub fn time(&self) -> T {
        self.landed_on.as_ref().unwrap_or(&self.now.time.high).clone()
    }

    /// The present state; for a Hamiltonian, the coordinates and then the momenta.
    pub fn state(&self) -> &[T] {
        &self.now.state
    }

    /// The present state as an nalgebra vector.
    pub fn state_vector(&self) -> DVector<T> {
        DVector::from_column_slice(self.state())
    }

    /// H at the present state, or `None` for a general ODE.
    pub fn energy(&self) -> Option<T> {
        self.energy.as_ref().map(|energy| energy.present.clone())
    }

    /// The largest |H − H₀|/|H₀| at the end of any step so far: absolute where H₀ = 0, and zero
    /// for a general ODE. If H depends on time, this is its change and not an error.
    pub fn energy_error(&self) -> T {
        self.energy.as_ref().map_or_else(T::zero, |energy| energy.largest_error.clone())
    }

    /// (H − H₀)/|H₀| for any time and state, such as those of an output row: absolute where
    /// H₀ = 0, and `None` for a general ODE.
    ///
    /// # Errors
    /// If `state` has the wrong length or is not finite.
    pub fn energy_error_at(&mut self, time: T, state: &[T]) -> Result<Option<T>, Error> {
        let value = self.system.energy(time, state)?;
        Ok(value.zip(self.energy.as_ref()).map(|(value, energy)| energy.error_of(value)))
    }

    /// The method of the last step.
    pub fn method(&self) -> Hbvm {
        self.stepper.tables().method
    }

    /// The solver of the last step, which is never [`Solver::Auto`].
    pub fn solver(&self) -> Solver {
        self.solver.present()
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// Replaces the state, as an impact does. The energy error is measured from the new state's
    /// energy from here on, and the last step can no longer be interpolated.
    ///
    /// # Errors
    /// If the state has the wrong length, or it or its energy is not finite.
    pub fn set_state(&mut self, state: impl IntoIterator<Item: Borrow<T>>) -> Result<(), Error> {
        let state = collect_state(state);
        if let (Some(value), Some(energy)) =
            (self.system.energy(self.time(), &state)?, &mut self.energy)
        {
            InputError::check_finite("the energy of the new state", &value)?;
            energy.restart(value.clone());
            self.stage_count.iter_mut().for_each(|stages| stages.restart(value.clone()));
        }
        for (index, value) in state.into_iter().enumerate() {
            // A component that keeps its value keeps its rounding error too.
            if value != self.now.state[index] {
                self.now.low[index] = T::zero();
            }
            self.now.state[index] = value;
        }
        self.polynomial.h = T::zero();
        self.time_before = self.time();
        self.estimator.forget_rate();
        Ok(())
    }
}
