//! The `[[events]]` of a problem file.

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;

use super::document::Entry;
use crate::expr::error::quote;
use crate::expr::scope::{Assignments, Context, Job, Resolver, Role, Scope, Work};
use crate::expr::source::printable;
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// Which crossings of zero count. Rising and falling refer to increasing time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Direction {
    /// Both.
    #[default]
    Any,
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
}

impl fmt::Display for Direction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Any => "any",
            Self::Rising => "rising",
            Self::Falling => "falling",
        })
    }
}

impl FromStr for Direction {
    type Err = FormulaError;

    fn from_str(text: &str) -> Result<Self, FormulaError> {
        let is_named = |direction: &Self| direction.to_string().eq_ignore_ascii_case(text.trim());
        [Self::Any, Self::Rising, Self::Falling].into_iter().find(is_named).ok_or_else(|| {
            FormulaError::new(Kind::Value, format!("{} is not a direction", quote(text)))
                .help("write \"rising\", \"falling\" or \"any\"")
        })
    }
}

/// An event as a problem file states it, in no one precision.
#[derive(Clone, Debug)]
pub struct EventRule {
    name: String,
    when: Expr,
    direction: Direction,
    changes: Vec<(String, Expr)>,
    /// The same changes, with their places in the file.
    assignments: Assignments,
    stops: bool,
}

impl EventRule {
    /// Its name, which no other event has. By default the first is `event1`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The formula whose crossings of zero are the event, for
    /// [`Formula::function`](crate::Formula::function).
    pub fn when(&self) -> &Expr {
        &self.when
    }

    /// Which crossings count.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The variables that it sets and their new values, for
    /// [`Formula::change`](crate::Formula::change).
    pub fn changes(&self) -> &[(String, Expr)] {
        &self.changes
    }

    /// Whether it ends the run.
    pub fn stops(&self) -> bool {
        self.stops
    }

    pub(super) fn job(&self) -> Job<'_> {
        (vec![Work::Formula(&self.when), Work::Values(Role::Variable)], Some(&self.assignments))
    }

    /// Its [`job`](Self::job) has passed a survey.
    pub(super) fn check(&self, scope: &Scope) -> Result<(), FormulaError> {
        let mut resolver = Resolver::new(scope, Context::Motion(Some(&self.assignments)), [])?;
        resolver.resolve(&self.when)?;
        resolver.assigned().map(drop)
    }
}

const KEYS: [&str; 5] = ["name", "when", "direction", "set", "stop"];

pub(super) fn read(list: &Entry<'_>, scope: &Scope) -> Result<Vec<EventRule>, FormulaError> {
    let mut names = HashSet::new();
    let events = list.tables().into_iter().zip(1..).map(|(table, number)| {
        let event = read_one(&table, number, scope)?;
        if !names.insert(event.name.clone()) {
            let message = format!("two events are named {}", quote(&event.name));
            return Err(FormulaError::new(Kind::Duplicate, message).at(&table.value_place()));
        }
        Ok(event)
    });
    events.collect()
}

fn read_one(table: &Entry<'_>, number: u32, scope: &Scope) -> Result<EventRule, FormulaError> {
    let (mut name, mut when) = (format!("event{number}"), None);
    let (mut direction, mut changes, mut stops) = (Direction::Any, Vec::new(), false);
    for entry in table.table()? {
        let at_value = |error: FormulaError| error.at(&entry.value_place());
        match entry.key {
            "name" => {
                name = entry.text()?.text.trim().into();
                if name.is_empty() || name.chars().any(|c| printable(c) != c) {
                    let message = "an event's name must be printable text, and not empty";
                    return Err(at_value(FormulaError::new(Kind::Value, message)));
                }
            }
            "when" => when = Some(entry.formula()?),
            "direction" => direction = entry.text()?.text.parse().map_err(at_value)?,
            "stop" => stops = entry.boolean()?,
            "set" => {
                changes = entry.table()?.iter().map(Entry::assignment).collect::<Result<_, _>>()?
            }
            _ => return Err(entry.unknown_key(&KEYS)),
        }
    }
    let when = when.ok_or_else(|| {
        FormulaError::new(Kind::Missing, format!("the event {} has no `when`", quote(&name)))
            .at(&table.value_place())
            .help("give the formula that crosses zero, as in when = \"q\"")
    })?;
    let assignments = scope.assignments("set", changes.iter().cloned().map(Ok))?;
    let changes = changes.into_iter().map(|(key, value)| (key.to_string(), value)).collect();
    Ok(EventRule { name, when, direction, changes, assignments, stops })
}
