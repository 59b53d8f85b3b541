//! Values as they are given: to a name, a pattern or one element.

use std::fmt;

use rustc_hash::FxHashMap;

use crate::expr::error::quote;
use crate::expr::source::{Place, Source};
use crate::expr::syntax::{Head, parse};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// A name with any indices: `q`, `q[i]`, `u[0, j]`, or in a declaration `q[N]`.
#[derive(Clone, Debug)]
pub(in crate::expr) struct Key {
    pub name: String,
    pub indices: Vec<Expr>,
    pub place: Option<Place>,
}

impl Key {
    pub fn bare(name: &str, place: Option<Place>) -> Self {
        Self { name: name.into(), indices: Vec::new(), place }
    }

    /// `place` is that of the TOML key or string that holds the text.
    pub fn parse(text: &str, place: Option<Place>) -> Result<Self, FormulaError> {
        if !text.contains('[') {
            return Ok(Self::bare(text, place));
        }
        let expr = parse(&match &place {
            Some(place) => Source::within(text.into(), place.clone()),
            None => Source::whole(text.into(), None),
        })?;
        let Head::Name(name, _) = &expr.0.head else {
            let message = format!("{} is not a name with indices", quote(text));
            return Err(FormulaError::new(Kind::Syntax, message).at(place.as_ref()));
        };
        Ok(Self { name: name.to_string(), indices: expr.0.operands.clone(), place })
    }

    pub fn to_expr(&self) -> Expr {
        Expr::new(Head::Name(self.name.as_str().into(), self.place.clone()), &self.indices[..])
    }

    /// An error about the key, which `fault` completes.
    pub fn error(&self, kind: Kind, fault: &str) -> FormulaError {
        let message = format!("{} {fault}", quote(&self.to_string()));
        FormulaError::new(kind, message).at(self.place.as_ref())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_expr().fmt(formatter)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub key: Key,
    pub value: Expr,
    /// Zero as first stated. Each override has a higher one, and wins.
    pub layer: usize,
}

/// The lines of one table, by symbol.
#[derive(Clone, Debug, Default)]
pub(in crate::expr) struct Assignments {
    /// The table's name, for messages.
    pub(super) title: &'static str,
    by_symbol: FxHashMap<usize, Vec<Assignment>>,
}

impl Assignments {
    pub fn new(title: &'static str) -> Self {
        Self { title, by_symbol: FxHashMap::default() }
    }

    pub fn push(&mut self, symbol: usize, key: Key, value: Expr) {
        self.by_symbol.entry(symbol).or_default().push(Assignment { key, value, layer: 0 });
    }

    /// Adds a line that wins over every earlier one.
    pub fn push_override(&mut self, symbol: usize, key: Key, value: Expr) {
        let lines = self.by_symbol.entry(symbol).or_default();
        if key.indices.is_empty() {
            lines.clear();
        }
        let layer = lines.last().map_or(0, |line| line.layer + 1);
        lines.push(Assignment { key, value, layer });
    }

    pub(super) fn of(&self, symbol: usize) -> &[Assignment] {
        self.by_symbol.get(&symbol).map_or(&[], Vec::as_slice)
    }
}

/// The shape of a list of lists, and its items with the last index fastest. Anything else is one
/// item with an empty shape.
pub(super) fn flatten(value: &Expr) -> Result<(Vec<usize>, Vec<&Expr>), FormulaError> {
    let (mut shape, mut items) = (Vec::new(), vec![value]);
    let length = |item: &Expr| matches!(item.0.head, Head::List(_)).then(|| item.0.operands.len());
    loop {
        let first = length(items[0]);
        if let Some(odd) = items.iter().find(|item| length(item) != first || first == Some(0)) {
            let message = "a list cannot be empty, and its rows must have one length";
            return Err(FormulaError::new(Kind::Value, message).at(odd.place()));
        }
        let Some(first) = first else { return Ok((shape, items)) };
        shape.push(first);
        items = items.iter().flat_map(|list| &list.0.operands).collect();
    }
}

/// The indices of the element at this offset in an array.
pub(super) fn indices_at(shape: &[usize], mut offset: usize) -> Vec<i64> {
    let mut indices = vec![0; shape.len()];
    for (index, size) in indices.iter_mut().zip(shape).rev() {
        (*index, offset) = ((offset % size) as i64, offset / size);
    }
    indices
}

/// `q`, `q[3]` or `u[1,2]`.
pub(super) fn element_name(name: &str, indices: &[i64]) -> String {
    let texts: Vec<String> = indices.iter().map(i64::to_string).collect();
    if indices.is_empty() { name.into() } else { format!("{name}[{}]", texts.join(",")) }
}
