//! Changing a run while it is under way.

use std::borrow::Borrow;

use super::builder::collect_state;
use super::{Integrator, constraints, invariants};
use crate::scalar::{Compensated, RealField};
use crate::solver::Point;
use crate::system::{System, SystemSource};
use crate::{Error, InputError};

impl<'a, T: RealField> Integrator<'a, T> {
    /// Replaces the state, as an impact does. The errors of the energy and of the invariants are
    /// measured from their new values from here on, and the last step can no longer be interpolated.
    ///
    /// # Errors
    /// If the state has the wrong length or violates a constraint, or it or its energy is not finite.
    pub fn set_state(&mut self, state: impl IntoIterator<Item: Borrow<T>>) -> Result<(), Error> {
        self.move_to(self.time(), collect_state(state))
    }

    /// Moves the present state to another time, with the effects of [`set_state`](Self::set_state).
    /// Fixed steps are counted afresh from there.
    ///
    /// # Errors
    /// If the time, or the energy there, is not finite.
    pub fn set_time(&mut self, time: T) -> Result<(), Error> {
        InputError::check_finite("the time", &time)?;
        self.move_to(time.clone(), self.now.state.clone())?;
        (self.now.time, self.grid_point) = (Compensated::new(time.clone()), None);
        (self.start_time, self.time_before, self.landed_on) =
            (time.clone(), time.clone(), Some(time));
        Ok(())
    }

    /// Changes a parameter of the formula that states the system, and those that depend on it.
    /// The effects are those of [`set_system`](Self::set_system).
    ///
    /// ```
    /// let spring = hbvm::Formula::builder().parameter("k", 1).hamiltonian(["q"], ["p"], "(p^2 + k*q^2)/2")?;
    /// let mut run = hbvm::Integrator::<f64>::builder(spring).start(0.0, [1.0, 0.0])?;
    /// run.set_parameter("k", 4.0)?;
    /// run.advance_to(1.0)?;
    /// assert!((run.state()[0] - 2f64.cos()).abs() < 1e-15 && run.energy_error() < 1e-15);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the system is no formula or has no such parameter, if the parameter decides an array's
    /// size or an index, or if a constant or the energy is then not finite. Nothing changes then.
    pub fn set_parameter(&mut self, name: &str, value: T) -> Result<(), Error> {
        self.replace_system(self.system.with_parameter(name, value)?)
    }

    /// Goes on with another system of the same size, with the effects of
    /// [`set_state`](Self::set_state).
    ///
    /// # Errors
    /// As for [`Builder::start`](crate::Builder::start). Nothing changes then.
    pub fn set_system<Kind: ?Sized, S: SystemSource<'a, T, Kind>>(
        &mut self,
        system: S,
    ) -> Result<(), Error> {
        self.replace_system(S::system_of(system)?)
    }

    /// Starts again with the same system and settings, exactly as a new integrator would.
    ///
    /// # Errors
    /// As for [`Builder::start`](crate::Builder::start). Nothing changes then.
    pub fn restart(
        &mut self,
        time: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<(), Error> {
        let start = Point::new(time, collect_state(state));
        let fresh = Self::new(self.system.clone(), self.settings.clone(), start, true)?;
        *self = Self { log: self.log.as_ref().map(|_| Vec::new()), ..fresh };
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn move_to(&mut self, time: T, state: Vec<T>) -> Result<(), Error> {
        let value = self.system.energy(time.clone(), &state)?;
        value
            .iter()
            .try_for_each(|value| InputError::check_finite("the energy of the new state", value))?;
        let former = (state != self.now.state).then_some(&self.constraints[..]);
        let of_constraints = constraints::records(&mut self.system, (&time, &state), former)?;
        let fresh = invariants::records(&mut self.system, &time, &state).into_iter();
        let records = self.invariants.iter_mut().chain(&mut self.constraints);
        records.zip(fresh.chain(of_constraints)).for_each(|(record, fresh)| record.restart(fresh));
        if let (Some(value), Some(energy)) = (value, &mut self.energy) {
            energy.restart_at(&mut self.system, time, &state, value);
        }
        for (index, value) in state.into_iter().enumerate() {
            // A component that keeps its value keeps its rounding error too.
            if value != self.now.state[index] {
                (self.now.low[index], self.has_fallen[index]) = (T::zero(), false);
            }
            self.now.state[index] = value;
        }
        self.polynomial.h = T::zero();
        self.time_before = self.time();
        self.meter.forget_rate();
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn replace_system(&mut self, system: System<'a, T>) -> Result<(), Error> {
        let mut next = Self::new(system, self.settings.clone(), self.now.clone(), true)?;
        let keeps_invariants = next.invariant_names() == self.invariant_names();
        let former = self.energy.iter().zip(&mut next.energy);
        let invariants =
            self.invariants.iter().zip(&mut next.invariants).filter(|_| keeps_invariants);
        let constraints = self.constraints.iter().zip(&mut next.constraints);
        for (former, fresh) in former.chain(invariants).chain(constraints) {
            let restarted = std::mem::replace(fresh, former.clone());
            fresh.restart(restarted);
        }
        (next.start_time, next.time_before) = (self.start_time.clone(), self.time());
        (next.landed_on, next.grid_point) = (self.landed_on.clone(), self.grid_point.clone());
        (next.statistics, next.warnings, next.log) =
            (self.statistics, self.warnings.clone(), self.log.take());
        next.has_fallen.clone_from(&self.has_fallen);
        next.controller.take_lengths_from(&self.controller);
        *self = next;
        Ok(())
    }
}
