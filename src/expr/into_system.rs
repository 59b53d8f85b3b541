//! A formula as a system of one precision.

use std::sync::Arc;

use super::Formula;
use super::error::quote;
use super::scope::{Context, Role};
use crate::scalar::RealField;
use crate::system::{Origin, Owned, SystemSource};
use crate::{InputError, IntoSystem, System};

pub(super) const A_CONSTANT: &str = "a constant in the formula";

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
        values: Vec<T>,
        given: Vec<(String, T)>,
    ) -> Option<System<'a, T>> {
        let mut system = self.invariants.attach(self.model.system(&values)?, &values)?;
        system.origin = Some(Arc::new(Instance { formula: self.clone(), given }));
        Some(system)
    }
}

impl<'a, T: RealField> IntoSystem<'a, T, AsFormula> for &Formula {
    fn into_system(self) -> Result<System<'a, T>, InputError> {
        let not_finite = |what| InputError::NonFinite { what };
        // The parameters were resolved when they were set, so only their values can be at fault.
        let (constants, _) =
            self.constants(Role::Parameter, Context::CONSTANT).expect("parameters resolve");
        let named = constants.evaluate(&[]).into_iter().zip(self.parameters());
        let values = named
            .map(|(value, name)| {
                value.ok_or_else(|| not_finite(format!("the parameter {}", quote(name))))
            })
            .collect::<Result<_, _>>()?;
        self.system(values, Vec::new()).ok_or_else(|| not_finite(A_CONSTANT.into()))
    }
}

impl<'a, T: RealField> SystemSource<'a, T, Owned<AsFormula>> for Formula {
    fn system_of(source: Self) -> Result<System<'a, T>, InputError> {
        (&source).into_system()
    }
}
