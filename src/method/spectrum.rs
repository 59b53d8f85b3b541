//! The constants of the blended iteration.

use std::sync::Arc;

use nalgebra::{ComplexField, DMatrix};
use num_complex::Complex;

use super::quadrature::MAX_NEWTON_STEPS;
use super::{Basis, cache, dense};
use crate::scalar::{Compensated, RealField, epsilon, exact};

#[derive(Debug)]
pub(crate) struct Blending<T: RealField> {
    /// ζ = min |eig Xₛ|.
    pub zeta: T,
    pub x_inverse: DMatrix<T>,
}

impl<T: RealField> Blending<T> {
    pub fn shared(s: usize) -> Arc<Self> {
        cache::shared::<T, _>([s, s], || {
            let basis = Basis::new(s);
            let x_inverse = dense::rounded(&dense::inverse(&basis.x_matrix()));
            Self { zeta: least_eigenvalue(&basis, s).modulus(), x_inverse }
        })
    }
}

/// The eigenvalue of Xₛ nearest to zero, by Newton's method on the characteristic polynomial.
///
/// It is the one nearest to the imaginary axis too, and the only well-conditioned one at high s.
fn least_eigenvalue<T: RealField>(basis: &Basis<T>, s: usize) -> Complex<T> {
    let real = |value: T| Complex::new(value, T::zero());
    if s == 1 {
        return real(exact(0.5));
    }
    // Its reciprocal is a pole of the (s,s) Padé approximant to the exponential. The outermost
    // pole lies near i(2s + 1), at a distance that grows like the cube root of s. This fit
    // only starts the iteration.
    let width = (2.0 * s as f64 + 1.0).cbrt();
    let height = 2.0 * s as f64 + 1.0 - 1.473 * width - 1.3 / width;
    let mut pole = Complex::new(exact::<T>(2.551 * width - 2.26 / width), exact(height));
    for _ in 0..MAX_NEWTON_STEPS {
        let step = pole.clone().modulus() * epsilon::<T>().sqrt();
        let value = determinant(basis, s, &pole);
        let slope = (determinant(basis, s, &(&pole + step.clone())) - value.clone()) / step;
        let correction = value / slope;
        pole -= correction.clone();
        if correction.modulus() <= epsilon::<T>() * pole.clone().modulus() {
            break;
        }
    }
    real(T::one()) / pole
}

/// det(I − zXₛ), by the recurrence over leading blocks. Near a root it cancels four digits.
fn determinant<T: RealField>(basis: &Basis<T>, s: usize, z: &Complex<T>) -> Complex<T> {
    let [x, y] = [&z.re, &z.im].map(|part| Compensated::new(part.clone()));
    let times_z = |[a, b]: &[Compensated<T>; 2]| [&(a * &x) - &(b * &y), &(a * &y) + &(b * &x)];
    let mut previous = [1, 0].map(Compensated::count);
    let mut current = [&previous[0] - &x.half(), -&y.half()];
    for xi in &basis.xi[1..s] {
        let (term, factor) = (times_z(&times_z(&previous)), xi * xi);
        let next = [0, 1].map(|part| &current[part] + &(&factor * &term[part]));
        (previous, current) = (current, next);
    }
    let [re, im] = current;
    Complex::new(re.high, im.high)
}
