//! The Jacobian of a system at all stages of a step.

use super::{Shape, Stages, System};
use crate::InputError;
use crate::linalg::Profile;
use crate::scalar::{RealField, epsilon, largest_magnitude};

/// The derivatives of the force if a system is separable, and else of y′.
#[derive(Clone, Debug)]
pub(crate) struct StageJacobian<'a, T: RealField> {
    pub system: System<'a, T>,
    /// The row and the column of each entry. Those of a row are together.
    pub places: Vec<(u32, u32)>,
    /// Unless the field gives all stages at once.
    pointwise: Option<Box<Pointwise<T>>>,
}

#[derive(Clone, Debug)]
struct Pointwise<T> {
    profile: Profile,
    matrix: Vec<T>,
    /// Where each entry lies in that.
    positions: Vec<usize>,
    /// The unknown at each place of the profile.
    unknowns: Vec<usize>,
    /// For differences: the sizes that the start suggests, for components that pass through zero.
    scales: Vec<T>,
    point: Vec<T>,
}

impl<'a, T: RealField> StageJacobian<'a, T> {
    /// `None` unless the system is a formula that can be differentiated.
    pub fn of_formula(system: &System<'a, T>) -> Option<Self> {
        let (mut places, half) = (system.field.jacobian_places()?, system.size() as u32 / 2);
        if system.shape() == Shape::Hamiltonian {
            places.iter_mut().for_each(|(row, _)| *row = (*row + half) % (2 * half));
        }
        Some(Self { system: system.clone(), places, pointwise: None })
    }

    /// For any system near `state`, if the entries at one point fit so many `bytes`.
    pub fn new(system: &System<'a, T>, state: &[T], limit: u128) -> Result<Self, InputError> {
        let check = |entries: u128| match entries * size_of::<T>() as u128 {
            bytes if bytes > limit => Err(InputError::TooLarge { bytes, limit }),
            _ => Ok(()),
        };
        if let Some(exact) = Self::of_formula(system).filter(|_| !system.has_own_jacobian()) {
            return check(exact.places.len() as u128).map(|()| exact);
        }
        let (profile, size) = (system.profile()?, system.size());
        check(profile.entries())?;
        let mut unknowns = vec![0; size];
        (0..size).for_each(|unknown| unknowns[profile.place(unknown)] = unknown);
        let cell = |(row, column, position): (usize, usize, usize)| {
            ((unknowns[row] as u32, unknowns[column] as u32), position)
        };
        let mut cells: Vec<_> = profile.cells().map(cell).collect();
        cells.sort_unstable();
        let (places, positions) = cells.into_iter().unzip();
        let per_kind = if system.shape() == Shape::Hamiltonian { size / 2 } else { size };
        let scales = state[..size].chunks(per_kind).flat_map(|kind| {
            let largest = largest_magnitude(kind);
            vec![if largest.is_zero() { T::one() } else { largest }; per_kind]
        });
        let (scales, matrix) = (scales.collect(), vec![T::zero(); profile.entries() as usize]);
        let point = state[..size].to_vec();
        let pointwise = Pointwise { profile, matrix, positions, unknowns, scales, point };
        Ok(Self { system: system.clone(), places, pointwise: Some(Box::new(pointwise)) })
    }

    /// Writes a row of the outputs for each entry.
    #[inline]
    pub fn evaluate(&mut self, stages: &mut Stages<'_, T>) -> Result<(), InputError> {
        if let Some(pointwise) = &mut self.pointwise {
            return pointwise.evaluate(&mut self.system, stages);
        }
        if !self.places.is_empty() {
            self.system.field.jacobian_at_stages(stages);
        }
        if self.system.shape() == Shape::Hamiltonian {
            let rows = stages.outputs.chunks_exact_mut(stages.stride).zip(&self.places);
            for (entries, _) in rows.filter(|(_, it)| 2 * it.0 as usize >= self.system.size()) {
                entries.iter_mut().for_each(|entry| *entry = -entry.clone());
            }
        }
        Ok(())
    }

    /// The row, the column and the value of each entry of the whole rate's Jacobian at a point.
    pub fn of_rate(&mut self, time: T, state: &[T]) -> Result<Vec<(usize, usize, T)>, InputError> {
        let mut values = vec![T::zero(); self.places.len()];
        self.evaluate(&mut Stages::point(&time, &state[..self.system.size()], &mut values))?;
        let masses = self.system.form().inverse_masses();
        let velocities = masses.iter().enumerate().map(|(i, w)| (i, masses.len() + i, w.clone()));
        let entries = self.places.iter().zip(values);
        let entries =
            entries.map(|(&(i, j), value)| (masses.len() + i as usize, j as usize, value));
        Ok(velocities.chain(entries).collect())
    }
}

impl<T: RealField> Pointwise<T> {
    #[inline(never)]
    fn evaluate(
        &mut self,
        system: &mut System<'_, T>,
        stages: &mut Stages<'_, T>,
    ) -> Result<(), InputError> {
        for (stage, time) in stages.times.iter().enumerate() {
            for (row, value) in self.point.iter_mut().enumerate() {
                value.clone_from(&stages.inputs[row * stages.stride + stage]);
            }
            if !system.jacobian(time.clone(), &self.point, &self.profile, &mut self.matrix)? {
                self.take_differences(system, time);
            }
            for (entry, &position) in self.positions.iter().enumerate() {
                stages.outputs[entry * stages.stride + stage].clone_from(&self.matrix[position]);
            }
        }
        Ok(())
    }

    fn take_differences(&mut self, system: &mut System<'_, T>, time: &T) {
        let mut values = [self.point.clone(), self.point.clone()];
        for (place, &column) in self.unknowns.iter().enumerate() {
            let middle = self.point[column].clone();
            let ends = either_side(&middle, &self.scales[column]);
            for (end, values) in ends.iter().zip(&mut values) {
                self.point[column] = end.clone();
                system.at_point(time.clone(), &self.point, values);
            }
            self.point[column] = middle;
            for (row, position) in self.profile.column(place) {
                let [above, below] = [0, 1].map(|side| values[side][self.unknowns[row]].clone());
                self.matrix[position] = (above - below) / (ends[0].clone() - ends[1].clone());
            }
        }
    }
}

/// The points of a central difference, for a number of at least this `scale`. The step ε^⅓ balances
/// rounding against truncation, at an error of ε^⅔.
pub(crate) fn either_side<T: RealField>(middle: &T, scale: &T) -> [T; 2] {
    let step = middle.clone().abs().max(scale.clone()) * epsilon::<T>().cbrt();
    [middle.clone() + step.clone(), middle.clone() - step]
}
