//! One attempt at a step: solve it, measure it, and ask the controller.

use super::approach::Approach;
use super::control::{Report, leaves_undamped, systematic_error};
use super::crossing::Path;
use super::measure::{Accuracy, Balance, StepView};
use super::plan::{Plan, just_inside};
use super::solvers::Request;
use super::tangents::Passage;
use super::{Integrator, Verdict};
use crate::Failure;
use crate::scalar::{Compensated, RealField, epsilon, exact, to_f64};
use crate::solver::{Conservation, Ending, Fault, Guess, Polynomial, Seed, Solver};
use crate::system::{Shape, System};

/// In rounding errors of H: a change that is rare enough to ask whether H depends on the time.
const SUSPECT_CHANGE: f64 = 2.0;

/// The share of the error aimed at that an iteration may leave, when a tolerance allows. Its mark
/// on the estimate, some 64 times larger, then stays below the aim.
const ITERATION_SHARE: f64 = 1.0 / 256.0;

/// The share of the usual error that a refined step aims at. Its stages are not rounded, so its random
/// walk hides less: with the whole, a Morse oscillator's energy drifted by 27 ± 4 ε in 10⁵ steps.
const REFINED_SHARE: f64 = 1.0 / 8.0;

impl<T: RealField> Integrator<'_, T> {
    /// If the verdict is to accept, the stepper holds the step and the energy is recorded.
    #[inline]
    pub(super) fn attempt(
        &mut self,
        plan: &Plan<T>,
        approach: &mut Approach<T>,
    ) -> Result<Verdict, Fault> {
        let mut report = Report {
            length: to_f64(&plan.h).abs(),
            is_cut: plan.is_cut,
            is_at_round_off: self.is_at_round_off(),
            max_step: self.settings.limits.max_step.as_ref().map_or(0.0, to_f64),
            ..Report::default()
        };
        let earlier = self.statistics.iterations;
        let judged = self.solve_and_judge(plan, approach, &mut report);
        match &judged {
            _ if self.log.is_none() => {}
            Ok(verdict) => {
                self.log_attempt(&report, self.statistics.iterations - earlier, *verdict)
            }
            Err(Fault::Step(cause)) => self.log_attempt(
                &report,
                self.statistics.iterations - earlier,
                Verdict::Failed(*cause),
            ),
            Err(_) => {}
        }
        judged
    }

    #[inline(always)]
    fn solve_and_judge(
        &mut self,
        plan: &Plan<T>,
        approach: &mut Approach<T>,
        report: &mut Report,
    ) -> Result<Verdict, Fault> {
        let accuracy = self.accuracy(report.is_at_round_off);
        let has_collapsed = self.controller.scrutiny().has_collapsed;
        let rehearsal = approach.rehearsal.take();
        let measured = self.solve((plan, rehearsal.as_ref()), &accuracy, report).and_then(|()| {
            if !self.stays_clear_of_switches(plan, approach)? {
                return Ok(None);
            }
            let energy = self.measure(plan, &accuracy, report)?;
            if self.conservation.is_some() {
                self.measure_invariants(plan, report)?;
            }
            Ok(Some(energy))
        });
        self.system.check_failure()?;
        self.tangents.iter_mut().try_for_each(|tangents| tangents.check_failure())?;
        let energy = match measured {
            Ok(None) => return Ok(Verdict::CrossesSwitch),
            Ok(Some(energy)) => {
                match self.controller.judge(report, &mut || self.solvers.price(&self.system))? {
                    Verdict::Accepted => energy,
                    verdict => return Ok(verdict),
                }
            }
            Err(Fault::Step(cause))
                if cause != Failure::EnergyJump && self.controller.rules.is_adaptive =>
            {
                // Failures alone would close in on a switch for ever.
                if has_collapsed
                    && let Ok(verdict) = self.split_after_failure(plan, approach, cause.into())
                {
                    return Ok(verdict);
                }
                let price = &mut || self.solvers.price(&self.system);
                return Ok(self.controller.after_failure(report, cause, price)?);
            }
            Err(fault) => return self.split_after_failure(plan, approach, fault),
        };
        self.energy.iter_mut().zip(energy).for_each(|(record, value)| record.record(value));
        self.was_stiff = report.is_stiff;
        if !has_collapsed {
            self.meter.note_calm();
        }
        let rules = &self.controller.rules;
        if report.is_stiff
            && rules.is_adaptive
            && self.conservation.is_none()
            && self.system.shape() == Shape::Ode
            && leaves_undamped(rules.s, report.length * report.fastest_rate.unwrap_or(0.0))
        {
            self.meter.damp_stiff_modes(&mut self.stepper.end);
        }
        Ok(Verdict::Accepted)
    }

    fn solve(
        &mut self,
        (plan, rehearsal): (&Plan<T>, Option<&Polynomial<T>>),
        accuracy: &Accuracy<T>,
        report: &mut Report,
    ) -> Result<(), Fault> {
        self.give_up_void_alternation();
        let seed = if plan.is_previewed {
            Seed::Previewed
        } else if let Some(rehearsal) =
            rehearsal.filter(|_| !self.controller.memory().solver.is_stiff)
        {
            Seed::Polynomial(rehearsal, T::zero())
        } else if self.settings.guess == Guess::Zero || self.polynomial.h.is_zero() {
            Seed::Zero
        } else if self.polynomial.extrapolates(&plan.h, &self.now.state) {
            Seed::Polynomial(&self.polynomial, T::one())
        } else {
            Seed::Taylor(&self.polynomial)
        };
        let (rules, memory) = (&self.controller.rules, self.controller.memory());
        self.stepper.set_k(memory.stages.k);
        let earlier = self.statistics;
        let passage = self.tangents.as_deref_mut().map(|tangents| {
            let (start, end) = (&self.now.time, &self.now.time + &Compensated::new(plan.h.clone()));
            let inside = |landing: &Option<T>, [own, other]: [&Compensated<T>; 2]| {
                landing.clone().map_or(own.high.clone(), |time| just_inside(time, &other.high))
            };
            let times =
                [inside(&self.landed_on, [start, &end]), inside(&plan.lands_on, [&end, start])];
            let standard = rules.is_adaptive.then(|| (accuracy, self.controller.scrutiny()));
            Passage { tangents, is_repeat: false, times, standard }
        });
        let request = &mut Request {
            system: &mut self.system,
            stepper: &mut self.stepper,
            neighbour: self.neighbour.as_mut(),
            passage,
            conservation: self.conservation.as_mut(),
            from: &self.now,
            h: &plan.h,
            seed,
            tolerance: accuracy.rounding.clone(),
            statistics: &mut self.statistics,
        };
        report.is_stiff = memory.solver.is_stiff;
        let solved = match rules.is_adaptive {
            true => self.solvers.solve(request, report.is_stiff),
            false => {
                self.solvers.solve_by_any(request, report.is_stiff).map(|by| report.is_stiff = by)
            }
        };
        report.work = self.solvers.work(report.is_stiff, &earlier, &self.statistics)
            * memory.stages.k as f64
            / rules.least_k as f64;
        if self.give_up_void_alternation() {
            return self.solve(
                (&Plan { is_previewed: false, ..plan.clone() }, rehearsal),
                accuracy,
                report,
            );
        }
        let Ending { contraction, is_noisy } = self.stepper.ending;
        (report.contraction, report.is_noisy) = (contraction, is_noisy);
        if let Some(linearization) = self.solvers.linearization.as_ref().filter(|_| report.is_stiff)
        {
            report.fastest_rate = Some(linearization.fastest_rate);
            // The other solvers have a contraction of their own, which no length removes.
            if linearization.solver() != Solver::Newton {
                report.contraction = 0.0;
            }
        }
        if !report.is_stiff && self.controller.needs_fastest_rate(report, solved.is_err()) {
            let (system, statistics) = (&mut self.system, &mut self.statistics);
            let rate =
                self.stepper.scales.fastest_rate(system, &self.now, report.length, statistics);
            report.fastest_rate = Some(rate);
            let scales = &mut self.stepper.scales;
            self.controller.check_alternation(report, &mut || {
                scales.mixed_rate(system, report.length, statistics)
            });
            if !self.controller.rules.alternates {
                self.stepper.stop_alternating();
            }
        }
        solved
    }

    /// Returns true if the system has turned out not to have the halves that the sweeps take in turn.
    #[inline]
    fn give_up_void_alternation(&mut self) -> bool {
        let is_void = self.controller.rules.alternates && !self.system.field.split_in_halves();
        if is_void {
            self.controller.rules.alternates = false;
            self.stepper.stop_alternating();
        }
        is_void
    }

    /// Completes the report of a solved step, and returns the energy at its end.
    fn measure(
        &mut self,
        plan: &Plan<T>,
        accuracy: &Accuracy<T>,
        report: &mut Report,
    ) -> Result<Option<T>, Failure> {
        let start_time = self.time();
        let (step, scales) =
            StepView::new(&mut self.stepper, &self.now, &start_time, plan.lands_on.as_ref());
        let correction = self.conservation.as_ref().map_or(&[][..], Conservation::correction);
        let step = StepView { correction, ..step };
        let rate_time = match plan.lands_on.clone() {
            Some(time) => just_inside(time, &start_time),
            None => step.end_time.clone(),
        };
        self.meter.evaluate_end(&mut self.system, rate_time, step.end, &mut self.statistics)?;
        let controller = &mut self.controller;
        if controller.rules.is_adaptive {
            let linearization =
                self.solvers.linearization.as_deref_mut().filter(|_| report.is_stiff);
            let (system, statistics) = (&mut self.system, &mut self.statistics);
            self.meter.measure(
                system,
                (&step, scales, linearization),
                (accuracy, controller.scrutiny()),
                statistics,
                report,
            );
            if let Some(neighbour) = &self.neighbour {
                report.error = report.error.max(neighbour.error(&step, &accuracy.relative));
            }
            self.tangents.iter().for_each(|tangents| report.include(tangents.worst()));
            if let Some(guards) = &mut self.guards {
                report.feature_span =
                    guards.feature_span(&mut self.system, (&self.now, Path::Step(&step)));
            }
        }

        let value = self.system.energy_unchecked(step.end_time.clone(), step.end);
        let (Some(value), Some(energy)) = (value, &mut self.energy) else { return Ok(None) };
        if !value.is_finite() {
            return Err(Failure::NonFinite);
        }
        // Steps that are chosen for round-off need the change only if it is large.
        let is_plain = report.is_at_round_off
            && (value.clone() - energy.present.clone()).abs()
                <= value.clone().abs() * epsilon() * exact(SUSPECT_CHANGE);
        if controller.rules.chooses_k && !is_plain && self.system.has_constant_energy() {
            let balance = Balance::of_energy(&step, self.meter.rate_at_end(), &value);
            report.energy_change = balance.in_roundings(value.clone() - energy.present.clone());
            energy.allow_for(balance.scale.clone());
            if report.energy_change.abs() > SUSPECT_CHANGE
                && shows_time(&mut self.system, &step, &value)
            {
                match self.conservation {
                    Some(_) => report.energy_change = 0.0,
                    None => controller.stop_conserving(),
                }
            } else if report.energy_change.abs() > controller.memory().stages.limit() {
                let noise = self.meter.energy_noise(
                    &mut self.system,
                    (&step, scales),
                    &mut self.statistics,
                );
                energy.allow_for(noise.clone() / epsilon());
                report.energy_noise = balance.in_roundings(noise);
            }
        }
        Ok(Some(value))
    }

    /// A conserved energy stays at round-off whatever the tolerance. Unless the degree is fixed or
    /// the step is stiff, the default steps are the cheapest way to that.
    #[inline]
    pub(super) fn is_at_round_off(&self) -> bool {
        let (rules, memory) = (&self.controller.rules, self.controller.memory());
        let is_for_energy = rules.chooses_k && self.settings.s.is_none() && !memory.solver.is_stiff;
        rules.is_adaptive && (self.settings.tolerance.is_none() || is_for_energy)
    }

    #[cfg(feature = "runtime")]
    pub(crate) fn overrides_tolerance(&self) -> bool {
        self.settings.tolerance.is_some() && self.is_at_round_off()
    }

    #[inline]
    pub(super) fn accuracy(&self, is_at_round_off: bool) -> Accuracy<T> {
        let (rules, settings) = (&self.controller.rules, &self.settings);
        let acceptance = rules.acceptance;
        let aim = |bound: &T| bound.clone() * exact(acceptance.recip());
        let is_refined = self.stepper.refines(self.controller.memory().solver.is_stiff);
        let share = if is_refined { REFINED_SHARE } else { 1.0 };
        let round_off = epsilon::<T>() * exact(systematic_error(self.statistics.steps) * share);
        let asked = settings.tolerance.iter().filter(|_| !is_at_round_off).map(aim);
        let absolute = settings.limits.absolute_tolerance.as_ref().map_or_else(T::zero, aim);
        let relative = asked.fold(round_off, T::max);
        // Whoever fixes the degree gets that very method, with the invariants that it keeps.
        let is_free = settings.s.is_none() && settings.k.is_none() && !rules.chooses_k;
        let rounding = if is_free { relative.clone() * exact(ITERATION_SHARE) } else { T::zero() };
        Accuracy { relative, absolute, rounding: rounding.max(epsilon()), acceptance }
    }
}

/// Whether a closure's H differs at other times of the step. A formula is known not to.
#[cold]
fn shows_time<T: RealField>(
    system: &mut System<'_, T>,
    step: &StepView<'_, T>,
    energy: &T,
) -> bool {
    system
        .depends_on_time()
        .unwrap_or_else(|| system.energy_varies([step.start_time, step.end_time], step.end, energy))
}
