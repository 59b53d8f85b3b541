//! The one matrix that the blended iteration and the splitting factor, and their vectors.

use nalgebra::DMatrix;

use super::linearization::Frozen;
use crate::linalg::{BandLu, Profile, add_multiple, padded};
use crate::scalar::RealField;

/// The factors of I − aJ. For a separable system they are those of I − a²M⁻¹K, half the size.
#[derive(Debug)]
pub(super) struct Shifted<T> {
    factors: BandLu<T>,
    a: T,
    /// mass / a for each coordinate of a separable system.
    stiffness: Vec<T>,
}

impl<T: RealField> Shifted<T> {
    pub fn bytes(profile: &Profile) -> u128 {
        BandLu::<T>::bytes(profile.size, profile.lower, profile.upper)
    }

    pub fn new(profile: &Profile) -> Self {
        Self {
            factors: BandLu::new(profile.size, profile.lower, profile.upper),
            a: T::zero(),
            stiffness: vec![T::zero(); profile.size],
        }
    }

    pub fn factor(&mut self, frozen: &Frozen<'_, T>, a: T) -> bool {
        let scale =
            if frozen.inverse_masses.is_empty() { a.clone() } else { a.clone() * a.clone() };
        let is_regular = self.factors.factor(|matrix| {
            frozen.for_each_entry(&mut self.stiffness, |row, column, entry| {
                *matrix.entry(row, column) = -entry * scale.clone();
            });
            (0..frozen.profile.size).for_each(|i| *matrix.entry(i, i) += T::one());
        });
        for (stiffness, inverse_mass) in self.stiffness.iter_mut().zip(frozen.inverse_masses) {
            *stiffness = T::one() / (inverse_mass.clone() * a.clone());
        }
        self.a = a;
        is_regular
    }

    /// Overwrites `x` with (I − aJ)⁻¹x.
    #[inline(always)]
    pub fn solve(&self, frozen: &Frozen<'_, T>, x: &mut [T]) {
        let (q, p) = x.split_at_mut(frozen.profile.size);
        // The q rows of the system read q − aM⁻¹p = b. They eliminate p, and afterwards give it.
        for (i, (p, inverse_mass)) in p.iter_mut().zip(frozen.inverse_masses).enumerate() {
            let q = &mut q[frozen.place(i)];
            let flight = self.a.clone() * inverse_mass.clone() * std::mem::replace(p, q.clone());
            *q += flight;
        }
        self.factors.solve(q);
        for (i, (p, stiffness)) in p.iter_mut().zip(&self.stiffness).enumerate() {
            *p = (q[frozen.place(i)].clone() - p.clone()) * stiffness.clone();
        }
    }
}

/// s vectors of the state's length, one for each block of unknowns.
#[derive(Debug)]
pub(super) struct Blocks<T> {
    entries: Vec<T>,
    length: usize,
    /// That of a row of coefficients.
    width: usize,
}

impl<T: RealField> Blocks<T> {
    pub fn zeros(s: usize, length: usize) -> Self {
        Self { entries: vec![T::zero(); s * length], length, width: padded(s) }
    }

    #[inline(always)]
    pub fn block(&self, j: usize) -> &[T] {
        &self.entries[j * self.length..][..self.length]
    }

    #[inline(always)]
    pub fn block_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.entries[j * self.length..][..self.length]
    }

    /// Takes the columns of `rows` as blocks.
    #[inline(always)]
    pub fn gather(&mut self, frozen: &Frozen<'_, T>, rows: &[T]) {
        for component in 0..self.length {
            let entries = self.entries[frozen.place(component)..].iter_mut().step_by(self.length);
            entries
                .zip(&rows[component * self.width..])
                .for_each(|(entry, value)| *entry = value.clone());
        }
    }

    /// The reverse of [`gather`](Self::gather).
    #[inline(always)]
    pub fn scatter(&self, frozen: &Frozen<'_, T>, rows: &mut [T]) {
        for component in 0..self.length {
            let entries = self.entries[frozen.place(component)..].iter().step_by(self.length);
            entries
                .zip(&mut rows[component * self.width..])
                .for_each(|(entry, value)| *value = entry.clone());
        }
    }

    /// Becomes (matrix ⊗ I) `other`.
    #[inline(always)]
    pub fn set_product(&mut self, matrix: &DMatrix<T>, other: &Self) {
        self.entries.fill(T::zero());
        for i in 0..matrix.nrows() {
            for j in 0..matrix.ncols() {
                add_multiple(self.block_mut(i), matrix[(i, j)].clone(), other.block(j));
            }
        }
    }
}
