//! The solution inside the last step.

use super::Integrator;
use super::energy::Energy;
use super::neighbour::Neighbour;
use super::output::lies_between;
use super::settings::Settings;
use super::solvers::{Request, Solvers};
use super::tangents::Passage;
use crate::method::Hbvm;
use crate::scalar::{Compensated, RealField, to_f64};
use crate::solver::{Conservation, Fault, Point, Polynomial, Seed, Solver, Statistics, Stepper};
use crate::system::System;
use crate::{Error, Failure, InputError};

/// Repeats part of a finished step, in memory of its own so that the run is left as it was.
#[derive(Clone, Debug)]
pub(super) struct SideStepper<T: RealField> {
    pub stepper: Stepper<T>,
    solvers: Solvers<T>,
    neighbour: Option<Neighbour<T>>,
    conservation: Option<Conservation<T>>,
}

impl<T: RealField> SideStepper<T> {
    #[inline(never)]
    pub fn new(
        system: &System<'_, T>,
        settings: &Settings<T>,
        method: Hbvm,
    ) -> Result<Self, InputError> {
        Ok(Self {
            stepper: Stepper::new(system, method),
            solvers: Solvers::new(system, settings, method.s())?,
            neighbour: Neighbour::if_needed(system, method.s()),
            conservation: Conservation::if_needed(system),
        })
    }

