//! The blended iteration.

use std::sync::Arc;

use super::frozen::Frozen;
use super::shifted::{Blocks, Shifted};
use crate::linalg::{Profile, add_multiple};
use crate::method::Blending;
use crate::scalar::{RealField, simd};

/// With Σ = (I − hζJ)⁻¹ on each block and r₁ = ζ(X⁻¹ ⊗ I)r, the increment is Σ(r₁ + Σ(r − r₁)).
#[derive(Clone, Debug)]
pub(super) struct Blended<T: RealField> {
    constants: Arc<Blending<T>>,
    pub sigma: Shifted<T>,
    blocks: Blocks<T>,
    /// (X⁻¹ ⊗ I)r.
    unintegrated: Blocks<T>,
}

impl<T: RealField> Blended<T> {
    pub fn new(profile: &Profile, dimension: usize, s: usize) -> Self {
        Self {
            constants: Blending::shared(s),
            sigma: Shifted::new(profile, s),
            blocks: Blocks::zeros(s, dimension),
            unintegrated: Blocks::zeros(s, dimension),
        }
    }

    pub fn factor(&mut self, frozen: &Frozen<'_, T>, h: &T) -> bool {
        self.sigma.factor(frozen, h.clone() * self.constants.zeta.clone())
    }

    pub fn solve(&mut self, frozen: &Frozen<'_, T>, residual: &[T], increments: &mut [T]) {
        let Blending { zeta, x_inverse } = &*self.constants;
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                self.blocks.gather(frozen, residual);
                self.unintegrated.set_product(x_inverse, &self.blocks);
                for j in 0..x_inverse.nrows() {
                    let block = self.blocks.block_mut(j);
                    for factor in [-zeta.clone(), zeta.clone()] {
                        add_multiple(block, factor, self.unintegrated.block(j));
                        self.sigma.solve(frozen, block);
                    }
                }
                self.blocks.scatter(frozen, increments);
            },
        );
    }
}
