//! Products with the Jacobian at one point, by finite differences.

use crate::scalar::{RealField, exact, precision_bits, scaled};
use crate::system::System;

#[derive(Clone, Debug)]
pub(super) struct Response<T> {
    pub time: T,
    pub point: Vec<T>,
    /// The system's values there.
    pub values: Vec<T>,
    pub evaluations: u64,
    /// The share of a vector by which the point moves: about √ε. As a power of two, it adds no
    /// rounding.
    nudge: T,
    sides: [Vec<T>; 2],
}

impl<T: RealField> Response<T> {
    pub fn new(rows: usize) -> Self {
        let zeros = || vec![T::zero(); rows];
        Self {
            time: T::zero(),
            point: zeros(),
            values: zeros(),
            evaluations: 0,
            nudge: scaled(T::one(), -(precision_bits::<T>() as i32) / 2),
            sides: [zeros(), Vec::new()],
        }
    }

    /// Follows a change of the time or the point.
    pub fn evaluate(&mut self, system: &mut System<'_, T>) {
        system.at_point(self.time.clone(), &self.point, &mut self.values);
        // There is no slope where there is no value.
        self.values
            .iter_mut()
            .filter(|value| !value.is_finite())
            .for_each(|value| *value = exact(f64::NAN));
        self.evaluations += 1;
    }

    /// Multiplies `vector` by τJ, or by τ²M⁻¹K in second-order form. An entry that is NaN
    /// becomes zero. The lesser of `both_sides` does not take a jump for a slope.
    #[inline(never)]
    pub fn multiply(
        &mut self,
        system: &mut System<'_, T>,
        vector: &mut [T],
        tau: &T,
        both_sides: bool,
    ) {
        let count = 1 + usize::from(both_sides);
        for (side, sign) in self.sides[..count].iter_mut().zip([1.0, -1.0]) {
            side.resize(vector.len(), T::zero());
            let nudge = self.nudge.clone() * exact(sign);
            for (entry, x) in vector.iter_mut().zip(&self.point) {
                // The second point mirrors the first.
                let shift = if sign > 0.0 {
                    entry.clone() * nudge.clone()
                } else {
                    x.clone() - entry.clone()
                };
                *entry = x.clone() + shift;
            }
            system.at_point(self.time.clone(), vector, side);
            let factor = tau.clone() / nudge;
            for (value, base) in side.iter_mut().zip(&self.values) {
                *value = (value.clone() - base.clone()) * factor.clone();
            }
        }
        self.evaluations += count as u64;
        let is_nan = |x: &T| x.partial_cmp(x).is_none();
        for ((entry, one), other) in
            vector.iter_mut().zip(&self.sides[0]).zip(&self.sides[count - 1])
        {
            let is_first = one.clone().abs() < other.clone().abs() || is_nan(other);
            let slope = if is_first { one } else { other };
            *entry = if is_nan(slope) { T::zero() } else { slope.clone() };
        }
        for (entry, inverse_mass) in vector.iter_mut().zip(system.form().inverse_masses()) {
            *entry *= tau.clone() * inverse_mass.clone();
        }
    }
}
