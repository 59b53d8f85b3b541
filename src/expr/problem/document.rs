//! TOML values with their places in the file.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::decode::Repaired;
use crate::expr::error::quote;
use crate::expr::scope::Key;
use crate::expr::source::{Place, Source};
use crate::expr::syntax::{Head, parse};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

pub(super) struct Document {
    file: Arc<Source>,
    repaired: Repaired,
}

/// A key with its value.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub key: &'a str,
    key_offset: usize,
    value: &'a Spanned<DeValue<'a>>,
    document: &'a Document,
}

impl Document {
    pub fn new(file: &Arc<Source>) -> Self {
        Self { file: file.clone(), repaired: Repaired::new(&file.text) }
    }

    fn place(&self, offset: usize) -> Place {
        self.file.place(self.repaired.original_offset(offset))
    }

    pub fn parse(&self) -> Result<DeTable<'_>, FormulaError> {
        DeTable::parse(&self.repaired.text).map(Spanned::into_inner).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let (before, after) = self.repaired.text.split_at_checked(offset).unwrap_or_default();
            let line = before.rsplit('\n').take(1).chain(after.lines().take(1)).collect::<String>();
            if error.span().is_some_and(|span| self.is_repeated_key(span)) {
                return FormulaError::new(Kind::Duplicate, "this key is given twice")
                    .at(&self.place(offset));
            }
            let message = format!("the file is not valid TOML: {}", error.message());
            FormulaError::new(Kind::Syntax, message).at(&self.place(offset)).help(advice(&line))
        })
    }

    /// Whether a key stands at the `span` of an error, and another would do in its place.
    fn is_repeated_key(&self, span: Range<usize>) -> bool {
        // It is no value, so it cannot mend one.
        const OTHER: &str = "yet-another-key";
        let mut text = self.repaired.text.clone();
        if text.get(span.clone()).is_none_or(|key| DeTable::parse(&format!("{key} = 0")).is_err()) {
            return false;
        }
        text.replace_range(span.clone(), OTHER);
        let (_, errors) = DeTable::parse_recoverable(&text);
        let line_end =
            text[span.start..].find('\n').map_or(text.len(), |length| span.start + length);
        errors
            .iter()
            .filter_map(|error| error.span())
            .all(|at| !(span.start..=line_end).contains(&at.start))
    }

    pub fn entries<'a>(&'a self, table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
        let entries = table.iter().map(|(key, value)| Entry {
            key: key.get_ref(),
            key_offset: key.span().start,
            value,
            document: self,
        });
        entries.collect()
    }
}

/// The likeliest fix for a line that is not TOML.
fn advice(line: &str) -> &'static str {
    let code = line.split('#').next().unwrap_or_default();
    let has_decimal_comma =
        code.as_bytes().windows(3).any(|w| matches!(w, [b'0'..=b'9', b',', b'0'..=b'9']));
    // Each key ends at an `=`, also within an inline table.
    let has_bare_index = code.rsplit('=').skip(1).any(|key| key.trim_end().ends_with(']'));
    match code.split_once('=') {
        _ if code.contains('\u{fffd}') => "save the file as UTF-8",
        _ if code.contains(['“', '”', '„', '‘', '’']) => {
            "use straight quotes, \"like these\""
        }
        _ if has_bare_index => "put a key that has an index in quotes, as in \"q[i]\" = 0",
        _ if has_decimal_comma => "write a decimal point, as in 0.5, and no thousands separator",
        Some((_, value)) if value.trim_start().starts_with('[') => "write names as [\"x\", \"y\"]",
        Some((_, value)) if value.contains('"') => "put a formula of several lines between \"\"\"",
        Some(_) => "put anything but a plain number in quotes, as in x = \"1/3\"",
        None => "a line is `key = value`, a `[table]` or a `# comment`",
    }
}

impl<'a> Entry<'a> {
    pub fn key_place(&self) -> Place {
        self.document.place(self.key_offset)
    }

