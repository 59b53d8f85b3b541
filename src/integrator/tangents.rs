//! Tangent vectors, which pass through each step by its linearisation.

use std::ops::Range;

use super::Integrator;
use super::control::{Report, Scrutiny, leaves_undamped};
use super::measure::{Accuracy, Meter, StepView};
use crate::scalar::{Compensated, RealField, to_f64};
use crate::solver::{Attempt, Linearization, Point, Seed, Statistics, Stepper};
use crate::system::{Shape, StageJacobian, System};
use crate::{Failure, InputError};

#[derive(Clone, Debug)]
pub(super) struct Tangents<'a, T: RealField> {
    /// At the present, and at the start of the last step. Their own time is always zero.
    pub now: Vec<Point<T>>,
    pub before: Vec<Point<T>>,
    /// At the end of the last attempt.
    ends: Vec<Point<T>>,
    /// The increment at which their iteration may stop.
    tolerance: T,
    linear: System<'a, T>,
    stepper: Stepper<T>,
    meter: Meter<T>,
    /// That of the tangent with the largest error.
    worst: Report,
    error: Option<InputError>,
    /// If an event has stopped the run at the end of the last step.
    pub stop: Option<Stop<T>>,
}

/// An event that has stopped the run, before any change of its own.
#[derive(Clone, Debug)]
pub(crate) struct Stop<T> {
    pub event: usize,
    pub state: Vec<T>,
    pub rate: Vec<T>,
    /// For each tangent: the derivative of the event's time, and that of the state at that time.
    pub delays: Vec<T>,
    pub shifts: Vec<Vec<T>>,
}

/// The tangents' part in an attempt.
pub(super) struct Passage<'r, 'a, T: RealField> {
    pub tangents: &'r mut Tangents<'a, T>,
    /// Whether it repeats a part of the last step.
    pub is_repeat: bool,
    /// The times at which its ends count.
    pub times: [T; 2],
    /// What the errors are measured by, if they are.
    pub standard: Option<(&'r Accuracy<T>, Scrutiny)>,
}

impl<T: RealField> Passage<'_, '_, T> {
    /// Takes the tangents through the step that `solved` holds, with the same solver. Adds how they
    /// converged to its ending, and returns the most sweeps that one took.
    #[inline(never)]
    pub fn follow(
        &mut self,
        (solved, from): (&mut Stepper<T>, &Point<T>),
        mut matrix: Option<&mut Linearization<T>>,
        sweeps: Range<usize>,
        (shape, steps): (Shape, u64),
    ) -> Result<usize, Failure> {
        let Tangents { now, before, ends, tolerance, linear, stepper, meter, worst, error, .. } =
            self.tangents;
        if let Err(refusal) = solved.linearise(from, Some(&self.times), linear) {
            *error = Some(refusal);
            return Err(Failure::NonFinite);
        }
        let (method, h, zero) = (solved.tables().method, solved.polynomial.h.clone(), T::zero());
        stepper.set_k(method.k());
        // The controller compares the solvers by the sweeps of one step.
        let (statistics, mut most) = (&mut Statistics { steps, ..Statistics::default() }, 0);
        *worst = Report::default();
        for (from, end) in (if self.is_repeat { before } else { now }).iter().zip(ends) {
            let taken = stepper.solve(Attempt {
                system: linear,
                from,
                h: h.clone(),
                linearization: matrix.as_deref_mut(),
                correction: None,
                seed: Seed::Zero,
                sweeps: sweeps.clone(),
                tolerance: tolerance.clone(),
                statistics,
            });
            solved.ending.contraction = solved.ending.contraction.max(stepper.ending.contraction);
            solved.ending.is_noisy |= stepper.ending.is_noisy;
            most = most.max(taken?);
            if let Some((accuracy, scrutiny)) = self.standard {
                let (length, is_stiff) = (to_f64(&h).abs(), matrix.is_some());
                let mut report = Report { length, is_stiff, ..Report::default() };
                let (step, scales) = StepView::new(stepper, from, &zero, None);
                meter.forget_rate();
                meter.evaluate_start(linear, T::zero(), step.start)?;
                meter.evaluate_end(linear, h.clone(), step.end, statistics)?;
                // Only the state can run into a singularity.
                let standard = (accuracy, Scrutiny { has_collapsed: false, ..scrutiny });
                let measured = (&step, scales, matrix.as_deref_mut());
                meter.measure(linear, measured, standard, statistics, &mut report);
                worst.include(&report);
                let rate = matrix.as_ref().map_or(0.0, |matrix| matrix.fastest_rate);
                if shape == Shape::Ode && leaves_undamped(method.s(), length * rate) {
                    meter.damp_stiff_modes(&mut stepper.end);
                }
            }
            std::mem::swap(end, &mut stepper.end);
            end.time = Compensated::new(T::zero());
        }
        Ok(most)
    }
}

impl<T: RealField> Tangents<'_, T> {
    pub fn worst(&self) -> &Report {
        &self.worst
    }

    /// Takes the error that the Jacobian has shown since this was last asked.
    pub fn check_failure(&mut self) -> Result<(), InputError> {
        self.linear.check_failure()?;
        self.error.take().map_or(Ok(()), Err)
    }

    /// Makes the last attempt the present.
    pub fn commit(&mut self) {
        std::mem::swap(&mut self.before, &mut self.now);
        self.amend();
    }

    /// Makes it the end of the last step.
    pub fn amend(&mut self) {
        std::mem::swap(&mut self.now, &mut self.ends);
        self.stop = None;
    }

    pub fn take_back(&mut self) {
        self.now.clone_from(&self.before);
        self.stop = None;
    }

    /// Makes an attempt along a straight line, for a signed time `h` from `from`.
    pub fn go_straight(&mut self, from: &Point<T>, h: &T) -> Result<(), Failure> {
        self.linear.linearised().rest_at(&from.time.high, &from.state);
        let mut rate = from.state.clone();
        for (tangent, end) in self.now.iter().zip(&mut self.ends) {
            self.linear.rate_unchecked(T::zero(), &tangent.state, &mut rate);
            rate.iter().all(T::is_finite).then_some(()).ok_or(Failure::NonFinite)?;
            *end = Point { time: tangent.time.clone(), ..tangent.along(&rate, h.clone()) };
        }
        Ok(())
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// Carries these vectors along from now on. The step control covers them too. Their iteration may
    /// stop at a `tolerance` above ε.
    pub(crate) fn carry(&mut self, vectors: Vec<Vec<T>>, tolerance: T) -> Result<(), InputError> {
        let limit = u128::from(self.settings.memory_limit) / self.method().k() as u128;
        let linear = System::linear(StageJacobian::new(&self.system, &self.now.state, limit)?);
        let now: Vec<_> = vectors.into_iter().map(|it| Point::new(T::zero(), it)).collect();
        self.tangents = Some(Box::new(Tangents {
            before: now.clone(),
            ends: now.clone(),
            now,
            tolerance,
            stepper: Stepper::new(&linear, self.method()),
            meter: Meter::new(&linear, true),
            linear,
            worst: Report::default(),
            error: None,
            stop: None,
        }));
        Ok(())
    }

    /// Those that it carries.
    pub(crate) fn tangents(&self) -> &[Point<T>] {
        self.tangents.as_ref().map_or(&[], |tangents| &tangents.now)
    }

    pub(crate) fn tangents_mut(&mut self) -> &mut [Point<T>] {
        self.tangents.as_mut().map_or(&mut [], |tangents| &mut tangents.now)
    }

    pub(crate) fn stop(&self) -> Option<&Stop<T>> {
        self.tangents.as_ref()?.stop.as_ref()
    }
}
