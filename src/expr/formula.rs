//! A problem stated once, for every precision.

use std::fmt;
use std::sync::Arc;

use super::error::quote;
use super::model::Model;
use super::program::{Constants, Machine, Program};
use super::scope::{Context, Resolver, Role, Scope, not_finite};
use super::{Expr, FormulaError, FormulaErrorKind as Kind, IntoExpr};
use crate::scalar::{RealField, exact};
use crate::{InputError, IntoSystem, System};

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
    model: Arc<Model>,
}

/// Collects the parameters and definitions of a [`Formula`], in any order.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FormulaBuilder {
    names: Vec<(Role, String, Result<Expr, FormulaError>)>,
}

/// A function of the time and the state, from [`Formula::function`].
pub type StateFunction<T> = Box<dyn FnMut(T, &[T]) -> T + Send + Sync>;

/// Lets `&Formula` implement [`IntoSystem`] beside the traits.
#[derive(Debug)]
pub enum AsFormula {}

impl FormulaBuilder {
    /// Adds a named constant, which may use other parameters and can be changed later.
    pub fn parameter(mut self, name: impl Into<String>, value: impl IntoExpr) -> Self {
        self.names.push((Role::Parameter, name.into(), value.into_expr()));
        self
    }

    /// Adds a named subformula.
    pub fn definition(mut self, name: impl Into<String>, formula: impl IntoExpr) -> Self {
        self.names.push((Role::Definition, name.into(), formula.into_expr()));
        self
    }

    /// Finishes with a Hamiltonian.
    ///
    /// # Errors
    /// As for [`Formula::hamiltonian`], or if a name is defined in terms of itself.
    pub fn hamiltonian(
        self,
        coordinates: impl IntoIterator<Item: AsRef<str>>,
        momenta: impl IntoIterator<Item: AsRef<str>>,
        hamiltonian: impl IntoExpr,
    ) -> Result<Formula, FormulaError> {
        let mut scope = self.into_scope()?;
        let degrees = declare_variables(&mut scope, coordinates)?;
        check_count(degrees, "coordinate", declare_variables(&mut scope, momenta)?, "momenta")?;
        Formula::from_hamiltonian(scope, hamiltonian.into_expr()?)
    }

    /// Finishes with an ODE.
    ///
    /// # Errors
    /// As for [`Formula::ode`], or if a name is defined in terms of itself.
    pub fn ode(
        self,
        variables: impl IntoIterator<Item: AsRef<str>>,
        equations: impl IntoIterator<Item: IntoExpr>,
    ) -> Result<Formula, FormulaError> {
        let mut scope = self.into_scope()?;
        let size = declare_variables(&mut scope, variables)?;
        let rates =
            equations.into_iter().map(IntoExpr::into_expr).collect::<Result<Vec<_>, _>>()?;
        check_count(size, "variable", rates.len(), "equations")?;
        Formula::from_rates(scope, &rates)
    }

    fn into_scope(self) -> Result<Scope, FormulaError> {
        let mut scope = Scope::default();
        for (role, name, value) in self.names {
            scope.declare(role, &name, None, Some(value?))?;
        }
        Ok(scope)
    }
}

