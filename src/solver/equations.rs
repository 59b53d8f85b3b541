//! The unknowns of one step and the arrays that go with them.

use std::sync::Arc;

use super::Polynomial;
use crate::linalg::Rows;
use crate::method::{Hbvm, StageTables};
use crate::scalar::{Compensated, RealField, exact};
use crate::system::{Stages, System};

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

    /// Becomes `other`, which has the same dimension, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.time = other.time.clone();
        self.state.clone_from_slice(&other.state);
        self.low.clone_from_slice(&other.low);
    }
}

/// The equations γ = Φ(γ) of one step, part way through their solution.
///
/// A sweep updates the stages and the residual by increments, whose rounding errors shrink with
/// them. *Anchoring* recomputes both from γ in extended precision, which wipes out the errors of
/// the large early increments. What remains is the rounding of the stages and of the system.
///
/// A separable system has stages only for q and coefficients only for p′, from which those of q′
/// follow. A Newton-type iteration departs from that relation by the residual of the q rows.
#[derive(Debug)]
pub(super) struct Equations<T> {
    pub tables: Arc<StageTables<T>>,
    /// The rows of the stages and of γ.
    pub size: usize,
    /// The rows of the residual that precede those of γ: `size` if separable, else none.
    pub coordinates: usize,
    pub h: T,
    /// From γ to a stage: h, or h²/mass if separable.
    pub scales: Vec<Compensated<T>>,
    pub times: Vec<T>,
    pub stages: Rows<T>,
    pub stages_low: Rows<T>,
    /// The system at the stages, in this sweep and in the one before.
    pub values: Rows<T>,
    pub previous: Rows<T>,
    /// γ is `anchor + correction`.
    pub anchor: Rows<T>,
    pub correction: Rows<T>,
    /// Φ(γ) − γ.
    pub residual: Rows<T>,
    /// Three rows of scratch, as long as those of the stages.
    pub lanes: Rows<T>,
    pub scratch: Vec<T>,
}

impl<T: RealField> Equations<T> {
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Self {
        let (size, dimension, s) = (system.size(), system.dimension(), method.s());
        let none = || Rows::zeros(0, 0);
        let mut equations = Self {
            tables: StageTables::shared(method),
            size,
            coordinates: dimension - size,
            h: T::zero(),
            scales: vec![Compensated::count(0); size],
            times: Vec::new(),
            stages: none(),
            stages_low: none(),
            values: none(),
            previous: none(),
            anchor: Rows::zeros(size, s),
            correction: Rows::zeros(size, s),
            residual: Rows::zeros(dimension, s),
            lanes: none(),
            scratch: vec![T::zero(); 2 * size],
        };
        equations.set_method(method);
        equations
    }

    /// Changes k.
    pub fn set_method(&mut self, method: Hbvm) {
        self.tables = StageTables::shared(method);
        self.times.resize(method.k(), T::zero());
        self.lanes.reset(3, method.k());
        for rows in [&mut self.stages, &mut self.stages_low, &mut self.values, &mut self.previous] {
            rows.reset(self.size, method.k());
        }
    }

    /// Starts a step from γ = 0. The stages are not yet set.
    #[inline(always)]
    pub fn begin(&mut self, from: &Point<T>, h: &T, inverse_masses: &[T]) {
        self.h = h.clone();
        self.scales.fill(Compensated::new(h.clone()));
        for (scale, inverse_mass) in self.scales.iter_mut().zip(inverse_masses) {
            *scale = scale.times(h.clone()).times(inverse_mass.clone());
        }
        for (time, c) in self.times.iter_mut().zip(self.tables.nodes.row(0)) {
            *time = from.time.high.clone() + (from.time.low.clone() + c.clone() * h.clone());
        }
        self.previous.clear();
        self.anchor.clear();
        self.correction.clear();
        self.residual.clear();
    }

    /// Sets the stages for γ = 0: in free flight, or at rest if `rest`, which is what γ = 0 means
    /// in first-order form and keeps the stages of a stiff mode bounded.
    #[inline(always)]
    pub fn guess_zero(&mut self, from: &Point<T>, inverse_masses: &[T], rest: bool) {
        self.stages_low.clear();
        for row in 0..self.size {
            let mut velocity = match inverse_masses.get(row) {
                Some(inverse_mass) => inverse_mass.clone() * from.state[self.size + row].clone(),
                None => T::zero(),
            };
            if rest {
                self.residual.row_mut(row)[0] = std::mem::replace(&mut velocity, T::zero());
            }
            let (start, flight) = (from.state[row].clone(), velocity * self.h.clone());
            for (stage, c) in self.stages.row_mut(row).iter_mut().zip(self.tables.nodes.row(0)) {
                *stage = start.clone() + c.clone() * flight.clone();
            }
        }
    }

