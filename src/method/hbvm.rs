//! The choice of a method.

use std::fmt;

use nalgebra::DMatrix;

use super::{Basis, Blending, SplittingFactors, Tableau, dense};
use crate::InputError;
use crate::scalar::RealField;

/// The method HBVM(k,s): order 2s, with k stages.
///
/// It conserves a polynomial Hamiltonian of degree up to 2k/s exactly, and any other up to
/// O(h²ᵏ⁺¹) a step. With k = s it is Gauss collocation, which is symplectic.
///
/// ```
/// let method = hbvm::Hbvm::new(6, 3)?;
/// assert_eq!(method.order(), 6);
/// assert_eq!(method.tableau::<f64>().nodes().len(), 6);
/// # Ok::<(), hbvm::InputError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hbvm {
    k: usize,
    s: usize,
}

impl Hbvm {
    /// The largest number of stages.
    pub const MAX_K: usize = 256;
    /// The largest degree.
    pub const MAX_S: usize = 128;

    /// The method with `k` stages and degree `s`.
    ///
    /// # Errors
    /// Unless 1 ≤ s ≤ 128 and s ≤ k ≤ 256.
    pub fn new(k: usize, s: usize) -> Result<Self, InputError> {
        if (1..=Self::MAX_S).contains(&s) && (s..=Self::MAX_K).contains(&k) {
            Ok(Self { k, s })
        } else {
            Err(InputError::Method { k, s })
        }
    }

    /// Gauss collocation with `s` stages, which is HBVM(s,s).
    ///
    /// # Errors
    /// Unless 1 ≤ s ≤ 128.
    pub fn gauss(s: usize) -> Result<Self, InputError> {
        Self::new(s, s)
    }

    /// The number of stages.
    pub fn k(self) -> usize {
        self.k
    }

    /// The degree of a step's polynomial.
    pub fn s(self) -> usize {
        self.s
    }

    /// The order, 2s.
    pub fn order(self) -> usize {
        2 * self.s
    }

    /// The Butcher tableau. Stepping does not use it.
    #[inline(never)]
    pub fn tableau<T: RealField>(self) -> Tableau<T> {
        Tableau::new(self)
    }

    /// The s × s matrix Xₛ.
    pub fn x_matrix<T: RealField>(self) -> DMatrix<T> {
        dense::rounded(&Basis::<T>::new(self.s).x_matrix())
    }

    /// dₛ, the s-th root of det Xₛ: the diagonal of the splitting's factor L.
    pub fn splitting_diagonal<T: RealField>(self) -> T {
        Basis::new(self.s).root_of_determinant()
    }

    /// The factors of the splitting solver.
    ///
    /// # Errors
    /// If s > 6. Abscissae exist there, but those known converge too slowly to be of use.
    #[inline(never)]
    pub fn splitting<T: RealField>(self) -> Result<SplittingFactors<T>, InputError> {
        Ok(SplittingFactors::clone(&*SplittingFactors::shared(self.s)?))
    }

    /// ζ, the least modulus of Xₛ's eigenvalues, which the blended solver uses.
    pub fn blending_factor<T: RealField>(self) -> T {
        Blending::<T>::shared(self.s).zeta.clone()
    }

    /// The same degree with as near to `k` stages as is possible.
    pub(crate) fn with_k(self, k: usize) -> Self {
        Self { k: k.clamp(self.s, Self::MAX_K), s: self.s }
    }
}

impl fmt::Display for Hbvm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("HBVM({},{})", self.k, self.s))
    }
}
