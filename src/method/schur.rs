//! The real Schur form of Xₛ, which splits Newton's matrix into blocks of one or two coefficients.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Basis, cache};

/// Xₛ = QTQᵀ. Unlike the eigenvectors, whose condition is 10⁸ at s = 16, Q is orthogonal.
///
/// It only steers an iteration whose residual has every digit, so `f64` serves any precision.
#[derive(Debug)]
pub(crate) struct Schur {
    pub q: DMatrix<f64>,
    pub t: DMatrix<f64>,
    /// The rows of each diagonal block of T.
    pub blocks: Vec<Range<usize>>,
}

impl Schur {
    pub fn shared(s: usize) -> Arc<Self> {
        cache::shared::<f64, _>([s, s], || {
            let basis = Basis::<f64>::new(s);
            let x = DMatrix::from_fn(s, s, |i, j| basis.x_entry(i, j).high);
            let schur = x.try_schur(f64::EPSILON, 100 * s).expect("tested for every degree");
            let (q, t) = schur.unpack();
            let starts: Vec<_> =
                (0..s).filter(|&i| i == 0 || t[(i, i - 1)] == 0.0).chain([s]).collect();
            Self { q, t, blocks: starts.windows(2).map(|pair| pair[0]..pair[1]).collect() }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Hbvm;

    #[test]
    fn every_degree_has_a_form_with_blocks_of_at_most_two() {
        for s in 1..=Hbvm::MAX_S {
            let Schur { q, t, blocks } = &*Schur::shared(s);
            let x = Hbvm::gauss(s).unwrap().x_matrix::<f64>();
            assert!((q * t * q.transpose() - x).norm() < 16.0 * s as f64 * f64::EPSILON, "s = {s}");
            assert!(blocks.iter().all(|block| block.len() <= 2), "s = {s}");
        }
    }
}
