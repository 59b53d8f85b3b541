//! Whether a state lies on an event's surface g = 0, as nearly as the precision can tell.
//!
//! The answer depends on nothing but the time and the state. So the step that ends on the surface
//! and the step that starts there agree on it, whatever happens between them: the first reports
//! the event and the second does not. The switches inside g have surfaces of their own.

use crate::integrator::Integrator;
use crate::integrator::crossing::{Functions, Sampler};
use crate::scalar::{RealField, epsilon, exact};
use crate::system::Guarded;

/// Lends the guards of an event's function, and then the function itself.
pub(super) fn functions<'f, T>(function: &'f mut Guarded<'_, T>) -> Functions<'f, T> {
    Functions {
        count: function.guards.len() + 1,
        evaluate: &mut function.evaluate,
        reads: function.reads.as_deref(),
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// Takes the sampler of the events, which is to be put back.
    pub(super) fn take_sampler(&mut self) -> Box<Sampler<T>> {
        self.event_sampler.take().unwrap_or_else(|| {
            let (form, size) = (self.system.form(), self.system.dimension());
            Box::new(Sampler::new(form, size, self.stepper.basis(), self.polynomial.s))
        })
    }

    /// The least and the greatest value of each row, within two roundings of the time and of each `size`.
    pub(super) fn spreads(
        &mut self,
        function: &mut Guarded<'_, T>,
        (time, state): (&T, &[T]),
        size: &dyn Fn(usize) -> T,
    ) -> Vec<[T; 2]> {
        let mut sampler = self.take_sampler();
        let spreads =
            sampler.spreads(functions(function), (time, state), (&time.clone().abs(), size));
        self.event_sampler = Some(sampler);
        spreads
    }

    /// For each row: if rounding the point could make it zero or change its sign, by how much it can
    /// change it.
    pub(super) fn thicknesses(
        &mut self,
        function: &mut Guarded<'_, T>,
        point: (&T, &[T]),
    ) -> Vec<Option<T>> {
        let thickness =
            |[least, most]: [T; 2]| (least <= T::zero() && most >= T::zero()).then(|| most - least);
        let spreads = self.spreads(function, point, &|i| point.1[i].clone().abs());
        spreads.into_iter().map(thickness).collect()
    }

    /// Whether a `row` turns positive as the run goes on from a point on its surface. `None` if the point
    /// is not on it, moves along it, or enters a piece in which g is zero.
    pub(super) fn heading(
        &mut self,
        function: &mut Guarded<'_, T>,
        row: usize,
        (time, state): (&T, &[T]),
    ) -> Option<bool> {
        let noise = self.thicknesses(function, (time, state)).swap_remove(row)? * exact(8.0);
        let (rate, h) = (self.system.rate(time.clone(), state).ok()?, &self.polynomial.h);
        let may_be_flat =
            noise.is_zero() && row == function.own_row() && !function.switches().is_empty();
        // A central difference, in which the surface's curvature cancels.
        let mut rise = |offset: &T| {
            let [ahead, behind] = [offset.clone(), -offset.clone()].map(|offset| {
                let moved =
                    state.iter().zip(&rate).map(|(y, f)| y.clone() + offset.clone() * f.clone());
                function
                    .values(&(time.clone() + offset.clone()), &moved.collect::<Vec<_>>())
                    .swap_remove(row)
            });
            (ahead.is_zero(), ahead - behind)
        };
        // The slowest bounce that can be resolved has a speed of about √ε, and shows after √ε of the
        // time scale. A speed that is mere rounding needs all of that scale.
        let longest = h.clone().abs().max(time.clone().abs()) * epsilon::<T>().sqrt().sqrt().sqrt();
        let mut offset = h.clone() * epsilon();
        while !offset.is_zero() && offset.clone().abs() < longest {
            let (stays_at_zero, once) = rise(&offset);
            if stays_at_zero && (may_be_flat || once.clone().abs() > noise) {
                return None;
            } else if once.clone().abs() > noise {
                // Twice the offset doubles a first-order rise, and multiplies the next order by eight.
                let growth = rise(&(offset * exact(2.0))).1 / once.clone();
                return (growth > T::one() && growth < exact(4.0)).then(|| once > T::zero());
            }
            offset *= exact(4.0);
        }
        None
    }
}
