//! Taking a step: attempts, until one satisfies every controller.

use super::Integrator;
use super::control::{Estimate, Hearing, Request, StepView, Verdict};
use crate::scalar::{Compensated, RealField, epsilon, exact, to_f64};
use crate::solver::{Fault, Guess, Seed};
use crate::{Error, Failure, InputError};

/// The next attempt.
struct Plan<T> {
    /// Signed.
    h: T,
    /// The target, if the step ends there.
    lands_on: Option<T>,
    /// Whether the step was fitted to the distance left, so that the time becomes the target.
    is_fitted: bool,
}

impl<T: RealField> Integrator<'_, T> {
    /// Steps forward or backward until the time is exactly `target`.
    ///
    /// # Errors
    /// [`Error::Input`] if `target` is not finite, and [`Error::Run`] if a step fails. The
    /// integrator then holds the last good state.
    pub fn advance_to(&mut self, target: T) -> Result<(), Error> {
        while self.step_toward(target.clone())? {}
        Ok(())
    }

    /// Takes one step toward `target`, and never past it. Returns false, with no step taken, if
    /// the time already is `target`.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to).
    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        InputError::check_finite("the end time", &target)?;
        if self.landed_on.as_ref() == Some(&target) {
            return Ok(false);
        }
        let remaining = (&Compensated::new(target.clone()) - &self.now.time).high;
        InputError::check_finite("the span of time", &remaining)?;
        if remaining.is_zero() {
            self.landed_on = Some(target);
            return Ok(false);
        }
        match self.take_step(&target, &remaining) {
            Ok(()) => Ok(true),
            Err(fault) => {
                self.step_size.iter_mut().for_each(|step_size| step_size.forget());
                Err(self.error_from(fault))
            }
        }
    }

    pub(super) fn error_from(&self, fault: Fault) -> Error {
        fault.at(&self.time(), self.statistics.steps)
    }

    fn take_step(&mut self, target: &T, remaining: &T) -> Result<(), Fault> {
        let time = self.time();
        self.estimator.prepare(&mut self.system, time, &self.now.state)?;
        if let Some(stage_count) = &self.stage_count {
            self.stepper.set_k(stage_count.k);
        }
        loop {
            let plan = match &mut self.step_size {
                Some(step_size) => {
                    let span = to_f64(remaining).abs();
                    let h = step_size.proposal(span, || {
                        self.estimator.time_scale(self.system.shape(), &self.now.state)
                    });
                    if step_size.has_stalled() {
                        return Err(Failure::StepUnderflow.into());
                    }
                    adaptive_plan(exact(h), target, remaining)
                }
                None => self.fixed_plan(target, remaining)?,
            };
            match (self.attempt(&plan), &mut self.step_size) {
                (Ok(true), _) => return Ok(()),
                (Ok(false), _) => {}
                (Err(Fault::Step(cause)), Some(step_size)) if cause != Failure::StepUnderflow => {
                    step_size.shrink_after_failure(to_f64(&plan.h).abs(), cause)?;
                }
                (Err(fault), _) => return Err(fault),
            }
            self.statistics.rejections += 1;
        }
    }

    fn fixed_plan(&self, target: &T, remaining: &T) -> Result<Plan<T>, InputError> {
        let length = self.settings.step.clone().unwrap_or_else(T::one);
        let distance = remaining.clone().abs();
        if distance > length.clone() * exact(u64::MAX as f64 / 2048.0) {
            return Err(InputError::out_of_range("the step", "is too small for the span of time"));
        }
        let h = if remaining.is_sign_negative() { -length.clone() } else { length.clone() };
        // The steps add up to the span only within their own rounding. A miss that small is no
        // reason to change the last step, so stopping on the way leaves a run as it was.
        let miss = distance - length.clone();
        let slack =
            |scale: T| (scale.abs() * epsilon() * exact(2.0)).min(length.clone() * exact(0.25));
        let span = target.clone() - self.start_time.clone();
        Ok(if miss.clone().abs() <= slack(span) {
            Plan { h, lands_on: Some(target.clone()), is_fitted: false }
        } else if miss <= slack(target.clone().abs().max(self.start_time.clone().abs())) {
            Plan { h: remaining.clone(), lands_on: Some(target.clone()), is_fitted: true }
        } else {
            Plan { h, lands_on: None, is_fitted: false }
        })
    }

    /// Solves a step, and commits it if the controllers accept it.
    fn attempt(&mut self, plan: &Plan<T>) -> Result<bool, Fault> {
        let seed = if self.settings.guess == Guess::Zero || self.polynomial.h.is_zero() {
            Seed::Zero
        } else if self.polynomial.extrapolates(&plan.h, &self.now.state) {
            Seed::Polynomial(&self.polynomial, T::one())
        } else {
            Seed::Taylor(&self.polynomial)
        };
        let was_stiff = self.solver.history.is_stiff;
        self.solver.solve(Request {
            system: &mut self.system,
            stepper: &mut self.stepper,
            shadow: self.shadow.as_mut(),
            from: &self.now,
            h: &plan.h,
            seed,
            statistics: &mut self.statistics,
        })?;

        let start_time = self.time();
        let is_stiff = self.solver.history.is_stiff;
        let step = StepView {
            start: &self.now.state,
            end: &self.stepper.end.state,
            end_time: plan.lands_on.as_ref().unwrap_or(&self.stepper.end.time.high),
            start_time: &start_time,
            polynomial: &self.stepper.polynomial,
            ending: &self.stepper.ending,
            is_stiff,
            loudness: if is_stiff { 0.0 } else { self.loudness.of(&self.stepper.ending) },
            tables: self.stepper.tables(),
        };
        self.estimator.evaluate_end(&mut self.system, &step, &mut self.statistics)?;
        let length = to_f64(&plan.h).abs();
        let mut estimate = Estimate::default();
        if let Some(step_size) = &mut self.step_size {
            estimate = self.estimator.estimate(
                &mut self.system,
                &step,
                step_size,
                &mut self.statistics,
            )?;
            if let Some(shadow) = &self.shadow {
                estimate.error = estimate.error.max(shadow.error(&step, self.estimator.target()));
            }
            if step_size.rejects(length, estimate.error)? {
                return Ok(false);
            }
            let leap = length / to_f64(&self.polynomial.h).abs();
            let growth = step_size.headroom(estimate.error);
            let hearing = self.loudness.hear(&step, was_stiff, leap, growth);
            let repeat_with = match hearing {
                Hearing::Quiet => None,
                Hearing::Loud(factor) => Some(length * factor),
                Hearing::Stiff if self.solver.turn_stiff() => Some(length),
                Hearing::Stiff => Some(length / leap),
            };
            if let Some(length) = repeat_with {
                step_size.discard(length);
                return Ok(false);
            }
        }

        let value = self.system.energy_unchecked(step.end_time.clone(), step.end);
        if let (Some(value), Some(energy)) = (value, &mut self.energy) {
            if !value.is_finite() {
                return Err(Failure::NonFinite.into());
            }
            if let Some(stage_count) = &mut self.stage_count {
                let (before, rate) = (&energy.present, self.estimator.rate_at_end());
                if stage_count.judge(&mut self.system, &step, rate, before, &value)
                    == Verdict::Retry
                {
                    self.stepper.set_k(stage_count.k);
                    return Ok(false);
                }
            }
            energy.record(value);
        }
        if let Some(step_size) = &mut self.step_size {
            let growth = step_size.headroom(estimate.error);
            let preference = self.loudness.preference(&step, growth);
            step_size.accept(length, estimate, preference);
        }
        self.commit(plan, start_time);
        Ok(true)
    }

    fn commit(&mut self, plan: &Plan<T>, start_time: T) {
        std::mem::swap(&mut self.before, &mut self.now);
        std::mem::swap(&mut self.now, &mut self.stepper.end);
        std::mem::swap(&mut self.polynomial, &mut self.stepper.polynomial);
        if let (Some(target), true) = (&plan.lands_on, plan.is_fitted) {
            self.now.time = Compensated::new(target.clone());
        }
        self.landed_on = plan.lands_on.clone();
        self.time_before = start_time;
        self.estimator.commit();
        self.statistics.steps += 1;
    }
}

fn adaptive_plan<T: RealField>(length: T, target: &T, remaining: &T) -> Plan<T> {
    let distance = remaining.clone().abs();
    if distance <= length {
        return Plan { h: remaining.clone(), lands_on: Some(target.clone()), is_fitted: true };
    }
    let h = if remaining.is_sign_negative() { -length } else { length };
    Plan { h, lands_on: None, is_fitted: false }
}
