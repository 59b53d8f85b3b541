//! The linearised system.

use crate::linalg::{Band, Profile, spectral_radius};
use crate::scalar::RealField;
use crate::system::Form;

/// In second-order form, `jacobian` is that of the force, K.
pub(super) struct Frozen<'r, T> {
    pub profile: &'r Profile,
    pub jacobian: &'r Band<T>,
    pub form: &'r Form<T>,
}

impl<T: RealField> Frozen<'_, T> {
    /// Calls `visit` with the row, the column and the value of each entry of the Jacobian, or of
    /// M⁻¹K in second-order form. `scratch` is as long as a column.
    pub fn for_each_entry(&self, scratch: &mut [T], mut visit: impl FnMut(usize, usize, T)) {
        scratch[..self.profile.size].fill(T::one());
        for (coordinate, inverse_mass) in self.form.inverse_masses().iter().enumerate() {
            scratch[self.profile.place(coordinate)] = inverse_mass.clone();
        }
        for column in 0..self.profile.size {
            let rows = self.jacobian.rows(column);
            for (row, entry) in rows.clone().zip(self.jacobian.column(column, rows)) {
                visit(row, column, entry.clone() * scratch[row].clone());
            }
        }
    }

    /// The largest modulus of an eigenvalue of y′'s Jacobian, roughly.
    /// `scratch` is as long as three columns.
    pub fn spectral_radius(&self, scratch: &mut [T]) -> f64 {
        let (vectors, rest) = scratch.split_at_mut(2 * self.profile.size);
        self.form.root(spectral_radius(vectors, |vector, product| {
            product.fill(T::zero());
            self.for_each_entry(rest, |row, column, entry| {
                product[row] += entry * vector[column].clone()
            });
        }))
    }

    /// Where a component of the state lies in a vector of the solver: renumbered as in the band,
    /// except for the momenta in second-order form.
    #[inline(always)]
    pub fn place(&self, component: usize) -> usize {
        self.profile.place(component)
    }
}
