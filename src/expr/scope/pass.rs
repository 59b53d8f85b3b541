//! Writing formulas out as a graph.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::assignments::{Assignments, element_name, indices_at};
use super::indexer::{Binding, Element, Frame, Indexer};
use super::mistakes::{self, MAX_TERMS};
use super::operations::apply;
use super::symbols::{Role, Scope};
use crate::expr::error::quote;
use crate::expr::symbolic::{Graph, Node, Term};
use crate::expr::syntax::{Head, Tree};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// The longest chain of elements that are each defined by the next. It ends a recursion that has
/// no last case.
const MAX_CHAIN: usize = 1_000_000;

/// What parameters and variables stand for.
#[derive(Clone, Copy)]
pub(in crate::expr) enum Context<'a> {
    /// Themselves. The variables may be assigned formulas, such as their rates.
    Motion(Option<&'a Assignments>),
    /// Their values; variables have none unless `initial` gives them. The parameters in `given`
    /// are left as inputs.
    Constant { initial: Option<&'a Assignments>, given: &'a [bool] },
}

impl<'a> Context<'a> {
    pub const CONSTANT: Self = Self::Constant { initial: None, given: &[] };

    fn values(self) -> Option<&'a Assignments> {
        let (Self::Motion(values) | Self::Constant { initial: values, .. }) = self;
        values
    }
}

/// An index of a range, and its value.
type Index<'a> = (&'a str, i64);

