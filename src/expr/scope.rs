//! What names mean, and turning trees into a graph.

use std::collections::HashMap;
use std::sync::Arc;

use super::error::quote;
use super::function::Function;
use super::program::Constants;
use super::source::Place;
use super::symbolic::{Graph, Node, Term};
use super::syntax::{Head, Tree, is_name};
use super::{Expr, FormulaError, FormulaErrorKind as Kind};
use crate::scalar::RealField;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Variable,
    Parameter,
    Definition,
}

impl Role {
    fn noun(self) -> &'static str {
        match self {
            Self::Variable => "variable",
            Self::Parameter => "parameter",
            Self::Definition => "definition",
        }
    }
}

/// The names of a problem. Only the values of parameters change once they are declared.
#[derive(Clone, Default)]
pub(super) struct Scope {
    names: Arc<Names>,
    pub parameters: Arc<Vec<Expr>>,
}

#[derive(Clone, Default)]
struct Names {
    /// By role, in the order of declaration.
    lists: [Vec<String>; 3],
    meanings: HashMap<String, (Role, usize)>,
    definitions: Vec<Expr>,
}

/// What parameters and variables stand for.
#[derive(Clone, Copy)]
pub(super) enum Context<'a> {
    /// Themselves.
    Motion,
    /// Their values; variables have none unless `initial` gives them. The parameters in `given`
    /// are left as inputs.
    Constant { initial: &'a [Expr], given: &'a [bool] },
}

impl Context<'_> {
    pub const CONSTANT: Self = Self::Constant { initial: &[], given: &[] };
}

impl Scope {
    /// Declares a name: a variable without a value, a parameter or a definition with one.
    pub fn declare(
        &mut self,
        role: Role,
        name: &str,
        place: Option<&Place>,
        value: Option<Expr>,
    ) -> Result<(), FormulaError> {
        let error = |kind, fault: &str| {
            FormulaError::new(kind, format!("{} {fault}", quote(name))).at(place)
        };
        if !is_name(name) {
            return Err(error(Kind::Syntax, "is not a name")
                .help("a name is a letter or `_`, then letters, digits and `_`"));
        }
        let taken = match name {
            "t" => Some("the time".into()),
            "pi" | "π" => Some("a built-in constant".into()),
            _ if Function::callable_names().any(|f| f == name) => Some("a function".into()),
            _ => self.meaning(name).map(|(role, _)| format!("a {}", role.noun())),
        };
        if let Some(taken) = taken {
            return Err(error(Kind::Duplicate, &format!("is already the name of {taken}"))
                .help(format!("give this {} another name", role.noun())));
        }
        let names = Arc::make_mut(&mut self.names);
        names.meanings.insert(name.into(), (role, names.lists[role as usize].len()));
        names.lists[role as usize].push(name.into());
        match role {
            Role::Parameter => Arc::make_mut(&mut self.parameters).extend(value),
            _ => names.definitions.extend(value),
        }
        Ok(())
    }

    pub fn names(&self, role: Role) -> &[String] {
        &self.names.lists[role as usize]
    }

    pub fn meaning(&self, name: &str) -> Option<(Role, usize)> {
        self.names.meanings.get(name).copied()
    }

    /// Looks up a name that must have one of these roles.
    pub fn find(&self, name: &str, roles: &[Role]) -> Result<(Role, usize), FormulaError> {
        self.meaning(name).filter(|(role, _)| roles.contains(role)).ok_or_else(|| {
            let nouns: Vec<_> = roles.iter().map(|role| role.noun()).collect();
            let message = format!("{} is not a {}", quote(name), nouns.join(" or "));
            let candidates = roles.iter().flat_map(|&role| self.names(role));
            FormulaError::new(Kind::Unknown, message).suggest(name, candidates.map(String::as_str))
        })
    }

    pub fn constant<T: RealField>(&self, expr: &Expr) -> Result<T, FormulaError> {
        let mut resolver = Resolver::new(self, Context::CONSTANT);
        let term = resolver.resolve(expr)?;
        let value = resolver.constants(&[term]).evaluate(&[]).remove(0);
        value.ok_or_else(|| not_finite(&quote(&expr.to_string())))
    }
}

pub(super) fn not_finite(what: &str) -> FormulaError {
    FormulaError::new(Kind::Value, format!("{what} is not finite at this precision"))
}

