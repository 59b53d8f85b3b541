//! A neighbouring trajectory that stands in for the derivatives inside a dual number.
//!
//! Comparisons of dual numbers see only the value. At an equilibrium the value converges at once
//! and allows any step, while the derivatives need the sweeps and the steps of the linearised
//! flow. A step from a slightly different start shows how many those are.

use super::measure::StepView;
use crate::scalar::{RealField, epsilon, exact, is_plain_number, precision_bits, to_f64};
use crate::solver::{Point, Polynomial};
use crate::system::{Form, System};

#[derive(Clone, Debug)]
pub(super) struct Neighbour<T: RealField> {
    pub start: Point<T>,
    pub end: Point<T>,
    pub polynomial: Polynomial<T>,
    relative_distance: T,
}

impl<T: RealField> Neighbour<T> {
    /// `RealField` does not say whether a type carries derivatives, but one that does is at least
    /// twice as large as its digits need. A false alarm only costs time.
    pub fn if_needed(system: &System<'_, T>, s: usize) -> Option<Self> {
        let is_roomy = 8 * size_of::<T>() > 2 * precision_bits::<T>();
        (is_roomy && !is_plain_number::<T>()).then(|| {
            let start = Point::new(T::zero(), vec![T::zero(); system.dimension()]);
            let polynomial = Polynomial::zeros(system.size(), s);
            Self {
                end: start.clone(),
                start,
                polynomial,
                relative_distance: epsilon::<T>().sqrt().sqrt(),
            }
        })
    }

    /// Moves each component by a share of its scale in a step of `h`. `scales` has those of the rows.
    pub fn place_near(&mut self, point: &Point<T>, (form, scales): (&Form<T>, &[T]), h: &T) {
        self.start.copy_from(point);
        // Any small change will do for a component that nothing moves.
        let known = scales.iter().filter(|scale| !scale.is_zero()).cloned();
        let fallback = known.reduce(T::min).unwrap_or_else(T::one);
        for (index, value) in self.start.state.iter_mut().enumerate() {
            let row = index % scales.len();
            let mut scale =
                if scales[row].is_zero() { fallback.clone() } else { scales[row].clone() };
            if index != row {
                let impulse = scale / (h.clone() * form.inverse_masses()[row].clone());
                scale = impulse.abs().max(value.clone().abs());
            }
            // Unequal shares, so that the shift is no symmetry of the system.
            let share = exact::<T>(1.0 + (index * 5 % 8) as f64 / 8.0);
            *value += scale * self.relative_distance.clone() * share;
        }
    }

    /// The sweeps that bring the derivatives to round-off, from those that the neighbour took: its
    /// difference started a quarter of the digits nearer.
    pub fn sweeps_for_derivatives(sweeps: usize) -> usize {
        sweeps + sweeps / 3 + 1
    }

    /// The error of the linearised flow over `step`, in units of `target`.
    pub fn error(&self, step: &StepView<'_, T>, target: &T) -> f64 {
        let (s, rows) = (self.polynomial.s, self.polynomial.gamma.len());
        let first = step.start.len() - rows;
        let mut last_term = T::zero();
        for row in 0..rows {
            let gap =
                |ours: &[T], theirs: &[T], i: usize| (ours[i].clone() - theirs[i].clone()).abs();
            let scale = gap(&self.start.state, step.start, first + row).max(gap(
                &self.end.state,
                step.end,
                first + row,
            ));
            let last = gap(self.polynomial.gamma.row(row), step.polynomial.gamma.row(row), s - 1);
            if scale > T::zero() {
                last_term = last_term.max(last * step.polynomial.h.clone().abs() / scale);
            }
        }
        // That term is of order hˢ, and the error of order h²ˢ⁺¹.
        let power = (2 * s + 1) as f64 / s as f64;
        (power * to_f64(&last_term).ln() - to_f64(&target.clone().ln())).exp()
    }
}
