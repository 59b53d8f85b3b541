//! The part of a checkpoint that belongs to this release's controller. It is no promise: change
//! [`NAME`] with its meaning, and older files resume with a controller that starts afresh. So does a
//! file whose controller is unsound.

use serde::{Deserialize, Serialize};

use super::numbers::{number, point, point_record};
use super::{CheckpointError as Error, record};
use crate::integrator::control::Memory;
use crate::integrator::solvers::Factored;
use crate::integrator::{Integrator, Warning};
use crate::scalar::{RealField, format, largest_magnitude, to_f64};
use crate::solver::{Depth, Statistics};

const NAME: &str = "measure and decide";

#[derive(Serialize, Deserialize)]
struct State {
    name: String,
    memory: Memory,
    chooses_k: bool,
    alternates: Option<bool>,
    /// y′ when the step last had an ordinary length.
    #[serde(default)]
    calm_rate: Vec<String>,
    /// The components' floors, if they have any and a switch may hover within them.
    #[serde(default)]
    floors: Vec<String>,
    #[serde(default)]
    warnings: Vec<Warning>,
    /// The components that have fallen into underflow.
    #[serde(default)]
    fallen: Vec<usize>,
    /// The largest rounding error seen in H.
    energy_rounding: Option<String>,
    /// The point, the step, and the fresh and extra sweeps.
    jacobian: Option<(record::Point, String, [usize; 2])>,
}

impl<T: RealField> Integrator<'_, T> {
    pub(super) fn controller_record(&self) -> serde_json::Value {
        let scales = &self.stepper.scales;
        let may_hover = self.has_switches() && scales.depth() != Depth::OwnSize;
        let floors = scales.floors().iter().filter(|_| may_hover);
        serde_json::json!(State {
            name: NAME.into(),
            memory: self.controller.memory().clone(),
            chooses_k: self.controller.rules.chooses_k,
            alternates: Some(self.controller.rules.alternates),
            calm_rate: self.meter.calm_rate.iter().map(format).collect(),
            floors: floors.map(format).collect(),
            fallen: (0..self.has_fallen.len()).filter(|&i| self.has_fallen[i]).collect(),
            warnings: self.warnings.clone(),
            energy_rounding: self.energy.as_ref().map(|energy| format(&energy.rounding)),
            jacobian: self.solvers.factored.as_ref().map(|factored| {
                let sweeps = [factored.fresh_sweeps, factored.extra_sweeps];
                (point_record(&factored.at), format(&factored.h), sweeps)
            }),
        })
    }

    fn is_sound(&self, state: &State) -> bool {
        let dimension = self.system.dimension();
        let times = [self.time(), self.start_time.clone(), self.polynomial.h.clone()];
        let reach = to_f64(&largest_magnitude(&times));
        let is_finite = |text: &String| number::<T>(text).is_ok_and(|value| value.is_finite());
        state.name == NAME
            && self.controller.could_have(&state.memory, dimension, reach)
            && state.fallen.iter().all(|&component| component < dimension)
            && state
                .calm_rate
                .iter()
                .chain(&state.floors)
                .chain(&state.energy_rounding)
                .all(is_finite)
            && state.jacobian.iter().all(|(at, h, sweeps)| {
                point::<T>(at, dimension).is_ok()
                    && is_finite(h)
                    && sweeps.iter().all(|&count| count < usize::MAX / 2)
            })
    }

    /// Follows the trajectory's restoration.
    pub(super) fn restore_controller(&mut self, stored: &serde_json::Value) -> Result<(), Error> {
        let Some(state) = State::deserialize(stored).ok().filter(|state| self.is_sound(state))
        else {
            let (length, k) = (to_f64(&self.polynomial.h).abs(), self.method().k());
            self.controller.take_over(length, k, self.was_stiff);
            return Ok(());
        };
        self.controller.restore(state.memory, state.chooses_k, state.alternates != Some(false));
        if !self.controller.rules.alternates {
            self.stepper.stop_alternating();
        }
        for (rate, stored) in self.meter.calm_rate.iter_mut().zip(&state.calm_rate) {
            *rate = number(stored)?;
        }
        for (energy, stored) in self.energy.iter_mut().zip(&state.energy_rounding) {
            energy.allow_for(number(stored)?);
        }
        self.warnings = state.warnings;
        state.fallen.into_iter().for_each(|component| self.has_fallen[component] = true);
        if let Some((at, h, [fresh_sweeps, extra_sweeps])) = state.jacobian {
            let (at, h): (_, T) = (point(&at, self.system.dimension())?, number(&h)?);
            let linearization = self.solvers.allocate(&self.system)?;
            // The same point gives the same factors, so they need not be stored.
            let is_renewed = !h.is_zero()
                && linearization
                    .renew(
                        &mut self.system,
                        (&at, &h),
                        &mut self.stepper.scales,
                        &mut Statistics::default(),
                    )
                    .is_ok();
            let h = if is_renewed { h } else { T::zero() };
            self.solvers.factored = Some(Factored { at, h, fresh_sweeps, extra_sweeps });
        }
        for (component, stored) in (0..self.system.dimension()).zip(&state.floors) {
            self.stepper.scales.restore_floor(component, number(stored)?);
        }
        Ok(())
    }
}
