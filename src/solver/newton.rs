//! The simplified Newton iteration.

use nalgebra::DMatrix;

use super::linearization::Frozen;
use crate::linalg::{BandLu, Profile, add_multiple, padded};
use crate::method::{Basis, Blending};
use crate::scalar::RealField;

/// The factors of I − hJ ⊗ X, or of I − h²M⁻¹K ⊗ X² for a separable system. The s coefficients of
/// a component lie together, so a banded Jacobian gives a banded matrix.
#[derive(Debug)]
pub(super) struct Newton<T: RealField> {
    factors: BandLu<T>,
    basis: Basis<T>,
    /// X or X².
    block: DMatrix<T>,
    /// The diagonals of `block` on each side of its main one.
    reach: usize,
    x_inverse: DMatrix<T>,
    h: T,
    vector: Vec<T>,
}

/// The size and the band of the matrix.
fn shape(profile: &Profile, s: usize, separable: bool) -> (usize, usize, usize) {
    let reach = reach(s, separable);
    (profile.size * s, profile.lower * s + reach, profile.upper * s + reach)
}

fn reach(s: usize, separable: bool) -> usize {
    (1 + usize::from(separable)).min(s - 1)
}

impl<T: RealField> Newton<T> {
    pub fn bytes(profile: &Profile, s: usize, separable: bool) -> u128 {
        let (size, lower, upper) = shape(profile, s, separable);
        BandLu::<T>::bytes(size, lower, upper)
    }

    pub fn new(profile: &Profile, s: usize, separable: bool) -> Self {
        let (size, lower, upper) = shape(profile, s, separable);
        let basis = Basis::new(s);
        let x = DMatrix::from_fn(s, s, |i, j| basis.x_entry(i, j).high);
        let square = |i, j| basis.x_times(&x.as_slice()[j * s..][..s], i);
        Self {
            factors: BandLu::new(size, lower, upper),
            block: if separable { DMatrix::from_fn(s, s, square) } else { x.clone() },
            reach: reach(s, separable),
            x_inverse: Blending::shared(s).x_inverse.clone(),
            basis,
            h: T::zero(),
            vector: vec![T::zero(); size],
        }
    }

    pub fn factor(&mut self, frozen: &Frozen<'_, T>, h: &T) -> bool {
        let s = self.block.nrows();
        self.h = h.clone();
        let scale =
            if frozen.inverse_masses.is_empty() { h.clone() } else { h.clone() * h.clone() };
        let size = self.vector.len();
        self.factors.factor(|matrix| {
            frozen.for_each_entry(&mut self.vector, |row, column, entry| {
                let factor = -entry * scale.clone();
                for j in 0..s {
                    let band = j.saturating_sub(self.reach)..s.min(j + self.reach + 1);
                    let source = &self.block.as_slice()[j * s..][band.clone()];
                    let rows = row * s + band.start..row * s + band.end;
                    add_multiple(matrix.column_mut(column * s + j, rows), factor.clone(), source);
                }
            });
            (0..size).for_each(|i| *matrix.entry(i, i) += T::one());
        })
    }

    pub fn solve(&mut self, frozen: &Frozen<'_, T>, residual: &[T], increments: &mut [T]) {
        let (s, size) = (self.block.nrows(), frozen.profile.size);
        let span = |row: usize| row * padded(s)..row * padded(s) + s;
        // The q rows read Δq − hM⁻¹XΔp = r. They eliminate Δp, and afterwards give it.
        for row in 0..size {
            let entries = &mut self.vector[frozen.place(row) * s..][..s];
            entries.clone_from_slice(&residual[span(row)]);
            if let Some(inverse_mass) = frozen.inverse_masses.get(row) {
                let scale = self.h.clone() * inverse_mass.clone();
                for (j, entry) in entries.iter_mut().enumerate() {
                    *entry += scale.clone() * self.basis.x_times(&residual[span(size + row)], j);
                }
            }
        }
        self.factors.solve(&mut self.vector);
        for row in 0..size {
            let entries = &self.vector[frozen.place(row) * s..][..s];
            increments[span(row)].clone_from_slice(entries);
            if let Some(inverse_mass) = frozen.inverse_masses.get(row) {
                let scale = T::one() / (self.h.clone() * inverse_mass.clone());
                let impulses = &mut increments[span(size + row)];
                impulses.fill(T::zero());
                for (j, (entry, residual)) in entries.iter().zip(&residual[span(row)]).enumerate() {
                    let factor = (entry.clone() - residual.clone()) * scale.clone();
                    add_multiple(impulses, factor, &self.x_inverse.as_slice()[j * s..][..s]);
                }
            }
        }
    }
}