enum Task<'a> {
    Visit(&'a Expr),
    /// Its operands are on top of the stack of results.
    Combine(&'a Expr),
    /// Its value is on top of the stack of results.
    Bind(&'a str),
}

/// Builds the graph of any number of formulas, visiting each definition and shared tree once.
pub(super) struct Resolver<'a> {
    scope: &'a Scope,
    context: Context<'a>,
    graph: Graph,
    /// `None` while the name's own formula is being resolved.
    bound: HashMap<&'a str, Option<Term>>,
    shared: HashMap<*const Tree, Term>,
    /// An explicit stack, since chains of definitions can be of any length.
    tasks: Vec<Task<'a>>,
    results: Vec<Term>,
}

impl<'a> Resolver<'a> {
    pub fn new(scope: &'a Scope, context: Context<'a>) -> Self {
        let (bound, shared, tasks, results) = Default::default();
        Self { scope, context, graph: Graph::new(), bound, shared, tasks, results }
    }

    pub fn resolve(&mut self, expr: &'a Expr) -> Result<Term, FormulaError> {
        self.tasks.push(Task::Visit(expr));
        self.finish_tasks()
    }

    /// Resolves every name that has this role.
    pub fn resolve_all(&mut self, role: Role) -> Result<Vec<Term>, FormulaError> {
        let names = self.scope.names(role).iter();
        names.map(|name| self.visit_name(name, None).and_then(|()| self.finish_tasks())).collect()
    }

    pub fn constants(&mut self, terms: &[Term]) -> Constants {
        let roots = self.graph.nodes_of(terms);
        Constants::new(&self.graph, &roots)
    }

    pub fn into_graph(self) -> Graph {
        self.graph
    }

    fn finish_tasks(&mut self) -> Result<Term, FormulaError> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Visit(expr) => self.visit(expr)?,
                Task::Combine(expr) => self.combine(expr),
                Task::Bind(name) => drop(self.bound.insert(name, self.results.last().copied())),
            }
        }
        Ok(self.results.pop().expect("every formula leaves one result"))
    }

    fn visit(&mut self, expr: &'a Expr) -> Result<(), FormulaError> {
        if let Head::Name(name, place) = &expr.0.head {
            return self.visit_name(name, place.as_ref());
        }
        match self.shared.get(&Arc::as_ptr(&expr.0)) {
            Some(&term) => self.results.push(term),
            None => {
                self.tasks.push(Task::Combine(expr));
                self.tasks.extend(expr.0.operands.iter().rev().map(Task::Visit));
            }
        }
        Ok(())
    }

    fn combine(&mut self, expr: &'a Expr) {
        let first = self.results.len() - expr.0.operands.len();
        let (graph, operands) = (&mut self.graph, &self.results[first..]);
        let term = match &expr.0.head {
            Head::Number(text) => graph.number(text),
            Head::Name(..) => unreachable!("names are looked up, not combined"),
            Head::Sum => graph.sum(operands),
            Head::Negate => -operands[0],
            Head::Multiply => graph.mul(operands[0], operands[1]),
            Head::Divide => graph.div(operands[0], operands[1]),
            Head::Power => graph.power(operands[0], operands[1]),
            Head::Atan2 => graph.atan2(operands[0], operands[1]),
            Head::Call(function) => graph.call(*function, operands[0]),
        };
        self.results.truncate(first);
        self.results.push(term);
        if Arc::strong_count(&expr.0) > 1 {
            self.shared.insert(Arc::as_ptr(&expr.0), term);
        }
    }

    fn visit_name(&mut self, name: &'a str, place: Option<&Place>) -> Result<(), FormulaError> {
        use {Context::*, Role::*};
        let scope = self.scope;
        let leaf = match (scope.meaning(name), self.context) {
            (Some((Definition, i)), _) => {
                return self.expand(name, place, &scope.names.definitions[i]);
            }
            (Some((Parameter, i)), Constant { given, .. }) if given.get(i) != Some(&true) => {
                return self.expand(name, place, &scope.parameters[i]);
            }
            (Some((Variable, i)), Constant { initial, .. }) if i < initial.len() => {
                return self.expand(name, place, &initial[i]);
            }
            (Some((Parameter, i)), _) => Node::Parameter(i as u32),
            (Some((Variable, i)), Motion) => Node::Variable(i as u32),
            (None, Motion) if name == "t" => Node::Time,
            (None, _) if matches!(name, "pi" | "π") => Node::Pi,
            (None, _) if name != "t" => return Err(self.unknown(name).at(place)),
            _ => {
                let message = format!("a constant is needed here, but {} varies", quote(name));
                return Err(FormulaError::new(Kind::Value, message).at(place));
            }
        };
        self.results.push(self.graph.opaque(leaf));
        Ok(())
    }

    fn expand(
        &mut self,
        name: &'a str,
        place: Option<&Place>,
        value: &'a Expr,
    ) -> Result<(), FormulaError> {
        match self.bound.get(name) {
            Some(Some(term)) => self.results.push(*term),
            Some(None) => return Err(self.cycle(name).at(place)),
            None => {
                self.bound.insert(name, None);
                self.tasks.extend([Task::Bind(name), Task::Visit(value)]);
            }
        }
        Ok(())
    }

    fn cycle(&self, name: &str) -> FormulaError {
        let open = self.tasks.iter().filter_map(|task| match task {
            Task::Bind(name) => Some(*name),
            _ => None,
        });
        let mut path: Vec<_> = open.skip_while(|&open| open != name).chain([name]).collect();
        if path.len() > 8 {
            path.splice(4..path.len() - 3, ["…"]);
        }
        let message =
            format!("{} is defined in terms of itself: {}", quote(name), path.join(" -> "));
        FormulaError::new(Kind::Cycle, message)
    }

    fn unknown(&self, name: &str) -> FormulaError {
        let error = FormulaError::new(Kind::Unknown, format!("unknown name {}", quote(name)));
        let known = self.scope.names.lists.iter().flatten().map(String::as_str);
        match name {
            "e" => error.help("write Euler's number as exp(1), and e^x as exp(x)"),
            "inf" | "nan" => error.help("numbers must be finite"),
            _ => error.suggest(name, known.chain(["pi"])),
        }
    }
}
