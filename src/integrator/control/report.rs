//! What was measured of one attempt at a step.

/// Whatever does not apply, or was not measured, is zero.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::integrator) struct Report {
    pub length: f64,
    /// Whether it was shortened to end at a target, a stop or a switch.
    pub is_cut: bool,
    /// The user's bound on the length; zero if there is none.
    pub max_step: f64,

    /// Whether the error aimed at is below round-off.
    pub is_at_round_off: bool,
    /// The truncation error, in units of the error aimed at.
    pub error: f64,
    /// The miss of y′ at the start over that at the end. Each is inversely as the distance to the
    /// nearest singularity in complex time, and the ideal length is as that distance.
    pub outlook: f64,
    /// Whether the Legendre coefficients fail to decay, as across a kink.
    pub is_rough: bool,
    /// How much of the allowed range the argument of a narrow feature has covered.
    pub feature_span: f64,
    /// The largest factor by which a component fell.
    pub fall: f64,
    /// The component that has the error.
    pub component: usize,
    /// Whether that one has grown many times over, as at the front of a wave.
    pub is_front: bool,
    /// Whether a component was measured against more than its own size, and had to be.
    pub needs_floors: bool,
    /// Whether the rate that holds the steps back has grown since the steps collapsed.
    pub has_soared: bool,
    /// Whether noise decides so much of that rate that a singularity could hide in it.
    pub is_swamped: bool,

    /// Whether a Newton-type solver took it.
    pub is_stiff: bool,
    /// The factor by which a sweep cut the increments, if that grows with the length.
    pub contraction: f64,
    /// Whether the iteration ended well above round-off.
    pub is_noisy: bool,
    /// The spectral radius of the Jacobian, if the solver has one or the controller asked for it.
    pub fastest_rate: Option<f64>,
    /// In sweeps of the fixed-point iteration.
    pub work: f64,

    /// The change of a conserved energy, in units of its rounding error.
    pub energy_change: f64,
    /// In the same units: what the noise of the force adds to it.
    pub energy_noise: f64,
}

impl Report {
    /// Includes what was measured of a tangent over the same attempt.
    pub fn include(&mut self, other: &Self) {
        if other.error > self.error {
            (self.error, self.outlook, self.component) =
                (other.error, other.outlook, other.component);
            (self.is_rough, self.is_front) = (other.is_rough, other.is_front);
        }
        self.fall = self.fall.max(other.fall);
        self.needs_floors |= other.needs_floors;
    }

    /// Whether the error keeps the next step from being more than slightly longer.
    #[inline]
    pub fn holds_back(&self, acceptance: f64) -> bool {
        self.error * acceptance > 1.0
    }
}
