//! Watching the constraints of a run: that they hold, and that they are independent.

use super::Integrator;
use super::energy::Energy;
use crate::scalar::{RealField, epsilon, exact, to_f64};
use crate::solver::Fault;
use crate::system::System;
use crate::{Failure, InputError};

/// In roundings of what it began as: a pivot that has two digits left.
const VANISHED: f64 = 64.0;

/// The first constraint whose pivot is at most this `share` of its diagonal, or of a `former` one.
fn dependent<T: RealField>(pivots: &[[T; 2]], former: &[T], share: T) -> Option<usize> {
    pivots.iter().enumerate().position(|(index, [pivot, diagonal])| {
        *pivot
            <= former.get(index).into_iter().cloned().fold(diagonal.clone(), T::max) * share.clone()
    })
}

/// A record for g and g′ of each constraint. A state that is given, and was not reached by a run, has
/// to satisfy them as well as the `former` records show.
pub(super) fn records<T: RealField>(
    system: &mut System<'_, T>,
    (time, state): (&T, &[T]),
    former: Option<&[Energy<T>]>,
) -> Result<Vec<Energy<T>>, InputError> {
    let Some(constraints) = &mut system.constraints else { return Ok(Vec::new()) };
    if let Some(former) = former {
        let refuse = |reason| Err(InputError::out_of_range("constraint", reason));
        if let Some(violation) =
            constraints.violation(time, state, &present_values(former), "the start")
        {
            return refuse(format!("{violation}; give the start as formulas, or with every digit"));
        }
        let pivots = constraints.pivots_at(time, state);
        if let Some(index) = dependent(&pivots, &[], epsilon::<T>() * exact(VANISHED)) {
            let label = &constraints.layout.labels[index];
            return refuse(format!(
                "{label} is dependent at the start: its gradient vanishes or is a combination of the others'"
            ));
        }
    }
    let records = constraints.values_at(time, state).into_iter().map(|value| {
        InputError::check_finite("a constraint at the start", &value)?;
        let mut record = Energy::absolute(T::zero());
        record.record(value);
        Ok(record)
    });
    records.collect()
}

fn present_values<T: RealField>(records: &[Energy<T>]) -> Vec<T> {
    records.iter().map(|record| record.present.clone()).collect()
}

impl<T: RealField> Integrator<'_, T> {
    /// The largest |g| or |g′| at the end of any step so far, or `None` without constraints.
    pub fn constraint_error(&self) -> Option<T> {
        self.constraints.iter().map(Energy::change).reduce(T::max)
    }

    /// Enters their present values, as a new step's or in place of the last one's.
    #[inline(never)]
    pub(super) fn record_constraints(&mut self, enter: fn(&mut Energy<T>, T)) {
        let Some(constraints) = &mut self.system.constraints else { return };
        let values = constraints.values_at(&self.now.time.high, &self.now.state);
        self.constraints.iter_mut().zip(values).for_each(|(record, value)| enter(record, value));
    }

    /// Fails if a jump from the present state to this one breaks a constraint. `place` says where.
    pub(super) fn check_constraints(
        &mut self,
        state: &[T],
        place: &dyn Fn() -> String,
    ) -> Result<(), Fault> {
        let Some(constraints) = &mut self.system.constraints else { return Ok(()) };
        match constraints.violation(
            &self.now.time.high,
            state,
            &present_values(&self.constraints),
            "the coordinates",
        ) {
            Some(what) => Err(Fault::about(
                Failure::ConstraintBroken,
                format!("{}, constraint {what}", place()),
            )),
            None => Ok(()),
        }
    }

    /// Fails if the constraints are dependent here, or if they are nearly so and a step `has_failed`.
    #[inline(never)]
    pub(super) fn check_independence(&mut self, has_failed: bool) -> Result<(), Fault> {
        let Some(constraints) = &mut self.system.constraints else { return Ok(()) };
        let pivots = constraints.pivots_at(&self.now.time.high, &self.now.state);
        self.steepest_constraints.resize(pivots.len(), T::zero());
        for (steepest, [_, diagonal]) in self.steepest_constraints.iter_mut().zip(&pivots) {
            *steepest = steepest.clone().max(diagonal.clone());
        }
        // A gradient may also just fade, but only one that vanishes makes the steps close in.
        let (step, longest) =
            (to_f64(&self.polynomial.h).abs(), self.controller.memory().step.longest);
        let is_closing_in =
            has_failed || (step > 0.0 && step < longest * self.controller.rules.epsilon_to(0.25));
        let former = if is_closing_in { &self.steepest_constraints[..] } else { &[] };
        let share =
            if has_failed { epsilon::<T>().sqrt() } else { epsilon::<T>() * exact(VANISHED) };
        let Some(index) = dependent(&pivots, former, share) else { return Ok(()) };
        let detail = format!("constraint {} is one of them", constraints.layout.labels[index]);
        Err(Fault::about(Failure::DependentConstraints, detail))
    }
}
