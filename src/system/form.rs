//! The form of the equations: y′ = f(t, y), or M q″ = f(t, q).

use std::sync::Arc;

use crate::scalar::{Compensated, RealField, to_f64};

/// In second-order form a step has stages only for q, and coefficients γ only for p′. Those of q′
/// follow from them, so there are half as many unknowns, and a sweep does the work of two.
///
/// A *row* is an entry of f, with its γ and with the component that f reads at the same place.
#[derive(Clone, Debug)]
pub(crate) enum Form<T> {
    FirstOrder,
    SecondOrder { inverse_masses: Arc<[T]> },
}

impl<T: RealField> Form<T> {
    pub fn narrowed(&self) -> Form<f64> {
        match self {
            Self::FirstOrder => Form::FirstOrder,
            Self::SecondOrder { inverse_masses } => {
                Form::SecondOrder { inverse_masses: inverse_masses.iter().map(to_f64).collect() }
            }
        }
    }

    #[inline(always)]
    pub fn is_second_order(&self) -> bool {
        matches!(self, Self::SecondOrder { .. })
    }

    /// One for each coordinate that has no γ of its own. They come first in the state.
    #[inline(always)]
    pub fn inverse_masses(&self) -> &[T] {
        match self {
            Self::FirstOrder => &[],
            Self::SecondOrder { inverse_masses } => inverse_masses,
        }
    }

    /// The component of the state whose rate is the first row.
    #[inline(always)]
    pub fn first_row(&self) -> usize {
        self.inverse_masses().len()
    }

    /// The rate at which a row's stages leave `state` when γ = 0.
    #[inline(always)]
    pub fn free_velocity(&self, state: &[T], row: usize) -> T {
        match self {
            Self::FirstOrder => T::zero(),
            Self::SecondOrder { inverse_masses } => {
                inverse_masses[row].clone() * state[inverse_masses.len() + row].clone()
            }
        }
    }

    /// A time to the power of the form's order.
    #[inline(always)]
    pub fn power(&self, time: &T) -> T {
        if self.is_second_order() { time.clone() * time.clone() } else { time.clone() }
    }

    /// A rate, from its power of the form's order.
    pub fn root(&self, power: f64) -> f64 {
        if self.is_second_order() { power.sqrt() } else { power }
    }

    /// The factor from an integral of γ to a row's stages: h, or h²/mass.
    #[inline(always)]
    pub fn scale(&self, h: &T, row: usize) -> Compensated<T> {
        match self {
            Self::FirstOrder => Compensated::new(h.clone()),
            Self::SecondOrder { inverse_masses } => {
                Compensated::product(h.clone(), h.clone()).times(inverse_masses[row].clone())
            }
        }
    }
}
