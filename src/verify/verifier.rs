//! A system and a start to run checks on, and their natural scales.

use std::borrow::Borrow;

use super::Report;
use crate::integrator::collect_state;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::system::Shape;
use crate::{Error, Hbvm, Integrator, IntoSystem, Solver, System};

/// Checks a system near one start. The steps that it takes come from the problem itself.
#[derive(Clone, Debug)]
pub struct Verifier<'a, T: RealField> {
    pub(super) system: System<'a, T>,
    pub(super) time: T,
    pub(super) state: Vec<T>,
    pub(super) method: Hbvm,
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
        let builder =
            Integrator::builder(&system).method(Hbvm::gauss(4)?).solver(Solver::FixedPoint);
        let mut scout = builder.tolerance(exact(2f64.powi(-17))).start(time.clone(), &state)?;
        let far = time.clone() + exact(2f64.powi(60));
        let (mut longest, mut sizes) =
            (0f64, state.iter().map(|x| x.clone().abs()).collect::<Vec<_>>());
        for _ in 0..3 {
            scout.step_toward(far.clone())?;
            let length = to_f64(&(scout.time() - scout.previous_time()));
            // Where the solution is a polynomial, or at rest, any scale will do.
            if length > 2f64.powi(56) {
                break;
            }
            longest = longest.max(length);
            sizes
                .iter_mut()
                .zip(scout.state())
                .for_each(|(size, x)| *size = size.clone().max(x.clone().abs()));
        }
        let per_kind = if system.shape() == Shape::Ode { sizes.len() } else { sizes.len() / 2 };
        let scales = sizes.chunks(per_kind).flat_map(|kind| {
            let largest = largest_magnitude(kind);
            vec![if largest.is_zero() { T::one() } else { largest }; per_kind]
        });
        let time_scale = if longest > 0.0 { longest.log2().floor().exp2() } else { 1.0 };
        Ok(Self {
            scales: scales.collect(),
            method: Hbvm::gauss(2)?,
            system,
            time,
            state,
            time_scale,
        })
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
    /// [`symmetry`](Self::symmetry) and [`solvers`](Self::solvers).
    pub fn all(&self) -> Report {
        self.derivatives()
            .into_iter()
            .chain([self.order(), self.energy_order(), self.symmetry(), self.solvers()])
            .collect()
    }

    /// The state after `steps` steps of `h`, which may be negative, from `state` at `elapsed`.
    pub(super) fn flow(
        &self,
        (method, solver): (Hbvm, Solver),
        (elapsed, state): (f64, &[T]),
        h: f64,
        steps: u32,
    ) -> Result<Vec<T>, Error> {
        let start = self.time.clone() + exact(elapsed);
        let builder =
            Integrator::builder(&self.system).method(method).solver(solver).step(exact(h));
        let mut run = builder.start(start.clone(), state)?;
        // A far target, so that no step is fitted to it.
        let far = start.clone()
            + exact::<T>(h * 2f64.powi(20))
            + start.abs() * exact(h.signum() * 2f64.powi(-20));
        (0..steps).try_for_each(|_| run.step_toward(far.clone()).map(drop))?;
        Ok(run.state().to_vec())
    }

    /// The state after `steps` steps of the method from the start.
    pub(super) fn advance(&self, h: f64, steps: u32) -> Result<Vec<T>, Error> {
        self.flow((self.method, Solver::Auto), (0.0, &self.state), h, steps)
    }

    /// The largest difference, relative to the scales and in units of ε.
    pub(super) fn distance(&self, one: &[T], other: &[T]) -> f64 {
        let gaps = one.iter().zip(other).zip(&self.scales);
        worst(gaps.map(|((a, b), scale)| (a.clone() - b.clone()) / scale.clone()))
    }
}

/// The largest magnitude in units of ε; infinite if one is not finite.
pub(super) fn worst<T: RealField>(errors: impl IntoIterator<Item = T>) -> f64 {
    let sizes = errors.into_iter().map(|error| to_f64(&(error / epsilon())).abs());
    sizes.fold(0.0, |worst, size| if size.is_nan() { f64::INFINITY } else { worst.max(size) })
}
