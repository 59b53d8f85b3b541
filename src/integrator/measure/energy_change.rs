//! A step's change of energy, against what rounding explains.

use super::StepView;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};

/// |H| + Σ|yᵢ ∂H/∂yᵢ|: in units of ε, the rounding error of H and of its argument.
pub(in crate::integrator) fn energy_scale<T: RealField>(energy: &T, state: &[T], rate: &[T]) -> T {
    let partners = rate[rate.len() / 2..].iter().chain(rate);
    let terms = state.iter().zip(partners).map(|(y, slope)| (y.clone() * slope.clone()).abs());
    terms.fold(energy.clone().abs(), |sum, term| sum + term)
}

/// The rounding error of a step's change of energy.
pub(in crate::integrator) struct Balance<T> {
    /// In units of ε.
    pub scale: T,
}

impl<T: RealField> Balance<T> {
    /// To that of H and of the state, the step adds Σ|h qᵢ′ pᵢ′|. It ends with y′ = `rate`.
    #[inline]
    pub fn of_energy(step: &StepView<'_, T>, rate: &[T], energy: &T) -> Self {
        let half = rate.len() / 2;
        let size =
            |i: usize| (step.start[i].clone().abs() + step.end[i].clone().abs()) * exact(0.5);
        let mut scale = energy.clone().abs() + step.tables.underflow_scale.clone();
        for (i, j) in (0..half).map(|i| (i, half + i)) {
            let (velocity, force) = (speed(step, rate, i), speed(step, rate, j));
            scale += size(j) * velocity.clone()
                + (size(i) + step.polynomial.h.clone().abs() * velocity) * force;
        }
        Self { scale }
    }

    /// The same for any invariant, from its slope along each component at both ends of the step.
    pub fn of_invariant<'s>(
        step: &StepView<'_, T>,
        rate: &[T],
        value: &T,
        slopes: impl Iterator<Item = (usize, [&'s T; 2])>,
    ) -> Self {
        let mean = |[a, b]: [&T; 2]| (a.clone().abs() + b.clone().abs()) * exact(0.5);
        let way = |i: usize| step.polynomial.h.clone().abs() * speed(step, rate, i);
        let terms =
            slopes.map(|(i, ends)| mean(ends) * (mean([&step.start[i], &step.end[i]]) + way(i)));
        let own = value.clone().abs() + step.tables.underflow_scale.clone();
        Self { scale: terms.fold(own, |sum, term| sum + term) }
    }

    pub fn in_roundings(&self, change: T) -> f64 {
        // Sums of these must stay finite.
        const MOST: f64 = f64::MAX / (1u64 << 32) as f64;
        if change.is_zero() {
            return 0.0;
        }
        to_f64(&(change / self.scale.clone() / epsilon())).clamp(-MOST, MOST)
    }
}

/// The size of a component's rate over the step, which may end just where that is zero.
#[inline(always)]
pub(super) fn speed<T: RealField>(step: &StepView<'_, T>, rate: &[T], i: usize) -> T {
    match i.checked_sub(step.first_row()) {
        Some(row) => {
            largest_magnitude(&step.polynomial.gamma.row(row)[..4]).max(rate[i].clone().abs())
        }
        None => rate[i].clone().abs(),
    }
}
