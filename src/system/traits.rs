//! The three shapes of a problem.

use super::{Jacobian, Sparsity, Stages};
use crate::scalar::RealField;

/// A general system y′ = f(t, y).
pub trait Ode<T: RealField>: Send + Sync {
    /// The length of y.
    fn dimension(&self) -> usize;

    /// Writes f(t, y) to `rate`.
    fn rate(&self, t: T, y: &[T], rate: &mut [T]);

    /// [`rate`](Self::rate) at all stages of a step. Override it only for speed.
    #[inline(always)]
    fn rate_at_stages(&self, stages: Stages<'_, T>) {
        stages.for_each(
            self.dimension(),
            #[inline(always)]
            |t, y, rate| self.rate(t, y, rate),
        );
    }

    /// Adds the entries of ∂f/∂y to `jacobian`. The default uses finite differences.
    fn jacobian(&self, t: T, y: &[T], jacobian: &mut Jacobian<'_, T>) {
        let _ = (t, y);
        jacobian.use_finite_differences();
    }

    /// Where ∂f/∂y can be non-zero. The default is everywhere.
    fn sparsity(&self) -> Sparsity {
        Sparsity::dense()
    }
}

/// A canonical Hamiltonian system: q′ = ∂H/∂p, p′ = −∂H/∂q.
///
/// Its state y holds the coordinates q, then the momenta p.
pub trait Hamiltonian<T: RealField>: Send + Sync {
    /// The length of q, which is half that of y.
    fn degrees_of_freedom(&self) -> usize;

    /// H(t, y).
    fn energy(&self, t: T, y: &[T]) -> T;

    /// Writes ∂H/∂y to `gradient`: ∂H/∂q, then ∂H/∂p.
    fn gradient(&self, t: T, y: &[T], gradient: &mut [T]);

    /// [`gradient`](Self::gradient) at all stages of a step. Override it only for speed.
    #[inline(always)]
    fn gradient_at_stages(&self, stages: Stages<'_, T>) {
        stages.for_each(
            2 * self.degrees_of_freedom(),
            #[inline(always)]
            |t, y, gradient| self.gradient(t, y, gradient),
        );
    }

    /// Adds the entries of ∂²H/∂y², both triangles, to `hessian`. The default uses finite
    /// differences.
    fn hessian(&self, t: T, y: &[T], hessian: &mut Jacobian<'_, T>) {
        let _ = (t, y);
        hessian.use_finite_differences();
    }

    /// Where ∂²H/∂y² can be non-zero. The default is everywhere.
    fn sparsity(&self) -> Sparsity {
        Sparsity::dense()
    }
}

/// A Hamiltonian H = ½pᵀM⁻¹p + U(t, q) with a diagonal mass matrix M.
///
/// It is solved on half the unknowns and in about half the iterations of a [`Hamiltonian`].
/// Its state holds the coordinates q, then the momenta p.
pub trait Separable<T: RealField>: Send + Sync {
    /// The length of q.
    fn degrees_of_freedom(&self) -> usize;

    /// U(t, q).
    fn potential(&self, t: T, q: &[T]) -> T;

    /// Writes the force −∂U/∂q to `force`.
    fn force(&self, t: T, q: &[T], force: &mut [T]);

    /// [`force`](Self::force) at all stages of a step. Override it only for speed.
    #[inline(always)]
    fn force_at_stages(&self, stages: Stages<'_, T>) {
        stages.for_each(
            self.degrees_of_freedom(),
            #[inline(always)]
            |t, q, force| self.force(t, q, force),
        );
    }

    /// The mass that belongs to a coordinate: finite and not zero. The default is 1.
    fn mass(&self, coordinate: usize) -> T {
        let _ = coordinate;
        T::one()
    }

    /// Adds the entries of ∂force/∂q, which is −∂²U/∂q², to `jacobian`. The default uses finite
    /// differences.
    fn jacobian(&self, t: T, q: &[T], jacobian: &mut Jacobian<'_, T>) {
        let _ = (t, q);
        jacobian.use_finite_differences();
    }

    /// Where ∂force/∂q can be non-zero. The default is everywhere.
    fn sparsity(&self) -> Sparsity {
        Sparsity::dense()
    }
}
