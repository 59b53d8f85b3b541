//! Elementary functions of a whole row of stages, in place.

use super::RealField;

/// Replaces each value by its natural logarithm.
pub fn ln<T: RealField>(values: &mut [T]) {
    values.iter_mut().for_each(|x| *x = x.clone().ln());
}

/// Replaces each value by its exponential.
pub fn exp<T: RealField>(values: &mut [T]) {
    values.iter_mut().for_each(|x| *x = x.clone().exp());
}

/// Replaces each value by its sine.
pub fn sin<T: RealField>(values: &mut [T]) {
    values.iter_mut().for_each(|x| *x = x.clone().sin());
}

/// Replaces each value by its cosine.
pub fn cos<T: RealField>(values: &mut [T]) {
    values.iter_mut().for_each(|x| *x = x.clone().cos());
}
