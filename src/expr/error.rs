//! What is wrong with a formula or a problem file, where, and how to mend it.

use std::fmt;

use super::source::{Location, MAX_BYTES, Place, printable};

/// A formula or problem file that was refused.
///
/// It prints as a message, then the place with its line of source, then a suggested fix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormulaError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: FormulaErrorKind,
    message: String,
    location: Option<Location>,
    help: Option<String>,
}

/// The cause of a [`FormulaError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FormulaErrorKind {
    /// The file cannot be read, or is not text in a known encoding.
    Unreadable,
    /// The text is not a formula, a name or TOML.
    Syntax,
    /// A name or key is not known.
    Unknown,
    /// A name has two meanings.
    Duplicate,
    /// Something that the problem needs is not given.
    Missing,
    /// A name is defined in terms of itself.
    Cycle,
    /// A value has the wrong type, is not constant or is not finite.
    Value,
    /// The text is too long or too deeply nested.
    Limit,
}

impl FormulaError {
    pub(super) fn new(kind: FormulaErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), location: None, help: None }))
    }

    pub(super) fn check_length(what: &str, bytes: usize) -> Result<(), Self> {
        if bytes <= MAX_BYTES {
            return Ok(());
        }
        let message = format!("{what} is over the limit of {} MiB", MAX_BYTES >> 20);
        Err(Self::new(FormulaErrorKind::Limit, message))
    }

    pub(super) fn at<'a>(mut self, place: impl Into<Option<&'a Place>>) -> Self {
        self.0.location = place.into().map(Place::locate);
        self
    }

    /// Suggests a fix, unless there is one already.
    pub(super) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help.get_or_insert_with(|| help.into());
        self
    }

    /// Suggests the candidate that `word` most resembles, if one is close.
    pub(super) fn suggest<'a>(
        self,
        word: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        // Comparing words takes quadratic time.
        const LONGEST: usize = 64;
        if word.len() > LONGEST {
            return self;
        }
        let word = word.to_lowercase();
        let length = word.chars().count();
        let nearest = candidates
            .into_iter()
            .filter(|candidate| candidate.len() <= LONGEST)
            .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
            .min_by_key(|&(distance, _)| distance);
        match nearest {
            Some((distance, candidate)) if 3 * distance <= length + 1 => {
                self.help(format!("did you mean `{candidate}`?"))
            }
            _ => self,
        }
    }

    /// The cause.
    pub fn kind(&self) -> FormulaErrorKind {
        self.0.kind
    }

    /// The line of the file, or else of the formula, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.location.as_ref().map(|location| location.line)
    }

    /// The character in that line, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.location.as_ref().map(|location| location.column)
    }
}

impl fmt::Display for FormulaError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A message may repeat anything that a file holds.
        let shown = |text: &str| -> String {
            text.chars().map(|c| if c == '\n' { c } else { printable(c) }).collect()
        };
        formatter.write_str(&shown(&self.0.message))?;
        if let Some(location) = &self.0.location {
            write!(formatter, "\n{location}")?;
        }
        if let Some(help) = &self.0.help {
            write!(formatter, "\nhelp: {}", shown(help))?;
        }
        Ok(())
    }
}

impl std::error::Error for FormulaError {}

/// A user's word in backquotes, cut to a length that suits a message.
pub(super) fn quote(word: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = word.chars().take(LONGEST).map(printable).collect();
    format!("`{shown}{}`", if word.chars().nth(LONGEST).is_some() { "…" } else { "" })
}