fn declare_variables(
    scope: &mut Scope,
    names: impl IntoIterator<Item: AsRef<str>>,
) -> Result<usize, FormulaError> {
    names.into_iter().try_fold(0, |count, name| {
        scope.declare(Role::Variable, name.as_ref(), None, None).map(|()| count + 1)
    })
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
    /// Starts a formula that has parameters or definitions.
    pub fn builder() -> FormulaBuilder {
        FormulaBuilder::default()
    }

    /// The system of H(t, q, p). Its state holds the coordinates, then the momenta.
    ///
    /// # Errors
    /// If the text is ill-formed, a name is unknown or used twice, or the counts differ.
    pub fn hamiltonian(
        coordinates: impl IntoIterator<Item: AsRef<str>>,
        momenta: impl IntoIterator<Item: AsRef<str>>,
        hamiltonian: impl IntoExpr,
    ) -> Result<Self, FormulaError> {
        Self::builder().hamiltonian(coordinates, momenta, hamiltonian)
    }

    /// The system y′ = f(t, y), with one right-hand side for each variable.
    ///
    /// # Errors
    /// If the text is ill-formed, a name is unknown or used twice, or the counts differ.
    pub fn ode(
        variables: impl IntoIterator<Item: AsRef<str>>,
        equations: impl IntoIterator<Item: IntoExpr>,
    ) -> Result<Self, FormulaError> {
        Self::builder().ode(variables, equations)
    }

    pub(super) fn from_hamiltonian(scope: Scope, energy: Expr) -> Result<Self, FormulaError> {
        let mut resolver = checked_resolver(&scope)?;
        let term = resolver.resolve(&energy)?;
        let graph = resolver.into_graph();
        drop(energy);
        let model = Model::hamiltonian(graph, term, scope.names(Role::Variable).len() / 2);
        Ok(Self { scope, model: Arc::new(model) })
    }

    pub(super) fn from_rates(scope: Scope, rates: &[Expr]) -> Result<Self, FormulaError> {
        let mut resolver = checked_resolver(&scope)?;
        let terms =
            rates.iter().map(|rate| resolver.resolve(rate)).collect::<Result<Vec<_>, _>>()?;
        let model = Model::ode(resolver.into_graph(), &terms);
        Ok(Self { scope, model: Arc::new(model) })
    }

    /// The names of the state's components.
    pub fn variables(&self) -> &[String] {
        self.scope.names(Role::Variable)
    }

    /// The names of the parameters.
    pub fn parameters(&self) -> &[String] {
        self.scope.names(Role::Parameter)
    }

    /// Changes a parameter, and those that depend on it, without differentiating again. Systems
    /// made earlier keep the old value.
    ///
    /// # Errors
    /// If there is no such parameter or `value` is not a constant formula. Nothing changes then.
    pub fn set_parameter(&mut self, name: &str, value: impl IntoExpr) -> Result<(), FormulaError> {
        let (_, index) = self.scope.find(name, &[Role::Parameter])?;
        let mut scope = self.scope.clone();
        Arc::make_mut(&mut scope.parameters)[index] = value.into_expr()?;
        Resolver::new(&scope, Context::CONSTANT).resolve_all(Role::Parameter)?;
        self.scope = scope;
        Ok(())
    }

    /// The system with some parameters given as numbers of `T`, such as samples or dual numbers.
    /// Parameters that depend on them follow.
    ///
    /// # Errors
    /// If a name is not a parameter's, or a parameter or another constant is not finite.
    pub fn system_with<'a, T: RealField>(
        &self,
        parameters: impl IntoIterator<Item = (impl AsRef<str>, T)>,
    ) -> Result<System<'a, T>, FormulaError> {
        let mut values = vec![T::zero(); self.parameters().len()];
        let mut given = vec![false; values.len()];
        for (name, value) in parameters {
            let (_, index) = self.scope.find(name.as_ref(), &[Role::Parameter])?;
            (given[index], values[index]) = (true, value);
        }
        let values = self.values(Role::Parameter, &[], &given, &values)?;
        self.model.system(values).ok_or_else(|| not_finite(A_CONSTANT))
    }

    /// Compiles another formula of `t` and this one's names, such as an event's. The function
    /// gives NaN for a state of the wrong length.
    ///
    /// # Errors
    /// If the formula is ill-formed, or has an unknown name or a constant that is not finite.
    pub fn function<T: RealField>(
        &self,
        formula: impl IntoExpr,
    ) -> Result<StateFunction<T>, FormulaError> {
        let formula = formula.into_expr()?;
        let mut resolver = Resolver::new(&self.scope, Context::Motion);
        let term = resolver.resolve(&formula)?;
        let mut graph = resolver.into_graph();
        let root = graph.node(term);
        let program = Arc::new(Program::new(&graph, &[root]));
        let parameters = self.values(Role::Parameter, &[], &[], &[])?;
        let mut machine =
            Machine::new(&program, &parameters).ok_or_else(|| not_finite(A_CONSTANT))?;
        let size = self.variables().len();
        Ok(Box::new(
            move |t, y| if y.len() == size { machine.scalar(t, y) } else { exact(f64::NAN) },
        ))
    }

    /// The parameters' or the variables' values, as constants of the parameters that are `given`.
    pub(super) fn constants(
        &self,
        role: Role,
        initial: &[Expr],
        given: &[bool],
    ) -> Result<Constants, FormulaError> {
        let mut resolver = Resolver::new(&self.scope, Context::Constant { initial, given });
        let terms = resolver.resolve_all(role)?;
        Ok(resolver.constants(&terms))
    }

    pub(super) fn values<T: RealField>(
        &self,
        role: Role,
        initial: &[Expr],
        given: &[bool],
        inputs: &[T],
    ) -> Result<Vec<T>, FormulaError> {
        let values = self.constants(role, initial, given)?.evaluate(inputs);
        let named = values.into_iter().zip(self.scope.names(role));
        named
            .map(|(value, name)| {
                value.ok_or_else(|| not_finite(&format!("the value of {}", quote(name))))
            })
            .collect()
    }
}

const A_CONSTANT: &str = "a constant in the formula";

/// A resolver for the equations of motion, once every name is checked, used or not.
fn checked_resolver(scope: &Scope) -> Result<Resolver<'_>, FormulaError> {
    Resolver::new(scope, Context::CONSTANT).resolve_all(Role::Parameter)?;
    let mut resolver = Resolver::new(scope, Context::Motion);
    resolver.resolve_all(Role::Definition)?;
    Ok(resolver)
}

impl<'a, T: RealField> IntoSystem<'a, T, AsFormula> for &Formula {
    fn into_system(self) -> Result<System<'a, T>, InputError> {
        let not_finite = |what| InputError::NonFinite { what };
        // The parameters were resolved when they were set, so only their values can be at fault.
        let constants = self.constants(Role::Parameter, &[], &[]).expect("parameters resolve");
        let named = constants.evaluate(&[]).into_iter().zip(self.parameters());
        let values = named
            .map(|(value, name)| {
                value.ok_or_else(|| not_finite(format!("the parameter {}", quote(name))))
            })
            .collect::<Result<_, _>>()?;
        self.model.system(values).ok_or_else(|| not_finite(A_CONSTANT.into()))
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
