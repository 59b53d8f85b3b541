//! Signs that a run which goes on may be wrong.

use std::fmt;
use std::mem::discriminant;

use super::Integrator;
use super::events::event_label;
use super::measure::energy_scale;
use crate::scalar::{RealField, epsilon, exact, larger, precision_bits, to_f64};
use crate::solver::Statistics;

/// In roundings of H for each square root of the steps: an error that is no random walk. That walk
/// has a deviation of about a quarter.
const FAR_ABOVE_ROUNDING: f64 = 256.0;

/// A growth beyond the underflow scale that no oscillation makes while it dies away.
const FAR_ABOVE_UNDERFLOW: f64 = (1 << 20) as f64;

/// The most steps between two looks at the fastest mode. The controller checks its ceiling as often.
const MODES_INTERVAL: u64 = 32;

/// The largest |hλ| at which a step of degree `s` gives the rate λ within a hundredth, and a mode that
/// decays so fast keeps ten of its `bits`.
fn resolved_growth(s: usize, bits: usize) -> f64 {
    // The relative error of the Padé approximant's logarithm is s!²z²ˢ/((2s)!(2s + 1)!) times about
    // exp(z²/(8s + 4)) on the real axis.
    let ln_factorial = |n: usize| (1..=n).map(|factor| (factor as f64).ln()).sum::<f64>();
    let constant = 2.0 * ln_factorial(s) - ln_factorial(2 * s) - ln_factorial(2 * s + 1);
    let error = |z: f64| constant + (2 * s) as f64 * z.ln() + z * z / (8 * s + 4) as f64;
    let most = bits.saturating_sub(10).max(1) as f64 * std::f64::consts::LN_2;
    let mut lengths = std::iter::successors(Some(most), |z| Some(z * 0.95));
    lengths.find(|&z| error(z) < 0.01f64.ln()).unwrap_or(most)
}

/// A reason to doubt a run. Each kind is given once, where it was first seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Warning {
    /// Steps that should keep the energy at round-off have let it change by far more.
    #[non_exhaustive]
    EnergyError {
        /// When.
        time: f64,
    },
    /// A component was so small that it lost digits to underflow, and has grown from there.
    #[non_exhaustive]
    Underflow {
        /// When it came back.
        time: f64,
        /// Its place in the state.
        component: usize,
    },
    /// A run goes backward, and has an event with a direction and a change. The direction is one in
    /// forward time, so a bounce is not undone.
    #[non_exhaustive]
    BackwardEvent {
        /// The event's place in its [`Events`](super::Events).
        event: usize,
    },
    /// A change has moved the state off the surface of another event, on which it rested. That one has
    /// no direction, so nothing tells whether the state went through, and it did not occur.
    #[non_exhaustive]
    UnknownSide {
        /// When.
        time: f64,
        /// That event's place in its [`Events`](super::Events).
        event: usize,
    },
    /// A fixed step is too long for the fastest mode, so Lyapunov exponents may be far off.
    #[non_exhaustive]
    UnresolvedMode {
        /// When.
        time: f64,
        /// The longest step that resolves it there.
        longest_step: f64,
    },
}

impl Warning {
    /// The message, with the names of the `variables` and the `events` where they are known.
    pub(crate) fn message(&self, variables: &[String], events: &[String]) -> String {
        let label = |event: usize| event_label(events.get(event), event);
        match *self {
            Self::EnergyError { time } => format!(
                "from t = {time:.3e} on, the energy's error is far above what its rounding explains; \
                 the force may not be the gradient of H, or H may jump or lose digits"
            ),
            Self::Underflow { time, component } => {
                let name = variables.get(component).cloned();
                format!(
                    "{} was small enough to lose its digits to underflow, and grows out of it at \
                     t = {time:.3e}; use a precision with more range (--precision 64), or its logarithm",
                    name.unwrap_or_else(|| format!("component {component}"))
                )
            }
            Self::BackwardEvent { event } => format!(
                "time runs backward, and {} has a direction and changes the state; a direction is one \
                 in forward time, so reverse it or leave it out to undo a bounce",
                label(event)
            ),
            Self::UnknownSide { time, event } => format!(
                "at t = {time:.3e} a change moves the state off the surface of {}, which did not \
                 occur; give it a direction, to say which way is through",
                label(event)
            ),
            Self::UnresolvedMode { time, longest_step } => format!(
                "at t = {time:.3e} the fixed step does not resolve the fastest mode, so the Lyapunov \
                 exponents may be far off; leave the step adaptive, or keep it below {longest_step:.1e}"
            ),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message(&[], &[]))
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// The reasons so far to doubt this run, in the order in which they arose.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(super) fn warn(&mut self, warning: Warning) {
        if self.warnings.iter().all(|given| discriminant(given) != discriminant(&warning)) {
            self.warnings.push(warning);
        }
    }

