//! Problem files.

mod decode;
mod document;
mod events;
mod layout;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

pub use events::{Direction, EventRule};
#[cfg(feature = "runtime")]
pub(crate) use layout::RUN_KEYS;

use super::formula::constant;
use super::scope::{Assignments, Context, Key, Role, Work, survey};
use super::source::{MAX_BYTES, Source};
use super::syntax::{doubtful_comma, parse};
use super::{Expr, Formula, FormulaError, FormulaErrorKind as Kind, IntoExpr};
use crate::scalar::RealField;

/// A problem file: a [`Formula`], its initial values and defaults for a run, in no one precision.
///
/// ```
/// let mut problem: hbvm::Problem = r#"
///     variables = ["y"]
///     equations = { y = "-rate*y" }
///     parameters = { rate = 0.5 }
///     initial = { y = "1/rate" }
/// "#.parse()?;
/// problem.set("rate", "1/4")?;
/// assert_eq!(problem.initial::<f64>()?, [4.0]);
/// # Ok::<(), hbvm::FormulaError>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    formula: Formula,
    initial: Assignments,
    events: Vec<EventRule>,
    outputs: Vec<(String, Expr)>,
    settings: Vec<Setting>,
    overrides: Vec<(String, String)>,
    file: Arc<Source>,
}

/// A line of a problem file's `[run]` table.
///
/// It can stand wherever a formula can, and errors then point into the file.
#[derive(Clone)]
pub struct Setting {
    key: String,
    value: Arc<Source>,
}

impl Problem {
    /// Reads a file in UTF-8 or UTF-16.
    ///
    /// # Errors
    /// If the file cannot be read, exceeds 16 MiB, or does not state a problem.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FormulaError> {
        let name = path.as_ref().display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
            FormulaError::new(Kind::Unreadable, format!("cannot read {name}: {error}"))
        })?;
        Self::decode(&bytes, Some(name))
    }

    /// Reads the content of a file.
    ///
    /// # Errors
    /// If it exceeds 16 MiB or does not state a problem.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormulaError> {
        Self::decode(bytes, None)
    }

    fn decode(bytes: &[u8], path: Option<String>) -> Result<Self, FormulaError> {
        FormulaError::check_length("the file", bytes.len())?;
        layout::read(Source::whole(decode::normalise(&decode::decode(bytes)?), path))
    }

    /// The equations, with the parameters as they are now set.
    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    /// The names of the state's components.
    pub fn variables(&self) -> &[String] {
        self.formula.variables()
    }

    /// The initial state.
    ///
    /// # Errors
    /// If a value is not finite in `T`.
    pub fn initial<T: RealField>(&self) -> Result<Vec<T>, FormulaError> {
        self.formula.values(Role::Variable, self.at_start())
    }

    fn at_start(&self) -> Context<'_> {
        Context::Constant { initial: Some(&self.initial), given: &[] }
    }

    /// Checks the names and indices in all but the equations, which are checked as they are built.
    fn check(&self) -> Result<(), FormulaError> {
        let scope = &self.formula.scope;
        survey(scope, [(vec![Work::Values(Role::Variable)], Some(&self.initial))])?;
        let outputs = self.outputs.iter().map(|(_, output)| (vec![Work::Formula(output)], None));
        survey(scope, outputs.chain(self.events.iter().map(EventRule::job)))?;
        self.formula.constants(Role::Variable, self.at_start())?;
        for (_, output) in &self.outputs {
            self.formula.resolve(output, Context::Motion(None))?;
        }
        self.events.iter().try_for_each(|event| event.check(scope))
    }

    /// The value of a parameter, or of an element such as `m[1]`.
    ///
    /// # Errors
    /// If there is no such parameter, or it is not finite in `T`.
    pub fn parameter<T: RealField>(&self, name: &str) -> Result<T, FormulaError> {
        let key = Key::parse(name, None)?;
        self.formula.scope.find(&key, &[Role::Parameter])?;
        self.constant(key.to_expr())
    }

    /// Evaluates a constant formula, which may use the parameters.
    ///
    /// # Errors
    /// If it is ill-formed, not constant, or not finite in `T`.
    pub fn constant<T: RealField>(&self, formula: impl IntoExpr) -> Result<T, FormulaError> {
        constant(&self.formula.scope, &formula.into_expr()?)
    }

    /// Overrides a parameter or an initial value. Whatever depends on it follows, the sizes of
    /// arrays included. `name` may be an element, and for an initial value a pattern.
    ///
    /// # Errors
    /// If `name` is neither, `value` is not a constant formula or a list of them, or an index goes
    /// out of range. Nothing changes then.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), FormulaError> {
        let (key, mut changed) = (Key::parse(name, None)?, self.clone());
        match self.formula.scope.find(&key, &[Role::Parameter, Role::Variable])? {
            (Role::Variable, symbol) => changed.initial.push_override(symbol, key, value.parse()?),
            _ => changed.formula.set_parameter(name, value)?,
        }
        changed.check()?;
        changed.overrides.push((name.into(), value.into()));
        *self = changed;
        Ok(())
    }

    /// The `[[events]]`, in the file's order.
    pub fn events(&self) -> &[EventRule] {
        &self.events
    }

    /// The names and formulas of the `[outputs]`, in the file's order. [`Formula::function`]
    /// compiles one.
    pub fn outputs(&self) -> &[(String, Expr)] {
        &self.outputs
    }

    /// The `[run]` table, in the file's order. Its keys are checked, its values are not.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }

    /// The line of the `[run]` table that has this key.
    pub fn setting(&self, key: &str) -> Option<&Setting> {
        self.settings.iter().find(|setting| setting.key == key)
    }

    /// The file's text. Parsing it and repeating the [`overrides`](Self::overrides) gives this
    /// problem again.
    pub fn source(&self) -> &str {
        &self.file.text
    }

    /// Reasons to think that the file, or a value given to [`set`](Self::set), does not say what was meant.
    pub fn warnings(&self) -> Vec<String> {
        let values = self.overrides.iter().map(|(_, value)| Source::whole(value.clone(), None));
        [self.file.clone()].into_iter().chain(values).filter_map(|it| comma_warning(&it)).collect()
    }

    /// The names and values given to [`set`](Self::set), in order.
    pub fn overrides(&self) -> &[(String, String)] {
        &self.overrides
    }
}

