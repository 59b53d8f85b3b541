//! The linearised system.

use crate::linalg::{Profile, spectral_radius};
use crate::scalar::RealField;
use crate::system::Form;

/// In second-order form, `jacobian` is that of the acceleration, M⁻¹K.
pub(super) struct Frozen<'r, T> {
    pub profile: &'r Profile,
    pub jacobian: &'r [T],
    pub form: &'r Form<T>,
}

impl<T: RealField> Frozen<'_, T> {
    pub fn matrix(&self) -> (&Profile, &[T]) {
        (self.profile, self.jacobian)
    }

    /// The largest modulus of an eigenvalue of y′'s Jacobian, roughly.
    /// `scratch` is as long as two columns.
    pub fn spectral_radius(&self, scratch: &mut [T]) -> f64 {
        self.form.root(spectral_radius(&mut scratch[..2 * self.profile.size], |vector, product| {
            product.fill(T::zero());
            self.profile.cells().for_each(|(row, column, position)| {
                product[row] += self.jacobian[position].clone() * vector[column].clone()
            });
        }))
    }

    /// Where a component of the state lies in a vector of the solver: renumbered as in the profile,
    /// except for the momenta in second-order form.
    #[inline(always)]
    pub fn place(&self, component: usize) -> usize {
        self.profile.place(component)
    }
}
