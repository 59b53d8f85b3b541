//! The auxiliary abscissae and the triangular factors of the splitting solver.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::dense::{self, Dense};
use super::quadrature::MAX_NEWTON_STEPS;
use super::{Basis, cache};
use crate::InputError;
use crate::scalar::{Compensated, RealField, epsilon, exact};

/// The abscissae for s = 1, …, 6 in units of 10⁻⁶. The last of each is free, and is the one with
/// which Brugnano, Frasca Caccia and Iavernaro minimise ρ*; the others start Newton's method.
/// Their order matters.
const ABSCISSAE: [&[usize]; 6] = [
    &[1_000_000],
    &[260_363, 1_000_000],
    &[156_364, 454_319, 948_000],
    &[110_048, 315_887, 531_147, 884_000],
    &[84_222, 248_619, 413_725, 587_099, 933_800],
    &[209_858, 368_168, 396_073, 627_835, 45_803, 942_250],
];

/// The factorisation P̂ Xₛ P̂⁻¹ = L U, from [`Hbvm::splitting`](super::Hbvm::splitting).
///
/// P̂ holds the Legendre polynomials at s auxiliary abscissae. These are chosen so that L has a
/// constant diagonal, which leaves the solver one matrix of the problem's size to factor.
#[derive(Clone, Debug, PartialEq)]
pub struct SplittingFactors<T: RealField> {
    abscissae: Vec<T>,
    lower: DMatrix<T>,
    upper: DMatrix<T>,
    pub(crate) lower_inverse: DMatrix<T>,
    /// L⁻¹P̂.
    pub(crate) forward: DMatrix<T>,
    /// P̂⁻¹.
    pub(crate) backward: DMatrix<T>,
}

impl<T: RealField> SplittingFactors<T> {
    pub(crate) const MAX_S: usize = ABSCISSAE.len();

    pub(crate) fn shared(s: usize) -> Result<Arc<Self>, InputError> {
        let estimates = ABSCISSAE.get(s - 1).ok_or(InputError::SplittingDegree { s })?;
        Ok(cache::shared::<T, _>([s, s], || Self::new(estimates)))
    }

    fn new(estimates: &[usize]) -> Self {
        let basis = Basis::new(estimates.len());
        let million = Compensated::count(1_000_000);
        let mut abscissae: Vec<_> =
            estimates.iter().map(|&c| &Compensated::count(c) / &million).collect();
        refine(&basis, &mut abscissae);
        let (values, lower, upper) = factor(&basis, &abscissae);
        let lower_inverse = dense::inverse(&lower);
        Self {
            abscissae: abscissae.into_iter().map(|c| c.high).collect(),
            lower: dense::rounded(&lower),
            upper: dense::rounded(&upper),
            forward: dense::rounded(&dense::product(&lower_inverse, &values)),
            backward: dense::rounded(&dense::inverse(&values)),
            lower_inverse: dense::rounded(&lower_inverse),
        }
    }

    /// The auxiliary abscissae ĉ.
    pub fn abscissae(&self) -> &[T] {
        &self.abscissae
    }

    /// L: lower triangular, with dₛ all along its diagonal.
    pub fn lower(&self) -> &DMatrix<T> {
        &self.lower
    }

    /// U: upper triangular, with a unit diagonal.
    pub fn upper(&self) -> &DMatrix<T> {
        &self.upper
    }
}

/// P̂, L and U for the given abscissae.
fn factor<T: RealField>(
    basis: &Basis<T>,
    abscissae: &[Compensated<T>],
) -> (Dense<T>, Dense<T>, Dense<T>) {
    let half = Compensated::new(exact(0.5));
    let row = |c| basis.values(&(c - &half))[..abscissae.len()].to_vec();
    let values: Dense<T> = abscissae.iter().map(row).collect();
    let product = dense::product(&values, &basis.x_matrix());
    let (lower, upper) = dense::crout(&dense::product(&product, &dense::inverse(&values)));
    (values, lower, upper)
}

/// Newton's method on all abscissae but the last, until L's diagonal is constant.
fn refine<T: RealField>(basis: &Basis<T>, abscissae: &mut [Compensated<T>]) {
    let free = abscissae.len() - 1;
    let gaps = |abscissae: &[Compensated<T>]| -> Vec<_> {
        let lower = factor(basis, abscissae).1;
        (0..free).map(|i| &lower[i][i] - &lower[i + 1][i + 1]).collect()
    };
    let nudge = Compensated::new(epsilon::<T>().sqrt() / exact(64.0));
    for _ in 0..MAX_NEWTON_STEPS {
        let residual = gaps(abscissae);
        let column = |j: usize| {
            let mut moved = abscissae.to_vec();
            moved[j] = &moved[j] + &nudge;
            gaps(&moved)
        };
        let columns: Vec<_> = (0..free).map(column).collect();
        let jacobian = dense::from_fn(free, &|i, j| &(&columns[j][i] - &residual[i]) / &nudge);
        let mut largest = T::zero();
        for (abscissa, row) in abscissae.iter_mut().zip(dense::inverse(&jacobian)) {
            let correction = dense::sum(row.iter().zip(&residual).map(|(a, b)| a * b));
            *abscissa = &*abscissa - &correction;
            largest = largest.max(correction.high.abs());
        }
        if largest <= epsilon() {
            break;
        }
    }
}
