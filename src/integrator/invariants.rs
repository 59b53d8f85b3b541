//! Watching the invariants and the constraints of a run.

use super::Integrator;
use super::energy::Energy;
use crate::linalg::add_multiple;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::system::{Role, System};
use crate::{Error, InputError};

/// In roundings of its terms: what a start may leave of a constraint. Initial values that are
/// formulas leave a few, and a long run some hundred.
const START_WITHIN: f64 = 1024.0;

/// A record for each of the system's invariants, from a start that has to satisfy its constraints.
pub(super) fn records<T: RealField>(
    system: &mut System<'_, T>,
    time: &T,
    state: &[T],
    is_given: bool,
) -> Result<Vec<Energy<T>>, InputError> {
    if is_given {
        check_constraints(system, time, state)?;
    }
    let records = system.invariants.iter_mut().map(|invariant| {
        let value = invariant.value(time.clone(), state);
        let name = invariant
            .name()
            .map_or("a constraint".into(), |name| format!("the invariant `{name}`"));
        InputError::check_finite(&format!("{name} at the start"), &value)?;
        let mut record = Energy::absolute(if invariant.role == Role::Constraint {
            T::zero()
        } else {
            value.clone()
        });
        record.record(value);
        Ok(record)
    });
    records.collect()
}

fn check_constraints<T: RealField>(
    system: &mut System<'_, T>,
    time: &T,
    state: &[T],
) -> Result<(), InputError> {
    let mut normals: Vec<Vec<T>> = Vec::new();
    let constraints =
        system.invariants.iter_mut().filter(|invariant| invariant.role == Role::Constraint);
    for (index, constraint) in constraints.enumerate() {
        let refuse = |reason: String| {
            Err(InputError::out_of_range("constraint", format!("{} {reason}", index / 2 + 1)))
        };
        let mut gradient = state.to_vec();
        constraint.field.at_point(time.clone(), state, &mut gradient);
        let value = constraint.value(time.clone(), state);
        // The terms are as large as the largest of each kind, wherever the origin lies.
        let kinds = state.chunks(state.len() / 2).zip(gradient.chunks(state.len() / 2));
        let scale = kinds.fold(T::zero(), |sum, (y, slopes)| {
            sum + largest_magnitude(y) * largest_magnitude(slopes)
        });
        if value.clone().abs() > scale * epsilon() * exact(START_WITHIN) {
            let (value, advice) =
                (to_f64(&value), "give the start as formulas, or with every digit");
            return match index % 2 {
                0 => {
                    refuse(format!("is violated by the start: it is {value:.1e}, not 0; {advice}"))
                }
                _ => refuse(format!(
                    "is violated by the velocities: its rate is {value:.1e}, not 0; {advice}"
                )),
            };
        }
        if index % 2 == 0 {
            let whole = largest_magnitude(&gradient);
            for normal in &normals {
                let pivot =
                    normal.iter().position(|entry| entry.clone().abs() == T::one()).unwrap_or(0);
                let factor = gradient[pivot].clone() / normal[pivot].clone();
                add_multiple(&mut gradient, -factor, normal);
            }
            let rest = largest_magnitude(&gradient);
            if rest <= whole * epsilon::<T>().sqrt() {
                return refuse("is dependent at the start: its gradient vanishes, or is a combination of the earlier ones'".into());
            }
            normals.push(gradient.into_iter().map(|entry| entry / rest.clone()).collect());
        }
    }
    Ok(())
}

impl<T: RealField> Integrator<'_, T> {
    /// The names of the system's invariants, which are always monitored.
    pub fn invariant_names(&self) -> Vec<&str> {
        self.system.invariant_names()
    }

    /// For each of them, the largest absolute change at the end of any step so far.
    pub fn invariant_errors(&self) -> Vec<T> {
        self.records_of(|role| matches!(role, Role::Named(_))).map(Energy::change).collect()
    }

    /// For each of them, the change since the start at any time and state, such as those of an
    /// output row.
    ///
    /// # Errors
    /// If `state` has the wrong length or is not finite.
    pub fn invariant_errors_at(&mut self, time: T, state: &[T]) -> Result<Vec<T>, Error> {
        let values = self.system.invariants(time, state)?.into_iter();
        let records = self.records_of(|role| matches!(role, Role::Named(_)));
        Ok(values.zip(records).map(|(value, record)| record.error_of(value)).collect())
    }

    /// The largest |g| or |g′| at the end of any step so far, or `None` without constraints.
    pub fn constraint_error(&self) -> Option<T> {
        self.records_of(|role| *role == Role::Constraint).map(Energy::change).reduce(T::max)
    }

    fn records_of(&self, has_role: fn(&Role) -> bool) -> impl Iterator<Item = &Energy<T>> {
        let pairs = self.system.invariants.iter().zip(&self.invariants);
        pairs.filter(move |(invariant, _)| has_role(&invariant.role)).map(|(_, record)| record)
    }

    /// Enters their present values, as a new step's or in place of the last one's.
    #[inline]
    pub(super) fn record_invariants(&mut self, enter: fn(&mut Energy<T>, T)) {
        for (invariant, record) in self.system.invariants.iter_mut().zip(&mut self.invariants) {
            enter(record, invariant.value(self.now.time.high.clone(), &self.now.state));
        }
    }
}
