//! From an integrator to a record.

use std::collections::BTreeMap;

use super::numbers::{point_record, texts};
use super::{Checkpoint, Content, record};
use crate::integrator::Integrator;
use crate::scalar::{RealField, format, precision_bits};

impl<T: RealField> Integrator<'_, T> {
    /// A record from which [`resume`](Self::resume) continues bit for bit.
    ///
    /// Numbers are stored as decimal text, so a dual number loses its derivatives.
    #[inline(never)]
    pub fn checkpoint(&self) -> Checkpoint {
        let run = record::Run {
            settings: self.settings_record(),
            trajectory: self.trajectory_record(),
            controller: self.controller_record(),
        };
        Checkpoint(Content { notes: BTreeMap::new(), run })
    }

    fn settings_record(&self) -> record::Settings {
        let (settings, limits) = (&self.settings, &self.settings.limits);
        record::Settings {
            fixes_k: settings.k.is_some(),
            fixes_s: settings.s.is_some(),
            step: settings.step.as_ref().map(format),
            tolerance: settings.tolerance.as_ref().map(format),
            solver: settings.solver.to_string(),
            inner_iterations: settings.inner_iterations,
            guess: settings.guess.to_string(),
            memory_limit: settings.memory_limit,
            absolute_tolerance: limits.absolute_tolerance.as_ref().map(format),
            first_step: settings.first_step.as_ref().map(format),
            max_step: limits.max_step.as_ref().map(format),
            max_steps: limits.max_steps,
            stops: texts(&limits.stops),
            conserved: self.system.conserved_names(),
        }
    }

    fn trajectory_record(&self) -> record::Trajectory {
        let (gamma, s, counts) = (&self.polynomial.gamma, self.method().s(), self.statistics);
        let (energy, rates) = (self.energy.as_ref(), self.rates_at_both_ends());
        let (unnamed, named) = self.invariants.split_at(self.unnamed_invariants());
        record::Trajectory {
            precision_bits: precision_bits::<T>(),
            is_separable: self.system.form().is_second_order(),
            k: self.method().k(),
            s,
            was_stiff: self.was_stiff,
            start_time: format(&self.start_time),
            now: point_record(&self.now),
            landed_on: self.landed_on.as_ref().map(format),
            grid_point: self.grid_point.as_ref().map(|time| [&time.high, &time.low].map(format)),
            before: point_record(&self.before),
            time_before: format(&self.time_before),
            h: format(&self.polynomial.h),
            gamma: (0..gamma.len()).map(|row| texts(&gamma.row(row)[..s])).collect(),
            energy: energy.map(|energy| {
                [&energy.reference, &energy.present, &energy.largest_error, &energy.earlier_error]
                    .map(format)
            }),
            energy_history: energy.map(|energy| {
                [&energy.unit, &energy.former_change, &energy.former_error].map(format)
            }),
            invariants: Vec::from_iter(unnamed.iter().chain(&self.constraints).chain(named).map(
                |it| {
                    [
                        &it.reference,
                        &it.present,
                        &it.largest_error,
                        &it.earlier_error,
                        &it.former_change,
                    ]
                    .map(format)
                },
            )),
            statistics: [
                counts.steps,
                counts.rejections,
                counts.iterations,
                counts.evaluations,
                counts.jacobians,
            ],
            rates: rates.iter().flatten().all(T::is_finite).then(|| rates.map(|rate| texts(&rate))),
        }
    }

    /// y′ at the end and at the start of the last step.
    pub(super) fn rates_at_both_ends(&self) -> [Vec<T>; 2] {
        let mut system = self.system.clone();
        [&self.now, &self.before].map(|point| {
            let mut rate = point.state.clone();
            system.rate_unchecked(point.time.high.clone(), &point.state, &mut rate);
            rate
        })
    }
}
