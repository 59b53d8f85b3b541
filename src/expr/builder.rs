//! Stating a formula in Rust.

use std::sync::Arc;

use super::formula::{Equations, check_count};
use super::invariants::Declarations;
use super::scope::{Key, Role, Scope};
use super::{Expr, Formula, FormulaError, IntoExpr};

/// Collects the parameters and definitions of a [`Formula`], in any order.
///
/// Names are written as in a problem file, so they may be arrays:
///
/// ```
/// let ring = hbvm::Formula::builder()
///     .parameter("N", 100)
///     .parameter("m", "[1, 3]")
///     .definition("stretch[i]", "q[(i + 1) % N] - q[i]")
///     .hamiltonian(["q[N]"], ["p[N]"], "sum(p[i]^2/(2*m[i % 2]) + stretch[i]^2/2, i in 0..N)")?;
/// assert_eq!(ring.variables()[103], "p[3]");
/// # Ok::<(), hbvm::FormulaError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FormulaBuilder {
    names: Vec<(Role, String, Result<Expr, FormulaError>)>,
    invariants: Vec<(String, Result<Expr, FormulaError>)>,
    constraints: Vec<Result<Expr, FormulaError>>,
}

impl FormulaBuilder {
    /// Adds a named constant or a list of them, which may use other parameters and can be changed
    /// later.
    pub fn parameter(mut self, name: impl Into<String>, value: impl IntoExpr) -> Self {
        self.names.push((Role::Parameter, name.into(), value.into_expr()));
        self
    }

    /// Adds a named subformula, or a pattern or an element of an array of them.
    pub fn definition(mut self, name: impl Into<String>, formula: impl IntoExpr) -> Self {
        self.names.push((Role::Definition, name.into(), formula.into_expr()));
        self
    }

    /// Declares a function of the state that the motion keeps. A run monitors it, and can
    /// [conserve](crate::Builder::conserve) it.
    pub fn invariant(mut self, name: impl Into<String>, formula: impl IntoExpr) -> Self {
        self.invariants.push((name.into(), formula.into_expr()));
        self
    }

    /// Constrains a Hamiltonian's coordinates to where `formula` is zero. Text may end with ranges,
    /// as in `x[i]^2 + y[i]^2 - 1, i in 0..N`, for one constraint for each index.
    pub fn constraint(mut self, formula: impl IntoExpr) -> Self {
        self.constraints.push(formula.into_expr());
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
        let (mut scope, declarations) = self.into_parts()?;
        let coordinates = declare_variables(&mut scope, coordinates)?;
        let coordinates = coordinates.into_iter().map(|(symbol, _)| symbol).collect();
        declare_variables(&mut scope, momenta)?;
        let energy = hamiltonian.into_expr()?;
        Formula::new(
            scope,
            Arc::new(Equations::Hamiltonian { energy, coordinates, momenta: None }),
            declarations,
        )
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
        let (mut scope, declarations) = self.into_parts()?;
        let variables = declare_variables(&mut scope, variables)?;
        let rates =
            equations.into_iter().map(IntoExpr::into_expr).collect::<Result<Vec<_>, _>>()?;
        check_count(variables.len(), "variable", rates.len(), "equations")?;
        let lines = variables.into_iter().zip(rates).map(|((_, key), rate)| Ok((key, rate)));
        let rates = scope.assignments("equations", lines)?;
        Formula::new(scope, Arc::new(Equations::Rates(rates)), declarations)
    }

    /// Finishes with an ODE whose right-hand sides are given by name, pattern or element, as in a
    /// problem file's `[equations]`.
    ///
    /// ```
    /// let decay = [("y[i]", "y[i - 1] - y[i]"), ("y[0]", "-y[0]")];
    /// let chain = hbvm::Formula::builder().equations(["y[10]"], decay)?;
    /// assert_eq!(chain.variables().len(), 10);
    /// # Ok::<(), hbvm::FormulaError>(())
    /// ```
    ///
    /// # Errors
    /// As for [`ode`](Self::ode), or if an element has no right-hand side, or two.
    pub fn equations(
        self,
        variables: impl IntoIterator<Item: AsRef<str>>,
        equations: impl IntoIterator<Item = (impl AsRef<str>, impl IntoExpr)>,
    ) -> Result<Formula, FormulaError> {
        let (mut scope, declarations) = self.into_parts()?;
        let count = declare_variables(&mut scope, variables)?.len();
        check_count(count, "variable", count, "equations")?;
        let lines = equations.into_iter();
        let lines =
            lines.map(|(key, rate)| Ok((Key::parse(key.as_ref(), None)?, rate.into_expr()?)));
        let rates = scope.assignments("equations", lines)?;
        Formula::new(scope, Arc::new(Equations::Rates(rates)), declarations)
    }

    fn into_parts(self) -> Result<(Scope, Declarations), FormulaError> {
        let mut scope = Scope::default();
        for (role, name, value) in self.names {
            match (role, Key::parse(&name, None)?) {
                (Role::Parameter, key) => scope.declare_parameter(key, &value?)?,
                (_, key) => scope.define(key, value?)?,
            }
        }
        let invariants = self.invariants.into_iter().map(|(name, formula)| Ok((name, formula?)));
        let invariants = invariants.collect::<Result<_, FormulaError>>()?;
        let constraints = self.constraints.into_iter().collect::<Result<_, _>>()?;
        Ok((scope, Declarations { invariants, constraints }))
    }
}

/// Returns their symbols and their bare names.
fn declare_variables(
    scope: &mut Scope,
    names: impl IntoIterator<Item: AsRef<str>>,
) -> Result<Vec<(usize, Key)>, FormulaError> {
    let declare = |name: &str| {
        let key = Key::parse(name, None)?;
        let bare = Key::bare(&key.name, None);
        Ok((scope.declare_variable(key)?, bare))
    };
    let names: Vec<_> = names.into_iter().collect();
    names.iter().map(AsRef::as_ref).map(declare).collect()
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
}
