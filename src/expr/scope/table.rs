//! Which line gives an element its value.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use super::assignments::{Assignment, element_name, flatten, indices_at};
use super::symbols::{Role, Symbol};
use crate::expr::error::quote;
use crate::expr::syntax::Head;
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// An index in a key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot<'a> {
    Free(&'a str),
    Fixed(i64),
}

pub(super) struct Rule<'a> {
    line: &'a Assignment,
    pub value: &'a Expr,
    /// Empty unless the key is a pattern.
    slots: Vec<Slot<'a>>,
    /// How many indices the key pins down. Of two rules, the one with more wins.
    pinned: usize,
}

impl<'a> Rule<'a> {
    /// The values that an element gives to the pattern's free indices.
    pub fn bindings(&self, indices: &[i64]) -> impl Iterator<Item = (&'a str, i64)> {
        self.slots.iter().zip(indices).filter_map(|(slot, &index)| match *slot {
            Slot::Free(name) => Some((name, index)),
            Slot::Fixed(_) => None,
        })
    }

    fn matches(&self, indices: &[i64]) -> bool {
        let fits = |(place, slot): (usize, &Slot<'_>)| match slot {
            Slot::Fixed(fixed) => *fixed == indices[place],
            Slot::Free(_) => {
                (0..place).all(|i| indices[i] == indices[place] || self.slots[i] != *slot)
            }
        };
        self.pinned == 0 || self.slots.iter().enumerate().all(fits)
    }

    fn precedence(&self) -> (usize, usize) {
        (self.line.layer, self.pinned)
    }

    /// Whether the two surely give one value, as the edges of a lattice do at a corner.
    fn agrees_with(&self, other: &Self) -> bool {
        let is_free =
            |name: &str| self.slots.iter().chain(&other.slots).any(|&s| s == Slot::Free(name));
        let uses_index = |part: &Expr| matches!(&part.0.head, Head::Name(name, _) if is_free(name));
        !self.value.parts().any(uses_index) && self.value.to_string() == other.value.to_string()
    }
}

/// The rules for one symbol.
#[derive(Default)]
pub(super) struct Table<'a> {
    elements: FxHashMap<Vec<i64>, Rule<'a>>,
    patterns: Vec<Rule<'a>>,
}

impl<'a> Table<'a> {
    /// Adds a line, whose key has these indices.
    pub fn add(
        &mut self,
        symbol: &Symbol,
        line: &'a Assignment,
        slots: Vec<Slot<'a>>,
    ) -> Result<(), FormulaError> {
        let rule = |value, slots, pinned| Rule { line, value, slots, pinned };
        if slots.is_empty() && !symbol.shape.is_empty() {
            let (shape, items) = flatten(&line.value)?;
            if !shape.is_empty() {
                let shape = list_shape(symbol, line, &shape)?;
                return items.into_iter().enumerate().try_for_each(|(offset, item)| {
                    self.add_element(indices_at(shape, offset), rule(item, Vec::new(), 0))
                });
            }
        }
        let is_pinned =
            |i: &usize| matches!(slots[*i], Slot::Fixed(_)) || slots[..*i].contains(&slots[*i]);
        let pinned = (0..slots.len()).filter(is_pinned).count();
        let fixed =
            |slot: &Slot<'_>| if let Slot::Fixed(index) = *slot { Some(index) } else { None };
        match slots.iter().map(fixed).collect::<Option<Vec<i64>>>() {
            Some(indices) if pinned > 0 => {
                return self.add_element(indices, rule(&line.value, Vec::new(), pinned));
            }
            _ => self.patterns.push(rule(&line.value, slots, pinned)),
        }
        Ok(())
    }

    fn add_element(&mut self, indices: Vec<i64>, rule: Rule<'a>) -> Result<(), FormulaError> {
        if let Some(earlier) = self.elements.get(&indices) {
            match rule.precedence().cmp(&earlier.precedence()) {
                Ordering::Less => return Ok(()),
                Ordering::Equal => return Err(conflict(earlier, &rule, &indices)),
                Ordering::Greater => {}
            }
        }
        self.elements.insert(indices, rule);
        Ok(())
    }

    /// The places of the elements that it names one by one, in order. `None` if it has a pattern.
    pub fn listed(&self, symbol: &Symbol) -> Option<Vec<usize>> {
        let mut places: Vec<_> = self.elements.keys().map(|key| symbol.element(key)).collect();
        places.sort_unstable();
        self.patterns.is_empty().then_some(places)
    }

    pub fn find(&self, indices: &[i64]) -> Result<Option<&Rule<'a>>, FormulaError> {
        let patterns = self.patterns.iter().filter(|rule| rule.matches(indices));
        let mut rules = self.elements.get(indices).into_iter().chain(patterns);
        let Some(best) = rules.clone().max_by_key(|rule| rule.precedence()) else {
            return Ok(None);
        };
        let is_rival = |rule: &&Rule<'_>| {
            rule.precedence() == best.precedence()
                && !std::ptr::eq(*rule, best)
                && !rule.agrees_with(best)
        };
        rules.find(is_rival).map_or(Ok(Some(best)), |rival| Err(conflict(rival, best, indices)))
    }
}

/// The shape that a list fills. One list may give all the elements of a variable in turn.
fn list_shape<'s>(
    symbol: &'s Symbol,
    line: &Assignment,
    list: &'s [usize],
) -> Result<&'s [usize], FormulaError> {
    let sizes =
        |shape: &[usize]| shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let fault = match symbol.role {
        Role::Definition if list.len() == symbol.shape.len() => return Ok(list),
        Role::Definition => "has another number of indices elsewhere".into(),
        _ if list == symbol.shape || list == [symbol.elements().len()] => return Ok(&symbol.shape),
        _ => format!("has {} elements, but its list has {}", sizes(&symbol.shape), sizes(list)),
    };
    Err(line.key.error(Kind::Value, &fault))
}

fn conflict(first: &Rule<'_>, second: &Rule<'_>, indices: &[i64]) -> FormulaError {
    let (first, second) = (&first.line.key, &second.line.key);
    let element = quote(&element_name(&first.name, indices));
    let fault = format!("and {} both give the value of {element}", quote(&first.to_string()));
    second.error(Kind::Duplicate, &fault).help("drop one, or give that element a line of its own")
}
