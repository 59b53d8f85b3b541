//! Which Newton-type solver a run gets, and what it costs.

use super::newton;
use super::shifted::Shifted;
use crate::InputError;
use crate::linalg::{Band, BandLu, Profile, padded};
use crate::method::SplittingFactors;
use crate::scalar::{RealField, precision_bits};
use crate::solver::Solver;
use crate::system::System;

/// Newton converges in the fewest sweeps, so [`Solver::Auto`] prefers it to the splitting while its
/// matrices stay in the cache.
const CACHE_BYTES: u128 = 1 << 17;

/// What a run fixes about its Newton-type solver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NewtonSettings {
    pub solver: Solver,
    pub s: usize,
    pub inner_iterations: usize,
    pub memory_limit: u64,
}

impl NewtonSettings {
    /// The solver for a Jacobian of this profile, if its matrices fit.
    pub(super) fn choose<T: RealField>(&self, profile: &Profile) -> Result<Solver, InputError> {
        let (size, lower, upper) = newton::shape(profile, self.s.min(2));
        let newton_bytes = BandLu::<T>::bytes(size, lower, upper) * self.s.div_ceil(2) as u128;
        let limit = u128::from(self.memory_limit);
        let has_splitting = self.s <= SplittingFactors::<T>::MAX_S;
        let step = |solver| Price::of::<T>(solver, profile, *self).step();
        let prefers_newton = match has_splitting {
            true => newton_bytes <= CACHE_BYTES,
            false => step(Solver::Newton) <= step(Solver::Blended),
        };
        let solver = match self.solver {
            Solver::Auto if prefers_newton && newton_bytes <= limit / 2 => Solver::Newton,
            Solver::Auto if has_splitting => Solver::Splitting,
            Solver::Auto => Solver::Blended,
            chosen => chosen,
        };
        let factors =
            if solver == Solver::Newton { newton_bytes } else { Shifted::<T>::bytes(profile) };
        let bytes = factors + Band::<T>::bytes(profile.size, profile.lower, profile.upper);
        if bytes > limit { Err(InputError::TooLarge { bytes, limit }) } else { Ok(solver) }
    }
}

/// Work in sweeps of the fixed-point iteration. It is counted, not timed, so that a run is the same
/// on every occasion.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Price {
    pub factorization: f64,
    pub sweep: f64,
    /// How many sweeps a step usually takes.
    pub count: f64,
}

impl Price {
    /// The sweeps of a usual step.
    pub fn sweeps(&self) -> f64 {
        self.sweep * self.count
    }

    /// A usual step with a new Jacobian.
    pub fn step(&self) -> f64 {
        self.factorization + self.sweeps()
    }

    /// Infinite if the matrices do not fit. Nothing is allocated.
    #[inline(never)]
    pub fn quote<T: RealField>(system: &System<'_, T>, settings: NewtonSettings) -> Self {
        // An ill-formed sparsity is reported when the solver is made.
        let Ok(profile) = system.profile() else { return Self::default() };
        match settings.choose::<T>(&profile) {
            Ok(solver) => Self::of::<T>(solver, &profile, settings),
            Err(_) => Self { factorization: f64::INFINITY, sweep: f64::INFINITY, count: 1.0 },
        }
    }

    /// The unit is a multiply-add in the products of a sweep. One in a factorisation takes about
    /// two, one in a triangular solve three, and each row of a solve and each call has an overhead.
    pub(super) fn of<T: RealField>(
        solver: Solver,
        profile: &Profile,
        settings: NewtonSettings,
    ) -> Self {
        const ROW: f64 = 40.0;
        const CALL: f64 = 400.0;
        let (s, width, rows) = (settings.s as f64, padded(settings.s) as f64, profile.size as f64);
        let fixed_point = rows * width * (width + ROW / 2.0) / 2.0 + CALL;
        let (size, lower, upper) = match solver {
            Solver::Newton => newton::shape(profile, settings.s.min(2)),
            _ => (profile.size, profile.lower, profile.upper),
        };
        let [size, lower, upper] = [size, lower, upper].map(|count| count as f64);
        let solve = size * (3.0 * (2.0 * lower + upper + 1.0).min(size) + ROW);
        let factor = 2.0 * size * (lower * (lower + upper)).min(size * size / 3.0);
        // The sweeps in f64 are those of the paper's Table 7, and of the stiff test problems.
        let (factors, solves, count) = match solver {
            Solver::Newton => ((s / 2.0).ceil(), (s / 2.0).ceil(), 8.0),
            Solver::Splitting => (1.0, s * settings.inner_iterations as f64, 12.0),
            _ => (1.0, 2.0 * s, 8.0 + 3.0 * s),
        };
        Self {
            factorization: (factors * (factor + 2.0 * solve + CALL) + 4.0 * solve) / fixed_point,
            sweep: 3.0 + solves * solve / fixed_point,
            count: count * precision_bits::<T>() as f64 / 52.0,
        }
    }
}
