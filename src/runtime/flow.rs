//! The derivatives of a run, in any precision.

use std::fmt;

use super::number::{Scalar, erased};
use super::run::occurrence;
use super::{Error, Number, Task};
use crate::Statistics;
use crate::integrator::{Occurrence, Settings};
use crate::sensitivity::{self, Sensitivity};

type Boxed<T> = Box<sensitivity::FlowRun<'static, T>>;

/// A [`sensitivity::FlowRun`] with its events, from [`Task::flow`].
pub struct FlowRun(Typed!(Boxed));

/// A [`sensitivity::Flow`], whose matrices are stored column by column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// The time.
    pub time: Number,
    /// The state.
    pub state: Vec<Number>,
    /// Its derivative with respect to the time.
    pub rate: Vec<Number>,
    /// Those with respect to each component of the start.
    pub jacobian: Vec<Number>,
    /// Those with respect to each parameter. The start is held fixed.
    pub parameter_jacobian: Vec<Number>,
    /// The work done.
    pub statistics: Statistics,
}

/// A [`sensitivity::Arrival`]: where an event has stopped a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Arrival {
    /// The event's place among those of the task.
    pub event: usize,
    /// The state before the event's change, with the derivatives of a Poincaré map.
    pub flow: Flow,
    /// The derivative of the event's time with respect to each component of the start.
    pub time_gradient: Vec<Number>,
    /// The same for each parameter.
    pub time_parameter_gradient: Vec<Number>,
}

impl Task {
    /// Starts a run that carries the derivatives with respect to its start and these parameters.
    ///
    /// # Errors
    /// If an option is refused, or as for [`Sensitivity::with_parameters`] and [`Sensitivity::start`].
    pub fn flow(&self, parameters: &[&str]) -> Result<FlowRun, Error> {
        let (settings, start) = (self.settings_for_tangents()?, self.start_time()?);
        Ok(FlowRun(typed!(self.precision()?, T => {
            let sensitivity = self.sensitivity::<T>(parameters, &settings)?;
            let run = sensitivity.start(start.value(), self.initial_in::<T>()?)?;
            Box::new(run.with_events(self.events()?)?)
        })))
    }

    pub(super) fn sensitivity<T: Scalar>(
        &self,
        parameters: &[&str],
        settings: &Settings<Number>,
    ) -> Result<Sensitivity<'static, T>, Error> {
        let builder = self.builder::<T>(settings)?;
        let sensitivity = match (self.is_formula(), parameters) {
            (true, []) => Sensitivity::new(self.problem.formula()),
            (true, _) => Sensitivity::with_parameters(self.problem.formula(), parameters)?,
            (false, []) => Sensitivity::new(self.system::<T>()?),
            (false, [name, ..]) => {
                return Err(Error::option(name, "only a formula has derivatives for parameters"));
            }
        };
        Ok(sensitivity.settings(|_| builder))
    }
}

fn flow<T: Scalar>(flow: sensitivity::Flow<T>) -> Flow {
    Flow {
        time: flow.time.erased(),
        state: erased(&flow.state),
        rate: erased(&flow.rate),
        jacobian: erased(flow.jacobian.as_slice()),
        parameter_jacobian: erased(flow.parameter_jacobian.as_slice()),
        statistics: flow.statistics,
    }
}

impl FlowRun {
    /// Takes one step toward `target`. Returns false if the time already was `target`, or if an event
    /// has stopped the run, from where it can go on.
    ///
    /// # Errors
    /// As for [`sensitivity::FlowRun::step_toward`].
    pub fn step_toward(&mut self, target: &Number) -> Result<bool, crate::Error> {
        with!(&mut self.0, run => run.step_toward(target.value()))
    }

    /// The present time.
    pub fn time(&self) -> Number {
        with!(&self.0, run => run.time().erased())
    }

    /// The present state.
    pub fn state(&self) -> Vec<Number> {
        with!(&self.0, run => erased(run.state()))
    }

    /// The present state and its derivatives, with the time held fixed.
    pub fn flow(&self) -> Flow {
        with!(&self.0, run => flow(run.flow()))
    }

    /// `None` unless an event has stopped the run at the present time.
    pub fn arrival(&self) -> Option<Arrival> {
        with!(&self.0, run => run.arrival().map(|arrival| Arrival {
            event: arrival.event,
            flow: flow(arrival.flow),
            time_gradient: erased(&arrival.time_gradient),
            time_parameter_gradient: erased(&arrival.time_parameter_gradient),
        }))
    }

    /// All that has occurred so far, but for the first `skipped`.
    pub fn occurrences(&self, skipped: usize) -> Vec<Occurrence<Number>> {
        with!(&self.0, run => run.occurrences().iter().skip(skipped).map(occurrence).collect())
    }
}

impl fmt::Debug for FlowRun {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("FlowRun").field("time", &self.time()).finish_non_exhaustive()
    }
}
