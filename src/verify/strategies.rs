//! [Proptest](https://docs.rs/proptest) strategies for methods, Hamiltonians and starts.
//!
//! All numbers are multiples of 1/64, so a case is the same in every precision.

use std::ops::RangeInclusive;

use proptest::collection::vec;
use proptest::prelude::{Strategy, any};

use super::Verifier;
use crate::scalar::{RealField, exact};
use crate::{Error, Formula, Hbvm};

/// A Hamiltonian of two degrees of freedom, `x`, `y`, `px` and `py`, and a start.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    hamiltonian: String,
    state: Vec<f64>,
}

impl Case {
    /// The Hamiltonian.
    pub fn formula(&self) -> Formula {
        Formula::hamiltonian(["x", "y"], ["px", "py"], &self.hamiltonian)
            .expect("generated text is valid")
    }

    /// The start.
    pub fn state<T: RealField>(&self) -> Vec<T> {
        self.state.iter().map(|&value| exact(value)).collect()
    }

    /// Checks of this case from time 0.
    ///
    /// # Errors
    /// As for [`Verifier::new`].
    pub fn verifier<T: RealField>(&self) -> Result<Verifier<'static, T>, Error> {
        Verifier::new(&self.formula(), T::zero(), self.state::<T>())
    }
}

/// Methods with s in `degrees` and k − s in `extra_stages`, as far as they exist.
pub fn methods(
    degrees: RangeInclusive<usize>,
    extra_stages: RangeInclusive<usize>,
) -> impl Strategy<Value = Hbvm> {
    (degrees, extra_stages)
        .prop_filter_map("no such method", |(s, extra)| Hbvm::new(s.saturating_add(extra), s).ok())
}

/// States whose components lie between ¼ and 1 in magnitude.
pub fn states<T: RealField>(dimension: usize) -> impl Strategy<Value = Vec<T>> {
    let component = |(size, is_negative): (i32, bool)| {
        exact(f64::from(if is_negative { -size } else { size }) / 64.0)
    };
    vec((16..=64, any::<bool>()).prop_map(component), dimension)
}

/// Polynomial Hamiltonians of exactly this degree, at least 2. Some are separable.
pub fn polynomial_hamiltonians(degree: u32) -> impl Strategy<Value = Case> {
    let degree = degree.max(2);
    cases(move |[a, b, c], momentum| {
        format!("({a}*x + {b}*y{momentum})^{degree}/{degree} + {c}*x^{}*y/{degree}", degree - 1)
    })
}

/// Analytic Hamiltonians that are no polynomials. Some are separable.
pub fn smooth_hamiltonians() -> impl Strategy<Value = Case> {
    cases(|[a, b, c], momentum| {
        format!("{a}*sqrt(1 + (x - y{momentum})^2) + {b}/(2 + x^2) - {c}*cos(x + y)")
    })
}

/// An oscillator plus `terms`, which get three coefficients and perhaps a term in a momentum.
fn cases(terms: impl Fn([f64; 3], &str) -> String) -> impl Strategy<Value = Case> {
    let coefficients = [32..=64, 32..=64, 32..=64]
        .prop_map(|sizes: [i32; 3]| sizes.map(|size| f64::from(size) / 64.0));
    (coefficients, any::<bool>(), states(4)).prop_map(move |(coefficients, couples, state)| {
        let terms = terms(coefficients, if couples { " + px/2" } else { "" });
        Case { hamiltonian: format!("(px^2 + py^2 + x^2 + y^2)/2 + {terms}"), state }
    })
}
