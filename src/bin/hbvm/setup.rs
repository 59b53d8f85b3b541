//! A problem, and the values of its options. Options override the file's `[run]`.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use hbvm::problems::Builtin;
use hbvm::scalar::to_f64;
use hbvm::{DoubleDouble, FormulaError, Problem, RealField, System};

use crate::arguments::{MethodOptions, ProblemOptions};
use crate::precision::Precision;
use crate::stop::{Outcome, Stop};

/// A whole number from the constant formula `text` of `option`.
pub fn count(option: &str, text: &str, least: u64) -> Outcome<u64> {
    let value = hbvm::expr::constant(text).map_err(|error| error.to_string());
    value
        .and_then(|value| whole(value, least))
        .map_err(|error| Stop::refused(format!("{option}: {error}")))
}

fn whole(value: DoubleDouble, least: u64) -> Result<u64, String> {
    let nearest = hbvm::ComplexField::round(value);
    let integer = (nearest.high() as i128).saturating_add(nearest.low() as i128);
    // A formula such as 1/0.1 may miss its integer by a rounding.
    let is_whole = (value - nearest).high().abs() <= f64::EPSILON;
    let count = u64::try_from(integer).ok().filter(|&count| is_whole && count >= least);
    count.ok_or_else(|| format!("{value} is not a whole number from {least} to {}", u64::MAX))
}

/// The items of a list. A comma within brackets, as in `atan2(1, 2)` or `u[1,2]`, parts nothing.
pub fn items(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_separator = |character| {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0
    };
    list.trim().split_terminator(is_separator).map(str::trim).collect()
}

/// A problem, and where it came from.
pub struct Source {
    pub name: String,
    pub problem: Problem,
    pub builtin: Option<Builtin>,
}

impl Source {
    /// A built-in name wins over a file of that name, which `./` reaches.
    pub fn load(name: &str, overrides: &[String]) -> Outcome<Self> {
        let builtin = Builtin::from_name(name);
        let mut problem = match builtin {
            Some(builtin) => builtin.problem(),
            None if Path::new(name).exists() => Problem::read(name)?,
            None => {
                let names: Vec<_> = Builtin::ALL.iter().map(|builtin| builtin.name()).collect();
                return Err(Stop::refused(format!(
                    "`{name}` is neither a file nor a built-in problem ({})",
                    names.join(", ")
                )));
            }
        };
        for text in overrides {
            let refuse = |reason: &dyn Display| Stop::refused(format!("--set {text}: {reason}"));
            let (name, value) = text.split_once('=').ok_or_else(|| refuse(&"write NAME=VALUE"))?;
            problem.set(name.trim(), value).map_err(|error| refuse(&error))?;
        }
        Ok(Self { name: name.into(), problem, builtin })
    }

    pub fn path(&self) -> Option<&str> {
        self.builtin.is_none().then_some(&self.name)
    }

    pub fn system<T: RealField>(&self) -> Outcome<System<'static, T>> {
        Ok(self.system_of(&self.problem)?)
    }

    /// The system with the parameters of another copy of the problem.
    pub fn system_of<T: RealField>(
        &self,
        problem: &Problem,
    ) -> Result<System<'static, T>, FormulaError> {
        match self.builtin {
            Some(builtin) => builtin.system(problem),
            None => problem.formula().system_with(Vec::<(&str, T)>::new()),
        }
    }

    /// The option's text, or else the file's.
    pub fn text(&self, key: &str, option: &Option<String>) -> Option<String> {
        option.clone().or_else(|| Some(self.problem.setting(key)?.text().into()))
    }

    /// A complaint that names the option, or points into the file.
    pub fn refuse(&self, key: &str, option: &Option<String>, reason: impl Display) -> Stop {
        match self.problem.setting(key) {
            Some(setting) if option.is_none() => setting.error(reason.to_string()).into(),
            _ => Stop::refused(format!(
                "-{}{}: {reason}",
                if key.len() > 1 { "-" } else { "" },
                key.replace('_', "-")
            )),
        }
    }

    pub fn choice<V: FromStr<Err: Display>>(
        &self,
        key: &str,
        option: &Option<String>,
    ) -> Outcome<Option<V>> {
        self.text(key, option)
            .map(|text| text.parse().map_err(|error| self.refuse(key, option, error)))
            .transpose()
    }

    pub fn number<T: RealField>(&self, key: &str, option: &Option<String>) -> Outcome<Option<T>> {
        match (option, self.problem.setting(key)) {
            (Some(text), _) => self
                .problem
                .constant(text)
                .map(Some)
                .map_err(|error| self.refuse(key, option, error)),
            (None, Some(setting)) => Ok(Some(self.problem.constant(setting.clone())?)),
            (None, None) => Ok(None),
        }
    }

    /// A list of constant formulas.
    pub fn numbers<T: RealField>(
        &self,
        key: &str,
        option: &Option<String>,
    ) -> Outcome<Option<Vec<T>>> {
        let number =
            |item: &str| self.problem.constant(item).map_err(|e| self.refuse(key, option, e));
        self.text(key, option)
            .map(|text| items(&text).into_iter().map(number).collect())
            .transpose()
    }

    pub fn count(&self, key: &str, option: &Option<String>, least: u64) -> Outcome<Option<usize>> {
        let count = self.number(key, option)?.map(|value| whole(value, least)).transpose();
        Ok(count.map_err(|error| self.refuse(key, option, error))?.map(|count| count as usize))
    }

    pub fn precision(&self, options: &MethodOptions) -> Outcome<Precision> {
        Ok(self.choice("precision", &options.precision)?.unwrap_or(Precision::F64))
    }

    pub fn start_time<T: RealField>(&self, options: &ProblemOptions) -> Outcome<T> {
        Ok(self.number("t_start", &options.t_start)?.unwrap_or_else(T::zero))
    }

    pub fn span<T: RealField>(&self, options: &ProblemOptions) -> Outcome<(T, T)> {
        let missing = || {
            Stop::refused(
                "there is no end time: give --t-end, or t_end under [run] in the problem file",
            )
        };
        Ok((self.start_time(options)?, self.number("t_end", &options.t_end)?.ok_or_else(missing)?))
    }
}

/// The share of the way from `start` to `end` that `time` has come.
pub fn share<T: RealField>(time: &T, (start, end): &(T, T)) -> f64 {
    to_f64(&(time.clone() - start.clone())) / to_f64(&(end.clone() - start.clone()))
}
