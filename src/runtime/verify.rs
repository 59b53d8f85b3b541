//! Checks of a problem and a method, in any precision.

use super::{Error, Task};
use crate::Hbvm;
use crate::verify::{Report, Verifier};

impl Task {
    /// Makes [all checks](Verifier::all) with the options `k`, `s` and `conserve`, and returns the
    /// method with its report. By default that is HBVM(2,2).
    ///
    /// # Errors
    /// If an option is refused, or as for [`Verifier::new`].
    pub fn verify(&self) -> Result<(Hbvm, Report), Error> {
        let (precision, k) = (self.precision()?, self.size("k", 0)?);
        let s = self.size("s", 0)?.unwrap_or(k.unwrap_or(2).min(2));
        let (method, start) = (Hbvm::new(k.unwrap_or(s), s)?, self.start_time()?);
        let (conserved, declared) = (self.conserved(), self.problem.formula().invariant_names());
        if let Some(name) = conserved.iter().find(|name| !declared.contains(name)) {
            return Err(self.refuse("conserve", format!("the problem has no invariant `{name}`")));
        }
        let report = in_precision!(precision, T => {
            Verifier::new(self.system::<T>()?, start.value(), self.initial_in::<T>()?)?
                .method(method)
                .conserve(&conserved)
                .all()
        });
        Ok((method, report))
    }
}
