//! The method on one page: a step of HBVM(k,s) in the notation of the paper, in plain matrices.
//!
//! The integrator's own step computes the same thing faster, and is tested against this one.
//!
//! A step of length h from y₀ follows a polynomial whose derivative is Σⱼ γⱼ Pⱼ(c), for the
//! Legendre polynomials P₀, …, Pₛ₋₁ on [0, 1]. The unknowns γ are those coefficients of f along the
//! polynomial itself, as a Gauss rule with k nodes cᵢ and weights bᵢ computes them:
//!
//! ```text
//! Yᵢ = y₀ + h Σⱼ γⱼ ∫₀^cᵢ Pⱼ        γⱼ = Σᵢ bᵢ Pⱼ(cᵢ) f(Yᵢ)        y₁ = y₀ + h γ₀
//! ```
//!
//! Here γ is a matrix with a column for each γⱼ, so the paper's (A ⊗ J)γ reads JγAᵀ.
//!
//! ```
//! use hbvm::nalgebra::{DVector, dmatrix, dvector};
//! use hbvm::{Hbvm, Solver, reference::Step};
//!
//! // The midpoint rule turns an oscillator by a rational rotation.
//! let rate = |_t, y: DVector<f64>| dvector![y[1], -y[0]];
//! let step = Step::new(Hbvm::gauss(1)?, &rate, 0.0, dvector![1.0, 0.0], 1.0);
//! let end = step.solve(Solver::Newton, &dmatrix![0.0, 1.0; -1.0, 0.0]).unwrap();
//! assert!((end - dvector![0.6, -0.8]).norm() < 1e-15);
//! # Ok::<(), hbvm::InputError>(())
//! ```

use nalgebra::{DMatrix, DVector};

use crate::method::{Hbvm, legendre};
use crate::scalar::{RealField, epsilon, integer, precision_bits};
use crate::solver::Solver;

/// μ, the inner iterations of the splitting. With two it does not always converge for s = 6.
pub const INNER_ITERATIONS: usize = 3;

/// One step of y′ = f(t, y).
pub struct Step<'f, T: RealField> {
    method: Hbvm,
    f: &'f dyn Fn(T, DVector<T>) -> DVector<T>,
    t0: T,
    y0: DVector<T>,
    h: T,
}

impl<'f, T: RealField> Step<'f, T> {
    /// The step of length `h` from (`t0`, `y0`).
    pub fn new(
        method: Hbvm,
        f: &'f dyn Fn(T, DVector<T>) -> DVector<T>,
        t0: T,
        y0: DVector<T>,
        h: T,
    ) -> Self {
        Self { method, f, t0, y0, h }
    }

    /// y₁, by `solver` with the Jacobian `j`, or `None` if that does not converge.
    ///
    /// # Panics
    /// If the sizes of f, y₀ and `j` do not agree.
    pub fn solve(&self, solver: Solver, j: &DMatrix<T>) -> Option<DVector<T>> {
        let mut gamma = DMatrix::zeros(self.y0.len(), self.method.s());
        let mut last = None;
        for _ in 0..20 * precision_bits::<T>() {
            let delta = self.increment(solver, j, self.residual(&gamma))?;
            gamma += &delta;
            // Near round-off, the increments stop falling.
            let (change, size) =
                (delta.norm(), gamma.norm() + self.y0.norm() / self.h.clone().abs());
            let is_small = change <= size * epsilon() * integer(64);
            if last.replace(change.clone()).is_some_and(|last| change >= last) && is_small {
                return Some(&self.y0 + gamma.column(0) * self.h.clone());
            }
        }
        None
    }

