//! The place where γ can be corrected in each sweep.

use crate::method::StageTables;
use crate::scalar::RealField;
use crate::system::{Stages, System};

/// Acts between the evaluation of the system and the projection. Since the quadrature is exact on
/// the basis, taking d Pⱼ(cᵢ) from every value takes d from γⱼ alone, whatever the solver.
pub(crate) trait Correction<T: RealField> {
    /// `stages` holds the stages, and the values there, which it may change. `floors` are those
    /// of the components' [scales](super::Scales).
    fn apply(
        &mut self,
        system: &mut System<'_, T>,
        tables: &StageTables<T>,
        stages: Stages<'_, T>,
        floors: &[T],
    );
}
