//! Jacobians: where their entries lie, and how a system hands them over.

use crate::InputError;
use crate::linalg::Profile;
use crate::scalar::RealField;

/// Where a Jacobian or Hessian can be non-zero.
///
/// With a narrow band, a Newton-type step takes time and memory linear in the system's size. A list
/// of entries also serves a matrix that fits no band, as that of a lattice or a star.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sparsity(Pattern);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Pattern {
    #[default]
    Dense,
    Banded {
        lower: usize,
        upper: usize,
    },
    Entries(Vec<(usize, usize)>),
}

impl Sparsity {
    /// Anywhere.
    pub fn dense() -> Self {
        Self(Pattern::Dense)
    }

    /// On the diagonal, `lower` diagonals below it and `upper` above.
    pub fn banded(lower: usize, upper: usize) -> Self {
        Self(Pattern::Banded { lower, upper })
    }

    /// At these (row, column) pairs. The unknowns are renumbered internally: into a narrow band,
    /// as for a periodic chain, or else for a sparse factorisation.
    pub fn entries(entries: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self(Pattern::Entries(entries.into_iter().collect()))
    }

    /// That of ∇²H, if this is that of a force on `size` coordinates.
    pub(super) fn with_masses(self, size: usize) -> Self {
        let entries = match self.0 {
            Pattern::Banded { lower, upper } if lower.max(upper) < size / 4 => {
                band_entries(size, lower, upper)
            }
            Pattern::Entries(entries) => entries,
            _ => return Self::dense(),
        };
        Self::entries(entries.into_iter().chain((size..2 * size).map(|i| (i, i))))
    }

    /// The profile that holds the matrix, or J∇²H for a Hessian. `fit` makes it from a list of entries.
    pub(super) fn profile(
        self,
        size: usize,
        is_hessian: bool,
        fit: fn(usize, &[(usize, usize)]) -> Profile,
    ) -> Result<Profile, InputError> {
        let mut entries = match self.0 {
            Pattern::Banded { lower, upper } if !is_hessian => {
                return Ok(Profile::banded(size, lower, upper));
            }
            Pattern::Banded { lower, upper } if lower.max(upper) < size / 4 => {
                band_entries(size, lower, upper)
            }
            Pattern::Entries(entries) => entries,
            _ => return Ok(Profile::banded(size, size, size)),
        };
        for (row, column) in &mut entries {
            if *row >= size || *column >= size {
                return Err(InputError::JacobianEntry { row: *row, column: *column });
            }
            if is_hessian {
                *row = conjugate(*row, size);
            }
        }
        Ok(fit(size, &entries))
    }
}

fn band_entries(size: usize, lower: usize, upper: usize) -> Vec<(usize, usize)> {
    let row = |i: usize| (i.saturating_sub(lower)..size.min(i + upper + 1)).map(move |j| (i, j));
    (0..size).flat_map(row).collect()
}

/// The momentum of a coordinate, or the coordinate of a momentum.
fn conjugate(component: usize, size: usize) -> usize {
    if component < size / 2 { component + size / 2 } else { component - size / 2 }
}

/// A Jacobian or Hessian for a system to fill in. It starts as zero.
#[derive(Debug)]
pub struct Jacobian<'a, T> {
    pub(super) entries: &'a mut [T],
    pub(super) profile: &'a Profile,
    /// Entries of ∇²H are stored as those of J∇²H.
    pub(super) is_hessian: bool,
    /// Whether the entries given are those of the negative, as a force's are of ∇²H.
    pub(super) is_negated: bool,
    pub(super) wants_differences: bool,
    pub(super) stray_entry: Option<(usize, usize)>,
}

impl<T: RealField> Jacobian<'_, T> {
    /// Adds `value` to the derivative of result `row` with respect to argument `column`.
    ///
    /// An entry beyond the band of the declared [`Sparsity`] ends the step with
    /// [`InputError::JacobianEntry`].
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: T) {
        let size = self.profile.size;
        let stored_row = if self.is_hessian { conjugate(row, size) } else { row };
        let (i, j) = (self.profile.place(stored_row), self.profile.place(column));
        match (row < size && column < size).then(|| self.profile.position(i, j)).flatten() {
            None => self.stray_entry = self.stray_entry.or(Some((row, column))),
            Some(position) if (self.is_hessian && row < size / 2) != self.is_negated => {
                self.entries[position] -= value;
            }
            Some(position) => self.entries[position] += value,
        }
    }

    /// Leaves the whole matrix to finite differences.
    pub fn use_finite_differences(&mut self) {
        self.wants_differences = true;
    }
}
