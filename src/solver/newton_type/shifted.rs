//! The one matrix that the blended iteration and the splitting factor, and their vectors.

use nalgebra::DMatrix;

use super::frozen::Frozen;
use crate::linalg::{Lu, Profile, Rows, add_multiple, padded};
use crate::scalar::RealField;

/// The factors of I − aJ. In second-order form they are those of I − a²M⁻¹K, half the size.
#[derive(Clone, Debug)]
pub(super) struct Shifted<T> {
    factors: Lu<T>,
    a: T,
    s: usize,
    /// mass / a for each coordinate in second-order form.
    stiffness: Vec<T>,
}

impl<T: RealField> Shifted<T> {
    pub fn new(profile: &Profile, s: usize) -> Self {
        Self {
            factors: Lu::new(profile, 1),
            a: T::zero(),
            s,
            stiffness: vec![T::zero(); profile.size],
        }
    }

    pub fn factor(&mut self, frozen: &Frozen<'_, T>, a: T) -> bool {
        let is_regular = self.factors.factor(frozen.matrix(), &[frozen.form.power(&a)]);
        for (stiffness, inverse_mass) in self.stiffness.iter_mut().zip(frozen.form.inverse_masses())
        {
            *stiffness = T::one() / (inverse_mass.clone() * a.clone());
        }
        self.a = a;
        is_regular
    }

    /// With Σ = (I − aJ)⁻¹, the slow part of a miss is Σ times it, and the correction is
    /// a(I − Σ)ˢ⁻¹Σ times it. Since a is about h times the s-th root of det X, that agrees with
    /// Newton's for slow and for stiff modes. `scratch` is left all zeros.
    pub fn separate(
        &mut self,
        frozen: &Frozen<'_, T>,
        scratch: &mut Rows<T>,
        [miss, correction]: [&mut [T]; 2],
    ) {
        let (stiff, slow) = scratch.all_mut()[..2 * miss.len()].split_at_mut(miss.len());
        miss.iter().enumerate().for_each(|(i, miss)| stiff[frozen.place(i)] = miss.clone());
        self.solve(frozen, stiff);
        miss.iter_mut().enumerate().for_each(|(i, miss)| *miss = stiff[frozen.place(i)].clone());
        for _ in 1..self.s {
            slow.clone_from_slice(stiff);
            self.solve(frozen, slow);
            add_multiple(stiff, -T::one(), slow);
        }
        for (i, correction) in correction.iter_mut().enumerate() {
            *correction = stiff[frozen.place(i)].clone() * self.a.clone();
        }
        scratch.clear();
    }

    /// Overwrites `x` with (I − aJ)⁻¹x.
    #[inline(always)]
    pub fn solve(&mut self, frozen: &Frozen<'_, T>, x: &mut [T]) {
        let (q, p) = x.split_at_mut(frozen.profile.size);
        // The q rows of the system read q − aM⁻¹p = b. They eliminate p, and afterwards give it.
        for (i, (p, inverse_mass)) in p.iter_mut().zip(frozen.form.inverse_masses()).enumerate() {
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
#[derive(Clone, Debug)]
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
