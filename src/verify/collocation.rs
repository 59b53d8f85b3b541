//! Gauss collocation built from Lagrange polynomials, with no Legendre basis.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;

use super::rounding::Unit;
use super::{Check, Verifier};
use crate::scalar::{RealField, exact, from_rational, precision_bits, to_rational};
use crate::{Hbvm, Solver};

/// Exact fractions grow too long beyond this.
pub(super) const MOST_NODES: usize = 12;

/// Row i holds the integrals of the Lagrange polynomials from 0 to node i, and the last row those
/// to 1. They are computed exactly, and rounded once.
pub(super) fn lagrange_integrals<T: RealField>(nodes: &[T]) -> Vec<Vec<T>> {
    let nodes: Vec<_> = nodes.iter().cloned().map(to_rational).collect();
    let one = BigRational::from(BigInt::from(1));
    let polynomial = |j: usize| {
        let mut coefficients = vec![one.clone()];
        for other in nodes.iter().filter(|&other| *other != nodes[j]) {
            coefficients.insert(0, BigRational::zero());
            for power in 0..coefficients.len() {
                let above =
                    coefficients.get(power + 1).map_or_else(BigRational::zero, |c| c * other);
                coefficients[power] = (&coefficients[power] - above) / (&nodes[j] - other);
            }
        }
        coefficients
    };
    let polynomials: Vec<_> = (0..nodes.len()).map(polynomial).collect();
    let integral =
        |coefficients: &Vec<BigRational>, end: &BigRational| {
            let terms = coefficients.iter().enumerate().rev();
            from_rational(&terms.fold(BigRational::zero(), |sum, (power, c)| {
                (sum + c / BigInt::from(power + 1)) * end
            }))
        };
    let row = |end| polynomials.iter().map(|polynomial| integral(polynomial, end)).collect();
    nodes.iter().chain([&one]).map(row).collect()
}

impl<T: RealField> Verifier<'_, T> {
    /// A step of HBVM(s,s) is one of Gauss collocation, taken as a plain Runge–Kutta step.
    pub fn collocation(&self) -> Check {
        const NAME: &str = "collocation";
        if self.method.s() > MOST_NODES {
            return Check::inconclusive(NAME, format!("it needs s <= {MOST_NODES}"));
        }
        self.judge(NAME, (self.time_scale / 4.0, Unit::State(1)), &|h| {
            let gauss = Hbvm::gauss(self.method.s())?;
            let nodes = gauss.tableau::<T>().nodes().to_vec();
            let (integrals, mut system) = (lagrange_integrals(&nodes), self.system.clone());
            // The stages, and last the end of the step.
            let mut states = vec![self.state.clone(); integrals.len()];
            for _ in 0..precision_bits::<T>() {
                let times = nodes.iter().map(|c| self.time.clone() + c.clone() * exact(h));
                let rates = times
                    .zip(&states)
                    .map(|(t, y)| system.rate(t, y))
                    .collect::<Result<Vec<_>, _>>()?;
                let combine = |weights: &Vec<T>| -> Vec<T> {
                    let sum = |i: usize| {
                        weights
                            .iter()
                            .zip(&rates)
                            .fold(T::zero(), |sum, (a, f)| sum + a.clone() * f[i].clone())
                    };
                    self.state
                        .iter()
                        .enumerate()
                        .map(|(i, y)| y.clone() + sum(i) * exact(h))
                        .collect()
                };
                if std::mem::replace(&mut states, integrals.iter().map(combine).collect()) == states
                {
                    break;
                }
            }
            let ours = self.flow((gauss, Solver::Auto), (0.0, &self.state), h, 1)?;
            Ok(self.gaps(&ours, &states[nodes.len()]))
        })
    }
}
