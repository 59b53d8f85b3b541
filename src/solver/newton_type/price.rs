//! Which Newton-type solver a run gets, and what it costs.

use crate::InputError;
use crate::linalg::{Effort, Profile, padded};
use crate::method::SplittingFactors;
use crate::scalar::{RealField, precision_bits};
use crate::solver::Solver;
use crate::system::System;

/// Newton converges in the fewest sweeps, so [`Solver::Auto`] prefers it to the splitting while its
/// matrices stay in the cache.
const CACHE_BYTES: u128 = 1 << 17;

/// Factors serve at least about so many steps, unless the solver and the step are both fixed.
const STEPS_A_JACOBIAN: f64 = 4.0;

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
        let bytes = |entries: u128| entries * size_of::<T>() as u128;
        let newton_bytes =
            bytes(Effort::of(profile, self.s.min(2)).entries) * self.s.div_ceil(2) as u128;
        let limit = u128::from(self.memory_limit);
        let has_splitting = self.s <= SplittingFactors::<T>::MAX_S;
        let step = |solver| {
            let price = Price::of::<T>(solver, profile, *self);
            price.factorization / STEPS_A_JACOBIAN + price.sweeps()
        };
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
        let factors = match solver {
            Solver::Newton => newton_bytes,
            _ => bytes(Effort::of(profile, 1).entries),
        };
        let bytes = factors + bytes(profile.entries());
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

    /// The unit is a multiply-add in the products of a sweep. One in a band's factorisation takes
    /// about two, one in its solves three, and each row of a solve and each call has an overhead.
    pub(super) fn of<T: RealField>(
        solver: Solver,
        profile: &Profile,
        settings: NewtonSettings,
    ) -> Self {
        const ROW: f64 = 40.0;
        const CALL: f64 = 400.0;
        let (s, width, rows) = (settings.s as f64, padded(settings.s) as f64, profile.size as f64);
        let fixed_point = rows * width * (width + ROW / 2.0) / 2.0 + CALL;
        let together = if solver == Solver::Newton { settings.s.min(2) } else { 1 };
        let effort = Effort::of(profile, together);
        let solve = 3.0 * effort.solve + ROW * rows * together as f64;
        let factor = 2.0 * effort.factor;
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
