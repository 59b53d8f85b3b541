//! What depends on (k, s) alone: the Legendre basis, the quadrature, the Butcher tableau and the
//! factors of the splitting.
//!
//! A step of size h from y₀ follows a polynomial σ of degree s, whose derivative is
//! σ′(ch) = Σⱼ γⱼ Pⱼ(c) for j < s. The Pⱼ are the Legendre polynomials, orthonormal on [0, 1].
//! The k Gauss nodes cᵢ and weights bᵢ give the equations γⱼ = Σᵢ bᵢ Pⱼ(cᵢ) f(σ(cᵢh)), and the step
//! ends at y₁ = y₀ + hγ₀. Integration maps the coefficients of σ′ to those of σ by the
//! tridiagonal matrix Xₛ.

mod basis;
mod cache;
mod dense;
pub(crate) mod exact_table;
mod hbvm;
mod narrow_table;
mod quadrature;
mod schur;
mod spectrum;
mod splitting;
mod stage_tables;
mod tableau;

pub(crate) use basis::Basis;
pub use basis::legendre;
pub(crate) use dense::rounded_crout as crout;
pub use hbvm::Hbvm;
pub(crate) use narrow_table::NarrowTable;
pub(crate) use schur::Schur;
pub(crate) use spectrum::Blending;
pub use splitting::SplittingFactors;
pub(crate) use stage_tables::{NodalTables, StageTables};
pub use tableau::Tableau;
