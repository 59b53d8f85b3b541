//! Signs that a run which goes on may be wrong.

use std::fmt;
use std::mem::discriminant;

use super::Integrator;
use super::events::event_label;
use super::measure::energy_scale;
use crate::scalar::{RealField, epsilon, exact, larger, to_f64};

/// In roundings of H for each square root of the steps: an error that is no random walk. That walk
/// has a deviation of about a quarter.
const FAR_ABOVE_ROUNDING: f64 = 256.0;

/// A growth beyond the underflow scale that no oscillation makes while it dies away.
const FAR_ABOVE_UNDERFLOW: f64 = (1 << 20) as f64;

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