fn comma_warning(source: &Arc<Source>) -> Option<String> {
    let place = source.place(doubtful_comma(&source.text)?);
    let error =
        FormulaError::new(Kind::Syntax, "this comma parts two numbers, and is no decimal comma");
    let help =
        "write a decimal point, as in 0.5; if two numbers are meant, put a space after the comma";
    Some(error.at(&place).help(help).to_string())
}

/// The same for the items of an option that is a list.
#[cfg(feature = "runtime")]
pub(crate) fn list_warning(items: &str) -> Option<String> {
    comma_warning(&Source::whole(format!("[{items}]"), None))
}

impl FromStr for Problem {
    type Err = FormulaError;

    fn from_str(text: &str) -> Result<Self, FormulaError> {
        Self::from_bytes(text.as_bytes())
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Problem")
            .field("formula", &self.formula)
            .field("settings", &self.settings)
            .field("overrides", &self.overrides)
            .finish_non_exhaustive()
    }
}

impl Setting {
    /// The key, such as `t_end`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The value: a string's content, or a number's digits.
    pub fn text(&self) -> &str {
        &self.value.text
    }

    /// An error with this message that points at the value.
    pub fn error(&self, message: impl Into<String>) -> FormulaError {
        FormulaError::new(Kind::Value, message).at(&self.value.place(0))
    }
}

impl IntoExpr for Setting {
    fn into_expr(self) -> Result<Expr, FormulaError> {
        parse(&self.value)
    }
}

impl fmt::Debug for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} = {:?}", self.key, self.text())
    }
}
