//! What is fixed for a run, and the bounds on a step that follow from it.

use super::Report;

/// The contraction at which a step costs least for its length. Contraction θ grows as the length,
/// and the sweeps as 1/ln(1/θ), so this maximises θ ln(1/θ).
const CHEAPEST_CONTRACTION: f64 = 1.0 / std::f64::consts::E;
/// The radians of an oscillator, in first-order and in second-order form, beyond which the
/// fixed-point iteration loses digits.
const ACCURATE_RADIANS: [f64; 2] = [2.64, 3.36];
/// A change of length that is not worth a new factorisation or a repeated step. It is also all by
/// which an opaque system may exceed its longest step, which keeps the gaps between stages below a
/// fortieth of the time that has passed.
pub(super) const SLIGHTLY: f64 = 1.25;
/// A step aims at an error this many times below round-off, so that the worst is still within it.
const MARGIN: f64 = 1024.0;
/// Beyond this factor the error no longer follows the order.
pub(super) const MOST_GROWTH: f64 = 4.0;
/// A step has the rounding errors of its start, so a component may fall by only three bits.
const MOST_FALL: f64 = 8.0;

#[derive(Clone, Debug)]
pub(in crate::integrator) struct Rules {
    pub s: usize,
    /// The [`acceptance`] for it.
    pub acceptance: f64,
    pub least_k: usize,
    pub precision_bits: usize,
    pub is_second_order: bool,
    /// Whether the fixed-point iteration takes q and p in turn, and so contracts by θ² to θ.
    pub alternates: bool,
    pub is_adaptive: bool,
    pub chooses_solver: bool,
    pub chooses_k: bool,
    /// Whether the system is no formula, so that nothing is known of it between its samples.
    pub is_opaque: bool,
}

/// The factors by which the length of an attempt could grow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Headroom {
    /// Whatever the solver.
    pub accuracy: f64,
    /// The same but for the truncation error.
    pub shape: f64,
    /// The accuracy, within the user's bound.
    pub useful: f64,
    pub iteration: f64,
}

/// In units of ε: the error of one sign that step number `steps` aims at. Such errors add up as n,
/// and rounding errors as 0.25 √n, so they have to shrink as a run goes on.
///
/// The rare steps near [`acceptance`] make the mean change of energy up to 12 times the aim. Even so,
/// the second term sums to less than half the rounding errors. The first spares a short run some of
/// its steps, and sums to less than 5.
#[inline]
pub(in crate::integrator) fn systematic_error(steps: u64) -> f64 {
    const SHORT_RUN: f64 = 3072.0;
    let n = steps as f64;
    (1.0 / (1.0 + (n / SHORT_RUN).powi(2)) + 4.0 / (n + SHORT_RUN).sqrt()) / MARGIN
}

/// The multiple of the error aimed at up to which a step is accepted: that of a step that is
/// slightly too long.
pub(in crate::integrator) fn acceptance(s: usize) -> f64 {
    (0..2 * s + 1).fold(1.0, |error, _| error * SLIGHTLY).min(MARGIN)
}

/// Whether the method keeps the error of a mode with this |hλ| for ever.
pub(in crate::integrator) fn leaves_undamped(s: usize, stiffness: f64) -> bool {
    stiffness > (s * (s + 1)) as f64
}

impl Rules {
    /// εᵖ, or the least that `f64` holds with room to spare.
    pub fn epsilon_to(&self, power: f64) -> f64 {
        let exponent = (power * self.precision_bits as f64).min(900.0) as u64;
        f64::from_bits((1023 - exponent) << 52)
    }

    #[inline]
    pub(super) fn headroom(&self, report: &Report) -> Headroom {
        let truncation = self.truncation_headroom(report.error);
        // A feature's argument does not follow the order, so it only ever holds growth back.
        let mut shape = report.feature_span.recip().max(1.0);
        if report.is_at_round_off && report.fall > 1.0 + 1.0 / truncation.max(MOST_GROWTH) {
            shape = shape.min(MOST_FALL.ln() / report.fall.ln());
        }
        let accuracy = truncation.min(shape);
        let useful = if report.max_step > 0.0 { report.max_step / report.length } else { f64::MAX };
        Headroom {
            accuracy,
            shape,
            useful: accuracy.min(useful),
            iteration: self.iteration_headroom(report),
        }
    }

    #[inline]
    pub(super) fn truncation_headroom(&self, error: f64) -> f64 {
        rough_inverse_root(error, 2 * self.s + 1)
    }

    /// As far as the contraction tells.
    #[inline]
    pub(super) fn iteration_headroom(&self, report: &Report) -> f64 {
        match (report.is_stiff, self.is_second_order) {
            (true, _) => CHEAPEST_CONTRACTION / report.contraction,
            (false, true) => self.most_contraction() / report.contraction.sqrt(),
            (false, false) => self.most_contraction() / report.contraction,
        }
    }

    /// Whether the contraction of an alternating iteration may hide a step that is too long.
    #[inline]
    pub(super) fn is_in_doubt(&self, report: &Report) -> bool {
        self.alternates && report.contraction > self.most_contraction().powi(2)
    }

    /// The fixed-point iteration's θ. A sweep in second-order form contracts by θ².
    fn most_contraction(&self) -> f64 {
        let radians = ACCURATE_RADIANS[usize::from(self.is_second_order)];
        (radians / self.inverse_radius()).min(CHEAPEST_CONTRACTION)
    }

    /// Within 15%: one over the spectral radius of Xₛ.
    fn inverse_radius(&self) -> f64 {
        1.3 * self.s as f64 + 0.8
    }

    /// The longest step of the fixed-point iteration; `f64::MAX` if the report does not tell.
    pub(super) fn longest_fixed_point_step(&self, report: &Report) -> f64 {
        let most = self.most_contraction() * self.inverse_radius();
        report.fastest_rate.map_or(f64::MAX, |rate| (most / rate).min(f64::MAX))
    }

    /// The sweeps that such a step takes.
    pub(super) fn fixed_point_sweeps(&self) -> f64 {
        let bits_a_sweep = -self.most_contraction().log2()
            * (1.0 + f64::from(self.is_second_order || self.alternates));
        self.precision_bits as f64 / bits_a_sweep
    }
}

/// base^(−1/degree) within a few percent, in a tenth of the time and the same on every platform.
#[inline]
fn rough_inverse_root(base: f64, degree: usize) -> f64 {
    const ONE: i64 = 1f64.to_bits() as i64;
    // The bits of a float, read as an integer, follow its logarithm piecewise linearly.
    let logarithm =
        ((ONE - base.abs().to_bits() as i64) >> 24) * i64::from((1 << 24) / degree as u32);
    // Between two powers of two, a parabola bends the line back.
    let fraction = (logarithm >> 26) & ((1 << 26) - 1);
    f64::from_bits((ONE + logarithm - fraction * ((1 << 26) - fraction) / 3) as u64)
}
