//! Putting the end of a step exactly on the surface that it was cut to.

use std::iter::successors;

use super::Event;
use crate::Error;
use crate::integrator::Integrator;
use crate::integrator::crossing::{Sample, is_bracket, narrow};
use crate::scalar::{Compensated, RealField, epsilon, exact};
use crate::system::Guard;

/// A move onto a surface cancels all but the last bits of what is left, so a second rarely helps.
const MOST_MOVES: usize = 4;

impl<T: RealField> Integrator<'_, T> {
    /// A step misses the surface by its own round-off, which near y = 0 is far more than that of
    /// the state. This closes the gap along the motion, and never ends short of the surface.
    pub(super) fn move_onto_surface(
        &mut self,
        event: &mut Event<'_, T>,
        (row, heads_up): (usize, bool),
    ) -> Result<(), Error> {
        let (time, function) = (self.time(), &mut event.function);
        for _ in 0..MOST_MOVES {
            let state = self.now.state.clone();
            if self.thicknesses(function, (&time, &state))[row].is_some() {
                break;
            }
            let here =
                Sample { x: T::zero(), value: function.values(&time, &state).swap_remove(row) };
            let is_past = (here.value > T::zero()) == heads_up;
            let h = self.polynomial.h.clone() * exact(if is_past { -1.0 } else { 1.0 });
            let rate = self.system.rate(time.clone(), &state)?;
            let moved = |share: &T| moved(&state, &rate, h.clone() * share.clone());
            let mut value = |share: &T| function.values(&time, &moved(share)).swap_remove(row);
            // Beyond √ε of a step, a straight line would leave the solution by more than ε.
            let shares = successors(Some(epsilon::<T>()), |x| Some(x.clone() * exact(4.0)));
            let there = shares
                .take_while(|x| *x < epsilon::<T>().sqrt())
                .map(|x| Sample { value: value(&x), x })
                .find(|there| there.value.is_finite() && is_bracket(&here.value, &there.value));
            let Some(there) = there else { break };
            let [near, far] = narrow(&mut |x| Ok(value(x)), [here, there])?;
            for (index, value) in moved(if is_past { &near } else { &far }).into_iter().enumerate()
            {
                if value != state[index] {
                    self.now.set(index, Compensated::new(value));
                }
            }
            self.meter.forget_rate();
        }
        Ok(())
    }

    /// A change may count on being past the switch, as x − 2π does after mod(x, 2π). So the state is
    /// rounded toward the far side, if that is still on the surface. Its low parts keep the difference.
    pub(super) fn round_beyond_switch(
        &mut self,
        event: &mut Event<'_, T>,
        (row, rises): (usize, bool),
    ) -> Result<(), Error> {
        let (time, start, function) = (self.time(), self.now.state.clone(), &mut event.function);
        let is_by_state = function.guards.get(row) == Some(&Guard::StateSwitch);
        let Some(reads) = function.reads.clone().filter(|_| is_by_state) else { return Ok(()) };
        let rate = self.system.rate(time.clone(), &start)?;
        let times = reads.iter().map(|&i| (start[i].clone() / rate[i].clone()).abs());
        let Some(soonest) = times.filter(|time| time.is_finite() && !time.is_zero()).reduce(T::min)
        else {
            return Ok(());
        };
        let half_a_rounding =
            (soonest * epsilon() * exact(0.5)).copysign(self.polynomial.h.clone());
        // A surface is four roundings thick.
        let mut states = (0..=8).map(|halves| {
            let mut state = start.clone();
            reads.iter().for_each(|&i| {
                state[i] += rate[i].clone() * half_a_rounding.clone() * exact(halves.into())
            });
            state
        });
        let far = states.find(|state| {
            let value = function.values(&time, state).swap_remove(row);
            !value.is_zero() && (value > T::zero()) == rises
        });
        if let Some(far) = far.filter(|far| self.thicknesses(function, (&time, far))[row].is_some())
        {
            reads.iter().for_each(|&i| self.now.low[i] += start[i].clone() - far[i].clone());
            self.now.state = far;
            self.meter.forget_rate();
        }
        Ok(())
    }
}

/// The state after a signed `time` on a straight line. What rounding leaves of a sum's terms is zero.
pub(super) fn moved<T: RealField>(state: &[T], rate: &[T], time: T) -> Vec<T> {
    let component = |(value, rate): (&T, &T)| {
        let sum = value.clone() + time.clone() * rate.clone();
        if sum.clone().abs() <= value.clone().abs() * epsilon() * exact(4.0) {
            T::zero()
        } else {
            sum
        }
    };
    state.iter().zip(rate).map(component).collect()
}
