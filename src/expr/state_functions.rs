//! Further formulas of a system's state: outputs, and the functions and changes of events.

use std::sync::Arc;

use super::program::{Machine, Program};
use super::scope::{Context, Key, Resolver, Role, Work};
use super::symbolic::{Graph, Id, Term};
use super::undefined::Undefined;
use super::{Expr, Formula, FormulaError, IntoExpr, features};
use crate::scalar::{RealField, exact};
use crate::system::{Guarded, SlopeSource, Stages};

/// A function of the time and the state, from [`Formula::function`].
pub type StateFunction<T> = Box<dyn FnMut(T, &[T]) -> T + Send + Sync>;

/// A change of the state at a time, from [`Formula::change`].
pub type StateChange<T> = Box<dyn FnMut(T, &mut [T]) + Send + Sync>;

impl Formula {
    /// Compiles another formula of `t` and this one's names, such as an event's. The function
    /// gives NaN for a state of the wrong length.
    ///
    /// # Errors
    /// If the formula is ill-formed, or has an unknown name or a constant that is not finite.
    pub fn function<T: RealField>(
        &self,
        formula: impl IntoExpr,
    ) -> Result<StateFunction<T>, FormulaError> {
        let (mut graph, term) = self.resolve(&formula.into_expr()?, Context::Motion(None))?;
        let (mut machine, _) = self.compile(&mut graph, &[term])?;
        let size = self.variables().len();
        Ok(Box::new(
            move |t, y| if y.len() == size { machine.scalar(t, y) } else { exact(f64::NAN) },
        ))
    }

    /// The same with its guards and switches.
    #[inline(never)]
    pub(crate) fn guarded<'a, T: RealField>(
        &self,
        formula: &Expr,
    ) -> Result<Guarded<'a, T>, FormulaError> {
        let (mut graph, term) = self.resolve(formula, Context::Motion(None))?;
        let term = graph.with_true_quotients(term);
        let root = graph.node(term);
        let (guards, mut roots) = features::guards(&mut graph, &[root], &[]);
        roots.push(root);
        let (mut machine, size) =
            (self.machine(&graph, &roots)?.seldom_run(), self.variables().len());
        let evaluate =
            move |stages: &mut Stages<'_, T>| match stages.inputs.len() == size * stages.stride {
                true => machine.at_stages(stages),
                false => stages.outputs.fill(exact(f64::NAN)),
            };
        let (reads, source) = (graph.variables(), self.slope_source((&graph, &roots), None));
        Ok(Guarded {
            evaluate: Box::new(evaluate),
            guards,
            reads: Some(reads),
            source: Some(source),
        })
    }

    /// Compiles new values for some variables, all computed from the state before the change. A
    /// name may be an element or a pattern such as `p[i]`. A state of the wrong length becomes NaN.
    ///
    /// ```
    /// let ball = hbvm::Formula::hamiltonian(["q"], ["p"], "p^2/2 + 2*q")?;
    /// let mut state = [0.0, -2.0];
    /// ball.change(&[("p", "-p/2")])?(1.0, &mut state);
    /// assert_eq!(state, [0.0, 1.0]);
    /// # Ok::<(), hbvm::FormulaError>(())
    /// ```
    ///
    /// # Errors
    /// If a name is not a variable's, or as for [`function`](Self::function).
    pub fn change<T: RealField>(
        &self,
        values: &[(impl AsRef<str>, impl IntoExpr + Clone)],
    ) -> Result<StateChange<T>, FormulaError> {
        Ok(self.differentiable_change(values)?.0)
    }

    pub(crate) fn differentiable_change<T: RealField>(
        &self,
        values: &[(impl AsRef<str>, impl IntoExpr + Clone)],
    ) -> Result<(StateChange<T>, SlopeSource<T>), FormulaError> {
        let values = values
            .iter()
            .map(|(name, value)| Ok((Key::parse(name.as_ref(), None)?, value.into_expr()?)));
        let assignments = self.scope.assignments("set", values)?;
        let context = Context::Motion(Some(&assignments));
        let mut resolver = Resolver::new(&self.scope, context, [Work::Values(Role::Variable)])?;
        let (places, terms): (Vec<_>, Vec<_>) = resolver.assigned()?.into_iter().unzip();
        let mut graph = resolver.into_graph();
        let (mut machine, roots) = self.compile(&mut graph, &terms)?;
        let source = self.slope_source((&graph, &roots), Some(places.clone()));
        let (size, mut values) = (self.variables().len(), vec![T::zero(); places.len()]);
        let change = move |t, y: &mut [T]| {
            if y.len() != size {
                return y.fill(exact(f64::NAN));
            }
            machine.at_point(t, y, &mut values);
            places.iter().zip(&values).for_each(|(&place, value)| y[place] = value.clone());
        };
        Ok((Box::new(change), source))
    }

    fn compile<T: RealField>(
        &self,
        graph: &mut Graph,
        terms: &[Term],
    ) -> Result<(Machine<T>, Vec<Id>), FormulaError> {
        let terms: Vec<_> = terms.iter().map(|&term| graph.with_true_quotients(term)).collect();
        let roots = graph.nodes_of(&terms);
        Ok((self.machine(graph, &roots)?, roots))
    }

    #[inline(never)]
    fn machine<T: RealField>(
        &self,
        graph: &Graph,
        roots: &[Id],
    ) -> Result<Machine<T>, FormulaError> {
        let program = Arc::new(Program::new(graph, roots));
        let parameters = self.values(Role::Parameter, Context::CONSTANT)?;
        Machine::new(&program, &parameters)
            .ok_or_else(|| Undefined::within([graph], &parameters).into())
    }
}
