//! Counting what formulas would come to if they were written out, so that too much is refused
//! before it takes time and memory. The count never exceeds the resolver's own.

use std::hash::Hasher;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};

use super::assignments::Assignments;
use super::budget::Budget;
use super::indexer::{Binding, Element, Frame, Indexer};
use super::symbols::{Role, Scope};
use crate::expr::syntax::{Head, Tree};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// Something that is to be written out.
#[derive(Clone, Copy)]
pub(in crate::expr) enum Work<'a> {
    Formula(&'a Expr),
    /// Those of the variables or the parameters that are given one.
    Values(Role),
    /// Those that are no arrays, used or not.
    Definitions,
}

/// The formulas of one graph, and what gives the variables their values there.
pub(in crate::expr) type Job<'a> = (Vec<Work<'a>>, Option<&'a Assignments>);

/// Refuses a job that is over a limit, and jobs that are together over the one on operations.
pub(in crate::expr) fn survey<'a>(
    scope: &'a Scope,
    jobs: impl IntoIterator<Item = Job<'a>>,
) -> Result<(), FormulaError> {
    let mut budget = Budget::default();
    for (work, values) in jobs {
        let (seen, shared, outlines, tasks, element) = Default::default();
        let indexer = Indexer::new(scope, values);
        let mut survey = Survey { scope, indexer, seen, shared, outlines, tasks, element };
        survey.indexer.budget = budget.for_another_graph();
        work.into_iter().try_for_each(|work| survey.count(work))?;
        budget = survey.indexer.budget;
    }
    Ok(())
}

/// What is known of a tree whatever the indices are.
#[derive(Default)]
struct Outline<'a> {
    parts: usize,
    /// The definitions without indices, which are written out once.
    definitions: Vec<usize>,
    /// The sums, choices, elements of definitions and shared trees, which have to be followed.
    rest: Vec<&'a Expr>,
}

enum Task<'a> {
    Count(&'a Expr),
    Follow(&'a Expr),
    Define(usize),
    Leave(Frame, bool),
    /// Follows the term of a sum at one index, and goes on to the next.
    Iterate {
        term: &'a Expr,
        name: &'a str,
        index: i64,
        end: i64,
    },
}

/// A set of elements, with a bit for each in tiles of 64 neighbours. With an entry for each, the
/// survey would spend half its time waiting for memory.
#[derive(Default)]
struct Seen {
    /// By their hashes, whose collisions only lower the count.
    tiles: FxHashMap<u64, u64>,
    count: usize,
}

impl Seen {
    /// Whether it is new.
    fn insert(&mut self, (number, indices): &Element) -> bool {
        let (mut tile, mut place) = (FxHasher::default(), 0);
        let bits = 6 / indices.len().max(1);
        tile.write_usize(*number);
        for index in indices {
            tile.write_i64(index >> bits);
            place = place << bits | index & ((1 << bits) - 1);
        }
        let members = self.tiles.entry(tile.finish()).or_default();
        let is_new = *members >> place & 1 == 0;
        *members |= 1 << place;
        self.count += usize::from(is_new);
        is_new
    }
}

struct Survey<'a> {
    scope: &'a Scope,
    indexer: Indexer<'a>,
    seen: Seen,
    shared: FxHashMap<*const Tree, Vec<Binding<'a>>>,
    outlines: FxHashMap<*const Tree, Rc<Outline<'a>>>,
    tasks: Vec<Task<'a>>,
    element: Element,
}

impl<'a> Survey<'a> {
    fn count(&mut self, work: Work<'a>) -> Result<(), FormulaError> {
        match work {
            Work::Formula(expr) => self.finish(Task::Count(expr)),
            Work::Values(role) => {
                let mut elements = self.indexer.candidates(role)?;
                elements.try_for_each(|(_, element)| {
                    let Some((value, frame)) = self.indexer.enter(&element)? else { return Ok(()) };
                    self.tasks.push(Task::Leave(frame, false));
                    self.finish(Task::Count(value))
                })
            }
            Work::Definitions => (self.scope.symbols(Role::Definition))
                .filter(|(_, symbol)| symbol.shape.is_empty())
                .try_for_each(|(number, _)| self.finish(Task::Define(number))),
        }
    }

    fn finish(&mut self, first: Task<'a>) -> Result<(), FormulaError> {
        self.tasks.push(first);
        while let Some(task) = self.tasks.pop() {
            self.perform(task).map_err(|error| match self.seen.count / 1_000_000 {
                millions @ 1.. if error.kind() == Kind::Limit => error
                    .help(format!("by then, the definitions had over {millions} million elements")),
                _ => error,
            })?;
        }
        Ok(())
    }

