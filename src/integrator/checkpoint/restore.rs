//! From a record back to an integrator.

use super::numbers::{check_length, finite, numbers, optional, point, time, vector};
use super::{Checkpoint, CheckpointError as Error, record};
use crate::integrator::Integrator;
use crate::integrator::limits::Limits;
use crate::integrator::settings::Settings;
use crate::method::Hbvm;
use crate::scalar::{RealField, epsilon, largest_magnitude, precision_bits};
use crate::solver::Statistics;
use crate::system::{Conserved, IntoSystem, System};

impl<'a, T: RealField> Integrator<'a, T> {
    /// Continues the run of `checkpoint`, which must have been made with the same system and `T`.
    ///
    /// # Errors
    /// If the precision, or the system's shape, size, energy or rate, is not that of the checkpoint.
    pub fn resume<Kind>(
        system: impl IntoSystem<'a, T, Kind>,
        checkpoint: &Checkpoint,
    ) -> Result<Self, Error> {
        Self::restore(system.into_system()?, checkpoint)
    }

    #[inline(never)]
    pub(crate) fn restore(system: System<'a, T>, checkpoint: &Checkpoint) -> Result<Self, Error> {
        let record::Run { settings: stored, trajectory, controller } = &checkpoint.0.run;
        if trajectory.precision_bits != precision_bits::<T>() {
            return Err(Error::Mismatch("precision"));
        }
        let method = Hbvm::new(trajectory.k, trajectory.s)?;
        let settings = Settings {
            k: stored.fixes_k.then_some(method.k()),
            s: Some(method.s()),
            step: optional::<T>(&stored.step)?.map(T::modulus),
            tolerance: optional(&stored.tolerance)?,
            first_step: optional(&stored.first_step)?,
            limits: Limits {
                max_step: optional(&stored.max_step)?,
                stops: vector(&stored.stops, stored.stops.len())?,
                absolute_tolerance: optional(&stored.absolute_tolerance)?,
                max_steps: stored.max_steps,
            },
            solver: stored.solver.parse()?,
            inner_iterations: stored.inner_iterations,
            guess: stored.guess.parse()?,
            memory_limit: stored.memory_limit,
            conserved: Conserved::Named(stored.conserved.clone()),
        };
        let now = point(&trajectory.now, system.dimension())?;
        let mut integrator = Self::new(system, settings, now, false)?;
        integrator.settings.s.take_if(|_| !stored.fixes_s);
        integrator.stepper.set_k(method.k());
        integrator.restore_trajectory(trajectory)?;
        integrator.restore_energy(trajectory)?;
        integrator.restore_invariants(trajectory)?;
        integrator.check_rates(trajectory)?;
        integrator.restore_controller(controller)?;
        Ok(integrator)
    }

    fn restore_trajectory(&mut self, run: &record::Trajectory) -> Result<(), Error> {
        if run.is_separable != self.system.form().is_second_order()
            || run.energy.is_some() != self.energy.is_some()
        {
            return Err(Error::Mismatch("shape of system"));
        }
        self.start_time = finite(&run.start_time)?;
        self.landed_on = optional(&run.landed_on)?;
        self.grid_point = run.grid_point.as_ref().map(time).transpose()?;
        self.before = point(&run.before, self.system.dimension())?;
        self.time_before = finite(&run.time_before)?;
        self.polynomial.h = finite(&run.h)?;
        self.check_times()?;
        check_length(run.gamma.len(), self.system.size())?;
        for (row, texts) in run.gamma.iter().enumerate() {
            self.polynomial.gamma.row_mut(row)[..run.s].clone_from_slice(&vector(texts, run.s)?);
        }
        self.was_stiff = run.was_stiff;
        if run.was_stiff {
            self.solvers.allocate(&self.system)?;
        }
        if run.statistics.iter().any(|&count| count > u64::MAX / 2) {
            return Err(Error::Malformed("it counts more work than any run has done".into()));
        }
        let [steps, rejections, iterations, evaluations, jacobians] = run.statistics;
        self.statistics = Statistics { steps, rejections, iterations, evaluations, jacobians };
        Ok(())
    }

    /// The present and the start of the last step are each stored twice, and its length besides.
    fn check_times(&self) -> Result<(), Error> {
        let (now, before, h) = (&self.now.time.high, &self.time_before, &self.polynomial.h);
        let times = [now, before, &self.start_time].map(T::clone);
        let slack = largest_magnitude(&times) * epsilon::<T>().sqrt();
        let is_near = |a: T, b: &T| (a - b.clone()).abs() <= slack;
        let fits = is_near(self.time(), now)
            && is_near(before.clone() + h.clone(), now)
            && (h.is_zero() || is_near(self.before.time.high.clone(), before));
        if fits { Ok(()) } else { Err(Error::Malformed("its times do not fit together".into())) }
    }

    fn restore_energy(&mut self, run: &record::Trajectory) -> Result<(), Error> {
        let (Some(energy), Some(texts)) = (&mut self.energy, &run.energy) else { return Ok(()) };
        let computed = energy.present.clone();
        [energy.reference, energy.present, energy.largest_error, energy.earlier_error] =
            numbers(texts)?;
        match &run.energy_history {
            Some(texts) => {
                [energy.unit, energy.former_change, energy.former_error] = numbers(texts)?
            }
            None if energy.reference.is_zero() => energy.unit = T::one(),
            None => energy.unit = energy.reference.clone().abs(),
        }
        // Another platform's elementary functions may differ in the last digits.
        let allowance = epsilon::<T>().sqrt() * (energy.present.clone().abs() + T::one());
        let differs = (computed - energy.present.clone()).abs() > allowance;
        if differs { Err(Error::Mismatch("Hamiltonian")) } else { Ok(()) }
    }

    /// Invariants that the stored run did not have are monitored from here on.
    fn restore_invariants(&mut self, run: &record::Trajectory) -> Result<(), Error> {
        let (count, unnamed) =
            (self.invariants.len() + self.constraints.len(), self.unnamed_invariants());
        if !run.invariants.is_empty() && run.invariants.len() != count {
            return Err(Error::Mismatch("list of invariants"));
        }
        let (unnamed, named) = self.invariants.split_at_mut(unnamed);
        for (it, texts) in
            unnamed.iter_mut().chain(&mut self.constraints).chain(named).zip(&run.invariants)
        {
            [it.reference, it.present, it.largest_error, it.earlier_error, it.former_change] =
                numbers(texts)?;
        }
        Ok(())
    }

    /// Rates differ if they do so in half their digits, and by more than a step could owe to noise.
    fn check_rates(&self, run: &record::Trajectory) -> Result<(), Error> {
        let Some(stored) = &run.rates else { return Ok(()) };
        let h = self.polynomial.h.clone().abs();
        let size = largest_magnitude(&self.now.state);
        let noise = if h.is_zero() { T::zero() } else { size / h * epsilon::<T>().sqrt() };
        let noise = noise * epsilon::<T>().sqrt().sqrt();
        for (stored, computed) in stored.iter().zip(self.rates_at_both_ends()) {
            let stored = vector::<T>(stored, computed.len())?;
            let allowance = largest_magnitude(&stored) * epsilon::<T>().sqrt() + noise.clone();
            if !stored.into_iter().zip(computed).all(|(a, b)| (a - b).abs() <= allowance) {
                return Err(Error::Mismatch("system"));
            }
        }
        Ok(())
    }
}
