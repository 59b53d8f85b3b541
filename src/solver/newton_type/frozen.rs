//! The linearised system.

use crate::linalg::Profile;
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

    /// Where a component of the state lies in a vector of the solver: renumbered as in the profile,
    /// except for the momenta in second-order form.
    #[inline(always)]
    pub fn place(&self, component: usize) -> usize {
        self.profile.place(component)
    }
}
