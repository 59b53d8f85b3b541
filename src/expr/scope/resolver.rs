//! Formulas to a graph, within the limits on their size.

use super::mistakes;
use super::pass::{Context, Pass};
use super::symbols::{Role, Scope, SymbolSet};
use crate::expr::symbolic::{Graph, Term};
use crate::expr::{Expr, FormulaError};

/// Builds the graph of any number of formulas, visiting each definition and shared tree once.
pub(in crate::expr) struct Resolver<'a> {
    scope: &'a Scope,
    /// Goes first, and only counts the terms of sums, so that too many are refused at once.
    survey: Pass<'a>,
    pass: Pass<'a>,
}

impl<'a> Resolver<'a> {
    pub fn new(scope: &'a Scope, context: Context<'a>) -> Self {
        Self {
            scope,
            survey: Pass::new(scope, context, true),
            pass: Pass::new(scope, context, false),
        }
    }

    pub fn resolve(&mut self, expr: &'a Expr) -> Result<Term, FormulaError> {
        self.survey.root(expr)?;
        self.pass.root(expr)
    }

    /// The same for a formula that may have ranges: one term for each index, with a text such as `i = 3`.
    pub fn resolve_each(&mut self, expr: &'a Expr) -> Result<Vec<(String, Term)>, FormulaError> {
        let mut terms = Vec::new();
        self.survey.each(expr, &mut Vec::new(), &mut |_, _| {})?;
        self.pass.each(expr, &mut Vec::new(), &mut |indices, term| {
            let texts: Vec<_> =
                indices.iter().map(|(name, index)| format!("{name} = {index}")).collect();
            terms.push((texts.join(", "), term));
        })?;
        Ok(terms)
    }

    /// The value of every variable or parameter.
    pub fn all(&mut self, role: Role) -> Result<Vec<Term>, FormulaError> {
        self.survey.assigned(role, false)?;
        Ok(self.pass.assigned(role, true)?.into_iter().map(|(_, term)| term).collect())
    }

    /// The variables that are assigned a value, and the values.
    pub fn assigned(&mut self) -> Result<Vec<(usize, Term)>, FormulaError> {
        self.survey.assigned(Role::Variable, false)?;
        self.pass.assigned(Role::Variable, false)
    }

    /// Checks every definition, used or not. Of an array's, only the keys and names can be.
    pub fn check_definitions(&mut self) -> Result<(), FormulaError> {
        for (number, symbol) in self.scope.symbols(Role::Definition) {
            if !symbol.shape.is_empty() {
                self.pass.indexer.table(number)?;
                mistakes::check_names(self.scope, number)?;
                continue;
            }
            if symbol.has_sum {
                self.survey.definition(number)?;
            }
            self.pass.definition(number)?;
        }
        Ok(())
    }

    /// The symbols whose values shaped what was resolved.
    pub fn structural(&self) -> SymbolSet {
        self.pass.indexer.structural()
    }

    pub fn into_graph(self) -> Graph {
        self.pass.graph
    }
}
