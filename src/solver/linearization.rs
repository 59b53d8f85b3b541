//! The Jacobian of a Newton-type solver, and the factors made from it.

use super::blended::Blended;
use super::newton::Newton;
use super::shifted::Shifted;
use super::splitting::Splitting;
use super::{Fault, Point, Solver, Statistics};
use crate::linalg::{Band, Profile, Rows};
use crate::method::SplittingFactors;
use crate::scalar::RealField;
use crate::system::System;
use crate::{Failure, InputError};

/// Newton converges in the fewest sweeps, so [`Solver::Auto`] takes it while its matrix stays in
/// the cache. Where the splitting is not available, the blended iteration is so much slower that
/// Newton pays for longer.
const NEWTON_BYTES: u128 = 1 << 17;
const NEWTON_BYTES_AT_HIGH_S: u128 = 1 << 25;

/// What a run fixes about its Newton-type solver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NewtonSettings {
    pub solver: Solver,
    pub s: usize,
    pub inner_iterations: usize,
    pub memory_limit: u64,
}

#[derive(Debug)]
enum Iteration<T: RealField> {
    Newton(Newton<T>),
    Blended(Blended<T>),
    Splitting(Splitting<T>),
}

/// Turns residuals into increments, with a Jacobian frozen at one point.
#[derive(Debug)]
pub(crate) struct Linearization<T: RealField> {
    profile: Profile,
    jacobian: Band<T>,
    iteration: Iteration<T>,
    /// Scratch for finite differences, too.
    increments: Rows<T>,
}

impl<T: RealField> Linearization<T> {
    /// Allocates the matrices, after a check that they fit.
    pub fn new(system: &System<'_, T>, settings: NewtonSettings) -> Result<Self, InputError> {
        let (s, profile) = (settings.s, system.profile()?);
        let separable = !system.inverse_masses().is_empty();
        let newton_bytes = Newton::<T>::bytes(&profile, s, separable);
        let limit = u128::from(settings.memory_limit);
        let has_splitting = s <= SplittingFactors::<T>::MAX_S;
        let budget = if has_splitting { NEWTON_BYTES } else { NEWTON_BYTES_AT_HIGH_S };
        let solver = match settings.solver {
            Solver::Auto if newton_bytes <= budget.min(limit / 2) => Solver::Newton,
            Solver::Auto if has_splitting => Solver::Splitting,
            Solver::Auto => Solver::Blended,
            chosen => chosen,
        };
        let factors =
            if solver == Solver::Newton { newton_bytes } else { Shifted::<T>::bytes(&profile) };
        let bytes = factors + Band::<T>::bytes(profile.size, profile.lower, profile.upper);
        if bytes > limit {
            return Err(InputError::TooLarge { bytes, limit });
        }
        let dimension = system.dimension();
        let iteration = match solver {
            Solver::Newton => Iteration::Newton(Newton::new(&profile, s, separable)),
            Solver::Splitting => Iteration::Splitting(Splitting::new(
                &profile,
                dimension,
                s,
                settings.inner_iterations,
            )?),
            _ => Iteration::Blended(Blended::new(&profile, dimension, s)),
        };
        Ok(Self {
            jacobian: Band::zeros(profile.size, profile.lower, profile.upper),
            profile,
            iteration,
            increments: Rows::zeros(dimension, s),
        })
    }

    pub fn solver(&self) -> Solver {
        match self.iteration {
            Iteration::Newton(_) => Solver::Newton,
            Iteration::Blended(_) => Solver::Blended,
            Iteration::Splitting(_) => Solver::Splitting,
        }
    }

    /// About how many sweeps take as long as a factorisation.
    pub fn factorization_cost(&self, s: usize) -> usize {
        let band = self.profile.lower + 1;
        if self.solver() == Solver::Newton { 1 + band * s / 4 } else { 1 + band / (4 * s) }
    }

    /// Evaluates the Jacobian at `at`, and factors for a step of `h`.
    pub fn renew(
        &mut self,
        system: &mut System<'_, T>,
        at: &Point<T>,
        h: &T,
        statistics: &mut Statistics,
    ) -> Result<(), Fault> {
        let (t, x) = (&at.time.high, &at.state[..system.size()]);
        statistics.jacobians += 1;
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

        let inverse_masses = system.inverse_masses();
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, inverse_masses };
        let is_regular = match &mut self.iteration {
            Iteration::Newton(newton) => newton.factor(&frozen, h),
            Iteration::Blended(blended) => blended.factor(&frozen, h),
            Iteration::Splitting(splitting) => splitting.factor(&frozen, h),
        };
        if is_regular { Ok(()) } else { Err(Failure::SingularMatrix.into()) }
    }

    /// The increments of all rows, those of q included, for a residual.
    pub(super) fn solve(&mut self, residual: &[T], inverse_masses: &[T]) -> &[T] {
        let frozen = Frozen { profile: &self.profile, jacobian: &self.jacobian, inverse_masses };
        let increments = self.increments.all_mut();
        match &mut self.iteration {
            Iteration::Newton(newton) => newton.solve(&frozen, residual, increments),
            Iteration::Blended(blended) => blended.solve(&frozen, residual, increments),
            Iteration::Splitting(splitting) => splitting.solve(&frozen, residual, increments),
        }
        increments
    }
}

/// The linearised system. If it is separable, `jacobian` is that of the force, K.
pub(super) struct Frozen<'r, T> {
    pub profile: &'r Profile,
    pub jacobian: &'r Band<T>,
    pub inverse_masses: &'r [T],
}

impl<T: RealField> Frozen<'_, T> {
    /// Calls `visit` with the row, the column and the value of each entry of the Jacobian, or of
    /// M⁻¹K if the system is separable. `scratch` is as long as a column.
    pub fn for_each_entry(&self, scratch: &mut [T], mut visit: impl FnMut(usize, usize, T)) {
        scratch[..self.profile.size].fill(T::one());
        for (coordinate, inverse_mass) in self.inverse_masses.iter().enumerate() {
            scratch[self.profile.place(coordinate)] = inverse_mass.clone();
        }
        for column in 0..self.profile.size {
            let rows = self.jacobian.rows(column);
            for (row, entry) in rows.clone().zip(self.jacobian.column(column, rows)) {
                visit(row, column, entry.clone() * scratch[row].clone());
            }
        }
    }

    /// Where a component of the state lies in a vector of the solver: renumbered as in the band,
    /// except for the momenta of a separable system.
    #[inline(always)]
    pub fn place(&self, component: usize) -> usize {
        self.profile.place(component)
    }
}
