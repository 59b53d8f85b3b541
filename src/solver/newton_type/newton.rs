//! The simplified Newton iteration.

use std::ops::Range;

use nalgebra::DMatrix;

use super::frozen::Frozen;
use crate::linalg::{Lu, Profile, Rows, add_multiple, padded};
use crate::method::{Basis, Blending, Schur};
use crate::scalar::{RealField, exact, simd};
use crate::system::Form;

/// Solves with I − X ⊗ A, where A = hJ, or with I − X² ⊗ A, where A = h²M⁻¹K, in second-order form.
///
/// In the basis of X's Schur form T, that matrix is block triangular. So only its diagonal blocks
/// are factored, each for one or two coefficients, which takes s²/4 times less than the whole.
#[derive(Clone, Debug)]
pub(super) struct Newton<T: RealField> {
    blocks: Vec<Block<T>>,
    /// Q and its transpose, and the transpose of T or T², with padded rows.
    q: [Rows<T>; 2],
    coupling: Rows<T>,
    basis: Basis<T>,
    x_inverse: DMatrix<T>,
    h: T,
    /// The unknowns in Schur's basis, a row for each component, in the profile's order.
    unknowns: Rows<T>,
    vector: Vec<T>,
}

/// I − B ⊗ A for a diagonal block B of T.
#[derive(Clone, Debug)]
struct Block<T> {
    coefficients: Range<usize>,
    b: DMatrix<T>,
    b_inverse: DMatrix<T>,
    factors: Lu<T>,
}

impl<T: RealField> Newton<T> {
    pub fn new(profile: &Profile, s: usize, form: &Form<T>) -> Self {
        let schur = Schur::shared(s);
        let t = if form.is_second_order() { &schur.t * &schur.t } else { schur.t.clone() };
        let rows = |matrix: &DMatrix<f64>| {
            let mut rows = Rows::zeros(s, s);
            (0..s * s).for_each(|i| rows.row_mut(i / s)[i % s] = exact(matrix[(i / s, i % s)]));
            rows
        };
        let blocks = schur.blocks.iter().map(|block| {
            let b = t.view_range(block.clone(), block.clone()).into_owned();
            let b_inverse = b.clone().try_inverse().expect("X is regular").map(exact);
            let factors = Lu::new(profile, block.len());
            Block { coefficients: block.clone(), b: b.map(exact), b_inverse, factors }
        });
        Self {
            blocks: blocks.collect(),
            q: [rows(&schur.q), rows(&schur.q.transpose())],
            coupling: rows(&t.transpose()),
            basis: Basis::new(s),
            x_inverse: Blending::shared(s).x_inverse.clone(),
            h: T::zero(),
            unknowns: Rows::zeros(profile.size, s),
            vector: vec![T::zero(); (2 * profile.size).max(padded(s))],
        }
    }

    pub fn factor(&mut self, frozen: &Frozen<'_, T>, h: &T) -> bool {
        self.h = h.clone();
        let scale = frozen.form.power(h);
        self.blocks.iter_mut().all(|Block { b, factors, .. }| {
            let scaled = &mut self.vector[..b.len()];
            scaled.iter_mut().zip(b.iter()).for_each(|(x, b)| *x = b.clone() * scale.clone());
            factors.factor(frozen.matrix(), scaled)
        })
    }

    /// A residual in the last coefficient stays there in a slow mode, and reaches γ₀ as (hλ)ˢ⁻¹
    /// over the determinant. In a stiff mode that tends to an entry of −(hλX)⁻¹.
    pub fn separate(
        &mut self,
        frozen: &Frozen<'_, T>,
        residual: &mut Rows<T>,
        increments: &mut Rows<T>,
        [miss, correction]: [&mut [T]; 2],
    ) {
        let last = self.x_inverse.nrows() - 1;
        miss.iter().enumerate().for_each(|(i, miss)| residual.row_mut(i)[last] = miss.clone());
        self.solve(frozen, residual.all(), increments.all_mut());
        let scale = self.h.clone() / self.x_inverse[(0, last)].clone();
        for (i, (miss, correction)) in miss.iter_mut().zip(correction).enumerate() {
            *miss = increments.row(i)[last].clone();
            *correction = increments.row(i)[0].clone() * scale.clone();
        }
    }

