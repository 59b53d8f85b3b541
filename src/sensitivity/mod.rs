//! How the end of a run depends on its start and its parameters, and Lyapunov exponents.
//!
//! Both come from tangent vectors, which pass through each step by its linearisation.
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

mod lyapunov;
mod run;

use std::borrow::Borrow;

use nalgebra::DMatrix;

pub use lyapunov::Lyapunov;
use run::TangentRun;
pub use run::{Arrival, FlowRun};

use crate::integrator::collect_state;
use crate::scalar::{RealField, integer};
use crate::system::SystemSource;
use crate::{Builder, Error, Formula, FormulaError, InputError};
use crate::{Statistics, System};

/// With their rounding errors, at three times, so many components are 100 MB in `f64`.
const MOST_ENTRIES: usize = 1 << 21;

/// A system whose flow is to be differentiated, and the settings of its runs.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sensitivity<'a, T: RealField> {
    /// Its state ends with the parameters.
    system: Result<System<'a, T>, InputError>,
    parameters: Vec<(String, T)>,
    builder: Builder<'a, T>,
}

/// The end of a run, and its derivatives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow<T: RealField> {
    /// The end time.
    pub time: T,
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

    fn of(system: Result<System<'a, T>, InputError>, parameters: Vec<(String, T)>) -> Self {
        // It only holds the settings, and each run gives it the system.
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
    /// As for [`start`](Self::start) and [`FlowRun::advance_to`].
    pub fn flow(
        &self,
        start: T,
        state: impl IntoIterator<Item: Borrow<T>>,
        end: T,
    ) -> Result<Flow<T>, Error> {
        let mut run = self.start(start, state)?;
        run.advance_to(end)?;
        Ok(run.flow())
    }

    /// Begins a run from `state` at the time `start`, which can be stepped, sampled and given events.
    ///
    /// # Errors
    /// As for [`Builder::start`], and if the Jacobian would have over 2²¹ entries.
    pub fn start(
        &self,
        start: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<FlowRun<'a, T>, Error> {
        let (system, state) = self.extended(collect_state(state))?;
        let size = state.len();
        check_size(size, size)?;
        let axis = |column| (0..size).map(|row| integer(i32::from(row == column))).collect();
        let run =
            self.run(system.clone(), (start, state), (0..size).map(axis).collect(), T::zero())?;
        Ok(FlowRun { run, system })
    }

    fn run(
        &self,
        system: System<'a, T>,
        (time, state): (T, Vec<T>),
        tangents: Vec<Vec<T>>,
        tolerance: T,
    ) -> Result<TangentRun<'a, T>, Error> {
        let mut integrator = self.builder.collocating(system)?.start(time, state)?;
        integrator.carry(tangents, tolerance)?;
        Ok(TangentRun::new(
            integrator,
            self.parameters.iter().map(|(name, _)| name.clone()).collect(),
        ))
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
        Lyapunov::new(self, system, (start, state), count)
    }

    fn extended(&self, mut state: Vec<T>) -> Result<(System<'a, T>, Vec<T>), InputError> {
        let mut system = self.system.clone()?;
        // A shooting method's starts need not satisfy the constraints.
        (system.invariants, system.constraints) = (Vec::new(), None);
        InputError::check_vector("the state", &state, system.dimension() - self.parameters.len())?;
        state.extend(self.parameters.iter().map(|(_, value)| value.clone()));
        system.check(&state)?;
        Ok((system, state))
    }
}

/// Refuses more tangents than fit in memory.
fn check_size(size: usize, count: usize) -> Result<(), InputError> {
    if size.saturating_mul(count) <= MOST_ENTRIES {
        return Ok(());
    }
    let requirement = format!("would have {count} times {size} components, over {MOST_ENTRIES}");
    Err(InputError::out_of_range("the tangent vectors", requirement))
}
