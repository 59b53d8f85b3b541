//! Where an attempt at a step is to end.

use super::Integrator;
use crate::InputError;
use crate::scalar::{Compensated, RealField, epsilon, exact, to_f64};

/// The time at which a step has to end at the latest.
pub(super) struct Goal<T> {
    pub time: T,
    /// Signed, and not zero.
    pub remaining: T,
    /// Whether it is one of the user's stops, and not the target.
    pub is_stop: bool,
    /// Whether an event may end the run before its target.
    pub is_open: bool,
}

#[derive(Clone)]
pub(super) struct Plan<T> {
    /// Signed.
    pub h: T,
    /// The goal, if the step ends there.
    pub lands_on: Option<T>,
    /// Whether the step was fitted to the distance left, so that the time becomes the goal.
    pub is_fitted: bool,
    /// Whether it is shorter than the step that was chosen or fixed.
    pub is_cut: bool,
    /// Where a fixed step would have ended, if it is split.
    pub grid_point: Option<Compensated<T>>,
    /// Whether the stepper holds a preview of it.
    pub is_previewed: bool,
}

impl<T> Plan<T> {
    pub fn of_length(h: T) -> Self {
        Self {
            h,
            lands_on: None,
            is_fitted: false,
            is_cut: false,
            grid_point: None,
            is_previewed: false,
        }
    }
}

impl<T: RealField> Goal<T> {
    pub fn signed(&self, length: T) -> T {
        if self.remaining.is_sign_negative() { -length } else { length }
    }

    fn plan(&self, length: T, lands: bool) -> Plan<T> {
        Plan { lands_on: lands.then(|| self.time.clone()), ..Plan::of_length(self.signed(length)) }
    }

    fn fitted_plan(&self) -> Plan<T> {
        Plan { is_fitted: true, is_cut: true, ..self.plan(self.remaining.clone().abs(), true) }
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// The next attempt, which a switch may `cut` to a length.
    #[inline]
    pub(super) fn plan(&self, goal: &Goal<T>, cut: Option<&T>) -> Result<Plan<T>, InputError> {
        let (plan, length) = match &self.settings.step {
            Some(step) => {
                let length = self.rest_of_fixed_step(goal).unwrap_or_else(|| step.clone());
                (self.fixed_plan(goal, step, length.clone())?, Some(length))
            }
            None => {
                let bound = self.settings.limits.max_step.as_ref();
                let length =
                    self.controller.length(self.statistics.steps, bound.map_or(0.0, to_f64));
                let length = bound.into_iter().cloned().fold(exact(length), T::min);
                let lands = goal.remaining.clone().abs() <= length;
                (if lands { goal.fitted_plan() } else { goal.plan(length, false) }, None)
            }
        };
        let grid_point = || Some(&self.now.time + &Compensated::new(goal.signed(length?)));
        Ok(match cut {
            Some(cut) if *cut < plan.h.clone().abs() => {
                Plan { is_cut: true, grid_point: grid_point(), ..goal.plan(cut.clone(), false) }
            }
            _ if plan.is_fitted && goal.is_stop => Plan { grid_point: grid_point(), ..plan },
            _ => plan,
        })
    }

    /// What is left of a fixed step that was split, if that lies toward the goal.
    fn rest_of_fixed_step(&self, goal: &Goal<T>) -> Option<T> {
        let rest = goal.signed((self.grid_point.as_ref()? - &self.now.time).high);
        (rest > T::zero()).then_some(rest)
    }

    fn fixed_plan(&self, goal: &Goal<T>, step: &T, length: T) -> Result<Plan<T>, InputError> {
        let distance = goal.remaining.clone().abs();
        if !goal.is_open && distance > step.clone() * exact(u64::MAX as f64 / 2048.0) {
            return Err(InputError::out_of_range("the step", "is too small for the span of time"));
        }
        // The steps add up to the span only within their own rounding. A miss that small is no
        // reason to change the last step, so stopping on the way leaves a run as it was.
        let miss = distance - length.clone();
        let slack =
            |scale: T| (scale.abs() * epsilon() * exact(2.0)).min(length.clone() * exact(0.25));
        let span = goal.time.clone() - self.start_time.clone();
        Ok(if miss.clone().abs() <= slack(span) {
            goal.plan(length, true)
        } else if miss <= slack(goal.time.clone().abs().max(self.start_time.clone().abs())) {
            goal.fitted_plan()
        } else {
            goal.plan(length, false)
        })
    }
}

/// `time`, moved by its last bit toward `other`. A closure may jump at a time on which the user
/// ends a step, and each step has to see its own side of that.
pub(super) fn just_inside<T: RealField>(time: T, other: &T) -> T {
    let shift = time.clone().abs() * epsilon();
    if *other > time {
        (time + shift).min(other.clone())
    } else {
        (time - shift).max(other.clone())
    }
}
