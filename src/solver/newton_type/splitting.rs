//! The inner-outer triangular splitting.

use std::sync::Arc;

use super::frozen::Frozen;
use super::shifted::{Blocks, Shifted};
use crate::InputError;
use crate::linalg::{Profile, add_multiple};
use crate::method::SplittingFactors;
use crate::scalar::{RealField, simd};

/// The inner iteration (I − hL ⊗ J)Δ′ = hL(U − I) ⊗ J Δ + P̂r, multiplied by L⁻¹.
///
/// Block i then reads (1/d − hJ)Δᵢ′ = wᵢ, where
/// wᵢ = (L⁻¹P̂r)ᵢ − Σⱼ₍ⱼ<ᵢ₎ (L⁻¹)ᵢⱼ Δⱼ′ + Σⱼ₍ⱼ>ᵢ₎ Uᵢⱼ hJΔⱼ.
/// Its solution gives hJΔᵢ′ = Δᵢ′/d − wᵢ for nothing, so no product with J is ever formed.
#[derive(Clone, Debug)]
pub(super) struct Splitting<T: RealField> {
    factors: Arc<SplittingFactors<T>>,
    inner_iterations: usize,
    pub shifted: Shifted<T>,
    /// L⁻¹P̂r.
    source: Blocks<T>,
    delta: Blocks<T>,
    /// hJΔ.
    images: Blocks<T>,
    w: Vec<T>,
}

impl<T: RealField> Splitting<T> {
    pub fn new(
        profile: &Profile,
        dimension: usize,
        s: usize,
        inner_iterations: usize,
    ) -> Result<Self, InputError> {
        Ok(Self {
            factors: SplittingFactors::shared(s)?,
            inner_iterations,
            shifted: Shifted::new(profile, s),
            source: Blocks::zeros(s, dimension),
            delta: Blocks::zeros(s, dimension),
            images: Blocks::zeros(s, dimension),
            w: vec![T::zero(); dimension],
        })
    }

    pub fn factor(&mut self, frozen: &Frozen<'_, T>, h: &T) -> bool {
        self.shifted.factor(frozen, h.clone() * self.factors.lower()[(0, 0)].clone())
    }

    pub fn solve(&mut self, frozen: &Frozen<'_, T>, residual: &[T], increments: &mut [T]) {
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                self.delta.gather(frozen, residual);
                self.source.set_product(&self.factors.forward, &self.delta);
                for inner in 0..self.inner_iterations {
                    for i in 0..self.factors.abscissae().len() {
                        self.solve_block(frozen, i, inner == 0);
                    }
                }
                self.source.set_product(&self.factors.backward, &self.delta);
                self.source.scatter(frozen, increments);
            },
        );
    }

    /// In the first inner iteration the former Δ is zero.
    #[inline(always)]
    fn solve_block(&mut self, frozen: &Frozen<'_, T>, i: usize, is_first: bool) {
        let (factors, w) = (&*self.factors, self.w.as_mut_slice());
        w.clone_from_slice(self.source.block(i));
        for j in 0..i {
            add_multiple(w, -factors.lower_inverse[(i, j)].clone(), self.delta.block(j));
        }
        for j in (i + 1..factors.abscissae().len()).filter(|_| !is_first) {
            add_multiple(w, factors.upper()[(i, j)].clone(), self.images.block(j));
        }
        let delta = self.delta.block_mut(i);
        delta.clone_from_slice(w);
        self.shifted.solve(frozen, delta);
        let d = &factors.lower()[(0, 0)];
        for ((delta, image), w) in delta.iter_mut().zip(self.images.block_mut(i)).zip(&*w) {
            *image = delta.clone() - w.clone();
            *delta *= d.clone();
        }
    }
}
