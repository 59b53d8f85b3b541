//! Whether a state lies on an event's surface g = 0, as nearly as the precision can tell.
//!
//! The answer depends on nothing but the time and the state. So the step that ends on the surface
//! and the step that starts there agree on it, whatever happens between them: the first reports
//! the event and the second does not.

use super::Function;
use crate::scalar::{RealField, epsilon, exact};

/// The least and the greatest value of g within rounding of a point.
pub(super) struct Spread<T> {
    pub least: T,
    pub greatest: T,
}

impl<T: RealField> Spread<T> {
    /// Moves the time and each component `i` by two roundings of `size(i)`.
    pub fn around(
        function: &mut Function<'_, T>,
        (time, state): (&T, &[T]),
        size: impl Fn(usize) -> T,
    ) -> Self {
        let centre = function(time.clone(), state);
        let mut spread = Self { least: centre.clone(), greatest: centre };
        let (count, mut moved) = (state.len(), state.to_vec());
        // The bits of an index give the directions. Then any two components move both together and
        // apart, in only 2 log₂ n evaluations.
        for bit in 0..=usize::BITS - count.leading_zeros() {
            for sign in [2.0, -2.0] {
                let share = epsilon::<T>() * exact(sign);
                let shift = |index: usize, size: T| match index >> bit & 1 {
                    0 => size * share.clone(),
                    _ => -size * share.clone(),
                };
                for (index, (moved, value)) in moved.iter_mut().zip(state).enumerate() {
                    *moved = value.clone() + shift(index, size(index));
                }
                let value = function(time.clone() + shift(count, time.clone().abs()), &moved);
                if value.is_finite() {
                    spread.least = spread.least.min(value.clone());
                    spread.greatest = spread.greatest.max(value);
                }
            }
        }
        spread
    }

    pub fn width(&self) -> T {
        self.greatest.clone() - self.least.clone()
    }
}

/// If rounding the point could make g zero or change its sign: by how much it can change g.
pub(super) fn thickness<T: RealField>(
    function: &mut Function<'_, T>,
    time: &T,
    state: &[T],
) -> Option<T> {
    let spread = Spread::around(function, (time, state), |index| state[index].clone().abs());
    (spread.least <= T::zero() && spread.greatest >= T::zero()).then(|| spread.width())
}

/// Whether g turns positive as a point on the surface moves with `rate`, in the direction of time
/// that the step `h` has. `None` if it moves along the surface.
pub(super) fn leaves_upward<T: RealField>(
    function: &mut Function<'_, T>,
    (time, state, rate): (&T, &[T], &[T]),
    h: &T,
) -> Option<bool> {
    let noise = thickness(function, time, state)? * exact(8.0);
    // A central difference, in which the surface's curvature cancels.
    let mut rise = |offset: &T| {
        let [ahead, behind] = [offset.clone(), -offset.clone()].map(|offset| {
            let moved = state.iter().zip(rate).map(|(y, f)| y.clone() + offset.clone() * f.clone());
            function(time.clone() + offset.clone(), &moved.collect::<Vec<_>>())
        });
        ahead - behind
    };
    // The slowest bounce that can be resolved has a speed of about √ε, and shows after √ε of the
    // time scale. A speed that is mere rounding needs all of that scale.
    let longest = h.clone().abs().max(time.clone().abs()) * epsilon::<T>().sqrt().sqrt().sqrt();
    let mut offset = h.clone() * epsilon();
    while !offset.is_zero() && offset.clone().abs() < longest {
        let once = rise(&offset);
        if once.clone().abs() > noise {
            // Twice the offset doubles a first-order rise, and multiplies the next order by eight.
            let growth = rise(&(offset * exact(2.0))) / once.clone();
            return (growth > T::one() && growth < exact(4.0)).then(|| once > T::zero());
        }
        offset *= exact(4.0);
    }
    None
}
