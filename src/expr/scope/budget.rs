//! The limits on what is written out.

use crate::expr::{FormulaError, FormulaErrorKind as Kind};

/// The most terms in all the sums of a graph, and the most elements in a state.
const MAX_TERMS: usize = 10_000_000;

/// The most numbers, names and operations once the sums are written out. Each takes some 50 bytes
/// while the formula is differentiated and compiled.
const MAX_PARTS: usize = 20 * MAX_TERMS;

/// The most elements of definitions.
const MAX_ELEMENTS: usize = 2 * MAX_TERMS;

/// The longest chain of elements that are each defined by the next. It ends a recursion that has
/// no last case.
const MAX_CHAIN: usize = 1_000_000;

/// How much of each has been used.
#[derive(Default)]
pub(super) struct Budget {
    parts: usize,
    terms: usize,
    elements: usize,
    chain: usize,
}

impl Budget {
    pub fn for_another_graph(&self) -> Self {
        Self { parts: self.parts, ..Self::default() }
    }

    /// Counts numbers, names and operations.
    #[inline]
    pub fn spend(&mut self, parts: usize) -> Result<(), FormulaError> {
        self.parts = self.parts.saturating_add(parts);
        check("written out, the problem is", self.parts, MAX_PARTS, "operations")
    }

    pub fn add_terms(&mut self, terms: usize) -> Result<(), FormulaError> {
        self.terms = self.terms.saturating_add(terms);
        check("the sums are", self.terms, MAX_TERMS, "terms")
    }

    /// Begins the formula of a name, or of an element of an array.
    pub fn open(&mut self, is_element: bool) -> Result<(), FormulaError> {
        self.chain += usize::from(is_element);
        check("this recursion is", self.chain, MAX_CHAIN, "levels")
            .map_err(|error| error.help("end it with a line for one element"))?;
        self.elements += 1;
        check("the definitions are", self.elements - 1, MAX_ELEMENTS, "elements")
    }

    pub fn close(&mut self, is_element: bool) {
        self.chain -= usize::from(is_element);
    }
}

pub(in crate::expr) fn check_state_size(size: usize) -> Result<(), FormulaError> {
    check("the state is", size, MAX_TERMS, "elements")
}

#[inline]
fn check(what: &str, count: usize, limit: usize, items: &str) -> Result<(), FormulaError> {
    if count <= limit { Ok(()) } else { Err(over_limit(what, limit, items)) }
}

#[cold]
fn over_limit(what: &str, limit: usize, items: &str) -> FormulaError {
    let message = format!("{what} over the limit of {} million {items}", limit / 1_000_000);
    FormulaError::new(Kind::Limit, message)
}
