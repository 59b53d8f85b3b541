//! Gauss–Legendre quadrature on [0, 1].

use super::{Basis, dense};
use crate::scalar::{Compensated, RealField, epsilon, exact};

/// Newton's method doubles the digits each time, so this serves any precision.
pub(super) const MAX_NEWTON_STEPS: usize = 24;

/// A node c = ½ + `offset` and its weight.
#[derive(Clone, Debug)]
pub(super) struct Node<T> {
    pub offset: Compensated<T>,
    pub weight: Compensated<T>,
}

impl<T: RealField> Node<T> {
    pub fn position(&self) -> Compensated<T> {
        &self.offset + &Compensated::new(exact(0.5))
    }

    pub fn mirrored(&self) -> Self {
        Self { offset: -&self.offset, weight: self.weight.clone() }
    }
}

/// The nodes of the k-point rule up to ½, in increasing order. The others are their mirror images.
pub(super) fn lower_nodes<T: RealField>(k: usize) -> Vec<Node<T>> {
    let basis = Basis::new(k);
    let node = |i: usize| {
        let offset = if 2 * i + 1 == k { Compensated::count(0) } else { root(&basis, k, i) };
        let weight = dense::sum(basis.values(&offset)[..k].iter().map(|p| p * p)).recip();
        Node { offset, weight }
    };
    (0..k.div_ceil(2)).map(node).collect()
}

/// The i-th root of Pₖ, as an offset from ½.
fn root<T: RealField>(basis: &Basis<T>, k: usize, i: usize) -> Compensated<T> {
    let degree = k as f64;
    // Tricomi's estimate only starts the iteration, so f64 costs no accuracy.
    let angle = std::f64::consts::PI * (i as f64 + 0.75) / (degree + 0.5);
    let shrink = 1.0 - (degree - 1.0) / (8.0 * degree.powi(3));
    let mut x = Compensated::new(exact::<T>(-0.5 * shrink * angle.cos()));
    let mut values = vec![T::zero(); k + 1];
    for _ in 0..MAX_NEWTON_STEPS {
        basis.evaluate(x.high.clone() + exact(0.5), &mut values);
        let (correction, margin) = newton_step(basis, &x, [&values[k - 1], &values[k]]);
        x = Compensated::new(x.high - correction.clone());
        // What it leaves is its square, unless rounding has stopped it already.
        if correction.abs() <= margin * epsilon::<T>().sqrt() {
            break;
        }
    }
    // The same in twice the precision, where a step costs far more. The square of the last
    // is 2⁻⁶⁴ ε, or else ε² in a narrow type.
    let nearly_round_off = epsilon::<T>().sqrt() * exact(0.5f64.powi(32));
    for _ in 0..MAX_NEWTON_STEPS {
        let values = basis.values(&x);
        let (correction, margin) = newton_step(basis, &x, [&values[k - 1].high, &values[k].high]);
        x = &x - &Compensated::new(correction.clone());
        if correction.abs() <= margin * epsilon::<T>().max(nearly_round_off.clone()) {
            break;
        }
    }
    x
}

/// From Pₖ₋₁ and Pₖ at `x`. Also ¼ − x², since nodes crowd toward the ends, and converge later there.
fn newton_step<T: RealField>(
    basis: &Basis<T>,
    x: &Compensated<T>,
    [below, value]: [&T; 2],
) -> (T, T) {
    let k = basis.beta.len() - 1;
    // (¼ − x²) Pₖ′ = (2k + 1) βₖ Pₖ₋₁ − k x Pₖ
    let slope = basis.beta[k].high.clone() * below.clone() * exact((2 * k + 1) as f64)
        - x.high.clone() * value.clone() * exact(k as f64);
    let margin = (&Compensated::new(exact(0.25)) - &(x * x)).high;
    (value.clone() * margin.clone() / slope, margin)
}
