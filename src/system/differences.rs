//! Jacobians by finite differences.

use super::System;
use crate::linalg::Profile;
use crate::scalar::{RealField, epsilon};

impl<T: RealField> System<'_, T> {
    /// Approximates [`System::jacobian`] by forward differences, moving at once all columns that
    /// share no row, each by a share of its scale. `scratch` is at least three times as long as `x`.
    /// Returns the number of evaluations.
    pub(crate) fn difference_jacobian(
        &mut self,
        (t, x): (&T, &[T]),
        scales: &[T],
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
        let moved_entry = |j: usize| {
            // Nothing tells the unit of a component that is zero, and that nothing moves.
            let scale = if scales[j].is_zero() { T::one() } else { scales[j].clone() };
            x[j].clone() + relative_step.clone() * scale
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
