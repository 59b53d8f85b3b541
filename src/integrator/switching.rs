//! Stepping up to the switches of a piecewise formula, and across them.
//!
//! No step straddles a switch. Steps end ever closer before it, as in Newton's method, until it is
//! so near that a straight line is exact to round-off. A step along that line ends just beyond it.

use super::control::Report;
use super::measure::{Crossing, Path, StepView, energy_scale};
use super::plan::{Goal, Plan};
use super::{Integrator, Verdict};
use crate::Failure;
use crate::scalar::{Compensated, RealField, epsilon, exact, to_f64};
use crate::solver::{Fault, Point};

/// The share of a step over which its tangent is searched before it is tried.
const LOOK_AHEAD: f64 = 1.0 / 64.0;
/// The most by which a step stays short of a switch: what a polynomial across one gets wrong.
const MOST_MARGIN: f64 = 1.0 / 256.0;
/// A line over εᵖ of a step errs by ε²ᵖ. The excess over ½ allows for a step that is too long.
const STRAIGHT: f64 = 0.6;

/// What is known of the switch ahead.
pub(super) struct Approach<T> {
    /// The longest step that ends before it.
    pub length: Option<T>,
    /// Whether that step only moves the state off a switch on which it rests.
    pub only_leaves_switch: bool,
    /// The attempts that have overshot.
    overshoots: i32,
}

impl<T: RealField> Approach<T> {
    pub fn clear() -> Self {
        Self { length: None, only_leaves_switch: false, overshoots: 0 }
    }

    /// Ends the next attempt a little before a switch that seems to be `distance` away.
    fn stay_before(&mut self, distance: T, scale: &Scale) {
        let margin = (scale.margin(to_f64(&distance)) * 4f64.powi(self.overshoots)).min(0.5);
        self.length = Some(distance.clone() - distance * exact(margin));
        self.overshoots += 1;
    }
}

/// The times by which a switch is near or far.
struct Scale {
    step: f64,
    /// Within this a straight line will do.
    straight: f64,
}

impl Scale {
    /// The relative error of a tangent grows with the distance.
    fn margin(&self, distance: f64) -> f64 {
        (distance / self.step).min(MOST_MARGIN)
    }

    fn is_near<T: RealField>(&self, crossing: &Crossing<T>, length: &T) -> bool {
        to_f64(&(crossing.before.clone() * length.clone())) <= self.straight
    }

    /// Whether a crossing on a path of `length` is known well enough for what comes next.
    fn suffices<T: RealField>(&self, crossing: &Crossing<T>, length: &T) -> bool {
        let distance = crossing.before.clone() * length.clone();
        let width = crossing.beyond.clone() * length.clone() - distance.clone();
        match self.is_near(crossing, length) {
            true => width <= epsilon::<T>() * exact(self.step * MOST_MARGIN * LOOK_AHEAD),
            false => width <= distance.clone() * exact(self.margin(to_f64(&distance))),
        }
    }
}

