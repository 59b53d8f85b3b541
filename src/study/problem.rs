//! One problem in one scalar type, behind an interface that does not name the type.

use std::time::Instant;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{Measurement, Setup};
use crate::scalar::{
    DoubleDouble, RealField, epsilon, exact, format, precision_bits, scaled, simd, to_f64,
    to_rational, underflow_scale,
};
use crate::{Error, Hbvm, InputError};

/// In units of ε: how far a time may be from the same formula's value in a wider precision.
const TIME_ROUNDING: f64 = 64.0;
/// Progress is reported at most so many times in a run.
const REPORTS: f64 = 100.0;

/// What a run fixes. The integrator chooses the rest.
#[derive(Clone, Copy)]
pub(crate) enum Setting {
    Adaptive,
    Degree(usize),
    Fixed(Hbvm, u64),
}

/// A finished run, and its end state as exact fractions, which compare across precisions.
pub(crate) struct Run {
    pub measurement: Measurement,
    pub method: Hbvm,
    pub exact_state: Vec<BigRational>,
}

/// In the maximum norm.
pub(super) fn distance(one: &[BigRational], other: &[BigRational]) -> f64 {
    let gaps = one.iter().zip(other).map(|(a, b)| (a - b).abs());
    gaps.max().map_or(Some(0.0), |gap| gap.to_f64()).unwrap_or(f64::INFINITY)
}

pub(super) fn norm(values: &[BigRational]) -> f64 {
    distance(values, &vec![BigRational::zero(); values.len()])
}

/// What must be the same in all precisions, as far as their rounding allows.
pub(crate) struct Outline {
    span: [BigRational; 2],
    state: Vec<BigRational>,
    /// A number beyond the type's range makes the runs fail, and says nothing of the problem.
    is_finite: bool,
    epsilon: f64,
    underflow_scale: f64,
}

impl Outline {
    pub fn check_against(&self, widest: &Self) -> Result<(), InputError> {
        let differs = |ours, theirs, share: f64| {
            let is_comparable = self.is_finite && widest.is_finite;
            is_comparable && distance(ours, theirs) > share * norm(theirs) + self.underflow_scale
        };
        // The formula of an initial value may well cancel some digits.
        let (what, requirement) = if self.state.len() != widest.state.len() {
            ("the state", "must have one length in all precisions")
        } else if differs(&self.span, &widest.span, TIME_ROUNDING * self.epsilon) {
            ("the start and end times", "must be the same in all precisions")
        } else if differs(&self.state, &widest.state, self.epsilon.sqrt()) {
            ("the initial state", "must be the same in all precisions")
        } else {
            return Ok(());
        };
        Err(InputError::out_of_range(what, requirement))
    }
}

pub(crate) trait Problem {
    fn outline(&self) -> Outline;

    /// A rough model of a run's time in units of `f64` arithmetic. It leaves out the clock, so that
    /// a study always makes the same runs.
    fn cost(&self, method: Hbvm, steps: u64) -> f64;

    /// Makes the absolute tolerance smaller by so many bits.
    fn tighten(&mut self, bits: usize);

    /// `progress` is told the share of the span that is done, first of all zero.
    fn run(&self, setting: Setting, progress: &mut dyn FnMut(f64)) -> Result<Run, Error>;
}

impl<T: RealField> Problem for Setup<'_, T> {
    fn outline(&self) -> Outline {
        let span = [self.start.clone(), self.end.clone()];
        Outline {
            is_finite: span.iter().chain(&self.state).all(T::is_finite),
            span: span.map(to_rational),
            state: self.state.iter().cloned().map(to_rational).collect(),
            epsilon: to_f64(&epsilon::<T>()),
            underflow_scale: to_f64(&underflow_scale::<T>()),
        }
    }

    fn cost(&self, method: Hbvm, steps: u64) -> f64 {
        if self.limits.max_steps.is_some_and(|most| steps > most) {
            return f64::INFINITY;
        }
        // In software both the time of an operation and the number of sweeps rise with the width.
        // The factor is 8 times the measured one, since a ladder has many such precisions.
        let limbs = precision_bits::<T>() as f64 / 64.0;
        let per_evaluation = match () {
            _ if simd::is::<T, f32>() || simd::is::<T, f64>() => 1.0,
            _ if simd::is::<T, DoubleDouble>() => 8.0,
            _ => 200.0 * (1.0 + limbs * limbs / 2.0),
        };
        steps as f64 * (method.k() + 8) as f64 * (self.state.len() + 4) as f64 * per_evaluation
    }

    fn tighten(&mut self, bits: usize) {
        let tolerance = &mut self.limits.absolute_tolerance;
        *tolerance = tolerance.take().map(|x| scaled(x, -(bits as i32)));
    }

    fn run(&self, setting: Setting, progress: &mut dyn FnMut(f64)) -> Result<Run, Error> {
        progress(0.0);
        let span = self.end.clone() - self.start.clone();
        InputError::check_positive("the span of a study", &span.clone().abs())?;
        let builder = match setting {
            Setting::Adaptive => self.builder(None)?,
            Setting::Degree(s) => self.builder(None)?.s(s),
            Setting::Fixed(method, steps) => {
                self.builder(Some(span.clone() / exact(steps as f64)))?.method(method)
            }
        };
        let mut integrator = builder.start(self.start.clone(), &self.state)?;

        let (clock, span) = (Instant::now(), to_f64(&span).abs());
        let (mut energy_history, mut next_record, mut reported) = (Vec::new(), 1, 0.0);
        while integrator.step_toward(self.end.clone())? {
            let elapsed = to_f64(&(integrator.time() - self.start.clone())).abs();
            if integrator.statistics().steps == next_record || integrator.time() == self.end {
                let error = integrator.energy().map(|_| to_f64(&integrator.energy_error()));
                energy_history.extend(error.map(|error| (elapsed, error)));
                next_record += next_record.div_ceil(4);
            }
            if elapsed > reported + span / REPORTS {
                progress(elapsed / span);
                reported = elapsed;
            }
        }
        let statistics = integrator.statistics();
        let measurement = Measurement {
            error: f64::NAN,
            is_resolved: false,
            mean_step: span / statistics.steps as f64,
            seconds: clock.elapsed().as_secs_f64(),
            energy_error: energy_history.last().map(|&(_, error)| error),
            energy_history,
            state: integrator.state().iter().map(format).collect(),
            statistics,
        };
        let exact_state = integrator.state().iter().cloned().map(to_rational).collect();
        Ok(Run { measurement, method: integrator.method(), exact_state })
    }
}