    /// η = (𝒫ᵀΩ ⊗ I) f(e ⊗ y₀ + h(ℐ ⊗ I)γ) − γ, which is zero at the solution.
    ///
    /// # Panics
    /// If `gamma` is not as high as y₀, with s columns.
    pub fn residual(&self, gamma: &DMatrix<T>) -> DMatrix<T> {
        let (tableau, s) = (self.method.tableau::<T>(), self.method.s());
        let mut eta = -gamma;
        for (c, b) in tableau.nodes().iter().zip(tableau.weights()) {
            // The integral of Pⱼ is ξⱼ₊₁Pⱼ₊₁ − ξⱼPⱼ₋₁, and that of P₀ is ξ₁P₁ + P₀/2.
            let p = DVector::from_vec(legendre(s, c.clone()));
            let xi = |j: usize| integer::<T>(16 * (j * j) as i32 - 4).sqrt().recip();
            let integrals = DVector::from_fn(s, |j, _| {
                let below = if j == 0 { -T::one() / integer(2) } else { xi(j) * p[j - 1].clone() };
                xi(j + 1) * p[j + 1].clone() - below
            });
            let stage = &self.y0 + gamma * integrals * self.h.clone();
            let value = (self.f)(self.t0.clone() + c.clone() * self.h.clone(), stage);
            eta += value * p.rows(0, s).transpose() * b.clone();
        }
        eta
    }

    /// The increment Δ of γ that `solver` makes of the residual `eta`. `None` if a matrix is
    /// singular, or the splitting is asked for s > 6.
    ///
    /// # Panics
    /// If the sizes of `j` and `eta` do not agree.
    pub fn increment(&self, solver: Solver, j: &DMatrix<T>, eta: DMatrix<T>) -> Option<DMatrix<T>> {
        let (hj, x) = (j * self.h.clone(), self.method.x_matrix::<T>());
        // Solves (I − A ⊗ hJ)Δ = r.
        let solve = |a: &DMatrix<T>, r: DMatrix<T>| {
            let (shape, size) = (r.shape(), r.len());
            let matrix = DMatrix::identity(size, size) - a.kronecker(&hj);
            let delta = matrix.lu().solve(&DVector::from_column_slice(r.as_slice()))?;
            Some(DMatrix::from_column_slice(shape.0, shape.1, delta.as_slice()))
        };
        let identity = DMatrix::<T>::identity(x.nrows(), x.ncols());
        match solver {
            Solver::FixedPoint => Some(eta),
            Solver::Auto | Solver::Newton => solve(&x, eta),
            Solver::Blended => {
                // Δ = θ(η₁ + θ(η − η₁)), where θ = I ⊗ (I − ζhJ)⁻¹ and η₁ = ζ(X⁻¹ ⊗ I)η.
                let zeta = self.method.blending_factor::<T>();
                let theta = |r| solve(&(&identity * zeta.clone()), r);
                let eta_1 = &eta * x.try_inverse()?.transpose() * zeta.clone();
                theta(&eta_1 + theta(eta - &eta_1)?)
            }
            Solver::Splitting => {
                // P̂ holds the basis at s auxiliary abscissae, for which P̂XP̂⁻¹ = L̂Û and L̂ has a
                // constant diagonal. Then (I − L̂ ⊗ hJ)Δ̂′ = (L̂(Û − I) ⊗ hJ)Δ̂ + (P̂ ⊗ I)η.
                let (factors, s) = (self.method.splitting::<T>().ok()?, self.method.s());
                let p = DMatrix::from_fn(s, s, |i, j| {
                    legendre(j, factors.abscissae()[i].clone())[j].clone()
                });
                let (eta, rest) =
                    (eta * p.transpose(), factors.lower() * (factors.upper() - identity));
                let mut delta = DMatrix::zeros(eta.nrows(), s);
                for _ in 0..INNER_ITERATIONS {
                    delta = solve(factors.lower(), &hj * delta * rest.transpose() + &eta)?;
                }
                Some(delta * p.try_inverse()?.transpose())
            }
        }
    }
}

impl<T: RealField> std::fmt::Debug for Step<'_, T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "a step of {} from t = {} by {}", self.method, self.t0, self.h)
    }
}
