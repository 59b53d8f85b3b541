//! A problem with its options.

use std::collections::BTreeMap;

use super::number::{Scalar, erased};
use super::{Error, Number, Precision};
use crate::expr::{IntoExpr, RUN_KEYS};
use crate::problems::Builtin;
use crate::{FormulaError, Problem, System};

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
    builtin: Option<Builtin>,
    /// `None` hides the file's line.
    pub(super) options: BTreeMap<&'static str, Option<String>>,
}

impl Task {
    /// A task with no options but the problem's own.
    pub fn new(problem: Problem) -> Self {
        Self { problem, builtin: None, options: BTreeMap::new() }
    }

    /// Takes the faster hand-written system of `builtin`, whose file the problem must be.
    #[must_use]
    pub fn with_builtin(mut self, builtin: Builtin) -> Self {
        self.builtin = Some(builtin);
        self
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

    /// The option `precision`.
    ///
    /// # Errors
    /// If it names none.
    pub fn precision(&self) -> Result<Precision, Error> {
        Ok(self.choice("precision")?.unwrap_or_default())
    }

    /// The options `t_start` and `t_end`.
    ///
    /// # Errors
    /// If one is no constant formula, or there is no end time.
    pub fn span(&self) -> Result<(Number, Number), Error> {
        const MISSING: &str =
            "there is no end time: give this option, or t_end under [run] in the problem file";
        let start = self.start_time()?;
        Ok((start, self.number("t_end")?.ok_or_else(|| Error::option("t_end", MISSING))?))
    }

    /// Evaluates a constant formula, which may use the parameters.
    ///
    /// # Errors
    /// As for [`precision`](Self::precision) and [`Problem::constant`].
    pub fn constant(&self, formula: impl IntoExpr) -> Result<Number, Error> {
        let formula = formula.into_expr()?;
        Ok(in_precision!(self.precision()?, T => self.problem.constant(formula).map(T::erased))?)
    }

    pub(super) fn start_time(&self) -> Result<Number, Error> {
        Ok(self.number("t_start")?.unwrap_or_else(|| 0.0.into()).in_precision(self.precision()?))
    }

    pub(super) fn initial(&self) -> Result<Vec<Number>, Error> {
        Ok(in_precision!(self.precision()?, T => erased(&self.problem.initial::<T>()?)))
    }

    #[inline(never)]
    pub(super) fn system<T: Scalar>(&self) -> Result<System<'static, T>, FormulaError> {
        match self.builtin {
            Some(builtin) => builtin.system(&self.problem),
            None => self.problem.formula().system_with(Vec::<(String, T)>::new()),
        }
    }
}
