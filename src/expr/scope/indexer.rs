//! Sizes, ranges and indices, which are worked out exactly before a precision is chosen.

use std::mem::replace;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::assignments::{Assignment, Assignments, element_name};
use super::budget::Budget;
use super::fraction::{self, Fraction};
use super::mistakes;
use super::symbols::{Role, Scope, Symbol, SymbolSet};
use super::table::{Slot, Table};
use crate::expr::error::quote;
use crate::expr::syntax::{Comparison, Head};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// The deepest nesting of operations and definitions in an index, which is evaluated recursively.
const MAX_DEPTH: usize = 300;

/// A symbol and its indices.
pub(super) type Element = (usize, Vec<i64>);

/// An index and its value.
pub(super) type Binding<'a> = (&'a str, i64);

/// Why a formula has no exact value. Most conditions have none, and an error is slow to locate.
enum Fault<'a> {
    Inexact(&'a Expr),
    TooDeep,
    Error(FormulaError),
}

impl From<FormulaError> for Fault<'_> {
    fn from(error: FormulaError) -> Self {
        Self::Error(error)
    }
}

/// The indices that were visible before a definition or another value was entered.
pub(super) struct Frame(usize);

pub(super) struct Indexer<'a> {
    scope: &'a Scope,
    /// What gives the variables their values, if anything does.
    values: Option<&'a Assignments>,
    /// The indices of the open sums and patterns. Those from `visible` on are in scope.
    bindings: Vec<Binding<'a>>,
    visible: usize,
    tables: FxHashMap<usize, Rc<Table<'a>>>,
    known: FxHashMap<Element, Fraction>,
    /// The symbols that shaped what was written out.
    read: SymbolSet,
    /// What the evaluation under way has read, and whether that includes an index.
    reading: (Vec<usize>, bool),
    depth: usize,
    pub budget: Budget,
}

impl<'a> Indexer<'a> {
    pub fn new(scope: &'a Scope, values: Option<&'a Assignments>) -> Self {
        let (bindings, tables, known, read, reading, budget) = Default::default();
        let (visible, depth) = (0, 0);
        Self { scope, values, bindings, visible, tables, known, read, reading, depth, budget }
    }

    /// The symbols whose values cannot change without writing everything out again.
    pub fn structural(&self) -> SymbolSet {
        self.scope.with_dependencies(self.read.clone())
    }

    /// The indices in scope, with their values.
    pub fn bindings(&self) -> &[Binding<'a>] {
        &self.bindings[self.visible..]
    }

    pub fn bound(&self, name: &str) -> Option<i64> {
        // Such short names are compared faster without a call of the C library.
        let is_named = |other: &str| other.len() == name.len() && other.bytes().eq(name.bytes());
        self.bindings().iter().find(|binding| is_named(binding.0)).map(|binding| binding.1)
    }

    pub fn bind(&mut self, name: &'a str, value: i64) {
        self.bindings.push((name, value));
    }

    pub fn unbind(&mut self) {
        self.bindings.pop();
    }

    /// The [`range`](Self::range) of a sum that is written out.
    pub fn terms(&mut self, sum: &'a Expr) -> Result<(&'a str, i64, i64), FormulaError> {
        let (name, first, end) = self.range(sum)?;
        let count = usize::try_from((end - first).max(0)).unwrap_or(usize::MAX);
        self.budget.add_terms(count).map_err(|error| error.at(sum.place()))?;
        Ok((name, first, end))
    }

    /// The name of a sum's index, and its range.
    fn range(&mut self, sum: &'a Expr) -> Result<(&'a str, i64, i64), FormulaError> {
        let (Head::SumOver(name, place) | Head::Each(name, place), [_, first, end]) =
            (&sum.0.head, &sum.0.operands[..])
        else {
            unreachable!("nothing else has a range")
        };
        let outer = || self.bound(name).map(|_| "an outer index".into());
        if let Some(taken) = self.scope.meaning(name).or_else(outer) {
            let message = format!("{} is already the name of {taken}", quote(name));
            let error = FormulaError::new(Kind::Duplicate, message).at(place.as_ref());
            return Err(error.help("give this index another name"));
        }
        Ok((name, self.whole(first)?, self.whole(end)?))
    }

