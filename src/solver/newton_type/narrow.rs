//! The factors in `f64`, for a wider scalar. They only steer the iteration, so that will do.

use super::frozen::Frozen;
use super::linearization::Linearization;
use super::price::NewtonSettings;
use crate::InputError;
use crate::linalg::{Profile, Rows};
use crate::scalar::{RealField, exact, exponent, largest_magnitude, scaled, to_f64};
use crate::solver::refinement::is_moderate;
use crate::system::Form;

/// With entries up to here beside the identity, `f64` factors keep half their digits.
const MOST_STIFFNESS: f64 = (1 << 26) as f64;

#[derive(Clone, Debug)]
pub(super) struct NarrowFactors {
    pub linearization: Linearization<f64>,
    form: Form<f64>,
    residual: Rows<f64>,
    split: [Vec<f64>; 2],
}

impl NarrowFactors {
    /// Whether `f64` has the digits and the range for a step of `h` from `state`.
    pub fn suit<T: RealField>(frozen: &Frozen<'_, T>, state: &[T], h: &T) -> bool {
        to_f64(&(largest_magnitude(frozen.jacobian) * frozen.form.power(h))).abs() <= MOST_STIFFNESS
            && [h].into_iter().chain(state).chain(frozen.form.inverse_masses()).all(is_moderate)
    }

    pub fn new<T: RealField>(
        profile: &Profile,
        form: &Form<T>,
        settings: NewtonSettings,
    ) -> Result<Self, InputError> {
        let (form, dimension) = (form.narrowed(), profile.size + form.first_row());
        Ok(Self {
            linearization: Linearization::of(profile.clone(), &form, settings)?,
            form,
            residual: Rows::zeros(dimension, settings.s),
            split: [vec![0.0; dimension], vec![0.0; dimension]],
        })
    }

    pub fn factor<T: RealField>(&mut self, jacobian: &[T], h: &T, fastest_rate: f64) -> bool {
        let narrow = &mut self.linearization;
        narrow.jacobian.iter_mut().zip(jacobian).for_each(|(x, entry)| *x = to_f64(entry));
        narrow.fastest_rate = fastest_rate;
        narrow.factor(&self.form, &to_f64(h))
    }

    pub fn solve<T: RealField>(&mut self, residual: &[T], increments: &mut [T]) {
        let unit = round_in_units(residual, self.residual.all_mut());
        widen(self.linearization.solve(self.residual.all(), &self.form), &unit, increments);
        // What is too small for f64 beside the rest takes a step of the fixed-point iteration.
        for ((increment, residual), rounded) in
            increments.iter_mut().zip(residual).zip(self.residual.all())
        {
            if *rounded == 0.0 && !residual.is_zero() {
                *increment += residual.clone();
            }
        }
    }

    pub fn separate<T: RealField>(&mut self, split: [&mut [T]; 2]) {
        let [miss, correction] = &mut self.split;
        let unit = round_in_units(split[0], miss);
        self.residual.clear();
        self.linearization.separate(&self.form, &mut self.residual, miss, correction);
        self.split.iter().zip(split).for_each(|(narrow, wide)| widen(narrow, &unit, wide));
    }
}

/// Rounds `values` to `f64`. If they are near an end of its range, they are first divided by a
/// power of two, which is returned.
fn round_in_units<T: RealField>(values: &[T], rounded: &mut [f64]) -> Option<T> {
    rounded.iter_mut().zip(values).for_each(|(x, value)| *x = to_f64(value));
    if Some(largest_magnitude(rounded)).is_some_and(|x| x > 0.0 && is_moderate(&x)) {
        return None;
    }
    let largest = Some(largest_magnitude(values)).filter(|x| x.is_finite() && !x.is_zero())?;
    let unit = scaled(T::one(), exponent(&largest));
    let inverse = Some(unit.clone().recip()).filter(|x| x.is_finite() && !x.is_zero())?;
    rounded
        .iter_mut()
        .zip(values)
        .for_each(|(x, value)| *x = to_f64(&(value.clone() * inverse.clone())));
    Some(unit)
}

fn widen<T: RealField>(values: &[f64], unit: &Option<T>, wide: &mut [T]) {
    for (wide, &value) in wide.iter_mut().zip(values) {
        *wide = unit.as_ref().map_or_else(|| exact(value), |unit| unit.clone() * exact(value));
    }
}
