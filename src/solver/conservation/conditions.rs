//! The conditions that invariants put on the correction. They are few and dense, so they are made orthonormal.

use crate::linalg::add_multiple;
use crate::scalar::{RealField, norm};

/// One condition on d, for scaled components: `gradient`ᵀd = `defect`.
#[derive(Clone, Debug)]
pub(super) struct Condition<T> {
    pub gradient: Vec<T>,
    pub defect: T,
    /// In units of ε: the rounding error of the defect.
    pub rounding: T,
}

pub(super) fn dot<T: RealField>(one: &[T], other: &[T]) -> T {
    one.iter().zip(other).fold(T::zero(), |sum, (a, b)| sum + a.clone() * b.clone())
}

/// Takes from condition `a` its parts along the earlier ones that are `kept`, which are
/// orthonormal, and returns the norm of what is left.
pub(super) fn orthogonalise<T: RealField>(
    conditions: &mut [Condition<T>],
    kept: &[bool],
    a: usize,
) -> T {
    let (earlier, [this, ..]) = conditions.split_at_mut(a) else { return T::zero() };
    for (other, _) in earlier.iter().zip(kept).filter(|(_, is_kept)| **is_kept) {
        let part = dot(&this.gradient, &other.gradient);
        add_multiple(&mut this.gradient, -part.clone(), &other.gradient);
        this.defect -= part.clone() * other.defect.clone();
        this.rounding += part.abs() * other.rounding.clone();
    }
    norm(this.gradient.iter().cloned())
}

pub(super) fn normalise<T: RealField>(condition: &mut Condition<T>, norm: T) {
    let entries =
        condition.gradient.iter_mut().chain([&mut condition.defect, &mut condition.rounding]);
    entries.for_each(|entry| *entry /= norm.clone());
}
