//! What lies between a step's stages, as far as a formula shows it.
//!
//! Where every sample of exp(−q²) is zero, no estimate from samples sees the barrier. But the
//! argument −q² is smooth along the step, and tells where the function is active.

use std::sync::Arc;

use crate::integrator::crossing::{Functions, Path, Sampler, range};
use crate::method::Basis;
use crate::scalar::{RealField, exact, larger, simd, to_f64};
use crate::solver::Point;
use crate::system::probe::POINTS;
use crate::system::{Guard, System};

/// The factor by which a feature's distance may change in a step. A parabola that touches zero
/// between two of the points changes by at least 11², so it cannot hide. And at the default degree
/// a step that is accurate near a pole changes it by about 8, so this bound seldom binds.
const MOST_RATIO: f64 = 16.0;
/// In radians: the most that a phase may advance, so that the points resolve sin² too.
const MOST_PHASE: f64 = 4.0;

/// The guards of a system, and their values along a path.
#[derive(Clone, Debug)]
pub(in crate::integrator) struct Guards<T: RealField> {
    pub kinds: Arc<[Guard]>,
    pub(super) sampler: Sampler<T>,
    /// How fast each switch changes on the tangent at the start of the step.
    pub(super) slopes: Vec<T>,
    /// Whether the last sample was of a whole step.
    holds_step: bool,
}

impl<T: RealField> Guards<T> {
    /// `None` if there is nothing to watch. Only switches matter to a fixed step.
    pub fn new(
        system: &System<'_, T>,
        basis: &Basis<T>,
        s: usize,
        is_adaptive: bool,
    ) -> Option<Self> {
        let kinds = system.guards()?;
        let switches = kinds.iter().take_while(|kind| kind.is_switch()).count();
        if switches == 0 && (kinds.is_empty() || !is_adaptive) {
            return None;
        }
        let sampler = Sampler::new(system.form(), system.size(), basis, s);
        Some(Self { kinds, sampler, slopes: vec![T::zero(); switches], holds_step: false })
    }

    pub fn has_switches(&self) -> bool {
        !self.slopes.is_empty()
    }

    /// Evaluates them along a `part` of the path, or along the whole of it.
    #[inline]
    pub fn sample(
        &mut self,
        system: &mut System<'_, T>,
        along: (&Point<T>, Path<'_, T>),
        part: Option<[&T; 2]>,
    ) {
        let functions = Functions {
            evaluate: &mut |stages| system.guards_at(stages),
            count: self.kinds.len(),
            reads: None,
        };
        self.sampler.sample(functions, along, part.unwrap_or([&T::zero(), &T::one()]));
        self.holds_step = part.is_none() && matches!(along.1, Path::Step(_));
    }

    /// Follows the sample of the tangent at the start of a step, which covered this `length`.
    pub fn note_slopes(&mut self, length: &T) {
        for (slope, [first, .., last]) in self.slopes.iter_mut().zip(self.sampler.values()) {
            *slope = (last.clone() - first.clone()).abs() / length.clone();
        }
    }

    /// The least and the greatest value of each, within two roundings of each `size` around a point.
    pub(super) fn spreads(
        &mut self,
        system: &mut System<'_, T>,
        at: &Point<T>,
        size: &dyn Fn(usize) -> T,
    ) -> Vec<[T; 2]> {
        let functions = Functions {
            evaluate: &mut |stages| system.guards_at(stages),
            count: self.kinds.len(),
            reads: None,
        };
        self.sampler.spreads(functions, (&at.time.high, &at.state), (&T::zero(), size))
    }

    /// That of a solved step. If there are switches, it follows the search for them.
    #[inline]
    pub fn feature_span(
        &mut self,
        system: &mut System<'_, T>,
        along: (&Point<T>, Path<'_, T>),
    ) -> f64 {
        if self.kinds.len() == self.slopes.len() {
            return 0.0;
        } else if !(self.has_switches() && self.holds_step) {
            self.sample(system, along, None);
        }
        feature_span(&self.kinds, self.sampler.values())
    }
}

/// The largest share of its allowed range that a feature's argument covers in a sample.
#[inline(never)]
pub(in crate::integrator) fn feature_span<T: RealField>(
    kinds: &[Guard],
    rows: &[[T; POINTS]],
) -> f64 {
    let (mut ratio, mut phase) = (T::one(), T::zero());
    simd::dispatch::<T, _>(
        #[inline(always)]
        || {
            for (kind, values) in kinds.iter().zip(rows).filter(|(kind, _)| !kind.is_switch()) {
                let [least, most] = range(values);
                let nearest = larger(larger(least.clone(), -most.clone()), T::zero());
                let offset = match kind {
                    Guard::Phase => {
                        phase = larger(most - least, phase.clone());
                        continue;
                    }
                    Guard::Divisor if least < T::zero() && most > T::zero() => continue,
                    Guard::Bump => T::one(),
                    _ => T::zero(),
                };
                let (near, far) = (nearest + offset.clone(), larger(-least, most) + offset);
                if far > ratio.clone() * near.clone() && far.is_finite() {
                    let most = far.clone() / exact(MOST_RATIO * MOST_RATIO);
                    ratio = far / larger(near, most);
                }
            }
        },
    );
    let span = to_f64(&ratio).log2() / MOST_RATIO.log2();
    span.max(to_f64(&phase).min(f64::MAX) / MOST_PHASE)
}
