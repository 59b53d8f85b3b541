//! Writing formulas out as a graph.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::assignments::{Assignments, element_name};
use super::indexer::{Binding, Element, Frame, Indexer};
use super::mistakes::{self};
use super::operations::apply;
use super::survey::{Work, survey};
use super::symbols::{Role, Scope, SymbolSet};
use crate::expr::error::quote;
use crate::expr::symbolic::{Graph, Node, Term};
use crate::expr::syntax::{Head, Tree};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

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

/// Builds the graph of any number of formulas, visiting each definition and shared tree once.
pub(in crate::expr) struct Resolver<'a> {
    scope: &'a Scope,
    context: Context<'a>,
    indexer: Indexer<'a>,
    graph: Graph,
    /// `None` while the element's own formula is being resolved.
    bound: FxHashMap<Element, Option<Term>>,
    /// The latest value of each shared tree, and the indices that were in scope for it.
    shared: FxHashMap<*const Tree, (Term, Vec<Binding<'a>>)>,
    /// An explicit stack, since chains of definitions can be of any length.
    tasks: Vec<Task<'a>>,
    results: Vec<Term>,
    indices: Vec<i64>,
}

impl<'a> Resolver<'a> {
    /// It first surveys the `work` that it will be given, unless that has passed a survey before.
    pub fn new(
        scope: &'a Scope,
        context: Context<'a>,
        work: impl IntoIterator<Item = Work<'a>>,
    ) -> Result<Self, FormulaError> {
        survey(scope, [(work.into_iter().collect(), context.values())])?;
        let (bound, shared, tasks, results, indices) = Default::default();
        let (indexer, graph) = (Indexer::new(scope, context.values()), Graph::new());
        Ok(Self { scope, context, indexer, graph, bound, shared, tasks, results, indices })
    }

    pub fn resolve(&mut self, expr: &'a Expr) -> Result<Term, FormulaError> {
        self.tasks.push(Task::Visit(expr));
        self.finish_tasks()
    }

    /// The same for a formula that may have ranges: one term for each index, with a text such as `i = 3`.
    pub fn resolve_each(&mut self, expr: &'a Expr) -> Result<Vec<(String, Term)>, FormulaError> {
        if !matches!(expr.0.head, Head::Each(..)) {
            return Ok(vec![(String::new(), self.resolve(expr)?)]);
        }
        let ((name, first, end), mut terms) = (self.indexer.terms(expr)?, Vec::new());
        for index in first..end {
            self.indexer.bind(name, index);
            for (inner, term) in self.resolve_each(&expr.0.operands[0])? {
                let comma = if inner.is_empty() { "" } else { ", " };
                terms.push((format!("{name} = {index}{comma}{inner}"), term));
            }
            self.indexer.unbind();
        }
        Ok(terms)
    }

    /// The value of every variable or parameter.
    pub fn all(&mut self, role: Role) -> Result<Vec<Term>, FormulaError> {
        let values = self
            .scope
            .all_elements(role)
            .map(|element| self.value(&element)?.ok_or_else(|| self.missing(&element)));
        values.collect()
    }

    /// The variables that are assigned a value, and the values.
    pub fn assigned(&mut self) -> Result<Vec<(usize, Term)>, FormulaError> {
        let mut terms = Vec::new();
        for (place, element) in self.indexer.candidates(Role::Variable)? {
            terms.extend(self.value(&element)?.map(|term| (place, term)));
        }
        Ok(terms)
    }

    fn value(&mut self, element: &Element) -> Result<Option<Term>, FormulaError> {
        let Some((value, frame)) = self.indexer.enter(element)? else { return Ok(None) };
        let term = match (self.context, self.input(element.0, &element.1)) {
            (Context::Motion(_), _) => self.resolve(value),
            (_, Some(leaf)) => Ok(self.graph.opaque(leaf)),
            (_, None) => self.expand(element.clone(), None).and_then(|()| self.finish_tasks()),
        };
        self.indexer.leave(frame);
        term.map(Some)
    }

    /// Checks every definition, used or not. Of an array's, only the keys and names can be.
    pub fn check_definitions(&mut self) -> Result<(), FormulaError> {
        for (number, symbol) in self.scope.symbols(Role::Definition) {
            if symbol.shape.is_empty() {
                self.expand((number, Vec::new()), None)?;
                self.finish_tasks()?;
            } else {
                self.indexer.table(number)?;
                mistakes::check_names(self.scope, number)?;
            }
        }
        Ok(())
    }

    /// The symbols whose values shaped what was resolved.
    pub fn structural(&self) -> SymbolSet {
        self.indexer.structural()
    }

    pub fn into_graph(self) -> Graph {
        self.graph
    }

    fn finish_tasks(&mut self) -> Result<Term, FormulaError> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Visit(expr) => self.visit(expr)?,
                Task::Combine(expr) => self.combine(expr),
                Task::Bind(element, frame) => {
                    self.indexer.budget.close(!element.1.is_empty());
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
        self.indexer.budget.spend(1).map_err(|error| error.at(expr.place()))?;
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

    fn visit_sum(&mut self, sum: &'a Expr) -> Result<(), FormulaError> {
        let (name, index, end) = self.indexer.terms(sum)?;
        self.tasks.push(Task::Iterate { sum, name, index, end, start: self.results.len() });
        Ok(())
    }

    fn combine(&mut self, expr: &'a Expr) {
        let start = self.results.len() - expr.0.operands.len();
        let term = apply(&mut self.graph, &expr.0.head, &self.results[start..]);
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
                self.indexer.budget.open(!element.1.is_empty()).map_err(|e| e.at(place()))?;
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