    #[inline(never)]
    pub fn solve(&mut self, frozen: &Frozen<'_, T>, residual: &[T], increments: &mut [T]) {
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                self.enter(frozen, residual);
                (0..self.blocks.len()).rev().for_each(
                    #[inline(always)]
                    |block| self.solve_block(block),
                );
                self.leave(frozen, residual, increments);
            },
        );
    }

    /// The q rows of the second-order form read Δq − hM⁻¹XΔp = r. They eliminate Δp.
    #[inline(always)]
    fn enter(&mut self, frozen: &Frozen<'_, T>, residual: &[T]) {
        let (s, size) = (self.x_inverse.nrows(), frozen.profile.size);
        let entries = |row: usize| &residual[row * padded(s)..][..s];
        for row in 0..size {
            let source = &mut self.vector[..s];
            source.clone_from_slice(entries(row));
            if let Some(inverse_mass) = frozen.form.inverse_masses().get(row) {
                let scale = self.h.clone() * inverse_mass.clone();
                for (j, entry) in source.iter_mut().enumerate() {
                    *entry += scale.clone() * self.basis.x_times(entries(size + row), j);
                }
            }
            combine(self.unknowns.row_mut(frozen.place(row)), source, &self.q[0]);
        }
    }

    /// Solves (I − B ⊗ A)x = w. That gives Ax = B⁻¹(x − w) for nothing, which the earlier
    /// coefficients need.
    #[inline(always)]
    fn solve_block(&mut self, block: usize) {
        let Block { coefficients, b_inverse, factors, .. } = &mut self.blocks[block];
        let (first, count, width) = (coefficients.start, coefficients.len(), self.unknowns.width());
        let vector = &mut self.vector[..self.unknowns.len() * count];
        for (x, row) in vector.chunks_exact_mut(count).zip(self.unknowns.all().chunks_exact(width))
        {
            x.iter_mut().zip(&row[first..]).for_each(|(x, w)| *x = w.clone());
        }
        factors.solve(vector);
        for (x, row) in
            vector.chunks_exact(count).zip(self.unknowns.all_mut().chunks_exact_mut(width))
        {
            let (earlier, own) = row.split_at_mut(first);
            for i in 0..count {
                let mut image = T::zero();
                for j in 0..count {
                    image += b_inverse[(i, j)].clone() * (x[j].clone() - own[j].clone());
                }
                add_multiple(earlier, image, self.coupling.row(first + i));
            }
            own.iter_mut().zip(x).for_each(|(own, x)| *own = x.clone());
        }
    }

    /// The q rows of the second-order form now give Δp.
    #[inline(always)]
    fn leave(&self, frozen: &Frozen<'_, T>, residual: &[T], increments: &mut [T]) {
        let (s, size, width) = (self.x_inverse.nrows(), frozen.profile.size, self.unknowns.width());
        let (own, impulses) = increments.split_at_mut(size * width);
        for (row, entries) in own.chunks_exact_mut(width).enumerate() {
            combine(entries, &self.unknowns.row(frozen.place(row))[..s], &self.q[1]);
            if let Some(inverse_mass) = frozen.form.inverse_masses().get(row) {
                let scale = T::one() / (self.h.clone() * inverse_mass.clone());
                let impulses = &mut impulses[row * width..][..s];
                impulses.fill(T::zero());
                for (j, (entry, residual)) in
                    entries[..s].iter().zip(&residual[row * width..]).enumerate()
                {
                    let factor = (entry.clone() - residual.clone()) * scale.clone();
                    add_multiple(impulses, factor, &self.x_inverse.as_slice()[j * s..][..s]);
                }
            }
        }
    }
}

/// Sets `target` to the sum of `rows`, each times its factor.
#[inline(always)]
fn combine<T: RealField>(target: &mut [T], factors: &[T], rows: &Rows<T>) {
    for (place, target) in target.as_chunks_mut::<4>().0.iter_mut().enumerate() {
        let mut sum = [T::zero(), T::zero(), T::zero(), T::zero()];
        for (factor, row) in factors.iter().zip(rows.all().chunks_exact(rows.width())) {
            add_multiple(&mut sum, factor.clone(), &row.as_chunks::<4>().0[place]);
        }
        *target = sum;
    }
}
