//! A run that carries the derivatives of its state along.

use std::borrow::Borrow;
use std::sync::{Mutex, PoisonError};

use nalgebra::DMatrix;

use super::Flow;
use crate::integrator::{Occurrence, collect_state};
use crate::scalar::RealField;
use crate::{Error, Events, FormulaError, Integrator, System};

/// An integrator with tangents, and its events.
#[derive(Debug)]
pub(super) struct TangentRun<'a, T: RealField> {
    pub integrator: Integrator<'a, T>,
    /// Never locked. It only keeps the run `Sync`, which a closure need not be.
    events: Mutex<Events<'a, T>>,
    pub occurrences: Vec<Occurrence<T>>,
    /// The names of those that end the state.
    parameters: Vec<String>,
}

impl<'a, T: RealField> TangentRun<'a, T> {
    pub fn new(integrator: Integrator<'a, T>, parameters: Vec<String>) -> Self {
        Self {
            integrator,
            events: Mutex::new(Events::new([])),
            occurrences: Vec::new(),
            parameters,
        }
    }

    /// The number of variables.
    fn size(&self) -> usize {
        self.integrator.state().len() - self.parameters.len()
    }

    pub fn set_events(&mut self, events: Events<'a, T>) -> Result<(), FormulaError> {
        self.events = Mutex::new(events.differentiated(self.size(), &self.parameters)?);
        Ok(())
    }

    /// False if the time already was `target`, or an event has stopped the run.
    #[inline]
    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        let (size, earlier) = (self.size(), self.occurrences.len());
        let events = self.events.get_mut().unwrap_or_else(PoisonError::into_inner);
        let flow = self.integrator.step_with_events(target, events, &mut self.occurrences);
        self.occurrences[earlier..].iter_mut().for_each(|it| it.state.truncate(size));
        Ok(flow?.is_continue())
    }
}

/// A run whose derivatives can be read at any time, from [`Sensitivity::start`](super::Sensitivity::start).
///
/// ```
/// use hbvm::{Event, Events, Formula, sensitivity::Sensitivity};
///
/// let fall = Formula::builder().parameter("g", 2).hamiltonian(["q"], ["p"], "p^2/2 + g*q")?;
/// let ground = Events::new([Event::when(&fall, "q")?.stop()]);
/// let sensitivity = Sensitivity::<f64>::with_parameters(&fall, ["g"])?;
/// let mut run = sensitivity.start(0.0, [1.0, 0.0])?.with_events(ground)?;
/// run.advance_to(f64::INFINITY)?;
/// // The fall takes √(2q/g).
/// let arrival = run.arrival().unwrap();
/// assert!((arrival.time_gradient[0] - 0.5).abs() < 1e-15);
/// assert!((arrival.time_parameter_gradient[0] + 0.25).abs() < 1e-15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct FlowRun<'a, T: RealField> {
    pub(super) run: TangentRun<'a, T>,
    pub(super) system: System<'a, T>,
}

/// Where an event has stopped a run, and how that depends on the start and the parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Arrival<T: RealField> {
    /// The event's place in its [`Events`].
    pub event: usize,
    /// The state before the event's change. Its derivatives let the time move with the event, so they
    /// are those of a Poincaré map.
    pub flow: Flow<T>,
    /// The derivative of the event's time with respect to each component of the start.
    pub time_gradient: Vec<T>,
    /// The same for each parameter.
    pub time_parameter_gradient: Vec<T>,
}

impl<'a, T: RealField> FlowRun<'a, T> {
    /// Meets these events from here on. The derivatives follow their changes and their times.
    ///
    /// A formula from [`Event::when`](crate::Event::when) or [`Event::set`](crate::Event::set) is differentiated
    /// exactly, also for the parameters. A closure is differentiated by central differences, so it must
    /// have no side effects, and it counts as independent of the parameters.
    ///
    /// # Errors
    /// If a constant in a derivative is not finite.
    pub fn with_events(mut self, events: Events<'a, T>) -> Result<Self, FormulaError> {
        self.run.set_events(events).map(|()| self)
    }

    /// Takes one step toward `target`. Returns false if the time already was `target`, or if an event
    /// has stopped the run, from where it can go on.
    ///
    /// # Errors
    /// As for [`Integrator::step_with_events`], and if the motion only touches an event or a jump.
    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        self.run.step_toward(target)
    }

    /// Steps until the time is `target`, or an event stops the run. With such an event, `target` may be
    /// infinite.
    ///
    /// # Errors
    /// As for [`step_toward`](Self::step_toward).
    pub fn advance_to(&mut self, target: T) -> Result<(), Error> {
        while self.step_toward(target.clone())? {}
        Ok(())
    }

    /// The flow at each of the `times` in turn, on which steps end. The list is shorter if an event stops
    /// the run.
    ///
    /// # Errors
    /// As for [`step_toward`](Self::step_toward).
    pub fn sample(
        &mut self,
        times: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<Vec<Flow<T>>, Error> {
        let mut flows = Vec::new();
        for time in collect_state(times) {
            let steps = self.run.integrator.statistics().steps;
            self.advance_to(time.clone())?;
            if self.time() == time {
                flows.push(self.flow());
            }
            if self.run.integrator.stop().is_some()
                && self.run.integrator.statistics().steps > steps
            {
                break;
            }
        }
        Ok(flows)
    }

    /// The present time.
    pub fn time(&self) -> T {
        self.run.integrator.time()
    }

    /// The present state.
    pub fn state(&self) -> &[T] {
        &self.run.integrator.state()[..self.run.size()]
    }

    /// The present state and its derivatives, with the time held fixed.
    pub fn flow(&self) -> Flow<T> {
        let (state, tangents) = (self.run.integrator.state(), self.run.integrator.tangents());
        let mut rate = state.to_vec();
        self.system.clone().rate_unchecked(self.time(), state, &mut rate);
        self.flow_of([state, &rate], &|column| &tangents[column].state)
    }

    /// `None` unless an event has stopped the run at the present time.
    pub fn arrival(&self) -> Option<Arrival<T>> {
        let stop = self.run.integrator.stop()?;
        let (by_start, by_parameters) = stop.delays.split_at(self.run.size());
        Some(Arrival {
            event: stop.event,
            flow: self.flow_of([&stop.state, &stop.rate], &|column| &stop.shifts[column]),
            time_gradient: by_start.to_vec(),
            time_parameter_gradient: by_parameters.to_vec(),
        })
    }

    /// All that has occurred so far.
    pub fn occurrences(&self) -> &[Occurrence<T>] {
        &self.run.occurrences
    }

    fn flow_of<'c>(&self, [state, rate]: [&[T]; 2], column: &dyn Fn(usize) -> &'c [T]) -> Flow<T> {
        let size = self.run.size();
        let columns = |first: usize, count| {
            DMatrix::from_fn(size, count, |i, j| column(first + j)[i].clone())
        };
        Flow {
            time: self.time(),
            state: state[..size].to_vec(),
            rate: rate[..size].to_vec(),
            jacobian: columns(0, size),
            parameter_jacobian: columns(size, state.len() - size),
            statistics: self.run.integrator.statistics(),
        }
    }
}
