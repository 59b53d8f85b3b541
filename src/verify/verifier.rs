//! A system and a start to run checks on, and their natural scales.

use std::borrow::Borrow;

use super::Report;
use crate::integrator::collect_state;
use crate::scalar::{RealField, epsilon, exact, to_f64};
use crate::{Error, Hbvm, InputError, Integrator, IntoSystem, Solver, System};

/// Checks a system near one start. The steps that it takes come from the problem itself.
#[derive(Clone, Debug)]
pub struct Verifier<'a, T: RealField> {
    pub(super) system: System<'a, T>,
    pub(super) time: T,
    pub(super) state: Vec<T>,
    pub(super) method: Hbvm,
    /// The invariants that the method conserves.
    pub(super) conserved: Vec<String>,
    /// A power of two, in which the fastest motion turns by about a radian.
    pub(super) time_scale: f64,
    /// For each component, the largest of its kind along the first steps.
    pub(super) scales: Vec<T>,
}

impl<'a, T: RealField> Verifier<'a, T> {
    /// Prepares checks of `system` from `state` at `time`, with HBVM(2,2).
    ///
    /// # Errors
    /// If the integrator refuses the start, or cannot take a step from it.
    pub fn new<Kind>(
        system: impl IntoSystem<'a, T, Kind>,
        time: T,
        state: impl IntoIterator<Item: Borrow<T>>,
    ) -> Result<Self, Error> {
        let (system, state) = (system.into_system()?, collect_state(state));
        let (method, conserved, scales) = (Hbvm::gauss(2)?, Vec::new(), Vec::new());
        let mut verifier = Self { system, time, state, method, conserved, time_scale: 1.0, scales };
        verifier.find_scales()?;
        Ok(verifier)
    }

    /// Sets the method. Its order is measurable only if the error can fall by several powers of
    /// ten before round-off: up to about s = 2 in `f32` and s = 5 in `f64`.
    #[must_use]
    pub fn method(mut self, method: Hbvm) -> Self {
        self.method = method;
        self
    }

    /// The checks that hold for every smooth system: [`derivatives`](Self::derivatives),
    /// [`order`](Self::order), [`energy_order`](Self::energy_order),
    /// [`symmetry`](Self::symmetry), [`solvers`](Self::solvers),
    /// [`declared_invariants`](Self::declared_invariants), and the
    /// [`invariant_order`](Self::invariant_order) of each that is conserved.
    pub fn all(&self) -> Report {
        self.derivatives()
            .into_iter()
            .chain([self.order(), self.energy_order(), self.symmetry(), self.solvers()])
            .chain(self.declared_invariants())
            .chain(self.conserved.iter().map(|name| self.invariant_order(name)))
            .collect()
    }

    /// The state after `steps` steps of `h`, which may be negative, from `state` at `elapsed`.
    pub(super) fn flow(
        &self,
        method: (Hbvm, Solver),
        start: (f64, &[T]),
        h: f64,
        steps: u32,
    ) -> Result<Vec<T>, Error> {
        match self.flow_across_switches(method, start, h, steps)? {
            (state, pieces) if pieces <= steps => Ok(state),
            // The theorems say nothing of steps whose pieces depend on the direction or the solver.
            _ => Err(InputError::out_of_range("the steps", "are split at a switch here").into()),
        }
    }

    /// With the number of pieces, apart from those that take no time.
    pub(super) fn flow_across_switches(
        &self,
        (method, solver): (Hbvm, Solver),
        (elapsed, state): (f64, &[T]),
        h: f64,
        steps: u32,
    ) -> Result<(Vec<T>, u32), Error> {
        let start = self.time.clone() + exact(elapsed);
        let builder =
            Integrator::builder(&self.system).method(method).solver(solver).step(exact(h));
        let mut run = builder.conserve(&self.conserved).start(start.clone(), state)?;
        // A far target, so that no step is fitted to it.
        let far = start.clone()
            + exact::<T>(h * 2f64.powi(20))
            + start.clone().abs() * exact(h.signum() * 2f64.powi(-20));
        let span = exact::<T>(h.abs() * f64::from(steps));
        let slack = (start.clone().abs() + span.clone()) * epsilon() * exact(8.0);
        let (least, mut pieces) = (epsilon::<T>() * exact(h.abs()), 0);
        while (run.statistics().steps < steps.into()
            || (run.time() - start.clone()).abs() + slack.clone() < span)
            && run.step_toward(far.clone())?
        {
            pieces += u32::from((run.time() - run.previous_time()).abs() > least);
        }
        Ok((run.state().to_vec(), pieces))
    }

    /// The state after `steps` steps of the method from the start.
    pub(super) fn advance(&self, h: f64, steps: u32) -> Result<Vec<T>, Error> {
        self.flow((self.method, Solver::Auto), (0.0, &self.state), h, steps)
    }

    /// The differences, relative to the scales and in units of ε.
    pub(super) fn gaps(&self, one: &[T], other: &[T]) -> Vec<f64> {
        let gaps = one.iter().zip(other).zip(&self.scales);
        gaps.map(|((a, b), scale)| in_epsilons((a.clone() - b.clone()) / scale.clone())).collect()
    }
}

pub(super) fn in_epsilons<T: RealField>(error: T) -> f64 {
    to_f64(&(error / epsilon()))
}

/// The largest magnitude; infinite if one is not finite.
pub(super) fn largest(errors: &[f64]) -> f64 {
    errors.iter().fold(0.0, |worst, e| if e.is_nan() { f64::INFINITY } else { worst.max(e.abs()) })
}

/// The same in units of ε.
pub(super) fn worst<T: RealField>(errors: impl IntoIterator<Item = T>) -> f64 {
    largest(&errors.into_iter().map(in_epsilons).collect::<Vec<_>>())
}
