//! A formula as a system of one precision.

use std::sync::Arc;

use super::Formula;
use super::scope::{Context, Role};
use super::undefined::Undefined;
use crate::scalar::RealField;
use crate::system::{Origin, Owned, SystemSource};
use crate::{InputError, IntoSystem, System};

/// Lets `&Formula` implement [`IntoSystem`] beside the traits.
#[derive(Debug)]
pub enum AsFormula {}

/// A formula, and the parameters that were given as numbers.
struct Instance<T> {
    formula: Formula,
    given: Vec<(String, T)>,
}

impl<T: RealField> Origin<T> for Instance<T> {
    fn with_parameter<'a>(&self, name: &str, value: T) -> Result<System<'a, T>, InputError> {
        let others = self.given.iter().filter(|(other, _)| other != name).cloned();
        let given: Vec<_> = others.chain([(name.into(), value)]).collect();
        self.formula.system_with(given).map_err(|error| {
            InputError::out_of_range("the parameter", format!("cannot be set: {error}"))
        })
    }
}

impl Formula {
    /// The system for these `values` of all parameters. Gives `None` if a constant is not finite.
    #[inline(never)]
    pub(super) fn system<'a, T: RealField>(
        &self,
        values: &[T],
        given: Vec<(String, T)>,
    ) -> Option<System<'a, T>> {
        let mut system = self.invariants.attach(self.model.system(values)?, values)?;
        system.origin = Some(Arc::new(Instance { formula: self.clone(), given }));
        Some(system)
    }

    /// Why there is no [`system`](Self::system) for these `values`.
    #[cold]
    pub(super) fn undefined_constant<T: RealField>(&self, values: &[T]) -> Undefined {
        Undefined::within([self.model.graph()].into_iter().chain(self.invariants.graphs()), values)
    }
}

impl<'a, T: RealField> IntoSystem<'a, T, AsFormula> for &Formula {
    fn into_system(self) -> Result<System<'a, T>, InputError> {
        // The parameters were resolved when they were set, so only their values can be at fault.
        let (constants, _) =
            self.constants(Role::Parameter, Context::CONSTANT).expect("parameters resolve");
        let values = self.finite(Role::Parameter, &constants, &[])?;
        self.system(&values, Vec::new()).ok_or_else(|| self.undefined_constant(&values).into())
    }
}

impl<'a, T: RealField> SystemSource<'a, T, Owned<AsFormula>> for Formula {
    fn system_of(source: Self) -> Result<System<'a, T>, InputError> {
        (&source).into_system()
    }
}
