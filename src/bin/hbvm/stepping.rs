//! From the options on the method and its steps to a builder.

use hbvm::{Builder, Error, Integrator, RealField};

use crate::arguments::{LimitOptions, MethodOptions, StepOptions};
use crate::setup::{Source, count, items};
use crate::stop::Outcome;
use crate::watch::invariant_names;

impl Source {
    /// `span` is the signed length of the run.
    pub fn builder<T: RealField>(
        &self,
        method: &MethodOptions,
        options: &StepOptions,
        span: T,
    ) -> Outcome<Builder<'static, T>> {
        let mut builder = Integrator::builder(self.system::<T>()?)
            .solver(self.choice("solver", &options.solver)?.unwrap_or_default())
            .guess(self.choice("guess", &options.guess)?.unwrap_or_default());
        if let Some(k) = self.count("k", &method.k, 0)? {
            builder = builder.k(k);
        }
        if let Some(s) = self.count("s", &method.s, 0)? {
            builder = builder.s(s);
        }
        if let Some(inner) = self.count("inner", &options.inner, 1)? {
            builder = builder.inner_iterations(inner);
        }
        if let Some(text) = &options.memory_limit {
            builder =
                builder.memory_limit(count("--memory-limit", text, 0)?.saturating_mul(1 << 20));
        }
        self.with_limits(self.with_steps(builder, options, span)?, options)
    }

    /// The invariants to conserve.
    pub fn conserved(&self, method: &MethodOptions) -> Vec<String> {
        let list = self.text("conserve", &method.conserve).unwrap_or_default();
        match list.trim() {
            "all" => invariant_names(&self.problem),
            list => items(list).into_iter().map(String::from).collect(),
        }
    }

    fn with_steps<T: RealField>(
        &self,
        builder: Builder<'static, T>,
        options: &StepOptions,
        span: T,
    ) -> Outcome<Builder<'static, T>> {
        // Any of these three options overrides all three keys of the file, and an option for
        // adaptive steps overrides a fixed step there.
        let choices = [("step", &options.step), ("steps", &options.steps), ("tol", &options.tol)];
        let asks_to_adapt = options.limits.atol.is_some() || options.first_step.is_some();
        let mut in_file = choices.iter().filter(|(key, _)| {
            self.problem.setting(key).is_some() && (*key == "tol" || !asks_to_adapt)
        });
        let given = choices.iter().find(|(_, option)| option.is_some());
        let (key, option) = match (given, in_file.next(), in_file.next()) {
            (Some(choice), ..) | (None, Some(choice), None) => *choice,
            (None, _, Some((key, _))) => {
                return Err(self.refuse(key, &None, "give only one of step, steps and tol"));
            }
            (None, None, None) => return Ok(builder),
        };
        Ok(match key {
            "steps" => {
                let steps = self.count(key, option, 1)?.unwrap_or(1);
                builder.step(if span.is_zero() {
                    T::one()
                } else {
                    span / T::from_subset(&(steps as f64))
                })
            }
            "step" => builder.step(self.number(key, option)?.unwrap_or_else(T::one)),
            _ => builder.tolerance(self.number(key, option)?.unwrap_or_else(T::one)),
        })
    }

    fn with_limits<T: RealField>(
        &self,
        mut builder: Builder<'static, T>,
        options: &StepOptions,
    ) -> Outcome<Builder<'static, T>> {
        // What the file says of adaptive steps gives way to a fixed step on the command line.
        let asks_to_fix = options.step.is_some() || options.steps.is_some();
        let adaptive = |key, option: &Option<String>| match option {
            None if asks_to_fix => Ok(None),
            _ => self.number::<T>(key, option),
        };
        let limits = &options.limits;
        if let Some(length) = adaptive("first_step", &options.first_step)? {
            builder = builder.first_step(length);
        }
        if let Some(length) = adaptive("max_step", &limits.max_step)? {
            builder = builder.max_step(length);
        }
        if let Some(tolerance) = adaptive("atol", &limits.atol)? {
            builder = builder.absolute_tolerance(tolerance);
        }
        if let Some(steps) = self.count("max_steps", &limits.max_steps, 1)? {
            builder = builder.max_steps(steps as u64);
        }
        Ok(builder.stops(self.numbers("stops", &limits.stops)?.unwrap_or_default()))
    }

    /// Applies the limits that are given as options. A resumed run keeps its others.
    pub fn change_limits<T: RealField>(
        &self,
        run: &mut Integrator<'_, T>,
        limits: &LimitOptions,
    ) -> Outcome {
        let given = |key, option: &Option<String>| match option {
            Some(_) => self.number::<T>(key, option),
            None => Ok(None),
        };
        if let Some(length) = given("max_step", &limits.max_step)? {
            run.set_max_step(length)?;
        }
        if let Some(tolerance) = given("atol", &limits.atol)? {
            run.set_absolute_tolerance(tolerance)?;
        }
        if limits.stops.is_some() {
            run.set_stops(self.numbers("stops", &limits.stops)?.unwrap_or_default())?;
        }
        if limits.max_steps.is_some() {
            run.set_max_steps(self.count("max_steps", &limits.max_steps, 1)?.unwrap_or(1) as u64)?;
        }
        Ok(())
    }
}

/// Refuses what only a step shows to be bad input, such as a false invariant that is to be
/// conserved, before any file is opened. The run itself reports a step that fails.
pub fn try_first_step<T: RealField>(run: &Integrator<'_, T>, end: &T) -> Outcome {
    match run.clone().step_toward(end.clone()) {
        Err(Error::Input(error)) => Err(error.into()),
        _ => Ok(()),
    }
}
