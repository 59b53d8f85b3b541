//! A charge in a Biot–Savart field.

use crate::scalar::{ratio, rows};
use crate::system::Stages;
use crate::{Hamiltonian, RealField};

/// H = |v|²/2 with v = (px − αx/ρ², py − αy/ρ², pz + α ln ρ) and ρ² = x² + y².
#[derive(Clone, Debug)]
pub(super) struct ChargedParticle<T> {
    pub alpha: T,
}

#[inline(always)]
fn rho_squared<T: RealField>(x: &T, y: &T) -> T {
    x.clone() * x.clone() + y.clone() * y.clone()
}

impl<T: RealField> ChargedParticle<T> {
    /// ∂H/∂x, ∂H/∂y and v, given ln ρ².
    #[inline(always)]
    fn derivatives(&self, [x, y, px, py, pz]: [T; 5], logarithm: T) -> [T; 5] {
        let inverse = T::one() / rho_squared(&x, &y);
        let field = self.alpha.clone() * inverse.clone();
        let (vx, vy) = (px - field.clone() * x.clone(), py - field.clone() * y.clone());
        let vz = pz + self.alpha.clone() * ratio(1, 2) * logarithm;
        let outward = (vx.clone() * x.clone() + vy.clone() * y.clone()) * inverse;
        let radial = outward.clone() + outward + vz.clone();
        let along_x = field.clone() * (x * radial.clone() - vx.clone());
        [along_x, field * (y * radial - vy.clone()), vx, vy, vz]
    }

    fn derivatives_at(&self, y: &[T]) -> [T; 5] {
        self.derivatives([0, 1, 3, 4, 5].map(|i| y[i].clone()), rho_squared(&y[0], &y[1]).ln())
    }
}

impl<T: RealField> Hamiltonian<T> for ChargedParticle<T> {
    fn degrees_of_freedom(&self) -> usize {
        3
    }

    fn energy(&self, _t: T, y: &[T]) -> T {
        let [_, _, vx, vy, vz] = self.derivatives_at(y);
        (rho_squared(&vx, &vy) + vz.clone() * vz) * ratio(1, 2)
    }

    fn gradient(&self, _t: T, y: &[T], gradient: &mut [T]) {
        let [along_x, along_y, vx, vy, vz] = self.derivatives_at(y);
        gradient.clone_from_slice(&[along_x, along_y, T::zero(), vx, vy, vz]);
    }

    #[inline(always)]
    fn gradient_at_stages(&self, mut stages: Stages<'_, T>) {
        // The row of ∂H/∂z, which is zero, first holds the logarithms.
        stages.update(
            [0, 1],
            [2],
            #[inline(always)]
            |_t, [x, y], _| [rho_squared(&x, &y)],
        );
        rows::ln(stages.output(2));
        stages.update(
            [0, 1, 3, 4, 5],
            [0, 1, 2, 3, 4, 5],
            #[inline(always)]
            |_t, state, [_, _, logarithm, ..]| {
                let [along_x, along_y, vx, vy, vz] = self.derivatives(state, logarithm);
                [along_x, along_y, T::zero(), vx, vy, vz]
            },
        );
    }
}
