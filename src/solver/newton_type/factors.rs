//! The factors of a Newton-type iteration.

use super::blended::Blended;
use super::frozen::Frozen;
use super::newton::Newton;
use super::price::NewtonSettings;
use super::splitting::Splitting;
use crate::InputError;
use crate::linalg::{Profile, Rows};
use crate::scalar::RealField;
use crate::solver::Solver;
use crate::system::Form;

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
