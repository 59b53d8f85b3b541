//! The Jacobian of a Newton-type solver, and the factors made from it.

use super::factors::Factors;
use super::frozen::Frozen;
use super::narrow::NarrowFactors;
use super::price::{NewtonSettings, Price};
use crate::linalg::{Layout, Profile, Rows};
use crate::scalar::{RealField, is_wide, to_f64};
use crate::solver::{Fault, Point, Scales, Solver, Statistics};
use crate::system::{Form, System};
use crate::{Failure, InputError};

#[derive(Clone, Debug)]
enum Iteration<T: RealField> {
    Own(Box<Factors<T>>),
    Narrow(Box<NarrowFactors>),
}

impl<T: RealField> Iteration<T> {
    fn new(
        is_narrow: bool,
        profile: &Profile,
        form: &Form<T>,
        settings: NewtonSettings,
    ) -> Result<Self, InputError> {
        Ok(match is_narrow {
            true => Self::Narrow(Box::new(NarrowFactors::new(profile, form, settings)?)),
            false => Self::Own(Box::new(Factors::new(profile, form, settings)?)),
        })
    }
}

/// Turns residuals into increments, with a Jacobian frozen at one point.
#[derive(Clone, Debug)]
pub(crate) struct Linearization<T: RealField> {
    profile: Profile,
    pub(super) jacobian: Vec<T>,
    iteration: Iteration<T>,
    /// With the solver that was chosen.
    settings: NewtonSettings,
    pub price: Price,
    /// The spectral radius of the Jacobian.
    pub fastest_rate: f64,
    /// Scratch for finite differences, too.
    increments: Rows<T>,
}

impl<T: RealField> Linearization<T> {
    /// Allocates the matrices, after a check that they fit.
    #[inline(never)]
    pub fn new(system: &System<'_, T>, settings: NewtonSettings) -> Result<Self, InputError> {
        Self::with_profile(system, system.profile()?, settings)
    }

    fn with_profile(
        system: &System<'_, T>,
        profile: Profile,
        settings: NewtonSettings,
    ) -> Result<Self, InputError> {
        let solver = settings.choose::<T>(&profile)?;
        Self::of(profile, system.form(), NewtonSettings { solver, ..settings })
    }

    /// The `settings` name the solver.
    pub(super) fn of(
        profile: Profile,
        form: &Form<T>,
        settings: NewtonSettings,
    ) -> Result<Self, InputError> {
        let (solver, dimension) = (settings.solver, profile.size + form.first_row());
        let iteration = Iteration::new(is_wide::<T>(), &profile, form, settings)?;
        Ok(Self {
            jacobian: vec![T::zero(); profile.entries() as usize],
            price: Price::of::<T>(solver, &profile, settings),
            fastest_rate: 0.0,
            profile,
            iteration,
            settings,
            increments: Rows::zeros(dimension, settings.s),
        })
    }

    pub fn solver(&self) -> Solver {
        self.settings.solver
    }

    /// Evaluates the Jacobian at `at`, and factors for a step of `h`.
    #[inline(never)]
    pub fn renew(
        &mut self,
        system: &mut System<'_, T>,
        (at, h): (&Point<T>, &T),
        scales: &mut Scales<T>,
        statistics: &mut Statistics,
    ) -> Result<(), Fault> {
        statistics.jacobians += 1;
        // With no floors, the same point gives the same factors.
        scales.forget_floors();
        let fastest_rate = scales.fastest_rate(system, at, to_f64(h).abs(), statistics);
        self.evaluate_jacobian(system, at, scales.at_point(), statistics)?;
        self.fastest_rate = fastest_rate;
        let form = system.form();
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
        if is_wide::<T>() {
            let is_narrow = NarrowFactors::suit(&frozen, &at.state, h);
            if is_narrow != matches!(self.iteration, Iteration::Narrow(_)) {
                self.iteration = Iteration::new(is_narrow, &self.profile, form, self.settings)?;
            }
        }
        if self.factor(form, h) { Ok(()) } else { Err(Failure::SingularMatrix.into()) }
    }

    /// Says whether the matrix is regular.
    pub(super) fn factor(&mut self, form: &Form<T>, h: &T) -> bool {
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
        match &mut self.iteration {
            Iteration::Own(factors) => factors.factor(&frozen, h),
            Iteration::Narrow(factors) => factors.factor(&self.jacobian, h, self.fastest_rate),
        }
    }

    /// The same in `f64`, if that is where it was factored.
    pub(in crate::solver) fn narrow(&mut self) -> Option<&mut Linearization<f64>> {
        match &mut self.iteration {
            Iteration::Own(_) => None,
            Iteration::Narrow(factors) => Some(&mut factors.linearization),
        }
    }

    fn evaluate_jacobian(
        &mut self,
        system: &mut System<'_, T>,
        at: &Point<T>,
        scales: &[T],
        statistics: &mut Statistics,
    ) -> Result<(), InputError> {
        let (t, x) = (&at.time.high, &at.state[..system.size()]);
        let Self { profile, jacobian, increments, .. } = self;
        let scratch = increments.all_mut();
        match system.jacobian(t.clone(), x, profile, jacobian) {
            Ok(true) => {}
            Ok(false) => {
                let evaluations =
                    system.difference_jacobian((t, x), scales, profile, jacobian, scratch);
                statistics.evaluations += evaluations as u64;
            }
            // The entry was not declared, but it may lie in the band of those that were.
            Err(_) if matches!(profile.layout, Layout::Sparse(_)) => {
                *self = Self::with_profile(system, system.band()?, self.settings)?;
                return self.evaluate_jacobian(system, at, scales, statistics);
            }
            Err(error) => return Err(error),
        }
        // A derivative may be infinite where the system is not, as that of √x at 0. The matrix
        // only speeds the iteration up, so it can do without the entry.
        jacobian.iter_mut().filter(|entry| !entry.is_finite()).for_each(T::set_zero);
        if system.form().is_second_order() {
            for (coordinate, inverse_mass) in system.form().inverse_masses().iter().enumerate() {
                scratch[profile.place(coordinate)] = inverse_mass.clone();
            }
            profile
                .cells()
                .for_each(|(row, _, position)| jacobian[position] *= scratch[row].clone());
        }
        increments.clear();
        Ok(())
    }

    /// The increments of all rows, those of q included, for a residual.
    #[inline(never)]
    pub(in crate::solver) fn solve(&mut self, residual: &[T], form: &Form<T>) -> &[T] {
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
        let increments = self.increments.all_mut();
        match &mut self.iteration {
            Iteration::Own(factors) => factors.solve(&frozen, residual, increments),
            Iteration::Narrow(factors) => factors.solve(residual, increments),
        }
        increments
    }

    /// Splits a `miss` of y′ by the modes of the Jacobian. It keeps the part of the modes that the
    /// step resolves. `correction` becomes −miss/λ for a mode whose rate λ is far from resolved,
    /// and fades like the method's own error for a slower one. `residual` is scratch, all zeros.
    #[inline(never)]
    pub fn separate(
        &mut self,
        form: &Form<T>,
        residual: &mut Rows<T>,
        miss: &mut [T],
        correction: &mut [T],
    ) {
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
        let (increments, split) = (&mut self.increments, [miss, correction]);
        match &mut self.iteration {
            Iteration::Own(factors) => factors.separate(&frozen, [residual, increments], split),
            Iteration::Narrow(factors) => factors.separate(split),
        }
    }
}
