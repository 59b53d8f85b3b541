//! Whether the invariants that a run conserves are true ones, and how well a step has kept them.

use super::Integrator;
use super::control::Report;
use super::measure::{Balance, StepView};
use super::plan::Plan;
use super::settings::Settings;
use crate::scalar::{RealField, epsilon, exact, to_f64};
use crate::solver::Fault;
use crate::system::{Role, System};
use crate::{Failure, InputError};

/// The steps of the free motion that are watched, which are enough to reach their full length.
const TRIAL_STEPS: usize = 8;
/// In roundings of its terms: the change in a step that no invariant is blamed for.
const BLAMELESS: f64 = 64.0;

impl<T: RealField> Integrator<'_, T> {
    /// Follows the free motion for a while. A false invariant could hold the forced motion just
    /// where it seems true, as q does a pendulum at its turning point.
    #[cold]
    pub(super) fn try_invariants(&self, target: &T) -> Result<(), InputError> {
        if self.system.conserved_names().is_empty() {
            return Ok(());
        }
        let settings = Settings { memory_limit: self.settings.memory_limit, ..Settings::default() };
        let Ok(mut free) = Self::new(self.system.clone(), settings, self.now.clone(), false) else {
            return Ok(());
        };
        let mut system = self.system.clone();
        for _ in 0..TRIAL_STEPS {
            if free.step_toward(target.clone()) != Ok(true) {
                break;
            }
            let rate = system.rate(free.time(), free.state())?;
            for index in 0..system.invariants.len() {
                Slope::at(
                    &mut system,
                    index,
                    (&free.time(), free.state(), &rate),
                    &free.polynomial.h,
                )?;
            }
        }
        Ok(())
    }

    /// Puts the change of a conserved invariant or a constraint in place of the energy's, if it is larger.
    #[inline(never)]
    pub(super) fn measure_invariants(
        &mut self,
        plan: &Plan<T>,
        report: &mut Report,
    ) -> Result<(), Fault> {
        let start_time = self.time();
        let (step, _) =
            StepView::new(&mut self.stepper, &self.now, &start_time, plan.lands_on.as_ref());
        let end = (step.end_time, step.end, self.meter.rate_at_end());
        let mut note = |balance: Balance<T>, change: T| {
            let change = balance.in_roundings(change);
            if change.abs() > report.energy_change.abs() {
                report.energy_change = change;
            }
        };
        for (index, record) in self.invariants.iter().enumerate() {
            let Some(Slope { value, gradient }) = Slope::at(&mut self.system, index, end, &plan.h)?
            else {
                continue;
            };
            if !value.is_finite() {
                return Err(Failure::NonFinite.into());
            }
            let mut earlier = gradient.clone();
            self.system.invariants[index].field.at_point(
                start_time.clone(),
                step.start,
                &mut earlier,
            );
            let slopes = earlier.iter().zip(&gradient).map(<[_; 2]>::from).enumerate();
            note(
                Balance::of_invariant(&step, end.2, &value, slopes),
                value - record.present.clone(),
            );
        }
        let Some(constraints) = &mut self.system.constraints else { return Ok(()) };
        let values = constraints.values_at(end.0, end.1);
        if !values.iter().all(T::is_finite) {
            return Err(Failure::NonFinite.into());
        }
        let [earlier, later] = [step.start, step.end].map(|y| constraints.gradients_at(end.0, y));
        let mut entries =
            constraints.layout.places.iter().zip(earlier.iter().zip(&later)).peekable();
        for (function, (value, record)) in values.into_iter().zip(&self.constraints).enumerate() {
            let own = std::iter::from_fn(|| entries.next_if(|(place, _)| place.0 == function));
            let slopes = own.map(|(place, ends)| (place.1, ends.into()));
            note(
                Balance::of_invariant(&step, end.2, &value, slopes),
                value - record.present.clone(),
            );
        }
        Ok(())
    }
}

/// An invariant at a point.
struct Slope<T> {
    value: T,
    gradient: Vec<T>,
}

impl<T: RealField> Slope<T> {
    /// `None` unless it is conserved. A named one is refused if the terms of its rate do not cancel
    /// to half the digits, and by more than rounding explains in a step of `h`.
    fn at(
        system: &mut System<'_, T>,
        index: usize,
        (time, state, rate): (&T, &[T], &[T]),
        h: &T,
    ) -> Result<Option<Self>, InputError> {
        let invariant = &mut system.invariants[index];
        if !invariant.is_conserved {
            return Ok(None);
        }
        let (value, mut gradient) = (invariant.value(time.clone(), state), state.to_vec());
        invariant.field.at_point(time.clone(), state, &mut gradient);
        let Role::Named(name) = invariant.role.clone() else {
            return Ok(Some(Self { value, gradient }));
        };
        let sum = |vector: &[T], part: fn(T) -> T| {
            let terms = gradient.iter().zip(vector).map(|(a, b)| part(a.clone() * b.clone()));
            terms.fold(T::zero(), |sum, term| sum + term)
        };
        let (drift, rounding) = (sum(rate, |term| term), epsilon::<T>() * exact(BLAMELESS));
        let scale = value.clone().abs() + sum(state, T::modulus);
        let allowed = sum(rate, T::modulus) * epsilon::<T>().sqrt()
            + scale * rounding.clone() / h.clone().abs();
        if drift.clone().abs() > allowed {
            let mut noise = vec![T::zero(); state.len()];
            system.rounding_bound(time.clone(), state, &mut noise);
            if drift.clone().abs() > allowed + sum(&noise, T::modulus) * rounding {
                let (drift, time) = (to_f64(&drift), to_f64(time));
                let reason = format!(
                    "`{name}` is none: it changes at a rate of {drift:.1e} at t = {time:.3e}, so it cannot be conserved"
                );
                return Err(InputError::out_of_range("the invariant", reason));
            }
        }
        Ok(Some(Self { value, gradient }))
    }
}
