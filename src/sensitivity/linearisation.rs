//! The Jacobian of a system's whole rate at a point, whatever the system's shape.

use crate::linalg::Profile;
use crate::scalar::{RealField, epsilon, largest_magnitude};
use crate::system::Shape;
use crate::{InputError, System};

/// The most memory for the system's own Jacobian.
const MOST_BYTES: u128 = 1 << 30;

#[derive(Clone, Debug)]
pub(super) struct Linearisation<'a, T: RealField> {
    pub system: System<'a, T>,
    profile: Profile,
    /// The unknown at each place of the profile.
    unknowns: Vec<usize>,
    matrix: Vec<T>,
    /// For differences: the sizes that the start suggests, for components that pass through zero.
    scales: Vec<T>,
    /// The row, the column and the value of each entry that is not zero.
    pub entries: Vec<(usize, usize, T)>,
}

impl<'a, T: RealField> Linearisation<'a, T> {
    pub fn new(system: System<'a, T>, time: T, state: &[T]) -> Result<Self, InputError> {
        let (profile, size) = (system.profile()?, system.size());
        let bytes = profile.entries() * size_of::<T>() as u128;
        if bytes > MOST_BYTES {
            return Err(InputError::TooLarge { bytes, limit: MOST_BYTES });
        }
        let mut unknowns = vec![0; size];
        (0..size).for_each(|unknown| unknowns[profile.place(unknown)] = unknown);
        let per_kind = if system.shape() == Shape::Hamiltonian { size / 2 } else { size };
        let scales = state[..size].chunks(per_kind).flat_map(|kind| {
            let largest = largest_magnitude(kind);
            vec![if largest.is_zero() { T::one() } else { largest }; per_kind]
        });
        let (scales, matrix) = (scales.collect(), vec![T::zero(); profile.entries() as usize]);
        let mut this = Self { system, profile, unknowns, matrix, scales, entries: Vec::new() };
        this.move_to(time, state)?;
        Ok(this)
    }

    /// Fills in the `entries`.
    pub fn move_to(&mut self, time: T, state: &[T]) -> Result<(), InputError> {
        let argument = &state[..self.system.size()];
        if !self.system.jacobian(time.clone(), argument, &self.profile, &mut self.matrix)? {
            self.take_differences(time, argument);
        }
        let mut entries = std::mem::take(&mut self.entries);
        entries.clear();
        entries.extend(self.cells().filter(|(.., value)| !value.is_zero()));
        self.entries = entries;
        Ok(())
    }

    /// Every entry that can be other than zero.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, T)> {
        let masses = self.system.form().inverse_masses();
        let velocities = masses.iter().enumerate().map(|(i, w)| (i, masses.len() + i, w.clone()));
        let stored = self.profile.cells().map(|(row, column, position)| {
            let value = self.matrix[position].clone();
            (masses.len() + self.unknowns[row], self.unknowns[column], value)
        });
        velocities.chain(stored)
    }

    /// The step ε^⅓ balances rounding against truncation, at an error of ε^⅔.
    fn take_differences(&mut self, time: T, argument: &[T]) {
        let mut moved = argument.to_vec();
        let mut values = [moved.clone(), moved.clone()];
        for (place, &column) in self.unknowns.iter().enumerate() {
            let middle = argument[column].clone();
            let step =
                middle.clone().abs().max(self.scales[column].clone()) * epsilon::<T>().cbrt();
            let ends = [middle.clone() + step.clone(), middle.clone() - step];
            for (end, values) in ends.iter().zip(&mut values) {
                moved[column] = end.clone();
                self.system.at_point(time.clone(), &moved, values);
            }
            moved[column] = middle;
            for (row, position) in self.profile.column(place) {
                let [above, below] = [0, 1].map(|side| values[side][self.unknowns[row]].clone());
                self.matrix[position] = (above - below) / (ends[0].clone() - ends[1].clone());
            }
        }
    }
}