    /// The value of a size, an index or the end of a range.
    pub fn whole(&mut self, expr: &'a Expr) -> Result<i64, FormulaError> {
        let mut parts = 0;
        if let Some(value) = self.plain(expr, &mut parts) {
            self.budget.spend(parts).map_err(|error| error.at(expr.place()))?;
            return Ok(value.into());
        }
        let value = self.exact(expr).map_err(|fault| self.explain(fault, expr))?;
        if self.depth == 0 {
            self.read.extend(self.reading.0.drain(..));
        }
        if value.is_integer() {
            return Ok(*value.numer() as i64);
        }
        let message = format!("a whole number is needed here, and this is {value}");
        Err(self.in_context(FormulaError::new(Kind::Value, message), expr))
    }

    /// The usual index, such as 2*i + 1, which needs no fractions. It counts the `parts`.
    fn plain(&mut self, expr: &Expr, parts: &mut usize) -> Option<i32> {
        const MOST_PARTS: usize = 16;
        *parts += 1;
        match (&expr.0.head, &expr.0.operands[..]) {
            _ if *parts > MOST_PARTS => None,
            (Head::Number(text, _), _) => text.parse().ok(),
            (Head::Name(name, _), []) => {
                let index = self.bound(name)?.try_into().ok()?;
                self.reading.1 = true;
                Some(index)
            }
            (Head::Negate, [a]) => self.plain(a, parts)?.checked_neg(),
            (Head::Multiply, [a, b]) => self.plain(a, parts)?.checked_mul(self.plain(b, parts)?),
            (Head::Sum, terms) => {
                terms.iter().try_fold(0i32, |sum, term| sum.checked_add(self.plain(term, parts)?))
            }
            _ => None,
        }
    }

    /// Appends the values of a name's indices to `indices`, once they are found to be in range.
    pub fn indices(
        &mut self,
        name: &'a Expr,
        symbol: &Symbol,
        indices: &mut Vec<i64>,
    ) -> Result<(), FormulaError> {
        if name.0.operands.len() != symbol.shape.len() {
            return Err(mistakes::wrong_rank(&symbol.key.name, symbol.shape.len()).at(name.place()));
        }
        for (position, index) in name.0.operands.iter().enumerate() {
            indices.push(self.index(symbol, position, index)?);
        }
        Ok(())
    }

    fn index(
        &mut self,
        symbol: &Symbol,
        position: usize,
        expr: &'a Expr,
    ) -> Result<i64, FormulaError> {
        let index = self.whole(expr)?;
        if symbol.role == Role::Definition || (0..symbol.shape[position] as i64).contains(&index) {
            return Ok(index);
        }
        Err(self.in_context(mistakes::out_of_range(symbol, position, index), expr))
    }

    /// The branch that an `if` takes, if its condition is one on indices or sizes. The other is
    /// never written out, so it may name elements that do not exist.
    pub fn branch(&mut self, choice: &'a Expr, comparison: Comparison) -> Option<&'a Expr> {
        self.reading.1 = false;
        let branch = self.exact_branch(choice, comparison).ok();
        let (symbols, has_index) = &mut self.reading;
        let symbols = symbols.drain(..);
        let is_size = |&number: &usize| self.scope.names.symbols[number].gives_size;
        let branch = branch.filter(|_| *has_index || symbols.as_slice().iter().all(is_size))?;
        self.read.extend(symbols);
        Some(branch)
    }

    /// The formula of an element, with its pattern's indices in scope until [`Self::leave`].
    pub fn enter(&mut self, element: &Element) -> Result<Option<(&'a Expr, Frame)>, FormulaError> {
        let (scope, (number, indices)) = (self.scope, element);
        let symbol = &scope.names.symbols[*number];
        if symbol.role == Role::Parameter {
            return Ok(Some((&scope.parameters[symbol.element(indices)], self.open_frame())));
        }
        let table = self.table(*number)?;
        let Some(rule) = table.find(indices)? else { return Ok(None) };
        let frame = self.open_frame();
        self.bindings.extend(rule.bindings(indices));
        Ok(Some((rule.value, frame)))
    }

    /// The elements of a role that may have a formula, in order and with their places.
    pub fn candidates(
        &mut self,
        role: Role,
    ) -> Result<impl Iterator<Item = (usize, Element)> + use<'a>, FormulaError> {
        let mut lists = Vec::new();
        for (number, symbol) in self.scope.symbols(role) {
            let listed = match role {
                Role::Variable => self.table(number)?.listed(symbol),
                _ => None,
            };
            lists.push((number, symbol, listed));
        }
        Ok(lists.into_iter().flat_map(|(number, symbol, listed)| {
            let all = symbol.elements().take(if listed.is_some() { 0 } else { usize::MAX });
            let places = listed.into_iter().flatten().chain(all);
            places.map(move |place| (place, (number, symbol.indices(place))))
        }))
    }

