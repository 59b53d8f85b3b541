//! Identities that a method's coefficients satisfy.

use super::collocation::{MOST_NODES, lagrange_integrals};
use super::rounding::ROUND_OFF;
use super::verifier::worst;
use super::{Check, Report};
use crate::method::{Tableau, legendre};
use crate::scalar::{RealField, exact, integer, ratio};
use crate::{Hbvm, Integrator, Solver, System};

/// Checks the coefficients of `method` as they come out in `T`: the quadrature, the basis, the
/// stability function, for s ≤ 6 the splitting, and for k = s the tableau of Gauss collocation.
pub fn method<T: RealField>(method: Hbvm) -> Report {
    let (tableau, s) = (method.tableau::<T>(), method.s());
    let mut checks = vec![
        quadrature(tableau.nodes(), tableau.weights()),
        orthonormality(&tableau, s),
        stability::<T>(method),
    ];
    if let Ok(factors) = method.splitting::<T>() {
        let d = method.splitting_diagonal::<T>();
        let errors = (0..s).map(|i| factors.lower()[(i, i)].clone() / d.clone() - T::one());
        // Without a fused `mul_add` the factors carry the abscissae's poor conditioning.
        checks.push(Check::within("splitting diagonal", worst(errors), 4f64.powi(s as i32 + 1)));
    }
    let (a, b) = (tableau.matrix(), tableau.weights());
    let pairs = || (0..s).flat_map(|i| (0..s).map(move |j| (i, j)));
    if method.k() == s {
        let defect = |(i, j): (usize, usize)| {
            b[i].clone() * (a[(i, j)].clone() - b[j].clone()) + b[j].clone() * a[(j, i)].clone()
        };
        checks.push(Check::within("symplectic tableau", worst(pairs().map(defect)), 4.0));
    }
    if method.k() == s && s <= MOST_NODES {
        let integrals = lagrange_integrals(tableau.nodes());
        let errors = pairs().map(|(i, j)| a[(i, j)].clone() - integrals[i][j].clone());
        checks.push(Check::within("collocation tableau", worst(errors), 4.0 * s as f64));
    }
    checks.into_iter().collect()
}

/// Checks that k nodes and weights integrate every polynomial of degree below 2k over [0, 1].
pub fn quadrature<T: RealField>(nodes: &[T], weights: &[T]) -> Check {
    if nodes.is_empty() || nodes.len() != weights.len() {
        return Check::inconclusive("quadrature", "it needs nodes, and as many weights");
    }
    let mut terms = weights.to_vec();
    let errors = (1..=2 * nodes.len()).map(|power| {
        let moment = terms.iter().cloned().fold(T::zero(), T::add);
        terms.iter_mut().zip(nodes).for_each(|(term, c)| *term *= c.clone());
        moment - T::one() / exact(power as f64)
    });
    Check::within("quadrature", worst(errors), 4.0 + (nodes.len() as f64).sqrt())
}

fn orthonormality<T: RealField>(tableau: &Tableau<T>, s: usize) -> Check {
    let values: Vec<_> = tableau.nodes().iter().map(|c| legendre(s - 1, c.clone())).collect();
    let error = |(i, j): (usize, usize)| {
        let terms = values
            .iter()
            .zip(tableau.weights())
            .map(|(p, b)| p[i].clone() * p[j].clone() * b.clone());
        terms.fold(integer(-i32::from(i == j)), T::add)
    };
    // The nodes are rounded, and the polynomials' slopes grow with the degree.
    let limit = 4.0 * (s as f64 + (values.len() as f64).sqrt());
    Check::within(
        "orthonormality",
        worst((0..s).flat_map(|i| (0..=i).map(move |j| (i, j))).map(error)),
        limit,
    )
}

/// A step on y′ = zy multiplies by the (s,s) Padé approximant of eᶻ, whatever k is.
fn stability<T: RealField>(method: Hbvm) -> Check {
    const NAME: &str = "stability function";
    let s = method.s() as i32;
    let pade = |z: &T| {
        (1..=s).rev().fold(T::one(), |sum, j| {
            T::one() + sum * z.clone() * ratio(s - j + 1, j * (2 * s - j + 1))
        })
    };
    let errors = [ratio::<T>(1, 2), integer(-1), integer(-3), integer(-40)].map(|z| {
        let expected = pade(&z) / pade(&-z.clone());
        let system = System::ode(1, |_, y: &[T], rate| rate[0] = z.clone() * y[0].clone());
        let builder =
            Integrator::builder(system).method(method).solver(Solver::Newton).step(T::one());
        let mut run = builder.start(T::zero(), [T::one()])?;
        run.advance_to(T::one())?;
        Ok(run.state()[0].clone() - expected)
    });
    match errors.into_iter().collect::<Result<Vec<T>, crate::Error>>() {
        Ok(errors) => Check::within(NAME, worst(errors), ROUND_OFF),
        Err(cause) => Check::inconclusive(NAME, cause),
    }
}
