//! The part of a checkpoint that belongs to this release's controller. It is no promise: change
//! [`NAME`] with its meaning, and older files resume with a controller that starts afresh.

use serde::{Deserialize, Serialize};

use super::numbers::{check_length, number, point, point_record};
use super::{CheckpointError as Error, record};
use crate::integrator::Integrator;
use crate::integrator::control::Memory;
use crate::integrator::solvers::Factored;
use crate::method::Hbvm;
use crate::scalar::{RealField, format, to_f64};
use crate::solver::Statistics;

const NAME: &str = "measure and decide";

#[derive(Serialize, Deserialize)]
struct State {
    name: String,
    memory: Memory,
    chooses_k: bool,
    noise_share: f64,
    /// The rows that are measured against the largest of their kind.
    released: Vec<usize>,
    /// The point, the step, and the fresh and extra sweeps.
    jacobian: Option<(record::Point, String, [usize; 2])>,
}

impl<T: RealField> Integrator<'_, T> {
    pub(super) fn controller_record(&self) -> serde_json::Value {
        let rows = self.meter.is_followed.iter().enumerate();
        serde_json::json!(State {
            name: NAME.into(),
            memory: self.controller.memory.clone(),
            chooses_k: self.controller.rules.chooses_k,
            noise_share: self.meter.noise_share,
            released: rows.filter(|(_, is_followed)| !**is_followed).map(|(row, _)| row).collect(),
            jacobian: self.solvers.factored.as_ref().map(|factored| {
                let sweeps = [factored.fresh_sweeps, factored.extra_sweeps];
                (point_record(&factored.at), format(&factored.h), sweeps)
            }),
        })
    }

    /// Follows the trajectory's restoration.
    pub(super) fn restore_controller(&mut self, stored: &serde_json::Value) -> Result<(), Error> {
        let Some(state) = State::deserialize(stored).ok().filter(|state| state.name == NAME) else {
            let (length, k) = (to_f64(&self.polynomial.h).abs(), self.method().k());
            self.controller.take_over(length, k, self.was_stiff);
            return Ok(());
        };
        Hbvm::new(state.memory.stages.k, self.method().s())?;
        self.controller.memory = state.memory;
        self.controller.rules.chooses_k &= state.chooses_k;
        self.meter.noise_share = state.noise_share;
        let rows = self.meter.is_followed.len();
        for row in state.released {
            check_length(rows.max(row + 1), rows)?;
            self.meter.is_followed[row] = false;
        }
        if let Some((at, h, [fresh_sweeps, extra_sweeps])) = state.jacobian {
            let (at, h): (_, T) = (point(&at, self.system.dimension())?, number(&h)?);
            let linearization = self.solvers.allocate(&self.system)?;
            // The same point gives the same factors, so they need not be stored.
            let is_renewed = !h.is_zero()
                && linearization
                    .renew(&mut self.system, &at, &h, &mut Statistics::default())
                    .is_ok();
            let h = if is_renewed { h } else { T::zero() };
            self.solvers.factored = Some(Factored { at, h, fresh_sweeps, extra_sweeps });
        }
        Ok(())
    }
}
