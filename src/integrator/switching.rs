//! Stepping up to the switches of a piecewise formula, and across them.
//!
//! No step straddles a switch. An attempt that ends just past one has all its stages before it, so
//! it shows exactly where the switch is. The step then ends so near that a straight line is exact to
//! round-off, and a step along that line ends just beyond.

use super::approach::{Approach, MARGIN};
use super::control::Report;
use super::crossing::{Bracket, Path};
use super::measure::{StepView, Switches, energy_scale};
use super::plan::{Goal, Plan};
use super::{Integrator, Verdict};
use crate::Failure;
use crate::scalar::{RealField, epsilon, exact, to_f64};
use crate::solver::{Fault, Point};
use crate::system::Guard;

/// The share of a step over which its tangent is searched before it is tried.
const LOOK_AHEAD: f64 = 1.0 / 64.0;
/// A line over εᵖ of a step errs by ε²ᵖ. The excess over ½ allows for a step that is too long.
const STRAIGHT: f64 = 0.6;

/// The times by which a switch is near or far.
#[derive(Clone, Copy)]
struct Scale {
    step: f64,
    /// Within this a straight line will do.
    straight: f64,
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

    fn involves_state(&self, crossing: &Bracket<T>) -> bool {
        self.guards.as_ref().is_some_and(|guards| guards.kinds[crossing.row] == Guard::StateSwitch)
    }

    /// The first crossing on the tangent, or on a `chord`, within the signed time `reach`. One that is near
    /// is known to round-off.
    fn crossing_ahead(&mut self, chord: Option<&[T]>, reach: &T) -> Option<Bracket<T>> {
        let (scale, length) = (self.scale(), reach.clone().abs());
        let suffices = |[from, to]: [&T; 2]| {
            let (distance, width) =
                (from.clone() * length.clone(), (to.clone() - from.clone()) * length.clone());
            match to_f64(&distance) <= scale.straight {
                true => width <= epsilon::<T>() * exact(scale.step * MARGIN * LOOK_AHEAD),
                false => width <= distance * exact(MARGIN / 4.0),
            }
        };
        let along = (&self.now, Path::Tangent(chord.unwrap_or(self.meter.rate_at_start()), reach));
        let (guards, floors) = (self.guards.as_mut()?, self.stepper.scales.floors());
        guards.sample(&mut self.system, along, None);
        if chord.is_none() {
            guards.note_slopes(&length);
        }
        Switches::near((guards, &mut self.system), along, floors, &suffices)?.first_crossing()
    }

    /// Crosses a switch that is very near, and returns true. Else notes one that is fairly near.
    #[inline(never)]
    pub(super) fn cross_or_approach(
        &mut self,
        goal: &Goal<T>,
        approach: &mut Approach<T>,
    ) -> Result<bool, Fault> {
        let scale = self.scale();
        let length =
            self.plan(goal, approach.length.as_ref())?.h.abs().min(exact(scale.step * LOOK_AHEAD));
        let Some(crossing) = self.crossing_ahead(None, &goal.signed(length.clone())) else {
            return Ok(false);
        };
        let [before, beyond] = crossing.ends.each_ref().map(|end| end.x.clone() * length.clone());
        if to_f64(&before) > scale.straight {
            // A tangent that does not close in is following noise, which a whole step averages out.
            if before.clone() * exact(2.0) < self.polynomial.h.clone().abs() {
                approach.aim_roughly(before);
            }
            return Ok(false);
        }
        let near = self.along_tangent(goal.signed(before.clone()));
        // A pulse between two switches has the same rate at both of them.
        let within = self.along_tangent(goal.signed(before.clone() * exact(0.375)));
        if ![&near, &within].into_iter().all(|at| self.is_straight_to(at, &before, &scale)) {
            approach.aim(before, MARGIN);
            return Ok(false);
        }
        // A little further, lest the sums round to the near side.
        let plan = self.plan(goal, Some(&(beyond.clone() + (beyond - before))))?;
        let far = self.along_tangent(plan.h.clone());
        if self.involves_state(&crossing) {
            self.check_continuity(&near, &far)?;
        }
        self.step_along_tangent(plan, far)?;
        if self.tangents.is_some() {
            self.jump_tangents(&near).inspect_err(|_| self.take_back_last_step())?;
        }
        Ok(true)
    }

    pub(super) fn along_tangent(&self, h: T) -> Point<T> {
        self.now.along(self.meter.rate_at_start(), h)
    }

    /// Takes a step whose polynomial is the tangent, to an `end` beyond which the rate may be anything.
    pub(super) fn step_along_tangent(
        &mut self,
        plan: Plan<T>,
        end: Point<T>,
    ) -> Result<(), Failure> {
        let value = self.system.energy_unchecked(end.time.high.clone(), &end.state);
        if value.as_ref().is_some_and(|value| !value.is_finite()) {
            return Err(Failure::NonFinite);
        }
        self.tangents.iter_mut().try_for_each(|it| it.go_straight(&self.now, &plan.h))?;
        self.energy.iter_mut().zip(value).for_each(|(energy, value)| energy.record(value));
        self.stepper.polynomial.make_straight(&plan.h, self.meter.rate_at_start());
        self.stepper.end = end;
        if self.log.is_some() {
            let report = Report { length: to_f64(&plan.h).abs(), ..Report::default() };
            self.log_attempt(&report, 0, Verdict::Accepted);
        }
        self.commit(plan, true);
        self.controller.cross_switch();
        self.meter.forget_rate();
        Ok(())
    }

