//! The sweeps of one step, and the arithmetic that each uses.
//!
//! Most work on increments. One recomputes everything in extended precision, and in a long run that one
//! may overshoot. A wide scalar finds most increments in `f64`.

use super::Polynomial;
use super::convergence::Change;
use super::kernels::{Equations, Narrow};
use super::scheme::{Arithmetic, Scheme, Source};
use crate::linalg::lanes::Lanes;
use crate::scalar::RealField;

/// The step from which half of all iterations overshoot once; see
/// [`Equations::recompute_nodally`]. Before it, a bias of 4·10⁻⁴ ε a step stays below a fifth of
/// the random walk.
const OVERSHOOT_FROM: u64 = 1 << 12;

pub(super) struct Sweeps<'r, T: RealField> {
    pub scheme: Scheme<'r, T>,
    pub narrow: Option<&'r mut Narrow<T>>,
    pub count: usize,
    /// The fewest, which the derivatives inside a dual number may ask for.
    least: usize,
    arithmetic: Arithmetic,
    overshoots: bool,
    /// Whether the last one did.
    has_overshot: bool,
}

impl<'r, T: RealField> Sweeps<'r, T> {
    /// For the step after so many `steps`. Its seed may have left values, and no stages.
    #[inline(always)]
    pub fn start<V: Lanes<T>, const WIDTH: usize>(
        equations: &mut Equations<'_, T, V, WIDTH>,
        (scheme, narrow): (Scheme<'r, T>, Option<&'r mut Narrow<T>>),
        (steps, least): (u64, usize),
        has_values: bool,
    ) -> Self {
        // The parity of the digit sum follows no period that the motion could share.
        let overshoots = steps >= OVERSHOOT_FROM
            && steps.count_ones() % 2 == 1
            && matches!(scheme, Scheme::Nodal(_));
        let (arithmetic, narrow) = (scheme.start(equations, has_values), narrow.map(Narrow::begin));
        Self { scheme, narrow, count: 0, least, arithmetic, overshoots, has_overshot: false }
    }

    /// Takes one, and says how far it moved the stages: `None` on the way back from an overshoot.
    #[inline(always)]
    pub fn next<V: Lanes<T>, const WIDTH: usize>(
        &mut self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        source: Source<'_, '_, '_, T>,
        floors: &[T],
    ) -> Option<Change<T>> {
        let (narrow, arithmetic) = (self.narrow.as_deref_mut(), self.arithmetic);
        let change = self.scheme.sweep(equations, source, narrow, arithmetic, floors);
        let is_return = self.has_overshot;
        self.has_overshot = arithmetic == Arithmetic::Recomputed { overshoots: true };
        if let Some(narrow) = &mut self.narrow {
            narrow.will_overshoot |= self.overshoots && arithmetic != Arithmetic::Incremental;
            self.has_overshot = std::mem::take(&mut narrow.has_overshot);
        }
        self.count += 1;
        (!is_return).then_some(change)
    }

    #[inline(always)]
    pub fn may_end(&self) -> bool {
        self.count >= self.least && !self.has_overshot
    }

    /// Chooses the arithmetic of the next, which the stopping rule may want to `recompute`.
    #[inline(always)]
    pub fn prepare<V: Lanes<T>, const WIDTH: usize>(
        &mut self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        recompute: bool,
    ) {
        self.arithmetic = Arithmetic::Incremental;
        // The derivatives inside a dual number may have converged only now.
        if recompute || self.count == self.least * 2 / 3 {
            self.arithmetic =
                Arithmetic::Recomputed { overshoots: self.overshoots && self.narrow.is_none() };
            self.scheme.catch_up(equations, self.narrow.as_deref_mut(), false);
        }
    }

    /// Writes γ, after the last.
    #[inline(always)]
    pub fn conclude<V: Lanes<T>, const WIDTH: usize>(
        &mut self,
        equations: &mut Equations<'_, T, V, WIDTH>,
        polynomial: &mut Polynomial<T>,
    ) {
        self.scheme.catch_up(equations, self.narrow.as_deref_mut(), true);
        polynomial.h = equations.h.clone();
        match self.scheme {
            Scheme::Nodal(_) => equations.project_values(polynomial),
            Scheme::Modal(_) => equations.write_gamma(polynomial),
        }
    }
}
