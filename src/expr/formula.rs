//! A problem stated once, for every precision.

use std::fmt;
use std::sync::Arc;

use super::constraints::{Constraints, resolve_constraints};
use super::error::quote;
use super::invariants::{Declarations, Invariants};
use super::model::Model;
use super::program::Constants;
use super::scope::{Assignments, Context, Key, Resolver, Role, Scope, SymbolSet, Work, survey};
use super::source::Place;
use super::symbolic::{Graph, Term};
use super::undefined::Undefined;
use super::{Expr, FormulaError, FormulaErrorKind as Kind, IntoExpr};
use crate::scalar::RealField;
use crate::system::System;

/// A Hamiltonian or an ODE, differentiated exactly. `&Formula` is a system in every precision.
///
/// Clones are cheap. A Hamiltonian of the form Σ pᵢ²/(2mᵢ) + U(t, q) is recognised as separable.
///
/// ```
/// use hbvm::{Formula, IntoSystem, System};
///
/// let mut spring = Formula::builder()
///     .parameter("k", "0.4")
///     .definition("stretch", "q - 1")
///     .hamiltonian(["q"], ["p"], "p^2/2 + k*stretch^2/2")?;
/// spring.set_parameter("k", 3)?;
/// let mut system: System<f64> = spring.into_system()?;
/// assert_eq!(system.rate(0.0, &[2.0, 0.0])?, [0.0, -3.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Formula {
    pub(super) scope: Scope,
    pub(super) model: Arc<Model>,
    pub(super) invariants: Arc<Invariants>,
    /// The symbols that sizes, ranges or indices rest on.
    pub(super) structural: Arc<SymbolSet>,
    /// Kept if a parameter can change the structure.
    equations: Option<Arc<Equations>>,
}

/// The equations of motion as they were stated.
pub(super) enum Equations {
    Hamiltonian {
        energy: Expr,
        /// Their symbols, and where the momenta are listed.
        coordinates: Vec<usize>,
        momenta: Option<Place>,
    },
    Rates(Assignments),
}

/// Checks that there is an `item`, and one of the `partners` for each.
pub(super) fn check_count(
    count: usize,
    item: &str,
    found: usize,
    partners: &str,
) -> Result<(), FormulaError> {
    let message = match count {
        0 => format!("the problem needs at least one {item}"),
        _ if found == count => return Ok(()),
        _ => format!("the number of {partners} is {found}, but that of {item}s is {count}"),
    };
    Err(FormulaError::new(Kind::Missing, message))
}

impl Formula {
    /// Sizes the arrays, writes out the sums, and differentiates.
    pub(super) fn new(
        mut scope: Scope,
        equations: Arc<Equations>,
        declarations: Declarations,
    ) -> Result<Self, FormulaError> {
        let mut structural = scope.lay_out()?;
        let size = scope.names(Role::Variable).len();
        let rates = if let Equations::Rates(rates) = &*equations { Some(rates) } else { None };
        let motion = match &*equations {
            Equations::Hamiltonian { energy, .. } => Work::Formula(energy),
            Equations::Rates(_) => Work::Values(Role::Variable),
        };
        let work = declarations.constraints.iter().map(Work::Formula);
        let work = [Work::Definitions, motion].into_iter().chain(work);
        let mut resolver = Resolver::new(&scope, Context::Motion(rates), work)?;
        let invariants = declarations.invariants.iter();
        survey(&scope, invariants.map(|(_, formula)| (vec![Work::Formula(formula)], None)))?;
        let terms = match &*equations {
            Equations::Hamiltonian { energy, coordinates, momenta } => {
                let degrees = coordinates.iter().map(|&symbol| scope.elements(symbol).len()).sum();
                check_count(degrees, "coordinate", size - degrees, "momenta")
                    .map_err(|error| error.at(momenta.as_ref()))?;
                resolver.check_definitions()?;
                vec![resolver.resolve(energy)?]
            }
            Equations::Rates(_) => {
                resolver.check_definitions()?;
                resolver.all(Role::Variable)?
            }
        };
        let constraints = resolve_constraints(&mut resolver, &declarations.constraints)?;
        structural.extend(resolver.structural());
        let graph = resolver.into_graph();
        let (constraints, model) = match (rates, constraints.first()) {
            (Some(_), None) => (None, Model::ode(graph, &terms)),
            (None, None) => (None, Model::hamiltonian(graph, terms[0], size / 2)),
            (None, Some(_)) => {
                let (constraints, model) = Constraints::new(graph, (terms[0], size), constraints)?;
                (Some(constraints), model)
            }
            (Some(_), Some((label, _))) => {
                return Err(FormulaError::new(
                    Kind::Value,
                    format!("constraint {label} needs a hamiltonian"),
                ));
            }
        };
        let invariants =
            Arc::new(Invariants::new(declarations, (&scope, size), constraints, &mut structural)?);
        // A formula that is written out in full can be large.
        let equations = Some(equations).filter(|_| scope.has_arrays() || !structural.is_empty());
        Ok(Self {
            scope,
            model: Arc::new(model),
            invariants,
            structural: Arc::new(structural),
            equations,
        })
    }

    /// The names of the state's components. An array's are `q[3]` or `u[1,2]`, last index fastest.
    pub fn variables(&self) -> &[String] {
        self.scope.names(Role::Variable)
    }