    pub fn value_place(&self) -> Place {
        self.document.place(self.value.span().start)
    }

    fn wrong_type(&self, expected: &str) -> FormulaError {
        let found = self.value.get_ref().type_str();
        let message = format!("{} must be {expected}, not a TOML {found}", quote(self.key));
        FormulaError::new(Kind::Value, message).at(&self.value_place())
    }

    pub fn table(&self) -> Result<Vec<Entry<'a>>, FormulaError> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.wrong_type("a table"))?;
        Ok(self.document.entries(table))
    }

    /// The items of an array of tables. A single table counts as one.
    pub fn tables(&self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(array) => array.iter().map(|value| Entry { value, ..*self }).collect(),
            None => vec![*self],
        }
    }

    pub fn boolean(&self) -> Result<bool, FormulaError> {
        self.value.get_ref().as_bool().ok_or_else(|| self.wrong_type("true or false"))
    }

    /// The error for a key that is none of the `known`.
    pub fn unknown_key(&self, known: &[&str]) -> FormulaError {
        FormulaError::new(Kind::Unknown, format!("unknown key {}", quote(self.key)))
            .at(&self.key_place())
            .suggest(self.key, known.iter().copied())
            .help(format!("the keys here are {}", known.join(", ")))
    }

    /// The strings of an array, as names with any sizes.
    pub fn names(&self) -> Result<Vec<Key>, FormulaError> {
        const EXPECTED: &str = "a list of names such as [\"x\", \"y\"]";
        let array = self.value.get_ref().as_array().ok_or_else(|| self.wrong_type(EXPECTED))?;
        let names = array.iter().map(|value| {
            let item = Entry { value, ..*self };
            let name = value.get_ref().as_str().ok_or_else(|| item.wrong_type(EXPECTED))?;
            Key::parse(name.trim(), Some(item.value_place()))
        });
        names.collect()
    }

    /// A string's content, or a number's own digits, which never pass through `f64`.
    pub fn text(&self) -> Result<Arc<Source>, FormulaError> {
        let text = match self.value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Float(number) => number.as_str().into(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().into(),
            DeValue::Integer(number) => u128::from_str_radix(number.as_str(), number.radix())
                .map_err(|_| self.wrong_type("written in decimal"))?
                .to_string(),
            _ => return Err(self.wrong_type("a number or text in quotes")),
        };
        Ok(Source::within(text, self.value_place()))
    }

    /// The same, but a list is allowed too, and its items are joined by commas.
    pub fn text_or_list(&self) -> Result<Arc<Source>, FormulaError> {
        let Some(array) = self.value.get_ref().as_array() else { return self.text() };
        let items = array.iter().map(|value| Ok(Entry { value, ..*self }.text()?.text.clone()));
        let items = items.collect::<Result<Vec<_>, FormulaError>>()?;
        Ok(Source::within(items.join(", "), self.value_place()))
    }

    /// A formula, or a list of them.
    pub fn formula(&self) -> Result<Expr, FormulaError> {
        let Some(array) = self.value.get_ref().as_array() else { return parse(&self.text()?) };
        let items = array.iter().map(|value| Entry { value, ..*self }.formula());
        Ok(Expr::new(Head::List(Some(self.value_place())), items.collect::<Result<Vec<_>, _>>()?))
    }

    /// Each formula of a list, or the only one.
    pub fn formulas(&self) -> Result<Vec<Expr>, FormulaError> {
        let Some(array) = self.value.get_ref().as_array() else { return Ok(vec![self.formula()?]) };
        array.iter().map(|value| Entry { value, ..*self }.formula()).collect()
    }

    /// The key, as a name or a pattern, and its formula.
    pub fn assignment(&self) -> Result<(Key, Expr), FormulaError> {
        Ok((Key::parse(self.key, Some(self.key_place()))?, self.formula()?))
    }
}
