//! The settings of a run, and the method that follows from them.

use super::limits::Limits;
use crate::InputError;
use crate::linalg::padded;
use crate::method::{Hbvm, SplittingFactors};
use crate::scalar::{RealField, epsilon, to_f64};
use crate::solver::{Guess, NewtonSettings, Solver, is_refinable};
use crate::system::{Conserved, Shape, System};

const DEFAULT_MEMORY_LIMIT: u64 = 4 << 30;
/// The highest default without refinement, whose tables take s³ products in twice the precision.
const MOST_PLAIN_DEGREE: usize = 64;
const MAX_INNER_ITERATIONS: usize = 64;

/// What the user fixed. `None` leaves a choice to the integrator.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Settings<T> {
    pub k: Option<usize>,
    pub s: Option<usize>,
    pub step: Option<T>,
    pub tolerance: Option<T>,
    pub first_step: Option<T>,
    pub limits: Limits<T>,
    pub solver: Solver,
    pub inner_iterations: Option<usize>,
    pub guess: Guess,
    pub memory_limit: u64,
    pub conserved: Conserved,
}

impl<T> Default for Settings<T> {
    fn default() -> Self {
        Self {
            k: None,
            s: None,
            step: None,
            tolerance: None,
            first_step: None,
            limits: Limits::none(),
            solver: Solver::Auto,
            inner_iterations: None,
            guess: Guess::Auto,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            conserved: Conserved::Named(Vec::new()),
        }
    }
}

#[cfg(feature = "runtime")]
impl<T> Settings<T> {
    pub fn map<U>(&self, convert: fn(&T) -> U) -> Settings<U> {
        let Self { k, s, solver, inner_iterations, guess, memory_limit, .. } = *self;
        Settings {
            k,
            s,
            step: self.step.as_ref().map(convert),
            tolerance: self.tolerance.as_ref().map(convert),
            first_step: self.first_step.as_ref().map(convert),
            limits: self.limits.map(convert),
            solver,
            inner_iterations,
            guess,
            memory_limit,
            conserved: self.conserved.clone(),
        }
    }
}

impl<T: RealField> Settings<T> {
    pub fn check(&mut self) -> Result<(), InputError> {
        if let Some(step) = &self.step {
            InputError::check_finite("the step", step)?;
            if step.is_zero() {
                return Err(InputError::out_of_range("the step", "must not be zero"));
            }
        }
        if let Some(tolerance) = &self.tolerance {
            InputError::check_positive("the tolerance", tolerance)?;
            if *tolerance >= T::one() {
                return Err(InputError::out_of_range("the tolerance", "is relative, so below 1"));
            }
            if self.step.is_some() {
                return Err(InputError::out_of_range("a tolerance", "cannot go with a fixed step"));
            }
        }
        if let Some(first) = &self.first_step {
            InputError::check_positive("the first step", first)?;
            if self.step.is_some() {
                return Err(InputError::out_of_range(
                    "a first step",
                    "cannot go with a fixed step",
                ));
            }
        }
        self.limits.check(self.step.as_ref())?;
        if self.inner_iterations.is_some_and(|mu| !(1..=MAX_INNER_ITERATIONS).contains(&mu)) {
            let requirement = format!("must be from 1 to {MAX_INNER_ITERATIONS}");
            return Err(InputError::out_of_range("the number of inner iterations", requirement));
        }
        Ok(())
    }

    pub fn is_always_stiff(&self) -> bool {
        !matches!(self.solver, Solver::Auto | Solver::FixedPoint)
    }

    /// Whether k follows the energy of `system`, or the invariants that it conserves.
    pub fn chooses_k(&self, system: &System<'_, T>) -> bool {
        self.k.is_none() && (system.has_constant_energy() || system.conserves_invariants())
    }

    /// The method to start with.
    pub fn method(&self, system: &System<'_, T>) -> Result<Hbvm, InputError> {
        let s = self.s.unwrap_or_else(|| {
            // The cheapest degree is about the number of digits asked for, and grows more slowly
            // beyond f64: 24 was measured for 32 digits, and 36 for 77. With refined steps it was 40
            // for 77, and the highest for 308. The kernels work on groups of four.
            let is_for_energy = self.chooses_k(system) && !self.is_always_stiff();
            let tolerance = self.tolerance.clone().filter(|_| !is_for_energy);
            let accuracy = tolerance.unwrap_or_else(epsilon).max(epsilon());
            let digits = -to_f64(&accuracy.log10());
            let (growth, most) =
                if is_refinable(system) { (0.36, Hbvm::MAX_S) } else { (0.31, MOST_PLAIN_DEGREE) };
            let degree = if digits > 16.0 { 12.0 + growth * digits } else { digits };
            let most = match self.solver {
                Solver::Splitting => SplittingFactors::<T>::MAX_S,
                Solver::Blended => 8,
                _ => most,
            };
            padded(degree.ceil() as usize).min(most).min(self.k.unwrap_or(most)).max(1)
        });
        let chosen = if system.shape() == Shape::Ode || s > Hbvm::MAX_S { s } else { padded(s) };
        Hbvm::new(self.k.unwrap_or(chosen), s)
    }

    pub fn newton(&self, s: usize) -> NewtonSettings {
        // With two inner iterations, the splitting for s = 6 does not converge for every step.
        let inner_iterations = self.inner_iterations.unwrap_or(if s == 6 { 3 } else { 2 });
        NewtonSettings { solver: self.solver, s, inner_iterations, memory_limit: self.memory_limit }
    }
}