impl<T: RealField> Integrator<'_, T> {
    #[inline]
    pub(super) fn has_switches(&self) -> bool {
        self.guards.as_ref().is_some_and(|guards| guards.has_switches())
    }

    fn scale(&self) -> Scale {
        let (rules, unit) = (&self.controller.rules, self.unit_of_time());
        let step =
            if rules.is_adaptive { self.controller.memory().step.next.min(unit) } else { unit };
        Scale { step, straight: step * rules.epsilon_to(STRAIGHT) }
    }

    /// The first crossing on the tangent, within the signed time `reach`.
    fn crossing_ahead(&mut self, reach: &T) -> Option<Crossing<T>> {
        let (scale, length) = (self.scale(), reach.clone().abs());
        let guards = self.guards.as_mut()?;
        let along = (&self.now, Path::Tangent(self.meter.rate_at_start(), reach));
        guards.sample(&mut self.system, along, None);
        let suffices = |crossing: &Crossing<T>| scale.suffices(crossing, &length);
        guards.first_crossing(&mut self.system, along, self.stepper.scales.floors(), &suffices)
    }

    /// Crosses a switch that is very near, and returns true. Else notes one that is fairly near.
    #[inline(never)]
    pub(super) fn cross_or_approach(
        &mut self,
        goal: &Goal<T>,
        approach: &mut Approach<T>,
    ) -> Result<bool, Fault> {
        let scale = self.scale();
        let length = self.plan(goal, None)?.h.abs().min(exact(scale.step * LOOK_AHEAD));
        let Some(crossing) = self.crossing_ahead(&goal.signed(length.clone())) else {
            return Ok(false);
        };
        let [before, beyond] =
            [&crossing.before, &crossing.beyond].map(|c| c.clone() * length.clone());
        let near = self.along_tangent(goal.signed(before.clone()));
        // A pulse between two switches has the same rate at both of them.
        let within = self.along_tangent(goal.signed(before.clone() * exact(0.375)));
        let is_straight = scale.is_near(&crossing, &length)
            && [&near, &within].into_iter().all(|at| self.is_straight_to(at, &before, &scale));
        if !is_straight {
            // A tangent that does not close in is following noise, which a whole step averages out.
            let is_closing_in = before.clone() * exact(2.0) < self.polynomial.h.clone().abs();
            if is_closing_in || scale.is_near(&crossing, &length) {
                approach.stay_before(before, &scale);
            }
            return Ok(false);
        }
        // A little further, lest the sums round to the near side.
        let plan = self.plan(goal, Some(&(beyond.clone() + (beyond - before))))?;
        let far = self.along_tangent(plan.h.clone());
        if crossing.involves_state {
            self.check_energy_across(&near, &far)?;
        }
        let value = self.system.energy_unchecked(far.time.high.clone(), &far.state);
        if value.as_ref().is_some_and(|value| !value.is_finite()) {
            return Err(Failure::NonFinite.into());
        }
        self.energy.iter_mut().zip(value).for_each(|(energy, value)| energy.record(value));

        let polynomial = &mut self.stepper.polynomial;
        polynomial.gamma.clear();
        for (row, rate) in
            self.meter.rate_at_start()[self.system.form().first_row()..].iter().enumerate()
        {
            polynomial.gamma.row_mut(row)[0] = rate.clone();
        }
        (polynomial.h, self.stepper.end) = (plan.h.clone(), far);
        if self.log.is_some() {
            let report = Report { length: to_f64(&plan.h).abs(), ..Report::default() };
            self.log_attempt(&report, 0, Verdict::Accepted);
        }
        self.commit(plan, true);
        self.controller.cross_switch();
        self.meter.forget_rate();
        Ok(true)
    }

    fn along_tangent(&self, h: T) -> Point<T> {
        let mut point = self.now.clone();
        point.time = &self.now.time + &Compensated::new(h.clone());
        for (i, rate) in self.meter.rate_at_start().iter().enumerate() {
            point.set(i, &self.now.component(i) + &Compensated::product(rate.clone(), h.clone()));
        }
        point
    }

    /// Whether the rate changes so little on the way to `point` that the line errs by less than a
    /// step's rounding. A step of a polynomial motion can be of any length, so that does not tell.
    fn is_straight_to(&mut self, point: &Point<T>, distance: &T, scale: &Scale) -> bool {
        let mut rates = point.state.clone();
        self.system.rate_unchecked(point.time.high.clone(), &point.state, &mut rates);
        self.statistics.evaluations += 1;
        let mut components = self.meter.rate_at_start().iter().zip(rates).zip(&point.state);
        let is_straight = components.all(|((first, last), value)| {
            let size = value.clone().abs().max(first.clone().abs() * exact(scale.step));
            (last - first.clone()).abs() * distance.clone() <= size * epsilon()
        });
        is_straight || *distance <= epsilon::<T>() * exact(scale.step * MOST_MARGIN)
    }

    /// Fails if H differs between two points that only a switch of the state separates.
    fn check_energy_across(&mut self, near: &Point<T>, far: &Point<T>) -> Result<(), Failure> {
        let energies =
            [near, far].map(|at| self.system.energy_unchecked(at.time.high.clone(), &at.state));
        let [Some(before), Some(after)] = energies else { return Ok(()) };
        let mut rate = far.state.clone();
        self.system.rate_unchecked(far.time.high.clone(), &far.state, &mut rate);
        let way: Vec<_> =
            far.state.iter().zip(&near.state).map(|(a, b)| a.clone() - b.clone()).collect();
        // Three quarters of the digits leave room for cancellation inside H, and the slopes on both
        // sides explain what the way between the points adds.
        let share = exact::<T>(self.controller.rules.epsilon_to(0.75));
        let explained = [&rate, self.meter.rate_at_start()].map(|rate| {
            energy_scale(&before, &far.state, rate) * share.clone()
                + energy_scale(&T::zero(), &way, rate) * exact(2.0)
        });
        let is_jump = (after - before).abs() > explained[0].clone() + explained[1].clone();
        if is_jump { Err(Failure::EnergyJump) } else { Ok(()) }
    }

    /// Whether the stepper's step ends before any switch. If not, `approach` learns of it.
    #[inline]
    pub(super) fn stays_clear_of_switches(
        &mut self,
        plan: &Plan<T>,
        approach: &mut Approach<T>,
    ) -> Result<bool, Failure> {
        if self.has_switches() { self.search_step(plan, approach) } else { Ok(true) }
    }

    #[inline(never)]
    fn search_step(&mut self, plan: &Plan<T>, approach: &mut Approach<T>) -> Result<bool, Failure> {
        let (scale, length, start_time) = (self.scale(), plan.h.clone().abs(), self.time());
        let Some(guards) = &mut self.guards else { return Ok(true) };
        let (step, scales) =
            StepView::new(&mut self.stepper, &self.now, &start_time, plan.lands_on.as_ref());
        let along = (&self.now, Path::Step(&step));
        guards.sample(&mut self.system, along, None);
        let suffices = |crossing: &Crossing<T>| scale.suffices(crossing, &length);
        let Some(crossing) =
            guards.first_crossing(&mut self.system, along, scales.floors(), &suffices)
        else {
            return Ok(true);
        };
        if approach.only_leaves_switch {
            if crossing.involves_state {
                self.check_energy_across(&self.now.clone(), &self.stepper.end.clone())?;
            }
            return Ok(true);
        }
        if scale.is_near(&crossing, &length) {
            // The tangent showed nothing, so the state rests on the switch.
            (approach.length, approach.only_leaves_switch) = (Some(crossing.beyond * length), true);
        } else {
            approach.stay_before(crossing.before * length, &scale);
        }
        Ok(false)
    }

    /// A step may have failed only because it straddles a switch.
    #[cold]
    pub(super) fn split_after_failure(
        &mut self,
        plan: &Plan<T>,
        approach: &mut Approach<T>,
        fault: Fault,
    ) -> Result<Verdict, Fault> {
        if !self.has_switches()
            || matches!(fault, Fault::Input(_) | Fault::Step(Failure::EnergyJump))
        {
            return Err(fault);
        }
        // Twice as far, since the motion may curve toward the switch.
        let (scale, reach) = (self.scale(), plan.h.clone() * exact(2.0));
        match self.crossing_ahead(&reach) {
            Some(crossing) if !scale.is_near(&crossing, &reach.clone().abs()) => {
                let distance = crossing.before.min(exact(0.25)) * reach.abs();
                approach.stay_before(distance, &scale);
                Ok(Verdict::CrossesSwitch)
            }
            _ => Err(fault),
        }
    }
}
