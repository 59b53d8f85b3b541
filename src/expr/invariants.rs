//! A formula's invariants, with their gradients.

use std::sync::Arc;

use super::constraints::Constraints;
use super::model::Functions;
use super::scope::{Context, Resolver, Scope, SymbolSet};
use super::symbolic::Graph;
use super::{Expr, FormulaError};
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
    constraints: Option<Constraints>,
}

impl Invariants {
    /// Differentiates them for a state of `size`, and adds to the symbols that are `structural`.
    pub fn new(
        declarations: Declarations,
        (scope, size): (&Scope, usize),
        constraints: Option<Constraints>,
        structural: &mut SymbolSet,
    ) -> Result<Self, FormulaError> {
        let mut named = Vec::new();
        for (_, formula) in &declarations.invariants {
            let mut resolver = Resolver::new(scope, Context::Motion(None), [])?;
            let value = resolver.resolve(formula)?;
            structural.extend(resolver.structural());
            let mut graph = resolver.into_graph();
            let gradient = graph.gradient(value, size);
            named.push(Functions::new(graph, &gradient, Some(value)));
        }
        Ok(Self { declarations, named, constraints })
    }

    /// The graphs of those that are named.
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> {
        self.named.iter().map(|functions| &functions.graph)
    }

    /// Adds them to `system`. Gives `None` if a constant is not finite.
    #[inline(never)]
    pub fn attach<'a, T: RealField>(
        &self,
        mut system: System<'a, T>,
        parameters: &[T],
    ) -> Option<System<'a, T>> {
        if let Some(constraints) = &self.constraints {
            constraints.attach(&mut system, parameters)?;
        }
        for ((name, _), functions) in self.declarations.invariants.iter().zip(&self.named) {
            let (role, field) = (Role::Named(name.clone()), functions.field(parameters)?);
            system.invariants.push(Invariant { role, is_conserved: false, field });
        }
        Some(system)
    }
}
