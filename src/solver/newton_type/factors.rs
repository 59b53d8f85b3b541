//! The factors of a Newton-type iteration. They only steer it, so `f64` can serve a wider scalar.

use super::blended::Blended;
use super::frozen::Frozen;
use super::newton::Newton;
use super::price::NewtonSettings;
use super::splitting::Splitting;
use crate::InputError;
use crate::linalg::{Profile, Rows};
use crate::scalar::{RealField, exact, exponent, largest_magnitude, scaled, to_f64};
use crate::solver::Solver;
use crate::system::Form;

/// With entries up to here beside the identity, `f64` factors keep half their digits.
const MOST_STIFFNESS: f64 = (1 << 26) as f64;
/// A product of three numbers between this and its inverse keeps all its digits in `f64`.
const LEAST_SIZE: f64 = 1e-90;

#[derive(Clone, Debug)]
pub(super) enum Factors<T: RealField> {
    Newton(Newton<T>),
    Blended(Blended<T>),
    Splitting(Splitting<T>),
}

impl<T: RealField> Factors<T> {
    #[inline(never)]
    pub fn new(
        profile: &Profile,
        form: &Form<T>,
        settings: NewtonSettings,
    ) -> Result<Self, InputError> {
        let NewtonSettings { solver, s, inner_iterations, .. } = settings;
        let dimension = profile.size + form.first_row();
        Ok(match solver {
            Solver::Newton => Self::Newton(Newton::new(profile, s, form)),
            Solver::Splitting => {
                Self::Splitting(Splitting::new(profile, dimension, s, inner_iterations)?)
            }
            _ => Self::Blended(Blended::new(profile, dimension, s)),
        })
    }

    /// Says whether the matrix is regular.
    #[inline(never)]
    pub fn factor(&mut self, frozen: &Frozen<'_, T>, h: &T) -> bool {
        match self {
            Self::Newton(newton) => newton.factor(frozen, h),
            Self::Blended(blended) => blended.factor(frozen, h),
            Self::Splitting(splitting) => splitting.factor(frozen, h),
        }
    }

    #[inline]
    pub fn solve(&mut self, frozen: &Frozen<'_, T>, residual: &[T], increments: &mut [T]) {
        match self {
            Self::Newton(newton) => newton.solve(frozen, residual, increments),
            Self::Blended(blended) => blended.solve(frozen, residual, increments),
            Self::Splitting(splitting) => splitting.solve(frozen, residual, increments),
        }
    }

    #[inline(never)]
    pub fn separate(
        &mut self,
        frozen: &Frozen<'_, T>,
        [residual, increments]: [&mut Rows<T>; 2],
        split: [&mut [T]; 2],
    ) {
        match self {
            Self::Newton(newton) => newton.separate(frozen, residual, increments, split),
            Self::Blended(blended) => blended.sigma.separate(frozen, increments, split),
            Self::Splitting(splitting) => splitting.shifted.separate(frozen, increments, split),
        }
    }
}

/// [`Factors`] in `f64`, for vectors of another scalar.
#[derive(Clone, Debug)]
pub(super) struct NarrowFactors {
    factors: Factors<f64>,
    jacobian: Vec<f64>,
    form: Form<f64>,
    residual: Rows<f64>,
    increments: Rows<f64>,
    split: [Vec<f64>; 2],
}

impl NarrowFactors {
    /// Whether `f64` has the digits and the range for a step of `h` from `state`.
    pub fn suit<T: RealField>(frozen: &Frozen<'_, T>, state: &[T], h: &T) -> bool {
        let is_in_range =
            |x: &T| x.is_zero() || (LEAST_SIZE..1.0 / LEAST_SIZE).contains(&to_f64(x).abs());
        to_f64(&(largest_magnitude(frozen.jacobian) * frozen.form.power(h))).abs() <= MOST_STIFFNESS
            && [h].into_iter().chain(state).chain(frozen.form.inverse_masses()).all(is_in_range)
    }

    pub fn new<T: RealField>(
        profile: &Profile,
        form: &Form<T>,
        settings: NewtonSettings,
    ) -> Result<Self, InputError> {
        let form = match form.inverse_masses() {
            [] => Form::FirstOrder,
            inverses => Form::SecondOrder { inverse_masses: inverses.iter().map(to_f64).collect() },
        };
        let dimension = profile.size + form.first_row();
        Ok(Self {
            factors: Factors::new(profile, &form, settings)?,
            jacobian: vec![0.0; profile.entries() as usize],
            form,
            residual: Rows::zeros(dimension, settings.s),
            increments: Rows::zeros(dimension, settings.s),
            split: [vec![0.0; dimension], vec![0.0; dimension]],
        })
    }

    pub fn factor<T: RealField>(&mut self, wide: &Frozen<'_, T>, h: &T) -> bool {
        self.jacobian.iter_mut().zip(wide.jacobian).for_each(|(x, entry)| *x = to_f64(entry));
        let frozen = Frozen { profile: wide.profile, jacobian: &self.jacobian, form: &self.form };
        self.factors.factor(&frozen, &to_f64(h))
    }

    pub fn solve<T: RealField>(&mut self, profile: &Profile, residual: &[T], increments: &mut [T]) {
        let unit = round_in_units(residual, self.residual.all_mut());
        let frozen = Frozen { profile, jacobian: &self.jacobian, form: &self.form };
        self.factors.solve(&frozen, self.residual.all(), self.increments.all_mut());
        widen(self.increments.all(), &unit, increments);
        // What is too small for f64 beside the rest takes a step of the fixed-point iteration.
        for ((increment, residual), rounded) in
            increments.iter_mut().zip(residual).zip(self.residual.all())
        {
            if *rounded == 0.0 && !residual.is_zero() {
                *increment += residual.clone();
            }
        }
    }

    pub fn separate<T: RealField>(&mut self, profile: &Profile, split: [&mut [T]; 2]) {
        let [miss, correction] = &mut self.split;
        let unit = round_in_units(split[0], miss);
        let frozen = Frozen { profile, jacobian: &self.jacobian, form: &self.form };
        self.residual.clear();
        self.factors.separate(
            &frozen,
            [&mut self.residual, &mut self.increments],
            [miss, correction],
        );
        self.split.iter().zip(split).for_each(|(narrow, wide)| widen(narrow, &unit, wide));
    }
}

/// Rounds `values` to `f64`. If they are near an end of its range, they are first divided by a
/// power of two, which is returned.
fn round_in_units<T: RealField>(values: &[T], rounded: &mut [f64]) -> Option<T> {
    rounded.iter_mut().zip(values).for_each(|(x, value)| *x = to_f64(value));
    if (LEAST_SIZE..1.0 / LEAST_SIZE).contains(&largest_magnitude(rounded)) {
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