    fn perform(&mut self, task: Task<'a>) -> Result<(), FormulaError> {
        match task {
            Task::Count(expr) if is_shared(expr) => self.follow(expr)?,
            Task::Count(expr) => self.add(expr, 1)?,
            Task::Follow(expr) => self.follow(expr)?,
            Task::Define(number) => {
                self.element.0 = number;
                self.element.1.clear();
                self.expand(None)?;
            }
            Task::Leave(frame, is_element) => {
                self.indexer.leave(frame);
                self.indexer.budget.close(is_element);
            }
            Task::Iterate { term, name, index, end } => {
                self.indexer.unbind();
                self.iterate(term, name, index + 1..end);
            }
        }
        Ok(())
    }

    /// Counts the outline of a tree so many `times`, and follows the rest once.
    fn add(&mut self, expr: &'a Expr, times: usize) -> Result<(), FormulaError> {
        let parts = if matches!(expr.0.head, Head::Number(..)) {
            1
        } else {
            let outline = self.outline(expr);
            self.tasks.extend(outline.rest.iter().rev().copied().map(Task::Follow));
            self.tasks.extend(outline.definitions.iter().copied().map(Task::Define));
            outline.parts
        };
        self.indexer.budget.spend(parts.saturating_mul(times)).map_err(|e| e.at(expr.place()))
    }

    fn follow(&mut self, expr: &'a Expr) -> Result<(), FormulaError> {
        if is_shared(expr) {
            let bindings = self.indexer.bindings();
            if self
                .shared
                .insert(Arc::as_ptr(&expr.0), bindings.into())
                .is_some_and(|b| b == bindings)
            {
                return Ok(());
            }
        }
        match (&expr.0.head, self.scope.named(expr)) {
            (Head::SumOver(..) | Head::Each(..), _) => {
                let (name, first, end) = self.indexer.terms(expr)?;
                let term = &expr.0.operands[0];
                if first < end && self.outline(term).rest.is_empty() && !is_shared(term) {
                    return self.add(term, usize::try_from(end - first).unwrap_or(usize::MAX));
                }
                self.iterate(term, name, first..end);
            }
            (Head::If(comparison), _) => match self.indexer.branch(expr, *comparison) {
                Some(branch) => self.tasks.push(Task::Count(branch)),
                None => self.tasks.extend(expr.0.operands.iter().rev().map(Task::Count)),
            },
            (_, Some((number, symbol))) if symbol.role == Role::Definition => {
                self.element.0 = number;
                self.element.1.clear();
                self.indexer.indices(expr, symbol, &mut self.element.1)?;
                self.expand(Some(expr))?;
            }
            _ => self.add(expr, 1)?,
        }
        Ok(())
    }

    fn iterate(&mut self, term: &'a Expr, name: &'a str, indices: std::ops::Range<i64>) {
        if !indices.is_empty() {
            self.indexer.bind(name, indices.start);
            let next = Task::Iterate { term, name, index: indices.start, end: indices.end };
            self.tasks.extend([next, Task::Count(term)]);
        }
    }

    /// Enters the formula of `self.element`, unless it has been counted.
    fn expand(&mut self, name: Option<&Expr>) -> Result<(), FormulaError> {
        if self.seen.insert(&self.element)
            && let Some((value, frame)) = self.indexer.enter(&self.element)?
        {
            let is_element = !self.element.1.is_empty();
            self.indexer.budget.open(is_element).map_err(|e| e.at(name.and_then(Expr::place)))?;
            self.tasks.extend([Task::Leave(frame, is_element), Task::Count(value)]);
        }
        Ok(())
    }

    fn outline(&mut self, root: &'a Expr) -> Rc<Outline<'a>> {
        let known = self.outlines.entry(Arc::as_ptr(&root.0));
        known.or_insert_with(|| Rc::new(Outline::of(self.scope, root))).clone()
    }
}

impl<'a> Outline<'a> {
    fn of(scope: &Scope, root: &'a Expr) -> Self {
        let (mut outline, mut pending) = (Self::default(), vec![(root, false)]);
        while let Some((part, is_in_index)) = pending.pop() {
            outline.parts += 1;
            let (head, operands) = (&part.0.head, &part.0.operands);
            let definition = scope.named(part).filter(|(_, it)| it.role == Role::Definition);
            let is_open = matches!(head, Head::SumOver(..) | Head::Each(..) | Head::If(_))
                || (is_shared(part) && !std::ptr::eq(part, root));
            match definition {
                _ if is_in_index && (is_open || definition.is_some()) => {}
                Some((number, it)) if it.shape.is_empty() => outline.definitions.push(number),
                _ if is_open || definition.is_some() => outline.rest.push(part),
                _ => {
                    let is_in_index = is_in_index || matches!(head, Head::Name(..));
                    pending.extend(operands.iter().rev().map(|operand| (operand, is_in_index)));
                }
            }
        }
        outline
    }
}

/// Whether the resolver may find its value from an earlier visit, which saves more than one part.
fn is_shared(expr: &Expr) -> bool {
    Arc::strong_count(&expr.0) > 1 && !expr.0.operands.is_empty()
}