    /// Whether the rate changes so little on the way to `point` that the line errs by less than the
    /// last step's rounding. A step of a polynomial motion can be of any length, so that does not tell.
    fn is_straight_to(&mut self, point: &Point<T>, distance: &T, scale: &Scale) -> bool {
        let mut rates = point.state.clone();
        self.system.rate_unchecked(point.time.high.clone(), &point.state, &mut rates);
        self.statistics.evaluations += 1;
        let last_step = self.polynomial.h.clone().abs().min(exact(scale.step));
        let mut components = self.meter.rate_at_start().iter().zip(rates).zip(&point.state);
        let is_straight = components.all(|((first, last), value)| {
            let size = value.clone().abs().max(first.clone().abs() * last_step.clone());
            (last - first.clone()).abs() * distance.clone() <= size * epsilon()
        });
        is_straight || *distance <= epsilon::<T>() * exact(scale.step * MARGIN)
    }

    /// Fails if H or a constraint differs between two points that only a switch of the state separates.
    fn check_continuity(&mut self, near: &Point<T>, far: &Point<T>) -> Result<(), Fault> {
        self.check_constraints(&far.state, &|| "at a corner or a jump".into())?;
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
        if is_jump { Err(Failure::EnergyJump.into()) } else { Ok(()) }
    }

    /// Whether the stepper's step ends before any switch. If not, `approach` learns of it.
    #[inline]
    pub(super) fn stays_clear_of_switches(
        &mut self,
        plan: &Plan<T>,
        approach: &mut Approach<T>,
    ) -> Result<bool, Fault> {
        if self.has_switches() { self.search_step(plan, approach) } else { Ok(true) }
    }

    #[inline(never)]
    fn search_step(&mut self, plan: &Plan<T>, approach: &mut Approach<T>) -> Result<bool, Fault> {
        let (scale, length, start_time) = (self.scale(), plan.h.clone().abs(), self.time());
        // As a share of the attempt. After a shorter step, the line may err by less.
        let straight = scale.straight / (to_f64(&length) * scale.step.max(to_f64(&length))).sqrt();
        let Some(guards) = &mut self.guards else { return Ok(true) };
        let (step, scales) =
            StepView::new(&mut self.stepper, &self.now, &start_time, plan.lands_on.as_ref());
        // The last of k Gauss points lies over 1.4/(k + 1)² before the end.
        let last_stage = 1.0 - 1.4 / (step.tables.method.k() as f64 + 1.0).powi(2);
        let suffices = |[from, to]: [&T; 2]| {
            let width = to_f64(&(to.clone() - from.clone()));
            match to_f64(from) {
                0.0 => width <= to_f64(&epsilon::<T>()),
                from if from > last_stage - width => width <= straight / 16.0,
                from => width <= from * MARGIN / 4.0,
            }
        };
        let along = (&self.now, Path::Step(&step));
        guards.sample(&mut self.system, along, None);
        let Some(switches) =
            Switches::near((guards, &mut self.system), along, scales.floors(), &suffices)
        else {
            return Ok(true);
        };
        let has_resting = switches.has_resting;
        let Some(crossing) = switches.first_crossing() else {
            if has_resting {
                self.leave_switch()?;
            }
            return Ok(true);
        };
        let (involves_state, [before, beyond]) = (self.involves_state(&crossing), crossing.ends);
        // A step that lands on the very time of a switch takes its last rate from its own side.
        if plan.lands_on.is_some()
            && !involves_state
            && beyond.value.is_zero()
            && beyond.x == T::one()
        {
            return Ok(true);
        }
        let distance = before.x.clone().max(beyond.x * exact(0.5)) * length.clone();
        if to_f64(&before.x) > last_stage {
            approach.aim_exactly(distance, straight, self.stepper.polynomial.clone());
        } else {
            approach.aim_roughly(distance);
            approach.length =
                approach.length.take().map(|aim| aim.min(length * exact((1.0 + last_stage) / 2.0)));
        }
        Ok(false)
    }

    /// The stepper's step starts at rest on a switch, so its first rate is that of the side it takes.
    /// Its polynomial is only noise so near the start, but a chord shows that side.
    fn leave_switch(&mut self) -> Result<(), Fault> {
        let (polynomial, start) = (&self.stepper.polynomial, &self.now.state);
        let reach = polynomial.h.clone() * exact(LOOK_AHEAD);
        let ahead = polynomial.state_after(
            (self.stepper.basis(), self.system.form()),
            start,
            reach.clone(),
        );
        let chord: Vec<_> =
            ahead.into_iter().zip(start).map(|(a, b)| (a - b.clone()) / reach.clone()).collect();
        let Some(leaving) = self.crossing_ahead(Some(&chord), &reach) else { return Ok(()) };
        let offset = leaving.ends[1].x.clone() * reach * exact(2.0);
        if to_f64(&offset).abs() > self.scale().straight {
            return Ok(());
        }
        let beyond = self.now.along(&chord, offset);
        if self.involves_state(&leaving) {
            self.check_continuity(&self.now.clone(), &beyond)?;
        }
        self.meter.forget_rate();
        Ok(self.meter.evaluate_start(&mut self.system, beyond.time.high, &beyond.state)?)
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
            || !matches!(fault, Fault::Step(cause) if cause != Failure::EnergyJump)
        {
            return Err(fault);
        }
        // Twice as far, since the motion may curve toward the switch.
        let (scale, reach) = (self.scale(), plan.h.clone() * exact(2.0));
        let Some(Bracket { ends: [before, _], .. }) = self.crossing_ahead(None, &reach) else {
            return Err(fault);
        };
        if to_f64(&(before.x.clone() * reach.clone().abs())) <= scale.straight {
            return Err(fault);
        }
        approach.aim(before.x.min(exact(0.25)) * reach.abs(), MARGIN);
        Ok(Verdict::CrossesSwitch)
    }
}
