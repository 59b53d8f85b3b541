//! The Fermi–Pasta–Ulam chain.

use crate::scalar::{integer, ratio};
use crate::system::{Jacobian, Sparsity, Stages};
use crate::{RealField, Separable};

/// Unit masses between two walls, joined in turn by soft quartic springs and stiff linear ones:
/// U = Σ ωᵢ²(q₂ᵢ − q₂ᵢ₋₁)²/4 + Σ (q₂ᵢ₊₁ − q₂ᵢ)⁴. Its Jacobian is tridiagonal.
#[derive(Clone, Debug)]
pub struct FpuChain<T> {
    /// ωᵢ²/2.
    stiffnesses: Vec<T>,
}

impl<T: RealField> FpuChain<T> {
    /// A chain with two masses for each frequency ωᵢ.
    pub fn new(frequencies: impl IntoIterator<Item = T>) -> Self {
        let stiffness = |omega: T| omega.clone() * omega / integer(2);
        Self { stiffnesses: frequencies.into_iter().map(stiffness).collect() }
    }

    /// The stretch of each spring, from the one at the first wall to the one at the second.
    fn stretches<'r>(&self, q: &'r [T]) -> impl Iterator<Item = (usize, T)> + 'r {
        let position = |i: usize| q.get(i.wrapping_sub(1)).cloned().unwrap_or_else(T::zero);
        (0..=q.len()).map(move |spring| (spring, position(spring + 1) - position(spring)))
    }

    #[inline(always)]
    fn tension(&self, spring: usize, stretch: T) -> T {
        if spring % 2 == 1 {
            self.stiffnesses[spring / 2].clone() * stretch
        } else {
            integer::<T>(4) * stretch.clone() * stretch.clone() * stretch
        }
    }
}

impl<T: RealField> Separable<T> for FpuChain<T> {
    fn degrees_of_freedom(&self) -> usize {
        2 * self.stiffnesses.len()
    }

    fn potential(&self, _t: T, q: &[T]) -> T {
        self.stretches(q).fold(T::zero(), |sum, (spring, stretch)| {
            let share = if spring % 2 == 1 { ratio::<T>(1, 2) } else { ratio(1, 4) };
            sum + share * self.tension(spring, stretch.clone()) * stretch
        })
    }

    fn force(&self, _t: T, q: &[T], force: &mut [T]) {
        let mut behind = T::zero();
        for (spring, stretch) in self.stretches(q) {
            let ahead = self.tension(spring, stretch);
            if spring > 0 {
                force[spring - 1] = ahead.clone() - behind;
            }
            behind = ahead;
        }
    }

    #[inline(always)]
    fn force_at_stages(&self, mut stages: Stages<'_, T>) {
        let masses = self.degrees_of_freedom();
        stages.clear();
        for wall in [0, masses - 1] {
            stages.update([wall], [wall], |_t, [q], _| [-self.tension(0, q)]);
        }
        for spring in 1..masses {
            let ends = [spring - 1, spring];
            stages.update(
                ends,
                ends,
                #[inline(always)]
                |_t, [left, right], [on_left, on_right]| {
                    let tension = self.tension(spring, right - left);
                    [on_left + tension.clone(), on_right - tension]
                },
            );
        }
    }

    fn jacobian(&self, _t: T, q: &[T], jacobian: &mut Jacobian<'_, T>) {
        for (spring, stretch) in self.stretches(q) {
            let stiffness = match spring % 2 {
                1 => self.stiffnesses[spring / 2].clone(),
                _ => integer::<T>(12) * stretch.clone() * stretch,
            };
            let ends = spring.saturating_sub(1)..q.len().min(spring + 1);
            for (i, j) in ends.clone().flat_map(|i| ends.clone().map(move |j| (i, j))) {
                jacobian.add(i, j, if i == j { -stiffness.clone() } else { stiffness.clone() });
            }
        }
    }

    fn sparsity(&self) -> Sparsity {
        Sparsity::banded(1, 1)
    }
}