enum Task<'a> {
    Visit(&'a Expr),
    /// Its operands are on top of the stack of results.
    Combine(&'a Expr),
    /// Its value is on top of the stack of results.
    Bind(Element, Frame),
    /// Goes on to the term of this index, or adds up the results from `start` on.
    Iterate {
        sum: &'a Expr,
        name: &'a str,
        index: i64,
        end: i64,
        start: usize,
    },
}

/// One walk over the formulas.
pub(super) struct Pass<'a> {
    scope: &'a Scope,
    context: Context<'a>,
    pub indexer: Indexer<'a>,
    pub graph: Graph,
    is_survey: bool,
    /// `None` while the element's own formula is being resolved.
    bound: FxHashMap<Element, Option<Term>>,
    /// The latest value of each shared tree, and the indices that were in scope for it.
    shared: FxHashMap<*const Tree, (Term, Vec<Binding<'a>>)>,
    /// For the survey: the size of a tree, and whether it has a sum.
    measures: FxHashMap<*const Tree, (usize, bool)>,
    /// An explicit stack, since chains of definitions can be of any length.
    tasks: Vec<Task<'a>>,
    results: Vec<Term>,
    indices: Vec<i64>,
    terms: usize,
    chain: usize,
}

impl<'a> Pass<'a> {
    pub fn new(scope: &'a Scope, context: Context<'a>, is_survey: bool) -> Self {
        let (bound, shared, measures, tasks, results, indices, terms, chain) = Default::default();
        let (indexer, graph) = (Indexer::new(scope, context.values()), Graph::new());
        Self {
            scope,
            context,
            indexer,
            graph,
            is_survey,
            bound,
            shared,
            measures,
            tasks,
            results,
            indices,
            terms,
            chain,
        }
    }

    pub fn root(&mut self, expr: &'a Expr) -> Result<Term, FormulaError> {
        if self.is_survey && !self.measure(expr).1 {
            return Ok(Term::ZERO);
        }
        self.tasks.push(Task::Visit(expr));
        self.finish_tasks()
    }

    /// Gives `take` the formula's value for each index of its ranges, which lie inside these `indices`.
    pub fn each(
        &mut self,
        expr: &'a Expr,
        indices: &mut Vec<Index<'a>>,
        take: &mut dyn FnMut(&[Index<'a>], Term),
    ) -> Result<(), FormulaError> {
        if !matches!(expr.0.head, Head::Each(..)) {
            return self.root(expr).map(|term| take(indices, term));
        }
        let (name, first, end) = self.range(expr)?;
        for index in first..end {
            self.indexer.bind(name, index);
            indices.push((name, index));
            self.each(&expr.0.operands[0], indices, take)?;
            indices.pop();
            self.indexer.unbind();
        }
        Ok(())
    }

    pub fn assigned(
        &mut self,
        role: Role,
        needs_all: bool,
    ) -> Result<Vec<(usize, Term)>, FormulaError> {
        let mut terms = Vec::new();
        for (number, symbol) in self.scope.symbols(role) {
            for (offset, place) in symbol.elements().enumerate() {
                let element = (number, indices_at(&symbol.shape, offset));
                let Some((value, frame)) = self.indexer.enter(&element)? else {
                    if needs_all {
                        return Err(self.missing(&element));
                    }
                    continue;
                };
                let term = match self.context {
                    Context::Constant { .. } if !self.is_survey => {
                        match self.input(number, &element.1) {
                            Some(leaf) => Ok(self.graph.opaque(leaf)),
                            None => self.expand(element, None).and_then(|()| self.finish_tasks()),
                        }
                    }
                    _ => self.root(value),
                };
                self.indexer.leave(frame);
                terms.push((place, term?));
            }
        }
        Ok(terms)
    }

    /// Resolves a definition that is not an array.
    pub fn definition(&mut self, number: usize) -> Result<Term, FormulaError> {
        self.expand((number, Vec::new()), None).and_then(|()| self.finish_tasks())
    }

    fn measure(&mut self, expr: &'a Expr) -> (usize, bool) {
        let has_sum = |part: &Expr| {
            matches!(part.0.head, Head::SumOver(..) | Head::Each(..))
                || self.scope.named(part).is_some_and(|(_, symbol)| symbol.has_sum)
        };
        let measure =
            || expr.parts().fold((0, false), |(n, any), part| (n + 1, any || has_sum(part)));
        *self.measures.entry(Arc::as_ptr(&expr.0)).or_insert_with(measure)
    }

    fn finish_tasks(&mut self) -> Result<Term, FormulaError> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Visit(expr) => self.visit(expr)?,
                Task::Combine(expr) => self.combine(expr),
                Task::Bind(element, frame) => {
                    self.chain -= usize::from(!element.1.is_empty());
                    self.indexer.leave(frame);
                    self.bound.insert(element, self.results.last().copied());
                }
                Task::Iterate { sum, name, index, end, start } => {
                    if self.results.len() > start {
                        self.indexer.unbind();
                    }
                    if index < end {
                        self.indexer.bind(name, index);
                        let next = Task::Iterate { sum, name, index: index + 1, end, start };
                        self.tasks.extend([next, Task::Visit(&sum.0.operands[0])]);
                    } else {
                        let total = self.graph.sum(&self.results[start..]);
                        self.replace_results(sum, start, total);
                    }
                }
            }
        }
        Ok(self.results.pop().expect("every formula leaves one result"))
    }

    fn visit(&mut self, expr: &'a Expr) -> Result<(), FormulaError> {
        self.indexer.spend(1).map_err(|error| error.at(expr.place()))?;
        if Arc::strong_count(&expr.0) > 1
            && let Some((term, bindings)) = self.shared.get(&Arc::as_ptr(&expr.0))
            && bindings == self.indexer.bindings()
        {
            self.results.push(*term);
            return Ok(());
        }
        match &expr.0.head {
            Head::Name(name, _) => return self.visit_name(expr, name),
            Head::SumOver(..) => return self.visit_sum(expr),
            Head::List(_) => return Err(mistakes::misplaced_list(expr)),
            Head::Each(..) => return Err(mistakes::misplaced_range(expr)),
            Head::Number(text, _) => mistakes::check_exponent(self.scope, expr, text)?,
            Head::If(comparison) => {
                if let Some(branch) = self.indexer.branch(expr, *comparison) {
                    self.tasks.push(Task::Visit(branch));
                    return Ok(());
                }
            }
            _ => {}
        }
        self.tasks.push(Task::Combine(expr));
        self.tasks.extend(expr.0.operands.iter().rev().map(Task::Visit));
        Ok(())
    }

    /// The index of a range and its ends. A survey skips one whose terms it can count at once.
    fn range(&mut self, sum: &'a Expr) -> Result<(&'a str, i64, i64), FormulaError> {
        let (name, index, mut end) = self.indexer.range(sum)?;
        let count = usize::try_from((end - index).max(0)).unwrap_or(usize::MAX);
        self.terms = self.terms.saturating_add(count);
        if self.terms > MAX_TERMS {
            return Err(mistakes::over_limit("the sums are", MAX_TERMS, "terms").at(sum.place()));
        }
        if self.is_survey
            && let (size, false) = self.measure(&sum.0.operands[0])
        {
            self.indexer
                .spend(count.saturating_mul(size))
                .map_err(|error| error.at(sum.place()))?;
            end = index;
        }
        Ok((name, index, end))
    }

    fn visit_sum(&mut self, sum: &'a Expr) -> Result<(), FormulaError> {
        let (name, index, end) = self.range(sum)?;
        self.tasks.push(Task::Iterate { sum, name, index, end, start: self.results.len() });
        Ok(())
    }

    fn combine(&mut self, expr: &'a Expr) {
        let start = self.results.len() - expr.0.operands.len();
        let term = match self.is_survey {
            true => Term::ZERO,
            false => apply(&mut self.graph, &expr.0.head, &self.results[start..]),
        };
        self.replace_results(expr, start, term);
    }

    fn replace_results(&mut self, expr: &'a Expr, start: usize, term: Term) {
        self.results.truncate(start);
        self.results.push(term);
        if Arc::strong_count(&expr.0) > 1 {
            self.shared.insert(Arc::as_ptr(&expr.0), (term, self.indexer.bindings().to_vec()));
        }
    }

    fn visit_name(&mut self, expr: &'a Expr, name: &str) -> Result<(), FormulaError> {
        let Some((number, symbol)) = self.scope.lookup(name) else {
            let term = self.undeclared(expr, name).map_err(|error| error.at(expr.place()))?;
            self.results.push(term);
            return Ok(());
        };
        if self.is_survey && !symbol.has_sum {
            self.results.push(Term::ZERO);
            return Ok(());
        }
        if let (Role::Variable, Context::Constant { initial: None, .. }) =
            (symbol.role, self.context)
        {
            return Err(mistakes::varies(name).at(expr.place()));
        }
        self.indices.clear();
        self.indexer.indices(expr, symbol, &mut self.indices)?;
        match self.input(number, &self.indices) {
            Some(leaf) => self.results.push(self.graph.opaque(leaf)),
            None => self.expand((number, self.indices.clone()), Some(expr))?,
        }
        Ok(())
    }

    /// An index, the time or π.
    fn undeclared(&mut self, expr: &Expr, name: &str) -> Result<Term, FormulaError> {
        let term = match (self.indexer.bound(name), name, self.context) {
            (Some(_), ..) if self.is_survey => Term::ZERO,
            (Some(index), ..) => self.graph.integer(index),
            (_, "t", Context::Motion(_)) => self.graph.opaque(Node::Time),
            (_, "t", _) => return Err(mistakes::varies(name)),
            (_, "pi" | "π", _) => self.graph.opaque(Node::Pi),
            _ => return Err(mistakes::unknown_name(self.scope, name)),
        };
        if expr.0.operands.is_empty() { Ok(term) } else { Err(mistakes::wrong_rank(name, 0)) }
    }

    /// The node of an element that stands for itself.
    fn input(&self, number: usize, indices: &[i64]) -> Option<Node> {
        let symbol = &self.scope.names.symbols[number];
        let place = || symbol.element(indices);
        match (symbol.role, self.context) {
            (Role::Variable, Context::Motion(_)) => Some(Node::Variable(place() as u32)),
            (Role::Parameter, Context::Constant { given, .. })
                if given.get(place()) != Some(&true) =>
            {
                None
            }
            (Role::Parameter, _) => Some(Node::Parameter(place() as u32)),
            _ => None,
        }
    }

    /// Resolves the formula of an element, where `name` asks for it.
    fn expand(&mut self, element: Element, name: Option<&Expr>) -> Result<(), FormulaError> {
        let place = || name.and_then(Expr::place);
        match self.bound.get(&element) {
            Some(Some(term)) => self.results.push(*term),
            Some(None) => return Err(self.cycle(&element).at(place())),
            None => {
                let Some((value, frame)) = self.indexer.enter(&element)? else {
                    return Err(match (name, self.scope.names.symbols[element.0].role) {
                        (Some(name), Role::Definition) => self.indexer.undefined(&element, name),
                        _ => self.missing(&element),
                    });
                };
                self.chain += usize::from(!element.1.is_empty());
                if self.chain > MAX_CHAIN {
                    let error = mistakes::over_limit("this recursion is", MAX_CHAIN, "levels");
                    return Err(error.at(place()).help("end it with a line for one element"));
                }
                if self.bound.len() > 2 * MAX_TERMS {
                    let error =
                        mistakes::over_limit("the definitions are", 2 * MAX_TERMS, "elements");
                    return Err(error.at(place()));
                }
                self.bound.insert(element.clone(), None);
                self.tasks.extend([Task::Bind(element, frame), Task::Visit(value)]);
            }
        }
        Ok(())
    }

    fn name(&self, (number, indices): &Element) -> String {
        element_name(&self.scope.names.symbols[*number].key.name, indices)
    }

    #[cold]
    fn cycle(&self, element: &Element) -> FormulaError {
        let open = self.tasks.iter().filter_map(|task| match task {
            Task::Bind(open, _) => Some(open),
            _ => None,
        });
        let path = open.skip_while(|&open| open != element).chain([element]);
        mistakes::cycle(path.map(|element| self.name(element)).collect())
    }

    #[cold]
    fn missing(&self, element: &Element) -> FormulaError {
        let key = &self.scope.names.symbols[element.0].key;
        let table = self.context.values().map_or("", |values| values.title);
        let message = format!("{} is missing from [{table}]", quote(&self.name(element)));
        FormulaError::new(Kind::Missing, message)
            .at(key.place.as_ref())
            .help(format!("add a line {} under [{table}]", quote(&format!("{} = …", key.name))))
    }
}
