//! The truncation error of one component, from the decay of its Legendre coefficients.
//!
//! The step's polynomial misses y′ at both ends by about the first coefficient that it lacks, γₛ.
//! By orthogonality the error at the step's end is smaller again by the decay over s coefficients.

use crate::scalar::{RealField, epsilon, exact, larger};
use crate::solver::DEVIATIONS;

/// In units of ε: the error of a stiff component that rounding explains. The end of a step
/// extrapolates stages that are each wrong by an ulp, with weights that total about 8.
const STIFF_ROUNDING: f64 = 4.0;
/// Late coefficients that fall by less than this have stopped decaying.
const FLAT: f64 = 8.0;

/// The error that a step aims at.
#[derive(Clone, Debug)]
pub(in crate::integrator) struct Accuracy<T> {
    pub relative: T,
    pub absolute: T,
    /// The relative error that the iteration leaves: ε, unless it may stop sooner.
    pub rounding: T,
    /// The multiple of those up to which a step is accepted.
    pub acceptance: f64,
}

/// The magnitudes of one row's coefficients.
#[derive(Clone, Debug)]
pub(super) struct Spectrum<T> {
    /// The largest, that of degree s/2, and the first that is lacking.
    pub head: T,
    pub middle: T,
    pub tail: T,
    /// The tail that the error of a stiff mode explains.
    pub noise: T,
}

/// In units of the error aimed at.
#[derive(Clone, Debug)]
pub(super) struct Estimate<T> {
    pub error: T,
    pub is_rough: bool,
    /// Whether the tail stands above the noise.
    pub is_clear: bool,
}

impl<T: RealField> Spectrum<T> {
    /// The error in a component of this `scale` that may be wrong by `allowed`, both over the step's
    /// length. `rounding` is the relative rounding error, over Pₛ(1).
    #[inline(always)]
    pub fn estimate(&self, allowed: T, scale: T, rounding: T) -> Estimate<T> {
        let Self { head, middle, tail, noise } = self.clone();
        let floor = noise + (head.clone() + scale) * (rounding * exact(DEVIATIONS));
        let is_clear = tail > floor;
        let (tail, decay, is_rough) = if is_clear {
            // A weak, sharp feature shows only in the later coefficients.
            let (mean, late) =
                (tail.clone() / head.clone(), tail.clone() / larger(middle, tail.clone()));
            let square = late.clone() * late.clone();
            let has_levelled =
                late.clone() * exact(FLAT) > T::one() && square > mean.clone() * exact(FLAT);
            let is_rough = has_levelled || mean.clone() * exact(FLAT) > T::one();
            // A kink between two stages has more effect than its first coefficients suggest.
            (tail, if has_levelled { late } else { larger(mean, square) }, is_rough)
        } else if middle > floor {
            let tail = tail.min(self.extrapolated_decay() * head.clone());
            (tail.clone(), tail / head.clone(), false)
        } else {
            return Estimate { error: T::zero(), is_rough: false, is_clear };
        };
        // A tail at the level of the noise is as good as a step can get.
        let allowed = allowed + floor.clone() * (floor / head);
        Estimate { error: tail * decay / allowed, is_rough, is_clear }
    }

    /// The tail over the head, if the earlier coefficients went on decaying beneath the noise.
    #[inline(always)]
    pub fn extrapolated_decay(&self) -> T {
        let half = self.middle.clone() / self.head.clone();
        half.clone() * half
    }

    /// The `error` of a stiff component, in units of that aimed at. It is squared, since it has half
    /// the order that the step control assumes. The sizes are the component's own, and its
    /// floor. `motion` is the share of it by which the step moves it.
    pub fn stiff_error(
        &self,
        error: T,
        [own, floor]: [T; 2],
        motion: T,
        accuracy: &Accuracy<T>,
    ) -> T {
        if error.is_zero() {
            return error;
        }
        let (size, slack) = (larger(own.clone(), floor), exact::<T>(accuracy.acceptance.sqrt()));
        let asked = (own * accuracy.relative.clone() + accuracy.absolute.clone()) / size.clone();
        let found = error / size.clone();
        let [noise, rounding] =
            [epsilon(), accuracy.rounding.clone()].map(|x| x * exact(STIFF_ROUNDING));
        let is_lost = found <= rounding.clone() * slack.clone() && self.head > T::zero();
        if is_lost
            && motion.clone() * (self.middle.clone() / self.head.clone())
                <= rounding * exact(DEVIATIONS)
        {
            // The coefficients are noise too, as in a steady state, and no length changes that.
            return T::zero();
        }
        let found = if is_lost { found.min(self.extrapolated_decay() * motion) } else { found };
        let ratio = found / larger(asked * slack, noise);
        ratio.clone() * ratio
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(middle: f64, tail: f64, noise: f64) -> (f64, bool) {
        let estimate =
            Spectrum { head: 1.0, middle, tail, noise }.estimate(1e-20, 1.0, f64::EPSILON / 4.0);
        (estimate.error * 1e-20, estimate.is_rough)
    }

    #[test]
    fn geometric_decay_squares_the_tail() {
        let (found, is_rough) = error(1e-5, 1e-10, 0.0);
        assert!((found / 1e-20 - 1.0).abs() < 1e-6 && !is_rough);
    }

    #[test]
    fn a_flat_tail_counts_whole_unless_noise_explains_it() {
        let (found, is_rough) = error(1e-10, 1e-10, 0.0);
        assert!((found / 1e-10 - 1.0).abs() < 1e-6 && is_rough);
        assert_eq!(error(1e-10, 1e-10, 1e-9), (0.0, false));
        assert!(error(1e-3, 1e-7, 1e-6).0 < 1e-20);
    }
}
