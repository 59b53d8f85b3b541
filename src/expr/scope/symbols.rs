//! The declared names of a problem.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::assignments::{Assignments, Key, element_name, flatten, indices_at};
use super::indexer::Element;
use crate::expr::error::quote;
use crate::expr::syntax::{Head, RESERVED, is_name};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::expr) enum Role {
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

/// A name, which stands for one number or for an array.
#[derive(Clone)]
pub(super) struct Symbol {
    /// As declared. The indices of a variable's key are its sizes.
    pub key: Key,
    pub role: Role,
    /// One size for each index. A definition takes any indices, so only their number counts.
    pub shape: Vec<usize>,
    /// Where its elements start among the variables or the parameters.
    pub first: usize,
    /// The size of some array depends on it.
    pub gives_size: bool,
}

impl Symbol {
    pub fn elements(&self) -> Range<usize> {
        self.first..self.first + self.shape.iter().product::<usize>()
    }

    /// The indices of the element at this place.
    pub fn indices(&self, place: usize) -> Vec<i64> {
        indices_at(&self.shape, place - self.first)
    }

    /// The place among the variables or the parameters of an element that exists.
    pub fn element(&self, indices: &[i64]) -> usize {
        let sizes = indices.iter().zip(&self.shape);
        self.first + sizes.fold(0, |offset, (&index, size)| offset * size + index as usize)
    }
}

/// Symbols by their numbers, which are in the order of declaration.
pub(in crate::expr) type SymbolSet = FxHashSet<usize>;

/// The names of a problem. Once they are declared, only the parameters' values change, and the
/// shapes that follow from them.
#[derive(Clone, Default)]
pub(in crate::expr) struct Scope {
    pub(super) names: Arc<Names>,
    /// One for each element.
    pub(super) parameters: Arc<Vec<Expr>>,
}

#[derive(Clone, Default)]
pub(super) struct Names {
    pub symbols: Vec<Symbol>,
    numbers: FxHashMap<String, usize>,
    /// The names of the variables' elements, and of the parameters'.
    elements: [Vec<String>; 2],
    pub definitions: Assignments,
}

impl Names {
    /// Numbers and names the elements of the variables or the parameters, from their shapes.
    pub fn list_elements(&mut self, role: Role) {
        let list = &mut self.elements[role as usize];
        list.clear();
        for symbol in self.symbols.iter_mut().filter(|symbol| symbol.role == role) {
            symbol.first = list.len();
            let name = |offset| element_name(&symbol.key.name, &indices_at(&symbol.shape, offset));
            list.extend((0..symbol.elements().len()).map(name));
        }
    }
}

impl Scope {
    /// Declares a variable, and returns its symbol. Its shape is found by [`Scope::lay_out`].
    pub fn declare_variable(&mut self, key: Key) -> Result<usize, FormulaError> {
        self.declare(Role::Variable, key, Vec::new())
    }

    pub fn declare_parameter(&mut self, key: Key, value: &Expr) -> Result<(), FormulaError> {
        if !key.indices.is_empty() {
            return Err(key
                .error(Kind::Syntax, "cannot be a parameter's name")
                .help("give the bare name a list, as in m = [1, 3], or make this a definition"));
        }
        let (shape, items) = flatten(value)?;
        self.declare(Role::Parameter, key, shape)?;
        Arc::make_mut(&mut self.parameters).extend(items.into_iter().cloned());
        Ok(())
    }

    /// Declares a definition, or adds a pattern or an element to one.
    pub fn define(&mut self, key: Key, value: Expr) -> Result<(), FormulaError> {
        let rank =
            if key.indices.is_empty() { flatten(&value)?.0.len() } else { key.indices.len() };
        let number = match self.lookup(&key.name) {
            Some((number, Symbol { role: Role::Definition, shape, .. }))
                if rank + shape.len() > 0 =>
            {
                number
            }
            _ => self.declare(Role::Definition, key.clone(), Vec::new())?,
        };
        let names = Arc::make_mut(&mut self.names);
        if names.symbols[number].shape.is_empty() {
            names.symbols[number].shape = vec![0; rank];
        }
        names.definitions.push(number, key, value);
        Ok(())
    }

    fn declare(&mut self, role: Role, key: Key, shape: Vec<usize>) -> Result<usize, FormulaError> {
        let name = Key::bare(&key.name, key.place.clone());
        if !is_name(&key.name) {
            return Err(name
                .error(Kind::Syntax, "is not a name")
                .help("a name is a letter or `_`, then letters, digits and `_`"));
        }
        if let Some(taken) = self.meaning(&key.name) {
            let error = name.error(Kind::Duplicate, &format!("is already the name of {taken}"));
            return Err(match role {
                Role::Variable if !key.indices.is_empty() => {
                    error.help("declare an array once, with its size, as in q[N]")
                }
                _ => error.help(format!("give this {} another name", role.noun())),
            });
        }
        let names = Arc::make_mut(&mut self.names);
        names.numbers.insert(key.name.clone(), names.symbols.len());
        names.symbols.push(Symbol { key, role, shape, first: 0, gives_size: false });
        Ok(names.symbols.len() - 1)
    }

    /// What a name stands for, in words.
    pub(super) fn meaning(&self, name: &str) -> Option<String> {
        match name {
            "t" => Some("the time".into()),
            "pi" | "π" => Some("a built-in constant".into()),
            _ if RESERVED.contains(&name) => Some("a function".into()),
            _ => self.role(name).map(|role| format!("a {}", role.noun())),
        }
    }

    /// The names of the variables' or the parameters' elements.
    pub fn names(&self, role: Role) -> &[String] {
        &self.names.elements[role as usize]
    }

    pub fn role(&self, name: &str) -> Option<Role> {
        self.lookup(name).map(|(_, symbol)| symbol.role)
    }

    pub(super) fn lookup(&self, name: &str) -> Option<(usize, &Symbol)> {
        self.names.numbers.get(name).map(|&number| (number, &self.names.symbols[number]))
    }

    /// The numbers and symbols of one role.
    pub(super) fn symbols(&self, role: Role) -> impl Iterator<Item = (usize, &Symbol)> {
        self.names.symbols.iter().enumerate().filter(move |(_, symbol)| symbol.role == role)
    }

    /// Every element of one role.
    pub(super) fn all_elements(&self, role: Role) -> impl Iterator<Item = Element> {
        self.symbols(role).flat_map(|(number, symbol)| {
            symbol.elements().map(move |place| (number, symbol.indices(place)))
        })
    }

    /// The elements of a variable or a parameter, among all of its role.
    pub fn elements(&self, symbol: usize) -> Range<usize> {
        self.names.symbols[symbol].elements()
    }

    pub fn has_arrays(&self) -> bool {
        self.names.symbols.iter().any(|symbol| !symbol.shape.is_empty())
    }

    /// The role and the symbol of a key that must have one of these roles.
    pub fn find(&self, key: &Key, roles: &[Role]) -> Result<(Role, usize), FormulaError> {
        let found = self.lookup(&key.name).filter(|(_, symbol)| roles.contains(&symbol.role));
        found.map(|(number, symbol)| (symbol.role, number)).ok_or_else(|| {
            let nouns: Vec<_> = roles.iter().map(|role| role.noun()).collect();
            let message = format!("{} is not a {}", quote(&key.name), nouns.join(" or "));
            let symbols = roles.iter().flat_map(|&role| self.symbols(role));
            let error = FormulaError::new(Kind::Unknown, message).at(key.place.as_ref());
            error.suggest(&key.name, symbols.map(|(_, symbol)| symbol.key.name.as_str()))
        })
    }

    /// The lines of a table whose keys are variables.
    pub fn assignments(
        &self,
        title: &'static str,
        lines: impl IntoIterator<Item = Result<(Key, Expr), FormulaError>>,
    ) -> Result<Assignments, FormulaError> {
        let mut assignments = Assignments::new(title);
        for line in lines {
            let (key, value) = line?;
            assignments.push(self.find(&key, &[Role::Variable])?.1, key, value);
        }
        Ok(assignments)
    }

    /// Every part of the formulas that give a parameter or a definition its values.
    pub(super) fn parts_of(&self, number: usize) -> impl Iterator<Item = &Expr> {
        let symbol = &self.names.symbols[number];
        let elements = if symbol.role == Role::Parameter { symbol.elements() } else { 0..0 };
        let lines = self.names.definitions.of(number).iter();
        let lines = lines.flat_map(|line| line.key.indices.iter().chain([&line.value]));
        self.parameters[elements].iter().chain(lines).flat_map(Expr::parts)
    }

    /// The symbol that a formula names outright.
    pub(super) fn named(&self, expr: &Expr) -> Option<(usize, &Symbol)> {
        let Head::Name(name, _) = &expr.0.head else { return None };
        self.lookup(name)
    }

    /// These symbols, and all that their values depend on.
    pub(super) fn with_dependencies(&self, mut symbols: SymbolSet) -> SymbolSet {
        let mut pending: Vec<usize> = symbols.iter().copied().collect();
        while let Some(number) = pending.pop() {
            let used = self.parts_of(number).filter_map(|part| Some(self.named(part)?.0));
            pending.extend(used.filter(|&used| symbols.insert(used)));
        }
        symbols
    }
}
