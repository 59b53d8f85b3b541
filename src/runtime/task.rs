//! A problem with its options.

use std::any::Any;
use std::collections::BTreeMap;

use super::number::{Scalar, erased, values};
use super::{Error, Event, Number, Precision};
use crate::expr::{IntoExpr, RUN_KEYS, list_warning};
use crate::problems::Builtin;
use crate::{FormulaError, InputError, Problem, System};

/// The options that a problem file cannot set.
const FURTHER_KEYS: &[&str] =
    &["memory_limit", "exponents", "transient", "perturb", "seed", "vary", "scale", "threads"];

/// A problem, and options that override its `[run]` table.
///
/// An option's key is that of the command's flag, with `_` for `-`. Its value is text, and is read
/// only when it is needed, at the task's precision.
#[derive(Clone, Debug)]
pub struct Task {
    pub(super) problem: Problem,
    equations: Equations,
    /// In place of the problem's initial values.
    initial: Option<Vec<Number>>,
    /// They follow those of the problem.
    pub(super) added_events: Vec<Event>,
    /// `None` hides the file's line.
    pub(super) options: BTreeMap<&'static str, Option<String>>,
}

/// What evaluates the problem's equations.
#[derive(Clone, Debug)]
enum Equations {
    Formula,
    Builtin(Builtin),
    System(Box<System<'static, f64>>),
}

impl Task {
    /// A task with no options but the problem's own.
    pub fn new(problem: Problem) -> Self {
        let (initial, added_events, options) = Default::default();
        Self { problem, equations: Equations::Formula, initial, added_events, options }
    }

    /// Takes the faster hand-written system of `builtin`, whose file the problem must be.
    #[must_use]
    pub fn with_builtin(mut self, builtin: Builtin) -> Self {
        self.equations = Equations::Builtin(builtin);
        self
    }

    /// Takes `system` in place of the problem's equations, whose variables it must have. The precision
    /// must then be `f64`.
    #[must_use]
    pub fn with_system(mut self, system: System<'static, f64>) -> Self {
        self.equations = Equations::System(Box::new(system));
        self
    }

    /// Starts from this state, in place of the problem's initial values.
    pub fn set_initial(&mut self, state: Vec<Number>) {
        self.initial = Some(state);
    }

    /// Overrides a parameter, or one of the problem's initial values.
    ///
    /// # Errors
    /// As for [`Problem::set`].
    pub fn set_value(&mut self, name: &str, value: &str) -> Result<(), FormulaError> {
        self.problem.set(name, value)
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Sets an option, as in `set("t_end", "2*pi")`. The items of a list are parted by commas.
    ///
    /// # Errors
    /// If there is no such option.
    pub fn set(&mut self, key: &str, value: impl ToString) -> Result<(), Error> {
        self.replace(key, Some(value.to_string()))
    }

    /// Gives an option its default, whatever the problem file says.
    ///
    /// # Errors
    /// If there is no such option.
    pub fn unset(&mut self, key: &str) -> Result<(), Error> {
        self.replace(key, None)
    }

    fn replace(&mut self, key: &str, value: Option<String>) -> Result<(), Error> {
        let known = RUN_KEYS.iter().chain(FURTHER_KEYS).find(|known| **known == key);
        let known = known.ok_or_else(|| Error::option(key, "there is no such option"))?;
        self.options.insert(known, value);
        Ok(())
    }

    /// Reasons to think that the problem or an option does not say what was meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.problem.warnings();
        warnings.extend(self.options.values().flatten().filter_map(|text| list_warning(text)));
        warnings
    }

    /// The option `precision`.
    ///
    /// # Errors
    /// If it names none.
    pub fn precision(&self) -> Result<Precision, Error> {
        Ok(self.choice("precision")?.unwrap_or_default())
    }

    /// The options `t_start` and `t_end`. The end may be `inf` or `-inf`, unless that is a parameter.
    ///
    /// # Errors
    /// If one is no constant formula, if there is no end time, or if that is infinite and no event
    /// stops the run.
    pub fn span(&self) -> Result<(Number, Number), Error> {
        const MISSING: &str =
            "there is no end time: give this option, or t_end under [run] in the problem file";
        let start = self.start_time()?;
        Ok((start, self.end_time()?.ok_or_else(|| Error::option("t_end", MISSING))?))
    }

    /// The span, for a `purpose` that has to divide it up.
    pub(super) fn finite_span(&self, purpose: &str) -> Result<(Number, Number), Error> {
        let (start, end) = self.span()?;
        match end.is_finite() {
            true => Ok((start, end)),
            false => {
                Err(self.refuse("t_end", format!("{purpose} needs an end time that is finite")))
            }
        }
    }

    pub(super) fn end_time(&self) -> Result<Option<Number>, Error> {
        let infinity = match self.text("t_end").map(str::trim) {
            Some("inf" | "+inf") => Some(f64::INFINITY),
            Some("-inf") => Some(f64::NEG_INFINITY),
            _ => None,
        };
        let (Some(infinity), Err(_)) = (infinity, self.constant("inf")) else {
            return self.number("t_end");
        };
        if !self.may_be_stopped() {
            let reason =
                "an infinite end time needs an event that stops the run, such as --stop-at";
            return Err(self.refuse("t_end", reason));
        }
        Ok(Some(Number::from(infinity).in_precision(self.precision()?)))
    }

    /// Evaluates a constant formula, which may use the parameters.
    ///
    /// # Errors
    /// As for [`precision`](Self::precision) and [`Problem::constant`].
    pub fn constant(&self, formula: impl IntoExpr) -> Result<Number, Error> {
        let formula = formula.into_expr()?;
        Ok(in_precision!(self.precision()?, T => self.problem.constant(formula).map(T::erased))?)
    }

    /// The option `t_start`.
    ///
    /// # Errors
    /// If it is no constant formula.
    pub fn start_time(&self) -> Result<Number, Error> {
        Ok(self.number("t_start")?.unwrap_or_else(|| 0.0.into()).in_precision(self.precision()?))
    }

    /// The state at the start.
    ///
    /// # Errors
    /// If one of the problem's initial values is not finite at this precision.
    pub fn initial(&self) -> Result<Vec<Number>, Error> {
        Ok(in_precision!(self.precision()?, T => erased(&self.initial_in::<T>()?)))
    }

    pub(super) fn initial_in<T: Scalar>(&self) -> Result<Vec<T>, FormulaError> {
        self.initial.as_deref().map_or_else(|| self.problem.initial(), |state| Ok(values(state)))
    }

    #[inline(never)]
    pub(super) fn system<T: Scalar>(&self) -> Result<System<'static, T>, Error> {
        Ok(match &self.equations {
            Equations::Formula => self.problem.formula().system_with(Vec::<(String, T)>::new())?,
            Equations::Builtin(builtin) => builtin.system(&self.problem)?,
            Equations::System(system) => only_in_f64("a system", system.clone())?,
        })
    }

    pub(super) fn is_formula(&self) -> bool {
        !matches!(self.equations, Equations::System(_))
    }
}

/// `value`, if `V` is its type. That tells whether a generic type's scalar is `f64`.
pub(super) fn only_in_f64<V: Any>(
    what: &'static str,
    value: Box<dyn Any>,
) -> Result<V, InputError> {
    let requirement = "that is no formula has only the precision f64";
    value.downcast().map(|value| *value).map_err(|_| InputError::out_of_range(what, requirement))
}