    /// Sets γ and the stages for a constant y′, or a constant force if the system is separable.
    #[inline(always)]
    pub fn guess_constant(&mut self, from: &Point<T>, rate: &[T]) {
        self.stages_low.clear();
        for row in 0..self.size {
            let value = rate[self.coordinates + row].clone();
            self.previous.row_mut(row)[..self.times.len()].fill(value.clone());
            self.correction.row_mut(row)[0] = value.clone();
            let (start, flight) = (from.state[row].clone(), rate[row].clone() * self.h.clone());
            let fall = match self.coordinates {
                0 => T::zero(),
                _ => value * self.scales[row].high.clone() * exact(0.5),
            };
            for (stage, c) in self.stages.row_mut(row).iter_mut().zip(self.tables.nodes.row(0)) {
                *stage = start.clone() + c.clone() * (flight.clone() + c.clone() * fall.clone());
            }
        }
    }

    /// Sets the values to those of `polynomial`, on which this step begins at the fraction `offset`.
    #[inline(always)]
    pub fn guess_values(&mut self, polynomial: &Polynomial<T>, offset: &T) {
        let ratio = self.h.clone() / polynomial.h.clone();
        let (k, width) = (self.times.len(), self.lanes.width());
        let (x, rest) = self.lanes.all_mut().split_at_mut(width);
        let (mut below, mut current) = rest.split_at_mut(width);
        for (x, c) in x.iter_mut().zip(self.tables.nodes.row(0)) {
            *x = offset.clone() + ratio.clone() * c.clone() - exact(0.5);
        }
        below.fill(T::zero());
        current.fill(T::one());
        self.values.clear();
        for j in 0..polynomial.s {
            for row in 0..self.size {
                let gamma = polynomial.gamma.row(row)[j].clone();
                for (value, p) in self.values.row_mut(row)[..k].iter_mut().zip(&*current) {
                    *value += gamma.clone() * p.clone();
                }
            }
            for ((below, current), x) in below.iter_mut().zip(&*current).zip(&*x) {
                *below = self.tables.basis.next(j, x.clone(), current.clone(), below.clone());
            }
            std::mem::swap(&mut below, &mut current);
        }
    }

    /// Evaluates the system at the stages.
    #[inline(always)]
    pub fn evaluate(&mut self, system: &mut System<'_, T>) {
        system.at_stages(Stages {
            times: &self.times,
            stride: self.stages.width(),
            inputs: self.stages.all(),
            outputs: self.values.all_mut(),
            scratch: &mut self.scratch,
        });
    }

    /// Writes the end of the step and its polynomial.
    #[inline(always)]
    pub fn finish(
        &self,
        from: &Point<T>,
        inverse_masses: &[T],
        to: &mut Point<T>,
        polynomial: &mut Polynomial<T>,
    ) {
        let h = &self.h;
        to.time = &from.time + &Compensated::new(h.clone());
        for row in 0..self.size {
            let (anchor, correction) = (self.anchor.row(row), self.correction.row(row));
            let gamma_0 = Compensated::sum(anchor[0].clone(), correction[0].clone());
            let start = from.component(self.coordinates + row);
            to.set(self.coordinates + row, &start + &gamma_0.times(h.clone()));
            if let Some(inverse_mass) = inverse_masses.get(row) {
                let gamma_1 = Compensated::sum(anchor[1].clone(), correction[1].clone());
                let mean_impulse = &gamma_0.half() - &(&self.tables.basis.xi[1] * &gamma_1);
                let momentum = &start + &mean_impulse.times(h.clone());
                let mut velocity = momentum.times(inverse_mass.clone());
                velocity.low -= self.residual.row(row)[0].clone();
                to.set(row, &from.component(row) + &velocity.times(h.clone()));
            }
        }
        polynomial.h = h.clone();
        let parts = self.anchor.all().iter().zip(self.correction.all());
        for (gamma, (anchor, correction)) in polynomial.gamma.all_mut().iter_mut().zip(parts) {
            *gamma = anchor.clone() + correction.clone();
        }
    }
}
