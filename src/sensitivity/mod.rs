//! How the end of a run depends on its start and its parameters, and Lyapunov exponents.
//!
//! Both come from the variational equations v′ = (∂f/∂y) v, which are integrated with the state.
//!
//! ```
//! use hbvm::{Formula, sensitivity::Sensitivity};
//!
//! let decay = Formula::builder().parameter("k", 2).ode(["y"], ["-k*y"])?;
//! let flow = Sensitivity::<f64>::with_parameters(&decay, ["k"])?.flow(0.0, [3.0], 1.0)?;
//! assert!((flow.jacobian[(0, 0)] - (-2f64).exp()).abs() < 1e-15);
//! assert!((flow.parameter_jacobian[(0, 0)] + 3.0 * (-2f64).exp()).abs() < 1e-15);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod jumps;
mod linearisation;
mod lyapunov;
mod tangent;

use std::borrow::Borrow;

use nalgebra::DMatrix;

pub use lyapunov::Lyapunov;
use tangent::TangentRun;

use crate::integrator::collect_state;
use crate::scalar::RealField;
use crate::system::SystemSource;
use crate::{Builder, Error, Formula, FormulaError, InputError};
use crate::{Statistics, System};

/// A system whose flow is to be differentiated, and the settings of its runs.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sensitivity<'a, T: RealField> {
    /// Its state ends with the parameters.
    system: Result<System<'a, T>, InputError>,
    parameters: Vec<T>,
    builder: Builder<'a, T>,
}

/// The end of a run, and its derivatives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow<T: RealField> {
    /// The end state.
    pub state: Vec<T>,
    /// Its derivative with respect to the end time.
    pub rate: Vec<T>,
    /// Entry (i, j) is the derivative of its component i with respect to component j of the start.
    pub jacobian: DMatrix<T>,
    /// A column for each parameter, in the order given. The start is held fixed.
    pub parameter_jacobian: DMatrix<T>,
    /// The work done.
    pub statistics: Statistics,
}

impl<'a, T: RealField> Sensitivity<'a, T> {
    /// For anything that [`Integrator::builder`](crate::Integrator::builder) takes. A system that gives no Jacobian gets one by
    /// central differences, which have about two thirds of the digits.
    pub fn new<Kind: ?Sized>(system: impl SystemSource<'a, T, Kind>) -> Self {
        Self::of(SystemSource::system_of(system), Vec::new())
    }

    /// With derivatives for these parameters too. Those that depend on them follow, and an array
    /// stands for all its elements.
    ///
    /// # Errors
    /// If a name is no parameter's, is repeated, or decides a size; or if a constant is not finite.
    pub fn with_parameters(
        formula: &Formula,
        names: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Self, FormulaError> {
        let names: Vec<_> = names.into_iter().collect();
        let names: Vec<_> = names.iter().map(AsRef::as_ref).collect();
        let (system, values) = formula.with_parameters_in_state(&names)?;
        Ok(Self::of(Ok(system), values))
    }

    fn of(system: Result<System<'a, T>, InputError>, parameters: Vec<T>) -> Self {
        // It only holds the settings, and each run gives it the tangent system.
        let builder = Builder::new(system.clone());
        Self { system, parameters, builder }
    }

    /// Sets the method, the step or the solver, as in `settings(|run| run.tolerance(1e-9))`.
    /// By default the state and the derivatives are both computed to round-off.
    pub fn settings(mut self, change: impl FnOnce(Builder<'a, T>) -> Builder<'a, T>) -> Self {
        self.builder = change(self.builder);
        self
    }

    /// Runs from `state` at the time `start` to the time `end`.
    ///
    /// # Errors
    /// As for [`Builder::start`] and [`Integrator::advance_to`](crate::Integrator::advance_to). Also if the
    /// Jacobian would have over 2²¹ entries, or
    /// a formula's rate jumps at a place that depends on the state.
    pub fn flow(
        &self,
        start: T,
        state: impl IntoIterator<Item: Borrow<T>>,
        end: T,
    ) -> Result<Flow<T>, Error> {
        let (system, state) = self.extended(collect_state(state))?;
        let (whole, count) = (state.len(), self.parameters.len());
        let identity = |row, column| if row == column { T::one() } else { T::zero() };
        let mut run =
            TangentRun::new(&self.builder, system.clone(), (start, state), whole, identity)?;
        while run.step_toward(end.clone())? {}
        let (size, tangents) = (whole - count, run.tangents());
        let mut rate = system.clone().rate(end, run.state())?;
        rate.truncate(size);
        Ok(Flow {
            state: run.state()[..size].to_vec(),
            rate,
            jacobian: tangents.view((0, 0), (size, size)).into_owned(),
            parameter_jacobian: tangents.view((0, size), (size, count)).into_owned(),
            statistics: run.integrator.statistics(),
        })
    }

    /// Begins to measure the `count` largest Lyapunov exponents, from `state` at the time `start`.
    ///
    /// # Errors
    /// As for [`Builder::start`]; if `count` is not from 1 to the dimension, or the tangents would
    /// have over 2²¹ entries; or if this has parameters.
    pub fn lyapunov(
        &self,
        count: usize,
        start: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<Lyapunov<'a, T>, Error> {
        if !self.parameters.is_empty() {
            return Err(InputError::out_of_range("Lyapunov exponents", "take no parameters").into());
        }
        let (system, state) = self.extended(collect_state(state))?;
        Lyapunov::new(&self.builder, system, (start, state), count)
    }

    fn extended(&self, mut state: Vec<T>) -> Result<(System<'a, T>, Vec<T>), InputError> {
        let system = self.system.clone()?;
        InputError::check_vector("the state", &state, system.dimension() - self.parameters.len())?;
        state.extend(self.parameters.iter().cloned());
        system.check(&state)?;
        Ok((system, state))
    }
}
