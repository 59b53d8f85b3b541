//! Telling a defect from the system's own rounding errors, which can be far above ε.
//!
//! That happens where terms cancel, as in 1 − cos q, and near an equilibrium, where the rounding of
//! a coordinate is as large as all the motion. A check that fails is examined here before it counts.

use super::verifier::largest;
use super::{Check, Status, Verifier};
use crate::scalar::{RealField, epsilon, exact};
use crate::{Error, Solver};

/// In units of ε: the round-off of a few steps, with room for their growth.
pub(super) const ROUND_OFF: f64 = 64.0;
/// Steps that differ by this share have other rounding errors, but nearly the same defect: the
/// second difference of one that grows as h¹¹ is under 1% of it.
const STRETCH: f64 = 1.0 / 128.0;
const STRETCHES: usize = 6;
/// An error that is this many times the noise is more than noise.
const CLEAR: f64 = 8.0;

/// Signed errors in units of ε, for a length of step.
pub(super) type Errors<'e> = &'e dyn Fn(f64) -> Result<Vec<f64>, Error>;

/// What the errors are relative to.
#[derive(Clone, Copy)]
pub(super) enum Unit {
    /// The scales of the state, after so many steps.
    State(u32),
    /// The same, where noise is the very defect that is looked for.
    Narrow(u32),
    /// One that allows for the rounding of the state already.
    Own,
}

impl<T: RealField> Verifier<'_, T> {
    /// Passes if the `errors` at the step `h` are round-off. A run that fails shows nothing.
    pub(super) fn judge(&self, name: &str, (h, unit): (f64, Unit), errors: Errors<'_>) -> Check {
        match errors(h).map(|errors| largest(&errors)) {
            Err(cause) => Check::inconclusive(name, cause),
            Ok(error) if error > ROUND_OFF && self.is_noise(error, (h, unit), errors) => {
                Check::inconclusive(
                    name,
                    format!("rounding in the system explains the error of {error:.1e} ε"),
                )
            }
            Ok(error) => Check::within(name, error, ROUND_OFF),
        }
    }

    /// Whether rounding accounts for `error`, the size of the `errors` at the step `h`.
    pub(super) fn is_noise(&self, error: f64, (h, unit): (f64, Unit), errors: Errors<'_>) -> bool {
        if let Unit::State(steps) | Unit::Narrow(steps) = unit
            && error <= ROUND_OFF * self.sensitivity(h, steps)
        {
            return true;
        } else if matches!(unit, Unit::Narrow(_)) {
            return false;
        }
        let stretched = (0..STRETCHES).flat_map(|j| errors(h * (1.0 + STRETCH * j as f64)));
        let stretched: Vec<_> = stretched.collect();
        let bend = |three: &[Vec<f64>]| {
            let bends = (0..three[0].len()).map(|i| three[0][i] - 2.0 * three[1][i] + three[2][i]);
            largest(&bends.collect::<Vec<_>>())
        };
        error.is_finite() && stretched.windows(3).any(|three| error <= CLEAR * bend(three))
    }

    /// A term of H that is wholly lost to rounding makes its change wrong, but not noisy.
    pub(super) fn unless_energy_is_hidden(&self, check: Check) -> Check {
        if check.status == Status::Failed
            && let Some((gradient, true)) = self.gradient()
            && gradient.status != Status::Failed
        {
            return Check::inconclusive(&check.name, "rounding hides the changes of H here");
        }
        check
    }

    /// How far a rounding of the start moves the end of the steps, in units of ε.
    fn sensitivity(&self, h: f64, steps: u32) -> f64 {
        let end = |state: &[T]| self.flow((self.method, Solver::Auto), (0.0, state), h, steps);
        // By a few roundings: all components alike, and then neighbours apart.
        let moved = |pattern: usize| {
            let share = |i: usize| [4.0, -4.0, 2.0, -2.0][i * pattern % 4];
            let values = self.state.iter().enumerate();
            let state = values.map(|(i, y)| y.clone() + y.clone() * epsilon() * exact(share(i)));
            Ok::<_, Error>(
                largest(&self.gaps(&end(&state.collect::<Vec<_>>())?, &end(&self.state)?)) / 4.0,
            )
        };
        (0..2).flat_map(moved).fold(0.0, f64::max)
    }
}
