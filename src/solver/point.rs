//! A point of a trajectory.

use crate::scalar::{Compensated, RealField};

/// A time and a state, each with its rounding error.
#[derive(Clone, Debug)]
pub(crate) struct Point<T> {
    pub time: Compensated<T>,
    pub state: Vec<T>,
    pub low: Vec<T>,
}

impl<T: RealField> Point<T> {
    pub fn new(time: T, state: Vec<T>) -> Self {
        Self { time: Compensated::new(time), low: vec![T::zero(); state.len()], state }
    }

    #[inline(always)]
    pub fn component(&self, index: usize) -> Compensated<T> {
        Compensated { high: self.state[index].clone(), low: self.low[index].clone() }
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, value: Compensated<T>) {
        (self.state[index], self.low[index]) = (value.high, value.low);
    }

    /// The point a signed time `h` further on a straight line.
    pub fn along(&self, rate: &[T], h: T) -> Self {
        let mut point = self.clone();
        point.time = &self.time + &Compensated::new(h.clone());
        for (i, rate) in rate.iter().enumerate() {
            point.set(i, &self.component(i) + &Compensated::product(rate.clone(), h.clone()));
        }
        point
    }

    /// Becomes `other`, which has the same dimension, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.time = other.time.clone();
        self.state.clone_from_slice(&other.state);
        self.low.clone_from_slice(&other.low);
    }
}
