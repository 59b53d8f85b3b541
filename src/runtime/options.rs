//! Reading an option, which is the task's own or else a line of the file's `[run]` table.

use std::fmt::Display;
use std::str::FromStr;

use super::{Error, Number, Task};
use crate::expr::{self, Setting};
use crate::{ComplexField, DoubleDouble};

/// A whole number of at least `least`, from the constant formula `text` of the option `key`.
///
/// # Errors
/// If it is none.
pub fn count(key: &str, text: &str, least: u64) -> Result<u64, Error> {
    let value = expr::constant(text).map_err(|error| Error::option(key, error))?;
    whole(value, least).map_err(|reason| Error::option(key, reason))
}

fn whole(value: DoubleDouble, least: u64) -> Result<u64, String> {
    let nearest = value.round();
    let integer = (nearest.high() as i128).saturating_add(nearest.low() as i128);
    // A formula such as 1/0.1 may miss its integer by a rounding.
    let is_whole = (value - nearest).high().abs() <= f64::EPSILON;
    let count = u64::try_from(integer).ok().filter(|&count| is_whole && count >= least);
    count.ok_or_else(|| format!("{value} is not a whole number from {least} to {}", u64::MAX))
}

impl Task {
    /// The text of an option, or else of the file's line.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.given(key).or_else(|| self.in_file(key).map(Setting::text))
    }

    /// The items of a list. A comma within brackets, as in `atan2(1, 2)` or `u[1,2]`, parts nothing.
    pub fn list(&self, key: &str) -> Vec<&str> {
        let mut depth = 0;
        let is_separator = |character| {
            match character {
                '(' | '[' => depth += 1,
                ')' | ']' => depth -= 1,
                _ => {}
            }
            character == ',' && depth == 0
        };
        let text = self.text(key).unwrap_or_default();
        text.trim().split_terminator(is_separator).map(str::trim).collect()
    }

    /// An option that is a constant formula.
    ///
    /// # Errors
    /// If it is none, or is not finite at this precision.
    pub fn number(&self, key: &str) -> Result<Option<Number>, Error> {
        match self.in_file(key) {
            Some(setting) => self.constant(setting).map(Some),
            None => self.given(key).map(|text| self.item(key, text)).transpose(),
        }
    }

    /// An option that is a list of constant formulas.
    ///
    /// # Errors
    /// As for [`number`](Self::number).
    pub fn numbers(&self, key: &str) -> Result<Vec<Number>, Error> {
        self.list(key).into_iter().map(|text| self.item(key, text)).collect()
    }

    fn item(&self, key: &str, text: &str) -> Result<Number, Error> {
        self.precision()?;
        self.constant(text).map_err(|error| self.refuse(key, error))
    }

    /// An option that is a whole number of at least `least`. It may be a formula.
    ///
    /// # Errors
    /// If it is none.
    pub fn count(&self, key: &str, least: u64) -> Result<Option<u64>, Error> {
        let value = match (self.given(key), self.in_file(key)) {
            (Some(text), _) => self.problem.constant(text).map_err(|e| self.refuse(key, e))?,
            (None, Some(setting)) => self.problem.constant(setting)?,
            (None, None) => return Ok(None),
        };
        whole(value, least).map(Some).map_err(|reason| self.refuse(key, reason))
    }

    /// A complaint that names the option, or else points at the file's line.
    pub fn refuse(&self, key: &str, reason: impl Display) -> Error {
        match self.in_file(key) {
            Some(setting) => setting.error(reason.to_string()).into(),
            None => Error::option(key, reason),
        }
    }

    /// A [`count`](Self::count) of things in memory.
    pub(super) fn size(&self, key: &str, least: u64) -> Result<Option<usize>, Error> {
        Ok(self.count(key, least)?.map(|count| count.try_into().unwrap_or(usize::MAX)))
    }

    pub(super) fn choice<V: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<V>, Error> {
        self.text(key).map(|text| text.parse().map_err(|error| self.refuse(key, error))).transpose()
    }

    pub(super) fn given(&self, key: &str) -> Option<&str> {
        self.options.get(key)?.as_deref()
    }

    /// The file's line, unless an option overrides it.
    pub(super) fn in_file(&self, key: &str) -> Option<&Setting> {
        self.problem.setting(key).filter(|_| !self.options.contains_key(key))
    }
}