    fn open_frame(&mut self) -> Frame {
        Frame(replace(&mut self.visible, self.bindings.len()))
    }

    pub fn leave(&mut self, frame: Frame) {
        self.bindings.truncate(self.visible);
        self.visible = frame.0;
    }

    /// The rules of a definition or a variable, with their keys checked.
    pub fn table(&mut self, number: usize) -> Result<Rc<Table<'a>>, FormulaError> {
        if let Some(table) = self.tables.get(&number) {
            return Ok(table.clone());
        }
        let symbol = &self.scope.names.symbols[number];
        let lines = match self.values {
            Some(values) if symbol.role == Role::Variable => values.of(number),
            _ => self.scope.names.definitions.of(number),
        };
        let (mut table, frame) = (Table::default(), self.open_frame());
        let added =
            lines.iter().try_for_each(|line| table.add(symbol, line, self.slots(symbol, line)?));
        self.leave(frame);
        let table = added.map(|()| Rc::new(table))?;
        if !symbol.shape.is_empty() {
            self.tables.insert(number, table.clone());
        }
        Ok(table)
    }

    fn slots(
        &mut self,
        symbol: &Symbol,
        line: &'a Assignment,
    ) -> Result<Vec<Slot<'a>>, FormulaError> {
        let (key, rank) = (&line.key, symbol.shape.len());
        if ![0, rank].contains(&key.indices.len()) {
            return Err(mistakes::wrong_rank(&key.name, rank).at(key.place.as_ref()));
        }
        let slots = key.indices.iter().enumerate().map(|(position, index)| match &index.0.head {
            Head::Name(name, _)
                if index.0.operands.is_empty() && self.scope.meaning(name).is_none() =>
            {
                Ok(Slot::Free(name))
            }
            _ => self.index(symbol, position, index).map(Slot::Fixed),
        });
        slots.collect()
    }

    #[cold]
    pub fn undefined(&self, (number, indices): &Element, name: &Expr) -> FormulaError {
        let element = element_name(&self.scope.names.symbols[*number].key.name, indices);
        let message = format!("{} is not defined", quote(&element));
        self.in_context(FormulaError::new(Kind::Missing, message), name)
    }

    fn exact(&mut self, expr: &'a Expr) -> Result<Fraction, Fault<'a>> {
        if self.depth == MAX_DEPTH {
            return Err(Fault::TooDeep);
        }
        self.budget.spend(1).map_err(|error| error.at(expr.place()))?;
        self.depth += 1;
        let value = self.exact_operation(expr);
        self.depth -= 1;
        value
    }

    fn exact_operation(&mut self, expr: &'a Expr) -> Result<Fraction, Fault<'a>> {
        let value = match (&expr.0.head, &expr.0.operands[..]) {
            (Head::Number(text, _), _) => fraction::number(text),
            (Head::Name(name, _), _) => return self.exact_name(expr, name),
            (Head::If(comparison), _) => {
                let branch = self.exact_branch(expr, *comparison)?;
                return self.exact(branch);
            }
            (Head::SumOver(..), _) => return self.exact_sum(expr),
            (Head::List(_), _) | (_, []) => None,
            (head, [only]) => fraction::unary(head, self.exact(only)?),
            (head, [first, rest @ ..]) => {
                let mut value = self.exact(first)?;
                for operand in rest {
                    let next = fraction::binary(head, value, self.exact(operand)?);
                    value = next.ok_or(Fault::Inexact(expr))?;
                }
                Some(value)
            }
        };
        value.ok_or(Fault::Inexact(expr))
    }

    fn exact_branch(&mut self, choice: &'a Expr, test: Comparison) -> Result<&'a Expr, Fault<'a>> {
        let operands = &choice.0.operands;
        let (left, right) = (self.exact(&operands[0])?, self.exact(&operands[1])?);
        let holds = match test {
            Comparison::Less => left < right,
            Comparison::AtMost => left <= right,
            Comparison::Greater => left > right,
            Comparison::AtLeast => left >= right,
        };
        Ok(&operands[if holds { 2 } else { 3 }])
    }

    fn exact_sum(&mut self, sum: &'a Expr) -> Result<Fraction, Fault<'a>> {
        let (name, first, end) = self.range(sum)?;
        self.budget.spend(usize::try_from((end - first).max(0)).unwrap_or(usize::MAX))?;
        (first..end).try_fold(fraction::whole(0), |total, index| {
            self.bind(name, index);
            let term = self.exact(&sum.0.operands[0]);
            self.unbind();
            fraction::binary(&sum.0.head, total, term?).ok_or(Fault::Inexact(sum))
        })
    }

    fn exact_name(&mut self, expr: &'a Expr, name: &str) -> Result<Fraction, Fault<'a>> {
        if let Some(index) = self.bound(name).filter(|_| expr.0.operands.is_empty()) {
            self.reading.1 = true;
            return Ok(fraction::whole(index));
        }
        let symbol = self.scope.lookup(name).filter(|(_, symbol)| symbol.role != Role::Variable);
        let (number, symbol) = symbol.ok_or(Fault::Inexact(expr))?;
        let mut element = (number, Vec::new());
        self.indices(expr, symbol, &mut element.1)?;
        self.reading.0.push(number);
        if let Some(&value) = self.known.get(&element) {
            return Ok(value);
        }
        let (formula, frame) =
            self.enter(&element)?.ok_or_else(|| self.undefined(&element, expr))?;
        let value = self.exact(formula);
        self.leave(frame);
        value.inspect(|&value| _ = self.known.insert(element, value))
    }

    #[cold]
    fn explain(&self, fault: Fault<'a>, whole: &Expr) -> FormulaError {
        let part = match fault {
            Fault::Error(error) => return error,
            Fault::Inexact(part) => part,
            Fault::TooDeep => {
                let message = format!("this index is nested more than {MAX_DEPTH} levels deep");
                return FormulaError::new(Kind::Limit, message).at(whole.place());
            }
        };
        let error = match &part.0.head {
            Head::Name(name, _) if self.scope.meaning(name).is_none() => {
                mistakes::unknown_name(self.scope, name)
            }
            Head::Name(name, _) if &**name == "t" || self.scope.role(name).is_some() => {
                mistakes::varies(name)
            }
            _ => {
                let part = quote(&part.to_string());
                let fault = "is not a fraction below 2^62";
                FormulaError::new(
                    Kind::Value,
                    format!("a whole number is needed, but {part} {fault}"),
                )
            }
        };
        error.at(part.place())
    }

    /// Points at `expr`, and gives the values of the indices in scope.
    #[cold]
    fn in_context(&self, error: FormulaError, expr: &Expr) -> FormulaError {
        let values = self.bindings().iter().map(|(name, value)| format!("{name} = {value}"));
        let (error, values) = (error.at(expr.place()), values.collect::<Vec<_>>());
        if values.is_empty() { error } else { error.help(format!("here {}", values.join(", "))) }
    }
}
