//! From a record back to an integrator.

use super::{Checkpoint, CheckpointError as Error, record};
use crate::integrator::Integrator;
use crate::integrator::builder::Settings;
use crate::method::Hbvm;
use crate::scalar::{self, Compensated, RealField, epsilon, precision_bits};
use crate::solver::{Point, Statistics};
use crate::system::IntoSystem;

fn number<T: RealField>(text: &str) -> Result<T, Error> {
    scalar::parse(text).map_err(|error| Error::Malformed(error.to_string()))
}

fn numbers<T: RealField, const N: usize>(texts: &[String; N]) -> Result<[T; N], Error> {
    let values = vector(texts, N)?;
    Ok(std::array::from_fn(|index| T::clone(&values[index])))
}

fn vector<T: RealField>(texts: &[String], length: usize) -> Result<Vec<T>, Error> {
    check_length(texts.len(), length)?;
    texts.iter().map(|text| number(text)).collect()
}

fn check_length(found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Mismatch("size of system")) }
}

fn point<T: RealField>(point: &record::Point, dimension: usize) -> Result<Point<T>, Error> {
    let [high, low] = numbers(&point.time)?;
    let time = Compensated { high, low };
    Ok(Point { time, state: vector(&point.state, dimension)?, low: vector(&point.low, dimension)? })
}

impl<'a, T: RealField> Integrator<'a, T> {
    /// Continues the run of `checkpoint`, which must have been made with the same system and `T`.
    ///
    /// # Errors
    /// If the precision, or the system's shape, size or energy, is not that of the checkpoint.
    pub fn resume<Kind>(
        system: impl IntoSystem<'a, T, Kind>,
        checkpoint: &Checkpoint,
    ) -> Result<Self, Error> {
        let (system, run) = (system.into_system()?, &checkpoint.0.run);
        if run.precision_bits != precision_bits::<T>() {
            return Err(Error::Mismatch("precision"));
        }
        let stored = &run.settings;
        let method = Hbvm::new(run.k, run.s)?;
        let settings = Settings {
            k: stored.fixes_k.then_some(method.k()),
            s: Some(method.s()),
            step: stored.step.as_deref().map(number::<T>).transpose()?.map(T::modulus),
            tolerance: stored.tolerance.as_deref().map(number).transpose()?,
            solver: stored.solver.parse()?,
            inner_iterations: stored.inner_iterations,
            guess: stored.guess.parse()?,
            memory_limit: stored.memory_limit,
        };
        let now = point(&run.now, system.dimension())?;
        let mut integrator = Self::new(system, settings, now)?;
        integrator.stepper.set_k(method.k());
        integrator.restore_trajectory(run)?;
        integrator.restore_controllers(run)?;
        Ok(integrator)
    }

    fn restore_trajectory(&mut self, run: &record::Run) -> Result<(), Error> {
        if run.is_separable == self.system.inverse_masses().is_empty()
            || run.energy.is_some() != self.energy.is_some()
        {
            return Err(Error::Mismatch("shape of system"));
        }
        self.start_time = number(&run.start_time)?;
        self.landed_on = run.landed_on.as_deref().map(number).transpose()?;
        self.before = point(&run.before, self.system.dimension())?;
        self.time_before = number(&run.time_before)?;
        self.polynomial.h = number(&run.h)?;
        check_length(run.gamma.len(), self.system.size())?;
        for (row, texts) in run.gamma.iter().enumerate() {
            self.polynomial.gamma.row_mut(row)[..run.s].clone_from_slice(&vector(texts, run.s)?);
        }
        let [steps, rejections, iterations, evaluations, jacobians] = run.statistics;
        self.statistics = Statistics { steps, rejections, iterations, evaluations, jacobians };

        if let (Some(energy), Some(texts)) = (&mut self.energy, &run.energy) {
            let computed = energy.present.clone();
            [energy.reference, energy.present, energy.largest_error, energy.earlier_error] =
                numbers(texts)?;
            // Another platform's elementary functions may differ in the last digits.
            let allowance = epsilon::<T>().sqrt() * (energy.present.clone().abs() + T::one());
            if (computed - energy.present.clone()).abs() > allowance {
                return Err(Error::Mismatch("Hamiltonian"));
            }
        }
        Ok(())
    }

    fn restore_controllers(&mut self, run: &record::Run) -> Result<(), Error> {
        if let (Some(size), Some(stored)) = (&mut self.step_size, &run.step_size) {
            [size.next, size.ideal, size.drop, size.longest] = numbers(&stored.lengths)?;
            let loudness = &mut self.loudness;
            loudness.was_noisy = stored.ended_in_noise;
            [size.crawling_steps, size.calm_steps, loudness.held_steps, loudness.patience] =
                stored.steps;
            check_length(stored.trusted.len(), self.estimator.trusted.len())?;
            (self.estimator.is_noisy, self.estimator.trusted) =
                (stored.is_noisy, stored.trusted.clone());
        }
        if let (Some(stages), Some(stored)) = (&mut self.stage_count, &run.stage_count) {
            stored.k.iter().try_for_each(|&k| Hbvm::new(k, run.s).map(drop))?;
            [stages.least, stages.sufficient, stages.k] = stored.k;
            [stages.walk, stages.walk_scale, stages.slack] = numbers(&stored.allowances)?;
            (stages.is_conserved, stages.mark) = (stored.is_conserved, number(&stored.mark)?);
            (stages.quiet_steps, stages.patience) = (stored.quiet_steps, stored.patience);
        }

        let (history, stored) = (&mut self.solver.history, &run.solver);
        (history.is_stiff, history.failed_after) = (stored.is_stiff, stored.failed_after);
        [
            history.failures,
            history.wait,
            history.waited,
            history.fresh_sweeps,
            history.extra_sweeps,
        ] = stored.counts;
        if let Some((at, h)) = &stored.jacobian {
            let (at, h): (_, T) = (point(at, self.system.dimension())?, number(h)?);
            let linearization = self.solver.allocate(&self.system)?;
            // The same point gives the same factors, so they need not be stored.
            let renewed = h.is_zero()
                || linearization
                    .renew(&mut self.system, &at, &h, &mut Statistics::default())
                    .is_ok();
            self.solver.jacobian_at = Some((at, if renewed { h } else { T::zero() }));
        }
        Ok(())
    }
}
