//! Jacobians by finite differences.

use super::{Shape, System};
use crate::linalg::{Band, Profile};
use crate::scalar::{RealField, epsilon, largest_magnitude};

impl<T: RealField> System<'_, T> {
    /// Approximates [`System::jacobian`] by forward differences, moving at once all columns that
    /// share no row of the band. `scratch` is at least three times as long as `x`.
    /// Returns the number of evaluations.
    pub(crate) fn difference_jacobian(
        &mut self,
        t: T,
        x: &[T],
        profile: &Profile,
        matrix: &mut Band<T>,
        scratch: &mut [T],
    ) -> usize {
        let size = x.len();
        let (base, rest) = scratch.split_at_mut(size);
        let (moved, value) = rest[..2 * size].split_at_mut(size);
        self.at_point(t.clone(), x, base);
        let groups = size.min(profile.lower + profile.upper + 1);
        let relative_step = epsilon::<T>().sqrt();
        // A component that is passing through zero takes its scale from the others of its kind.
        let half = if self.shape() == Shape::Hamiltonian { size / 2 } else { size };
        let floors = [&x[..half], &x[half..]].map(|kind| match largest_magnitude(kind) {
            largest if largest.is_zero() => T::one(),
            largest => largest * relative_step.clone().sqrt(),
        });
        for group in 0..groups {
            let columns = (0..size).filter(|&j| profile.place(j) % groups == group);
            moved.clone_from_slice(x);
            for j in columns.clone() {
                moved[j] +=
                    relative_step.clone() * x[j].clone().abs().max(floors[j / half].clone());
            }
            self.at_point(t.clone(), moved, value);
            for (i, (value, base)) in value.iter().zip(&*base).enumerate() {
                // The one column of this group that can reach row i.
                let (row, first) =
                    (profile.place(i), profile.place(i).saturating_sub(profile.lower));
                let column = first + (group + groups - first % groups) % groups;
                if column < size && matrix.rows(column).contains(&row) {
                    *matrix.entry(row, column) = value.clone() - base.clone();
                }
            }
            for j in columns {
                let (column, step) = (profile.place(j), moved[j].clone() - x[j].clone());
                for entry in matrix.column_mut(column, matrix.rows(column)) {
                    *entry /= step.clone();
                }
            }
        }
        groups + 1
    }
}
