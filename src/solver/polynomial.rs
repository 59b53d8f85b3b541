//! The polynomial of a finished step.

use crate::linalg::Rows;
use crate::method::Basis;
use crate::scalar::{RealField, exact, to_f64};
use crate::system::Form;

/// Extrapolation pays if the last coefficient, continued over the next step, stays below this
/// share of the largest.
const USEFUL_EXTRAPOLATION: f64 = 1.0 / 16.0;

/// The Legendre coefficients of y′ over one step, or of p′ alone in second-order form.
#[derive(Clone, Debug)]
pub(crate) struct Polynomial<T: RealField> {
    /// The signed length of the step.
    pub h: T,
    pub s: usize,
    pub gamma: Rows<T>,
}

impl<T: RealField> Polynomial<T> {
    /// Above this degree extrapolation amplifies noise too much, and a few Taylor terms do better.
    pub const MOST_EXTRAPOLATED_DEGREE: usize = 12;

    pub fn zeros(size: usize, s: usize) -> Self {
        Self { h: T::zero(), s, gamma: Rows::zeros(size, s) }
    }

    /// Becomes the straight line of a step of `h`, along y′ = `rate`.
    pub fn make_straight(&mut self, h: &T, rate: &[T]) {
        self.h = h.clone();
        self.gamma.clear();
        for (row, rate) in rate[rate.len() - self.gamma.len()..].iter().enumerate() {
            self.gamma.row_mut(row)[0] = rate.clone();
        }
    }

    /// Writes the state at the fraction `c` of the step from `start`. `weights` holds 2s + 1
    /// numbers of scratch.
    pub fn evaluate(
        &self,
        (basis, form): (&Basis<T>, &Form<T>),
        start: &[T],
        c: T,
        weights: &mut [T],
        state: &mut [T],
    ) {
        let [once, twice] = basis.integrals_to(c.clone(), weights);
        let dot = |weights: &[T], row: usize| {
            let terms = weights.iter().zip(self.gamma.row(row)).rev();
            terms.fold(T::zero(), |sum, (a, b)| sum + a.clone() * b.clone()) * self.h.clone()
        };
        let first = form.first_row();
        for (row, inverse_mass) in form.inverse_masses().iter().enumerate() {
            let momentum = c.clone() * start[first + row].clone() + dot(twice, row);
            state[row] = start[row].clone() + self.h.clone() * inverse_mass.clone() * momentum;
        }
        for row in 0..start.len() - first {
            state[first + row] = start[first + row].clone() + dot(once, row);
        }
    }

    /// The state a signed time `offset` after `start`.
    pub fn state_after(&self, constants: (&Basis<T>, &Form<T>), start: &[T], offset: T) -> Vec<T> {
        let (mut weights, mut state) = (vec![T::zero(); 2 * self.s + 1], start.to_vec());
        self.evaluate(constants, start, offset / self.h.clone(), &mut weights, &mut state);
        state
    }

    /// Whether the polynomial is a good guess for a next step of `h` from `end`.
    /// It is not if the step leaves a stiff mode unresolved.
    pub fn extrapolates(&self, h: &T, end: &[T]) -> bool {
        let ratio = to_f64(h) / to_f64(&self.h);
        if !((2..=Self::MOST_EXTRAPOLATED_DEGREE).contains(&self.s) && ratio > 0.0 && ratio < 8.0) {
            return false;
        }
        let x = 1.0 + 2.0 * ratio;
        let growth = (x + (x * x - 1.0).sqrt()).powi(self.s as i32 - 1);
        let rows = self.gamma.len();
        let (mut head, mut tail) = (T::zero(), T::zero());
        for (row, y) in end[end.len() - rows..].iter().enumerate() {
            let gamma = self.gamma.row(row);
            let largest = gamma[0].clone().abs().max(gamma[1].clone().abs());
            let scale = (y.clone() / self.h.clone()).abs() + largest.clone();
            if scale > T::zero() {
                head = head.max(largest / scale.clone());
                tail = tail.max(gamma[self.s - 1].clone().abs() / scale);
            }
        }
        head > T::zero() && to_f64(&(tail / (head * exact(USEFUL_EXTRAPOLATION)))) * growth < 1.0
    }
}
