//! Jacobians by finite differences.

use super::{Shape, System};
use crate::linalg::Profile;
use crate::scalar::{RealField, epsilon, largest_magnitude};

impl<T: RealField> System<'_, T> {
    /// Approximates [`System::jacobian`] by forward differences, moving at once all columns that
    /// share no row. `scratch` is at least three times as long as `x`.
    /// Returns the number of evaluations.
    pub(crate) fn difference_jacobian(
        &mut self,
        t: T,
        x: &[T],
        profile: &Profile,
        entries: &mut [T],
        scratch: &mut [T],
    ) -> usize {
        let size = x.len();
        let (base, rest) = scratch.split_at_mut(size);
        let (moved, value) = rest[..2 * size].split_at_mut(size);
        self.at_point(t.clone(), x, base);
        let groups = (0..size).map(|column| profile.group(column) + 1).max().unwrap_or(0);
        let relative_step = epsilon::<T>().sqrt();
        // A component that is passing through zero takes its scale from the others of its kind.
        let half = if self.shape() == Shape::Hamiltonian { size / 2 } else { size };
        let floors = [&x[..half], &x[half..]].map(|kind| match largest_magnitude(kind) {
            largest if largest.is_zero() => T::one(),
            largest => largest * relative_step.clone().sqrt(),
        });
        let moved_entry = |j: usize| {
            let size = x[j].clone().abs().max(floors[j / half].clone());
            x[j].clone() + relative_step.clone() * size
        };
        for group in 0..groups {
            let columns = (0..size).filter(|&j| profile.group(profile.place(j)) == group);
            moved.clone_from_slice(x);
            columns.clone().for_each(|j| moved[j] = moved_entry(j));
            self.at_point(t.clone(), moved, value);
            let differences = &mut *moved;
            (0..size)
                .for_each(|i| differences[profile.place(i)] = value[i].clone() - base[i].clone());
            for j in columns {
                let step = moved_entry(j) - x[j].clone();
                for (row, position) in profile.column(profile.place(j)) {
                    entries[position] = differences[row].clone() / step.clone();
                }
            }
        }
        groups + 1
    }
}
