//! Functions of the time and the state, such as a problem's outputs.

use std::fmt;

use super::number::{Scalar, values};
use super::{Error, Number, Task};
use crate::expr::{Expr, IntoExpr, StateFunction};

type List<T> = Vec<StateFunction<T>>;

/// Compiled formulas of the time and the state, from [`Task::functions`] or [`Task::outputs`].
pub struct Functions(Typed!(List));

impl Task {
    /// Compiles formulas of `t` and the problem's names.
    ///
    /// # Errors
    /// As for [`Formula::function`](crate::Formula::function).
    pub fn functions(
        &self,
        formulas: impl IntoIterator<Item: IntoExpr>,
    ) -> Result<Functions, Error> {
        let formulas = formulas.into_iter().map(IntoExpr::into_expr);
        self.compile(&formulas.collect::<Result<Vec<_>, _>>()?)
    }

    /// Compiles the problem's `[outputs]`.
    ///
    /// # Errors
    /// If one has a constant that is not finite at this precision.
    pub fn outputs(&self) -> Result<Functions, Error> {
        self.functions(self.problem.outputs().iter().map(|(_, formula)| formula))
    }

    fn compile(&self, formulas: &[Expr]) -> Result<Functions, Error> {
        Ok(Functions(typed!(self.precision()?, T => {
            let mut list = List::<T>::new();
            for formula in formulas {
                list.push(self.problem.formula().function(formula)?);
            }
            list
        })))
    }
}

impl Functions {
    /// The value of each. They are NaN for a state of the wrong length.
    pub fn at(&mut self, time: &Number, state: &[Number]) -> Vec<Number> {
        fn at<T: Scalar>(list: &mut List<T>, time: &Number, state: &[Number]) -> Vec<Number> {
            let state = if list.is_empty() { Vec::new() } else { values(state) };
            list.iter_mut().map(|function| function(time.value(), &state).erased()).collect()
        }
        with!(&mut self.0, list => at(list, time, state))
    }
}

impl fmt::Debug for Functions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Functions").field(&self.0.precision()).finish()
    }
}
