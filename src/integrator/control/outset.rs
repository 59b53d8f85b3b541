//! What the start of a run shows of the time in which its motion changes.

use super::Rules;

#[derive(Clone, Copy, Debug)]
pub(in crate::integrator) struct Outset {
    /// The spectral radius of the Jacobian.
    pub fastest_rate: f64,
    /// The least time in which a component would change by its own size; infinite if none would.
    pub of_state: f64,
    /// Whether the fastest mode may have died away, as none of a Hamiltonian does.
    pub may_be_damped: bool,
    /// Whether the system is known not to depend on the time.
    pub is_autonomous: bool,
}

impl Outset {
    pub(super) fn time_scale(&self, rules: &Rules) -> f64 {
        let of_mode = self.fastest_rate.recip();
        // A stiff mode need not be resolved. But the first step sets how finely switches are found,
        // and that must stay far finer than the mode.
        let stiffness = if self.may_be_damped { rules.epsilon_to(0.25).recip() } else { 1.0 };
        let shown = match of_mode.is_finite() {
            true => self.of_state.clamp(of_mode, of_mode * stiffness),
            false => self.of_state,
        };
        // The start cannot show what the time will bring, or whatever lies in wait for a slow
        // motion. Steps soon outgrow the unit of time, so that is the bound.
        let is_trusted = self.is_autonomous && of_mode.is_finite();
        shown.min(if is_trusted { of_mode.min(self.of_state).max(1.0) } else { 1.0 })
    }
}
