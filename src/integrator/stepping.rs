//! Taking a step: attempts, until the controller accepts one.

use super::approach::Approach;
use super::control::Outset;
use super::energy::Energy;
use super::plan::{Goal, Plan, just_inside};
use super::{Integrator, Verdict};
use crate::scalar::{Compensated, RealField, exact, to_f64};
use crate::solver::Fault;
use crate::system::Shape;
use crate::{Error, Failure, InputError};

/// At one step. Halving crosses the whole range of lengths in 2100, so only attempts that a switch
/// sends round in a circle come to this.
const MOST_ATTEMPTS: usize = 1 << 13;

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
    #[inline(never)]
    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        self.step_within(target, false, None)
    }

    /// If an event may stop the run, then it `is_open`, and its target may be infinite. No step is
    /// longer than a `cut`.
    #[inline(never)]
    pub(crate) fn step_within(
        &mut self,
        target: T,
        is_open: bool,
        cut: Option<T>,
    ) -> Result<bool, Error> {
        self.log.iter_mut().for_each(Vec::clear);
        let is_endless = is_open && !target.is_finite() && target.clone().abs() > T::one();
        let target = if is_endless { last_time::<T>().copysign(target) } else { target };
        InputError::check_finite("the end time", &target)?;
        let goal = loop {
            if self.landed_on.as_ref() == Some(&target) {
                return if is_endless {
                    Err(self.error_from(Failure::NeverStopped.into()))
                } else {
                    Ok(false)
                };
            }
            let time = self.settings.limits.next_stop(&self.time(), &target).clone();
            let remaining = (&Compensated::new(time.clone()) - &self.now.time).high;
            InputError::check_finite("the span of time", &remaining)?;
            if !remaining.is_zero() {
                break Goal { is_stop: time != target, is_open, time, remaining };
            }
            self.landed_on = Some(time);
        };
        self.check_progress(&target, is_open)
            .and_then(|()| self.take_step(&goal, Approach::within(cut)))
            .map(|()| true)
            .map_err(|fault| {
                self.controller.forget_step();
                // A system's own error shows first as values that are not finite.
                let own = self.system.check_failure().err().map(Fault::from);
                let is_of_step =
                    matches!(fault, Fault::Step(cause) if cause != Failure::TooManySteps);
                let dependence = self.check_independence(true).err().filter(|_| is_of_step);
                self.error_from(own.or(dependence).unwrap_or(fault))
            })
    }

    pub(super) fn error_from(&self, fault: Fault) -> Error {
        fault.at(&self.time(), self.statistics.steps)
    }

    /// A user who has limited the steps has also said how many are worth waiting for.
    #[inline]
    fn check_progress(&mut self, target: &T, is_open: bool) -> Result<(), Fault> {
        let (steps, unit) = (self.statistics.steps, self.unit_of_time());
        match self.settings.limits.max_steps {
            Some(most) if steps >= most => Err(Failure::TooManySteps.into()),
            Some(_) => Ok(()),
            None => {
                let since = |time: &T| to_f64(&(time.clone() - self.time())).abs();
                // An open run is expected to last about as long again.
                let expected = if is_open { since(&self.start_time) } else { f64::INFINITY };
                let remaining = since(target).min(expected);
                Ok(self.controller.check_progress(steps, unit, remaining)?)
            }
        }
    }

    /// The fixed step, or the longest adaptive one.
    pub(super) fn unit_of_time(&self) -> f64 {
        self.settings.step.as_ref().map_or(self.controller.memory().step.longest, to_f64)
    }

    fn take_step(&mut self, goal: &Goal<T>, mut approach: Approach<T>) -> Result<(), Fault> {
        if self.conservation.is_some() {
            self.check_independence(false)?;
            if self.statistics.steps == 0 {
                self.try_invariants(&goal.time)?;
            }
        }
        let has_switches = self.has_switches();
        if self.controller.rules.is_adaptive || has_switches {
            let time = match self.landed_on.clone() {
                Some(time) => just_inside(time, &goal.time),
                None => self.time(),
            };
            self.meter.evaluate_start(&mut self.system, time, &self.now.state)?;
        }
        if self.controller.rules.is_adaptive && self.controller.memory().step.next == 0.0 {
            self.choose_first_step(goal);
        }
        if has_switches && self.cross_or_approach(goal, &mut approach)? {
            return Ok(());
        }
        let mut plan = match has_switches || approach.length.is_some() {
            true => self.plan(goal, approach.length.as_ref())?,
            false => self.first_plan(goal)?,
        };
        for _ in 0..MOST_ATTEMPTS {
            if self.attempt(&plan, &mut approach)? == Verdict::Accepted {
                self.commit(plan, approach.length.is_some());
                return Ok(());
            }
            self.statistics.rejections += 1;
            plan = self.plan(goal, approach.length.as_ref())?;
        }
        Err(Failure::Chattering.into())
    }

    /// An end time may stand for never, so it is no guide to the first step.
    #[cold]
    fn choose_first_step(&mut self, goal: &Goal<T>) {
        let (span, of_state) =
            (to_f64(&goal.remaining).abs(), self.meter.time_scale(&self.now.state));
        let (scales, guess) = (&mut self.stepper.scales, of_state.min(span).min(1.0));
        let fastest_rate =
            scales.first_rate(&mut self.system, &self.now, guess, &mut self.statistics);
        let (shape, depends_on_time) = (self.system.shape(), self.system.depends_on_time());
        let outset = Outset {
            fastest_rate,
            of_state,
            may_be_damped: shape == Shape::Ode,
            is_autonomous: depends_on_time == Some(false),
        };
        let asked = self.settings.first_step.as_ref().filter(|_| self.statistics.steps == 0);
        self.controller.start(&outset, span, asked.map(to_f64));
    }

    /// Makes the stepper's result the present.
    pub(super) fn commit(&mut self, plan: Plan<T>, is_near_switch: bool) {
        self.time_before = self.time();
        std::mem::swap(&mut self.before, &mut self.now);
        std::mem::swap(&mut self.now, &mut self.stepper.end);
        std::mem::swap(&mut self.polynomial, &mut self.stepper.polynomial);
        self.meter.commit();
        self.tangents.iter_mut().for_each(|tangents| tangents.commit());
        if let Some(time) = &plan.lands_on {
            if plan.is_fitted {
                self.now.time = Compensated::new(time.clone());
            }
            self.meter.forget_rate();
        }
        (self.landed_on, self.grid_point) = (plan.lands_on, plan.grid_point);
        self.record_invariants(Energy::record);
        self.statistics.steps += 1;
        self.controller.note_step(to_f64(&plan.h).abs(), is_near_switch);
        self.watch();
    }
}

/// What an infinite end time stands for. Sums of a few such times are still finite.
fn last_time<T: RealField>() -> T {
    let most = exact::<T>(f64::MAX);
    T::max_value().filter(|own| *own < most || !most.is_finite()).unwrap_or(most) / exact(16.0)
}