    /// Steps by `h` from `from`, where the step of `polynomial` began, which `k` stages and
    /// `solver` solved. The result is in `stepper`, and does not depend on earlier calls.
    #[inline(never)]
    pub fn solve<'a>(
        &mut self,
        (system, passage): (&mut System<'a, T>, Option<Passage<'_, 'a, T>>),
        (from, polynomial): (&Point<T>, &Polynomial<T>),
        (k, solver): (usize, Solver),
        h: &T,
    ) -> Result<(), Fault> {
        self.stepper.set_k(k);
        self.solvers.factored.iter_mut().for_each(|factored| factored.h.set_zero());
        let request = &mut Request {
            system,
            passage,
            stepper: &mut self.stepper,
            neighbour: self.neighbour.as_mut(),
            conservation: self.conservation.as_mut(),
            from,
            h,
            // An unresolved stiff mode makes a shorter step quite unlike a part of the whole.
            seed: match solver {
                Solver::FixedPoint => Seed::Polynomial(polynomial, T::zero()),
                _ => Seed::Zero,
            },
            tolerance: T::zero(),
            statistics: &mut Statistics::default(),
        };
        let solved = self.solvers.solve_by_any(request, solver != Solver::FixedPoint);
        request.system.check_failure()?;
        solved.map(drop)
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// The time at which the last step began.
    pub fn previous_time(&self) -> T {
        self.time_before.clone()
    }

    /// The state at a time within the last step, from that step's polynomial.
    ///
    /// This evaluates no system, but its error is O(hˢ⁺¹), against O(h²ˢ⁺¹) at the step's ends:
    /// with the default steps, it has about half the digits. [`state_at`](Self::state_at) has all.
    ///
    /// # Errors
    /// If `time` is outside the last step.
    pub fn interpolate(&self, time: T) -> Result<Vec<T>, Error> {
        if let Some(known) = self.known_state(&time)? {
            return Ok(known.to_vec());
        }
        let constants = (self.stepper.basis(), self.system.form());
        Ok(self.polynomial.state_after(constants, &self.before.state, self.time_into_step(time)))
    }

    /// The state at a time within the last step, at the method's full accuracy.
    ///
    /// This costs most of a step. The trajectory and the statistics stay as they are.
    ///
    /// # Errors
    /// If `time` is outside the last step, or the step to it fails.
    pub fn state_at(&mut self, time: T) -> Result<Vec<T>, Error> {
        if let Some(known) = self.known_state(&time)? {
            return Ok(known.to_vec());
        }
        Ok(self.side_step(&self.time_into_step(time))?.end.state.clone())
    }

    /// The state if `time` is an end of the last step, and `None` if it lies inside.
    fn known_state(&self, time: &T) -> Result<Option<&[T]>, InputError> {
        InputError::check_finite("the output time", time)?;
        let (start, end) = (self.previous_time(), self.time());
        if *time == end {
            Ok(Some(&self.now.state))
        } else if *time == start {
            Ok(Some(&self.before.state))
        } else if lies_between(time, &start, &end) {
            Ok(None)
        } else {
            let requirement = format!("{time} must lie in the last step, from {start} to {end}");
            Err(InputError::out_of_range("the output time", requirement))
        }
    }

    fn time_into_step(&self, time: T) -> T {
        (&Compensated::new(time) - &self.before.time).high
    }

    pub(super) fn interpolate_fraction(&self, fraction: T) -> Vec<T> {
        let (constants, start) = ((self.stepper.basis(), self.system.form()), &self.before.state);
        let (mut weights, mut state) = (vec![T::zero(); 2 * self.polynomial.s + 1], start.clone());
        self.polynomial.evaluate(constants, start, fraction, &mut weights, &mut state);
        state
    }

    /// Solves the step of signed length `h` from the start of the last step.
    pub(super) fn side_step(&mut self, h: &T) -> Result<&mut Stepper<T>, Error> {
        self.repeat_step(h, false)
    }

    #[inline(never)]
    fn repeat_step(&mut self, h: &T, takes_tangents: bool) -> Result<&mut Stepper<T>, Error> {
        let (method, solver) = (self.method(), self.solver());
        let mut side = match self.side_stepper.take() {
            Some(side) => side,
            None => Box::new(SideStepper::new(&self.system, &self.settings, method)?),
        };
        let last_step = (&self.before, &self.polynomial);
        let passage = self.tangents.as_deref_mut().filter(|_| takes_tangents).map(|tangents| {
            let times = [self.time_before.clone(), self.time_before.clone() + h.clone()];
            Passage { tangents, is_repeat: true, times, standard: None }
        });
        let solved = side.solve((&mut self.system, passage), last_step, (method.k(), solver), h);
        let solved = solved.map_err(|fault| self.error_from(fault));
        let side = self.side_stepper.insert(side);
        solved.map(|()| &mut side.stepper)
    }

    /// Returns to the start of the last step.
    pub(super) fn take_back_last_step(&mut self) {
        self.now.copy_from(&self.before);
        self.tangents.iter_mut().for_each(|tangents| tangents.take_back());
        (self.polynomial.h, self.landed_on) = (T::zero(), Some(self.previous_time()));
        self.statistics.steps -= 1;
        let value = self.system.energy_unchecked(self.time(), &self.now.state);
        self.energy.iter_mut().zip(value).for_each(|(energy, value)| energy.amend(value));
        self.record_invariants(Energy::amend);
        self.grid_point = None;
        self.meter.forget_rate();
    }

    /// Replaces the last step by a shorter one of signed length `h`.
    pub(super) fn shorten_last_step(&mut self, h: &T) -> Result<(), Error> {
        if h.is_zero() {
            self.take_back_last_step();
            return Ok(());
        }
        let side = self.repeat_step(h, true)?;
        let (end, polynomial) = (side.end.clone(), side.polynomial.clone());
        let value = self.system.energy_unchecked(end.time.high.clone(), &end.state);
        if let (Some(value), Some(energy)) = (value, &mut self.energy) {
            if !value.is_finite() {
                return Err(self.error_from(Failure::NonFinite.into()));
            }
            energy.amend(value);
        }
        self.controller.shorten_step(to_f64(&self.polynomial.h).abs(), to_f64(h).abs());
        (self.now, self.polynomial, self.landed_on) = (end, polynomial, None);
        self.tangents.iter_mut().for_each(|tangents| tangents.amend());
        self.record_invariants(Energy::amend);
        self.grid_point = None;
        self.meter.forget_rate();
        Ok(())
    }
}
