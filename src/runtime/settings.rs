//! From the options on the method and its steps to the settings of an integrator.

use super::number::Scalar;
use super::{Error, Number, Task};
use crate::Builder;
use crate::integrator::{Limits, Settings};
use crate::scalar::exact;
use crate::system::Conserved;

const STEP_KEYS: [&str; 3] = ["step", "steps", "tol"];

impl Task {
    pub(super) fn builder<T: Scalar>(
        &self,
        settings: &Settings<Number>,
    ) -> Result<Builder<'static, T>, Error> {
        Ok(Builder::with_settings(self.system()?, settings.map(Number::value)))
    }

    pub(super) fn settings(&self) -> Result<Settings<Number>, Error> {
        let mut settings = Settings {
            solver: self.choice("solver")?.unwrap_or_default(),
            guess: self.choice("guess")?.unwrap_or_default(),
            k: self.size("k", 0)?,
            s: self.size("s", 0)?,
            inner_iterations: self.size("inner", 1)?,
            conserved: Conserved::Named(self.conserved().into_iter().map(String::from).collect()),
            ..Settings::default()
        };
        if let Some(mebibytes) = self.count("memory_limit", 0)? {
            settings.memory_limit = mebibytes.saturating_mul(1 << 20);
        }
        match self.step_key()? {
            Some("step") => settings.step = self.number("step")?.map(|step| step.abs()),
            Some("steps") => settings.step = Some(self.share_of_span()?.abs()),
            Some(key) => settings.tolerance = self.number(key)?,
            None => {}
        }
        // What the file says of adaptive steps gives way to an option for a fixed one.
        let asks_to_fix = self.given("step").or(self.given("steps")).is_some();
        let is_read = |key: &str| {
            !asks_to_fix || self.given(key).is_some() || matches!(key, "stops" | "max_steps")
        };
        if is_read("first_step") {
            settings.first_step = self.number("first_step")?;
        }
        Ok(Settings { limits: self.limits(&is_read)?, ..settings })
    }

    /// Tangents pass through plain collocation steps.
    pub(super) fn settings_for_tangents(&self) -> Result<Settings<Number>, Error> {
        Ok(Settings { conserved: Conserved::Named(Vec::new()), ..self.settings()? })
    }

    /// Those whose keys are read.
    pub(super) fn limits(&self, is_read: &dyn Fn(&str) -> bool) -> Result<Limits<Number>, Error> {
        let number = |key| if is_read(key) { self.number(key) } else { Ok(None) };
        Ok(Limits {
            max_step: number("max_step")?,
            absolute_tolerance: number("atol")?,
            max_steps: if is_read("max_steps") { self.count("max_steps", 1)? } else { None },
            stops: if is_read("stops") { self.numbers("stops")? } else { Vec::new() },
        })
    }

    /// The invariants to conserve.
    pub(super) fn conserved(&self) -> Vec<&str> {
        match self.list("conserve") {
            names if names == ["all"] => self.problem.formula().invariant_names(),
            names => names,
        }
    }

    /// Which of the three keys decides the steps. An option overrides all three in the file, and
    /// one for adaptive steps overrides a fixed step there.
    fn step_key(&self) -> Result<Option<&'static str>, Error> {
        let asks_to_adapt = self.given("atol").or(self.given("first_step")).is_some();
        let has_option = STEP_KEYS.iter().any(|key| self.given(key).is_some());
        let mut keys = STEP_KEYS.into_iter().filter(|key| match has_option {
            true => self.given(key).is_some(),
            false => self.in_file(key).is_some() && (*key == "tol" || !asks_to_adapt),
        });
        match (keys.next(), keys.next()) {
            (_, Some(second)) => Err(self.refuse(second, "give only one of step, steps and tol")),
            (key, None) => Ok(key),
        }
    }

    /// The step that the option `steps` asks for. An empty span takes none, so any will do.
    fn share_of_span(&self) -> Result<Number, Error> {
        let ((start, end), steps) =
            (self.finite_span("a number of steps")?, self.count("steps", 1)?.unwrap_or(1));
        let span = end.minus(&start);
        Ok(in_precision!(span.precision(), T => match start == end {
            true => exact::<T>(1.0).erased(),
            false => (span.value::<T>() / exact::<T>(steps as f64)).erased(),
        }))
    }
}
