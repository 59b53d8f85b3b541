//! What a jump of the rate does to the tangents.
//!
//! A neighbouring trajectory reaches the surface u = 0 later by a *delay* δ = −∇u·v/u′. It keeps the
//! old rate for so much longer, and so v gains (f⁻ − f⁺)δ: that is the saltation matrix.

use super::Integrator;
use crate::Failure;
use crate::scalar::{Compensated, RealField, epsilon, exact, sort_by, to_f64};
use crate::solver::{Fault, Point};
use crate::system::{Slope, Stages, TIME};

/// In units of the uncertainty of a crossing's time: a gap between two crossings that rounding
/// cannot close.
const CLEAR_GAP: f64 = 64.0;

/// The change of each of `rows` functions, for a `shift` of the state and a `delay` of the time.
pub(super) fn changes<T: RealField>(
    slopes: &[Slope<T>],
    rows: usize,
    (shift, delay): (&[T], &T),
) -> Vec<T> {
    let mut changes = vec![T::zero(); rows];
    for (row, column, slope) in slopes {
        let change = if *column == TIME { delay } else { &shift[*column] };
        // A slope may be infinite along what does not move.
        if !change.is_zero() {
            changes[*row] += slope.clone() * change.clone();
        }
    }
    changes
}

/// The delay that makes up for a `change` of a function that moves at this `speed`.
pub(super) fn delay<T: RealField>(change: T, speed: &T) -> T {
    if change.is_zero() { change } else { -change / speed.clone() }
}

impl<T: RealField> Integrator<'_, T> {
    /// Follows the straight step across the switches between `near` and the present.
    #[cold]
    pub(super) fn jump_tangents(&mut self, near: &Point<T>) -> Result<(), Fault> {
        let Some(kinds) = self.system.guards() else { return Ok(()) };
        let (size, far) = (self.system.size(), self.now.clone());
        let [before, after] = [near, &far].map(|at| {
            let mut values = vec![T::zero(); kinds.len()];
            self.system.guards_at(&mut Stages::point(
                &at.time.high,
                &at.state[..size],
                &mut values,
            ));
            values
        });
        let has_crossed = |&i: &usize| {
            kinds[i].is_switch()
                && before[i].partial_cmp(&T::zero()) != after[i].partial_cmp(&T::zero())
        };
        let crossed: Vec<_> = (0..kinds.len()).filter(has_crossed).collect();
        let slopes = self.system.field.switch_slopes(&near.time.high, &near.state[..size]);
        let [first, last] = [near, &far].map(|at| self.rate_at(at));
        let speeds = changes(&slopes, kinds.len(), (&first, &T::one()));
        let way = (&far.time - &near.time).high;
        let uncertainty = way.clone().abs().max(epsilon::<T>() * exact(self.unit_of_time()));

        for index in 0..self.tangents().len() {
            let tangent = self.tangents()[index].state.clone();
            let shifts = changes(&slopes, kinds.len(), (&tangent, &T::zero()));
            let mut delays: Vec<_> =
                crossed.iter().map(|&i| delay(shifts[i].clone(), &speeds[i])).collect();
            sort_by(&mut delays, |a, b| to_f64(a).total_cmp(&to_f64(b)));
            if self.polynomial.h < T::zero() {
                delays.reverse();
            }
            // The neighbour crosses surfaces that meet here one after another, with other rates between.
            let mut rates = vec![first.clone()];
            for [earlier, later] in delays.windows(2).map(|pair| [pair[0].clone(), pair[1].clone()])
            {
                let gap = (later.clone() - earlier.clone()).abs();
                let is_apart = gap > later.clone().abs() * epsilon::<T>().sqrt() && gap.is_finite();
                let distance = uncertainty.clone() * exact(CLEAR_GAP) / gap;
                let mut between =
                    near.along(&first, (earlier + later) * distance.clone() * exact(0.5));
                between
                    .state
                    .iter_mut()
                    .zip(&tangent)
                    .for_each(|(y, v)| *y += v.clone() * distance.clone());
                rates.push(if is_apart {
                    self.rate_at(&between)
                } else {
                    rates[rates.len() - 1].clone()
                });
            }
            rates.push(last.clone());
            let tangent = &mut self.tangents_mut()[index];
            for (pair, delay) in rates.windows(2).zip(delays) {
                for (i, (old, new)) in
                    pair[0].iter().zip(&pair[1]).enumerate().filter(|(_, (a, b))| a != b)
                {
                    let jump = Compensated::product(old.clone() - new.clone(), delay.clone());
                    tangent.set(i, &tangent.component(i) + &jump);
                }
            }
            if !tangent.state.iter().all(T::is_finite) {
                let reason = "in the derivatives, since the motion only touches a jump of the rate";
                return Err(Fault::about(Failure::NonFinite, reason.into()));
            }
        }
        Ok(())
    }

    fn rate_at(&mut self, point: &Point<T>) -> Vec<T> {
        let mut rate = point.state.clone();
        self.system.rate_unchecked(point.time.high.clone(), &point.state, &mut rate);
        rate
    }
}
