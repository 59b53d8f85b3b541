//! One problem in one scalar type, behind an interface that does not name the type.

use std::time::Instant;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::Measurement;
use crate::scalar::{RealField, exact, format, precision_bits, to_f64, to_rational};
use crate::{Error, Hbvm, InputError, Integrator, System};

/// A finished run, and its end state as exact fractions, which compare across precisions.
pub(super) struct Run {
    pub measurement: Measurement,
    pub method: Hbvm,
    pub exact_state: Vec<BigRational>,
}

impl Run {
    /// In the maximum norm.
    pub fn distance(&self, other: &Self) -> f64 {
        let gaps = self.exact_state.iter().zip(&other.exact_state).map(|(a, b)| (a - b).abs());
        gaps.max().and_then(|gap| gap.to_f64()).unwrap_or(f64::INFINITY)
    }
}

pub(super) trait Precision {
    fn bits(&self) -> usize;

    fn dimension(&self) -> usize;

    /// What is left out is chosen by the integrator.
    fn run(&self, method: Option<Hbvm>, steps: Option<u64>) -> Result<Run, Error>;
}

pub(super) struct Case<'a, T: RealField> {
    pub system: Result<System<'a, T>, InputError>,
    pub start: T,
    pub end: T,
    pub state: Vec<T>,
}

impl<T: RealField> Precision for Case<'_, T> {
    fn bits(&self) -> usize {
        precision_bits::<T>()
    }

    fn dimension(&self) -> usize {
        self.state.len()
    }

    fn run(&self, method: Option<Hbvm>, steps: Option<u64>) -> Result<Run, Error> {
        let span = self.end.clone() - self.start.clone();
        InputError::check_positive("the span of a study", &span.clone().abs())?;
        let mut builder = Integrator::builder(self.system.as_ref().map_err(Clone::clone)?);
        if let Some(method) = method {
            builder = builder.method(method);
        }
        if let Some(steps) = steps {
            builder = builder.step(span.clone() / exact(steps.max(1) as f64));
        }
        let mut integrator = builder.start(self.start.clone(), &self.state)?;

        let clock = Instant::now();
        let (mut energy_history, mut next_record) = (Vec::new(), 1);
        let mut record = |integrator: &Integrator<'_, T>| {
            let elapsed = to_f64(&(integrator.time() - self.start.clone())).abs();
            energy_history
                .extend(integrator.energy().map(|_| (elapsed, to_f64(&integrator.energy_error()))));
        };
        while integrator.step_toward(self.end.clone())? {
            if integrator.statistics().steps == next_record || integrator.time() == self.end {
                record(&integrator);
                next_record += next_record.div_ceil(4);
            }
        }
        let statistics = integrator.statistics();
        let measurement = Measurement {
            error: f64::NAN,
            is_resolved: false,
            mean_step: to_f64(&span).abs() / statistics.steps as f64,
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
