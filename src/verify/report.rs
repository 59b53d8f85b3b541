//! The results of checks.

use std::fmt;

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The property was measured, and holds.
    Passed,
    /// The property was measured, and does not hold.
    Failed,
    /// It could not be measured here. That is not a pass.
    Inconclusive,
}

/// One property, and what was measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Check {
    /// The property.
    pub name: String,
    /// The verdict.
    pub status: Status,
    /// An order, or an error in units of ε or of its uncertainty, as `detail` says.
    pub measured: Option<f64>,
    /// The finding in words.
    pub detail: String,
}

impl Check {
    pub(super) fn new(name: &str, holds: bool, measured: f64, detail: String) -> Self {
        let status = if holds { Status::Passed } else { Status::Failed };
        Self { name: name.into(), status, measured: Some(measured), detail }
    }

    pub(super) fn inconclusive(name: &str, reason: impl fmt::Display) -> Self {
        Self {
            name: name.into(),
            status: Status::Inconclusive,
            measured: None,
            detail: reason.to_string(),
        }
    }

    /// Passes if `error` is at most `limit`, both in units of ε.
    pub(super) fn within(name: &str, error: f64, limit: f64) -> Self {
        Self::new(
            name,
            error <= limit,
            error,
            format!("error {} ε, limit {} ε", figure(error), figure(limit)),
        )
    }

    /// Whether the status is [`Status::Passed`].
    pub fn passed(&self) -> bool {
        self.status == Status::Passed
    }
}

fn figure(value: f64) -> String {
    if value < 1e4 { format!("{value:.1}") } else { format!("{value:.1e}") }
}

/// Several checks. It prints one to a line.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Report(Vec<Check>);

impl Report {
    /// The checks in order.
    pub fn checks(&self) -> &[Check] {
        &self.0
    }

    /// The check of this name.
    pub fn check(&self, name: &str) -> Option<&Check> {
        self.0.iter().find(|check| check.name == name)
    }

    /// Failed if any check failed, else passed if any passed, else inconclusive.
    pub fn status(&self) -> Status {
        let occurs = |status: &Status| self.0.iter().any(|check| check.status == *status);
        [Status::Failed, Status::Passed].into_iter().find(occurs).unwrap_or(Status::Inconclusive)
    }

    /// # Panics
    /// With the whole report, unless its [`status`](Self::status) is passed.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.status() == Status::Passed, "verification did not pass:\n{self}");
    }
}

impl FromIterator<Check> for Report {
    fn from_iter<I: IntoIterator<Item = Check>>(checks: I) -> Self {
        Self(checks.into_iter().collect())
    }
}

impl IntoIterator for Report {
    type Item = Check;
    type IntoIter = std::vec::IntoIter<Check>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Inconclusive => "inconclusive",
        })
    }
}

impl fmt::Display for Check {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:13}{:21} {}", self.status, self.name, self.detail)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|check| writeln!(formatter, "{check}"))
    }
}