    /// Looks at the step that was just taken.
    #[inline]
    pub(super) fn watch(&mut self) {
        let least = &self.stepper.tables().underflow_scale;
        let (far_above, mut has_regrown) = (least.clone() * exact(FAR_ABOVE_UNDERFLOW), false);
        for ((was, is), has_fallen) in
            self.before.state.iter().zip(&self.now.state).zip(&mut self.has_fallen)
        {
            if *has_fallen {
                has_regrown |= is.clone().abs() > far_above;
            } else if is.clone().abs() < *least {
                *has_fallen = was.clone().abs() >= *least;
            }
        }
        if has_regrown {
            self.watch_underflow(&far_above);
        }
        if let Some(energy) = &self.energy
            && energy.largest_error > energy.earlier_error
        {
            self.watch_energy();
        }
    }

    /// Looks, at growing intervals, whether a fixed step gets the growth of every mode right.
    pub(crate) fn watch_modes(&mut self) {
        let (steps, s) = (self.statistics.steps, self.method().s());
        let is_due = steps.is_power_of_two() || steps.is_multiple_of(MODES_INTERVAL);
        let Some(step) = self.settings.step.as_ref().map(to_f64).filter(|_| is_due) else { return };
        let (scales, uncounted) = (&mut self.stepper.scales, &mut Statistics::default());
        let rate = scales.fastest_rate(&mut self.system, &self.now, step, uncounted);
        let longest_step = resolved_growth(s, precision_bits::<T>()) / rate;
        if step > longest_step {
            self.warn(Warning::UnresolvedMode { time: to_f64(&self.time()), longest_step });
        }
    }

    /// What grows out of underflow is right if something else drives it, as a wave or a force does.
    #[cold]
    fn watch_underflow(&mut self, far_above: &T) {
        let (time, now) = (self.time(), &self.now.state);
        let others = now.iter().zip(&self.has_fallen);
        let others =
            others.map(|(value, has_fallen)| if *has_fallen { T::zero() } else { value.clone() });
        let [whole, driven] = [now.clone(), others.collect()].map(|state| {
            let mut rate = state.clone();
            self.system.rate_unchecked(time.clone(), &state, &mut rate);
            rate
        });
        let regrown: Vec<_> = (0..now.len())
            .filter(|&i| self.has_fallen[i] && now[i].clone().abs() > *far_above)
            .collect();
        regrown.iter().for_each(|&i| self.has_fallen[i] = false);
        if regrown.iter().all(|&i| driven[i].clone().abs() < whole[i].clone().abs() * exact(0.5)) {
            self.warn(Warning::Underflow { time: to_f64(&time), component: regrown[0] });
        }
    }

    /// The rounding of H is looked at closely only once the error seems too large for it.
    #[inline(never)]
    fn watch_energy(&mut self) {
        let rules = &self.controller.rules;
        let is_conserved =
            rules.is_adaptive && rules.chooses_k && self.system.has_constant_energy();
        let Some(energy) = self.energy.as_mut().filter(|_| is_conserved) else { return };
        let walk = FAR_ABOVE_ROUNDING * (self.statistics.steps as f64).sqrt();
        let needed =
            energy.largest_error.clone() * energy.unit.clone() / (epsilon::<T>() * exact(walk));
        let has_warned =
            || self.warnings.iter().any(|given| matches!(given, Warning::EnergyError { .. }));
        if needed <= energy.rounding || has_warned() {
            return;
        }
        let (time, state) = (self.now.time.high.clone(), &self.now.state);
        let warning = Warning::EnergyError { time: to_f64(&time) };
        energy.allow_for(energy_scale(&energy.present, state, self.meter.rate_at_start()));
        if needed > energy.rounding
            && let Some(bound) = self.system.energy_rounding(time, state)
        {
            energy.allow_for(bound);
        }
        if needed > larger(energy.rounding.clone(), self.stepper.tables().underflow_scale.clone()) {
            self.warn(warning);
        }
    }
}
