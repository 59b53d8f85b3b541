//! The Jacobian of a Newton-type solver, and the factors made from it.

use super::factors::{Factors, NarrowFactors};
use super::frozen::Frozen;
use super::price::{NewtonSettings, Price};
use crate::linalg::{Band, Profile, Rows};
use crate::scalar::{RealField, is_wide};
use crate::solver::{Fault, Point, Solver, Statistics};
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
    jacobian: Band<T>,
    iteration: Iteration<T>,
    /// With the solver that was chosen.
    settings: NewtonSettings,
    pub price: Price,
    /// `None` until it is asked for.
    fastest_rate: Option<f64>,
    /// Scratch for finite differences, too.
    increments: Rows<T>,
}

impl<T: RealField> Linearization<T> {
    /// Allocates the matrices, after a check that they fit.
    #[inline(never)]
    pub fn new(system: &System<'_, T>, settings: NewtonSettings) -> Result<Self, InputError> {
        let (s, profile) = (settings.s, system.profile()?);
        let solver = settings.choose::<T>(&profile)?;
        let (settings, dimension) = (NewtonSettings { solver, ..settings }, system.dimension());
        let iteration = Iteration::new(is_wide::<T>(), &profile, system.form(), settings)?;
        Ok(Self {
            jacobian: Band::zeros(profile.size, profile.lower, profile.upper),
            price: Price::of::<T>(solver, &profile, settings),
            fastest_rate: None,
            profile,
            iteration,
            settings,
            increments: Rows::zeros(dimension, s),
        })
    }

    pub fn solver(&self) -> Solver {
        self.settings.solver
    }

    /// The spectral radius of the Jacobian.
    #[inline(never)]
    pub fn fastest_rate(&mut self, form: &Form<T>) -> f64 {
        *self.fastest_rate.get_or_insert_with(|| {
            let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
            let radius = frozen.spectral_radius(self.increments.all_mut());
            self.increments.clear();
            radius
        })
    }

    /// Evaluates the Jacobian at `at`, and factors for a step of `h`.
    #[inline(never)]
    pub fn renew(
        &mut self,
        system: &mut System<'_, T>,
        at: &Point<T>,
        h: &T,
        statistics: &mut Statistics,
    ) -> Result<(), Fault> {
        let (t, x) = (&at.time.high, &at.state[..system.size()]);
        statistics.jacobians += 1;
        self.fastest_rate = None;
        if !system.jacobian(t.clone(), x, &self.profile, &mut self.jacobian)? {
            let scratch = self.increments.all_mut();
            let evaluations = system.difference_jacobian(
                t.clone(),
                x,
                &self.profile,
                &mut self.jacobian,
                scratch,
            );
            statistics.evaluations += evaluations as u64;
            self.increments.clear();
        }
        // A derivative may be infinite where the system is not, as that of √x at 0. The matrix
        // only speeds the iteration up, so it can do without the entry.
        self.jacobian.zero_non_finite();

        let form = system.form();
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
        if is_wide::<T>() {
            let is_narrow = NarrowFactors::suit(&frozen, &at.state, h, self.increments.all_mut());
            self.increments.clear();
            if is_narrow != matches!(self.iteration, Iteration::Narrow(_)) {
                self.iteration = Iteration::new(is_narrow, &self.profile, form, self.settings)?;
            }
        }
        let is_regular = match &mut self.iteration {
            Iteration::Own(factors) => factors.factor(&frozen, h),
            Iteration::Narrow(factors) => factors.factor(&frozen, h),
        };
        if is_regular { Ok(()) } else { Err(Failure::SingularMatrix.into()) }
    }

    /// The increments of all rows, those of q included, for a residual.
    #[inline(never)]
    pub(in crate::solver) fn solve(&mut self, residual: &[T], form: &Form<T>) -> &[T] {
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, form };
        let increments = self.increments.all_mut();
        match &mut self.iteration {
            Iteration::Own(factors) => factors.solve(&frozen, residual, increments),
            Iteration::Narrow(factors) => factors.solve(&self.profile, residual, increments),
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
            Iteration::Narrow(factors) => factors.separate(&self.profile, split),
        }
    }
}
