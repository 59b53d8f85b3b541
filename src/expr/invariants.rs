//! A formula's invariants and constraints, with their gradients.

use std::sync::Arc;

use super::error::quote;
use super::model::Functions;
use super::scope::{Context, Resolver, Scope, SymbolSet};
use super::symbolic::{Graph, Term};
use super::{Expr, FormulaError, FormulaErrorKind as Kind};
use crate::scalar::RealField;
use crate::system::{Invariant, Role, System};

/// As they were stated.
#[derive(Clone, Debug, Default)]
pub(super) struct Declarations {
    pub invariants: Vec<(String, Expr)>,
    pub constraints: Vec<Expr>,
}

pub(super) struct Invariants {
    pub declarations: Declarations,
    named: Vec<Arc<Functions>>,
    /// g and g′.
    constraints: Vec<[Arc<Functions>; 2]>,
}

impl Invariants {
    /// Differentiates them for a state of `size`, and adds to the symbols that are `structural`.
    pub fn new(
        declarations: Declarations,
        (scope, size): (&Scope, usize),
        energy: Option<&Expr>,
        structural: &mut SymbolSet,
    ) -> Result<Self, FormulaError> {
        let mut resolve = |formulas: &[&Expr]| {
            let mut resolver = Resolver::new(scope, Context::Motion(None));
            let terms = formulas
                .iter()
                .map(|formula| resolver.resolve(formula))
                .collect::<Result<Vec<_>, _>>()?;
            structural.extend(resolver.structural());
            Ok::<_, FormulaError>((resolver.into_graph(), terms))
        };
        let mut named = Vec::new();
        for (_, formula) in &declarations.invariants {
            let (graph, terms) = resolve(&[formula])?;
            named.push(with_gradient(graph, terms[0], size));
        }
        let mut constraints = Vec::new();
        for formula in &declarations.constraints {
            let refuse = |reason: &str| {
                FormulaError::new(
                    Kind::Value,
                    format!("the constraint {} {reason}", quote(&formula.to_string())),
                )
            };
            let energy = energy.ok_or_else(|| refuse("needs a hamiltonian"))?;
            let (mut graph, terms) = resolve(&[formula, energy])?;
            let [normal, slopes] = [terms[0], terms[1]].map(|term| graph.gradient(term, size));
            let products: Vec<_> =
                normal.iter().zip(&slopes[size / 2..]).map(|(&a, &b)| graph.mul(a, b)).collect();
            let rate = graph.sum(&products);
            let rate = with_gradient(graph, rate, size);
            let (graph, terms) = resolve(&[formula])?;
            let value = with_gradient(graph, terms[0], size);
            if value.depends_on_time || normal[size / 2..].iter().any(|&entry| entry != Term::ZERO)
            {
                return Err(refuse("must depend on the coordinates alone"));
            } else if rate.depends_on_time {
                return Err(refuse("needs velocities that do not depend on t"));
            }
            constraints.push([value, rate]);
        }
        Ok(Self { declarations, named, constraints })
    }

    /// Adds them to `system`. Gives `None` if a constant is not finite.
    #[inline(never)]
    pub fn attach<'a, T: RealField>(
        &self,
        mut system: System<'a, T>,
        parameters: &[T],
    ) -> Option<System<'a, T>> {
        if !self.constraints.is_empty() {
            let fields = self
                .constraints
                .iter()
                .map(|[value, rate]| Some([value.field(parameters)?, rate.field(parameters)?]));
            system = system.constrained(fields.collect::<Option<_>>()?);
        }
        for ((name, _), functions) in self.declarations.invariants.iter().zip(&self.named) {
            let (role, field) = (Role::Named(name.clone()), functions.field(parameters)?);
            system.invariants.push(Invariant { role, is_conserved: false, field });
        }
        Some(system)
    }
}

fn with_gradient(mut graph: Graph, value: Term, size: usize) -> Arc<Functions> {
    let gradient = graph.gradient(value, size);
    Functions::new(graph, &gradient, Some(value))
}
