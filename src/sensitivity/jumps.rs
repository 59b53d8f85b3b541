//! Noticing a jump of the rate at a switch that depends on the state.
//!
//! Neighbouring trajectories reach such a switch at other times, so the flow's Jacobian jumps too,
//! which the variational equations do not show. A kink, or a jump at a fixed time, does no harm.

use crate::scalar::{RealField, epsilon, exact};
use crate::system::{Guard, Stages};
use crate::{InputError, System};

#[derive(Debug)]
pub(super) struct JumpWatch<'a, T: RealField> {
    system: System<'a, T>,
    guards: Vec<Guard>,
    /// At the end of the last step.
    time: T,
    state: Vec<T>,
    sides: Vec<bool>,
    longest_step: T,
}

impl<'a, T: RealField> JumpWatch<'a, T> {
    /// `None` if the system is known to have no such switch, or nothing is known.
    pub fn new(system: &System<'a, T>, time: T, state: &[T]) -> Option<Self> {
        let guards = system.guards().filter(|all| all.contains(&Guard::StateSwitch))?.to_vec();
        let (system, state, sides) = (system.clone(), state.to_vec(), Vec::new());
        let mut watch = Self { system, guards, time, state, sides, longest_step: T::zero() };
        watch.sides = watch.sides();
        Some(watch)
    }

    fn sides(&mut self) -> Vec<bool> {
        let (size, mut values) = (self.system.size(), vec![T::zero(); self.guards.len()]);
        self.system.guards_at(&mut Stages {
            times: std::slice::from_ref(&self.time),
            stride: 1,
            inputs: &self.state[..size],
            outputs: &mut values,
            scratch: &mut vec![T::zero(); size + size.max(self.guards.len())],
        });
        let is_above = |(guard, value)| guard == &Guard::StateSwitch && value > T::zero();
        self.guards.iter().zip(values).map(is_above).collect()
    }

    /// Takes the end of the next step. One that crosses a switch is very short.
    pub fn check(&mut self, time: T, state: &[T]) -> Result<(), InputError> {
        let start = std::mem::replace(&mut self.time, time.clone());
        let before = std::mem::replace(&mut self.state, state.to_vec());
        let length = time.clone() - start.clone();
        self.longest_step = self.longest_step.clone().max(length.clone().abs());
        let sides = self.sides();
        if std::mem::replace(&mut self.sides, sides) == self.sides {
            return Ok(());
        }
        // A kink changes the rate less across the switch than over a longer way on either side.
        let least = self.longest_step.clone() * epsilon::<T>().sqrt();
        let way = (length.clone().abs() * exact(16.0)).max(least).copysign(length);
        let [near, far] = [(start, &before[..], -way.clone()), (time.clone(), state, way)];
        let [(near, near_change), (far, far_change)] = [self.rate(near), self.rate(far)];
        let jumps = (0..state.len()).any(|i| {
            let rounding = (near[i].clone().abs() + far[i].clone().abs()) * epsilon() * exact(64.0);
            let explained = near_change[i].clone() + far_change[i].clone() + rounding;
            (far[i].clone() - near[i].clone()).abs() > explained
        });
        if !jumps {
            return Ok(());
        }
        let requirement = format!(
            "jumps at t = {time}, at a place that depends on the state or a parameter; derivatives \
             of the flow are not computed across that, so smooth the jump, as with tanh"
        );
        Err(InputError::out_of_range("the rate", requirement))
    }

    /// The rate at a point, and how much it changes over the signed time `way` from there.
    fn rate(&mut self, (time, state, way): (T, &[T], T)) -> (Vec<T>, Vec<T>) {
        let (mut rate, mut later) = (state.to_vec(), state.to_vec());
        self.system.rate_unchecked(time.clone(), state, &mut rate);
        let moved = state.iter().zip(&rate).map(|(y, f)| y.clone() + way.clone() * f.clone());
        self.system.rate_unchecked(time + way.clone(), &moved.collect::<Vec<_>>(), &mut later);
        let change = later.into_iter().zip(&rate).map(|(a, b)| (a - b.clone()).abs()).collect();
        (rate, change)
    }
}
