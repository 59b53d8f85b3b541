//! Making a system again with another value of a parameter.

use super::System;
use crate::InputError;
use crate::scalar::RealField;

/// What a system was made from.
pub(crate) trait Origin<T: RealField>: Send + Sync {
    fn with_parameter<'a>(&self, name: &str, value: T) -> Result<System<'a, T>, InputError>;
}

impl<T: RealField> System<'_, T> {
    pub(crate) fn with_parameter(&self, name: &str, value: T) -> Result<Self, InputError> {
        let Some(origin) = &self.origin else {
            let reason = format!("`{name}` is unknown, since the system is not a plain formula");
            return Err(InputError::out_of_range("the parameter", reason));
        };
        let mut system = origin.with_parameter(name, value)?;
        // Those that closures have added come after the formula's own.
        system.invariants.extend(self.invariants.iter().skip(system.invariants.len()).cloned());
        Ok(system)
    }
}