    /// The names of the parameters, with one for each element of an array.
    pub fn parameters(&self) -> &[String] {
        self.scope.names(Role::Parameter)
    }

    /// The names of the invariants, in the order of their declaration.
    pub fn invariant_names(&self) -> Vec<&str> {
        self.invariants.declarations.invariants.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Changes a parameter, and those that depend on it. Systems made earlier keep the old value.
    ///
    /// An array takes a list or one value for all, and `m[1]` names one element. The formula is
    /// differentiated again only if a size, a range or an index depends on the parameter.
    ///
    /// # Errors
    /// If there is no such parameter, `value` is not a constant formula, or it puts an index out
    /// of range. Nothing changes then.
    pub fn set_parameter(&mut self, name: &str, value: impl IntoExpr) -> Result<(), FormulaError> {
        let mut scope = self.scope.clone();
        let (symbol, is_reshaped) =
            scope.set_parameter(&Key::parse(name, None)?, &value.into_expr()?)?;
        match &self.equations {
            Some(equations) if is_reshaped || self.structural.contains(&symbol) => {
                *self = Self::new(scope, equations.clone(), self.invariants.declarations.clone())?;
            }
            _ => {
                scope.check_parameters()?;
                self.scope = scope;
            }
        }
        Ok(())
    }

    /// The system with some parameters given as numbers of `T`, such as samples or dual numbers.
    /// Parameters that depend on them follow.
    ///
    /// # Errors
    /// If a name is not a parameter's, if a size, a range or an index depends on it, or if a
    /// parameter or another constant is not finite.
    pub fn system_with<'a, T: RealField>(
        &self,
        parameters: impl IntoIterator<Item = (impl AsRef<str>, T)>,
    ) -> Result<System<'a, T>, FormulaError> {
        let mut values = vec![T::zero(); self.parameters().len()];
        let (mut given, mut keys) = (vec![false; values.len()], Vec::new());
        let mut named = Vec::new();
        for (name, value) in parameters {
            let key = Key::parse(name.as_ref(), None)?;
            let (symbol, elements) = self.scope.find_parameter(&key)?;
            given[elements.clone()].fill(true);
            values[elements].fill(value.clone());
            named.push((name.as_ref().into(), value));
            keys.push((symbol, key));
        }
        let context = Context::Constant { initial: None, given: &given };
        let (constants, structural) = self.constants(Role::Parameter, context)?;
        self.check_not_structural(&keys, |symbol| structural.contains(symbol))
            .map_err(|error| error.help("change it with `set_parameter`"))?;
        let values = self.finite(Role::Parameter, &constants, &values)?;
        self.system(&values, named).ok_or_else(|| self.undefined_constant(&values).into())
    }

    /// Refuses a parameter that decides the shape of this formula, or that `is_structural` elsewhere.
    pub(super) fn check_not_structural(
        &self,
        keys: &[(usize, Key)],
        is_structural: impl Fn(&usize) -> bool,
    ) -> Result<(), FormulaError> {
        let found = keys
            .iter()
            .find(|(symbol, _)| self.structural.contains(symbol) || is_structural(symbol));
        found.map_or(Ok(()), |(_, key)| {
            Err(key.error(Kind::Value, "decides a size, a range or an index"))
        })
    }

    pub(super) fn resolve(
        &self,
        formula: &Expr,
        context: Context<'_>,
    ) -> Result<(Graph, Term), FormulaError> {
        let mut resolver = Resolver::new(&self.scope, context, [Work::Formula(formula)])?;
        let term = resolver.resolve(formula)?;
        Ok((resolver.into_graph(), term))
    }

    /// The parameters' or the variables' values, and the symbols that their structure rests on.
    pub(super) fn constants(
        &self,
        role: Role,
        context: Context<'_>,
    ) -> Result<(Constants, SymbolSet), FormulaError> {
        let mut resolver = Resolver::new(&self.scope, context, [])?;
        let (terms, structural) = (resolver.all(role)?, resolver.structural());
        Ok((Constants::of_terms(resolver.into_graph(), &terms), structural))
    }

    pub(super) fn values<T: RealField>(
        &self,
        role: Role,
        context: Context<'_>,
    ) -> Result<Vec<T>, FormulaError> {
        Ok(self.finite(role, &self.constants(role, context)?.0, &[])?)
    }

    /// The values of the `constants`, which are those of the parameters or the variables.
    pub(super) fn finite<T: RealField>(
        &self,
        role: Role,
        constants: &Constants,
        given: &[T],
    ) -> Result<Vec<T>, Undefined> {
        constants.evaluate_all(given).map_err(|(place, cause)| Undefined {
            what: format!("the value of {}", quote(&self.scope.names(role)[place])),
            cause,
        })
    }
}

/// Evaluates a constant formula, which may use the scope's parameters.
pub(super) fn constant<T: RealField>(scope: &Scope, formula: &Expr) -> Result<T, FormulaError> {
    let mut resolver = Resolver::new(scope, Context::CONSTANT, [Work::Formula(formula)])?;
    let term = resolver.resolve(formula)?;
    match Constants::of_terms(resolver.into_graph(), &[term]).evaluate_all(&[]) {
        Ok(mut values) => Ok(values.remove(0)),
        Err((_, cause)) => Err(Undefined { what: quote(&formula.to_string()), cause }.into()),
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Formula")
            .field("variables", &self.variables())
            .field("parameters", &self.parameters())
            .finish_non_exhaustive()
    }
}
