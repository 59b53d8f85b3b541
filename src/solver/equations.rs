//! The unknowns of one step and the arrays that go with them.

use std::marker::PhantomData;
use std::sync::Arc;

use super::{Point, Polynomial};
use crate::linalg::Rows;
use crate::linalg::quad::{Quad, quads, quads_mut};
use crate::method::{Hbvm, StageTables};
use crate::scalar::{Compensated, RealField};
use crate::system::{Stages, System};

/// The memory of [`Equations`], kept from step to step.
#[derive(Debug)]
pub(super) struct Workspace<T> {
    pub tables: Arc<StageTables<T>>,
    inverse_masses: Vec<T>,
    scales: Vec<Compensated<T>>,
    times: Vec<T>,
    /// The four arrays with a lane for each stage, and three rows of scratch.
    by_stage: Rows<T>,
    /// The three arrays with an entry for each coefficient.
    by_coefficient: Rows<T>,
    scratch: Vec<T>,
}

impl<T: RealField> Workspace<T> {
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Self {
        let size = system.size();
        Self {
            tables: StageTables::shared(method),
            inverse_masses: system.inverse_masses().to_vec(),
            scales: vec![Compensated::count(0); size],
            times: vec![T::zero(); method.k()],
            by_stage: Rows::zeros(4 * size + 3, method.k()),
            by_coefficient: Rows::zeros(2 * size + system.dimension(), method.s()),
            scratch: vec![T::zero(); 2 * size],
        }
    }

    /// Changes k.
    pub fn set_method(&mut self, method: Hbvm) {
        self.tables = StageTables::shared(method);
        self.times.resize(method.k(), T::zero());
        self.by_stage.reset(self.by_stage.len(), method.k());
    }

    #[inline(always)]
    pub fn widths(&self) -> (usize, usize) {
        (self.by_stage.width(), self.by_coefficient.width())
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
///
/// `WIDTH` is the padded length of every row if that is known when compiling, and otherwise 0.
pub(super) struct Equations<'e, T, Q, const WIDTH: usize> {
    pub tables: &'e StageTables<T>,
    pub from: &'e Point<T>,
    pub h: T,
    /// Empty unless separable; it is then as long as the q rows that start the residual.
    pub inverse_masses: &'e [T],
    /// For each row, from γ to a stage: h, or h²/mass if separable.
    pub scales: &'e [Compensated<T>],
    pub times: &'e [T],
    pub stages: &'e mut [T],
    pub stages_low: &'e mut [T],
    /// The system at the stages, in this sweep and in the one before.
    pub values: &'e mut [T],
    pub previous: &'e mut [T],
    /// γ is `anchor + correction`.
    pub anchor: &'e mut [T],
    pub correction: &'e mut [T],
    /// Φ(γ) − γ.
    pub residual: &'e mut [T],
    /// Three rows of scratch, as long as those of the stages.
    pub lanes: &'e mut [T],
    scratch: &'e mut [T],
    widths: (usize, usize),
    quad: PhantomData<Q>,
}

impl<'e, T: RealField, Q: Quad<T>, const WIDTH: usize> Equations<'e, T, Q, WIDTH> {
    /// Starts a step from γ = 0. The stages are not yet set.
    #[inline(always)]
    pub fn begin(workspace: &'e mut Workspace<T>, from: &'e Point<T>, h: T) -> Self {
        let widths = if WIDTH == 0 { workspace.widths() } else { (WIDTH, WIDTH) };
        let Workspace { tables, inverse_masses, scales, times, by_stage, by_coefficient, scratch } =
            workspace;
        scales.fill(Compensated::new(h.clone()));
        let square = Compensated::product(h.clone(), h.clone());
        for (scale, inverse_mass) in scales.iter_mut().zip(&*inverse_masses) {
            *scale = square.times(inverse_mass.clone());
        }
        for (time, c) in times.iter_mut().zip(tables.nodes.row(0)) {
            *time = from.time.high.clone() + (from.time.low.clone() + c.clone() * h.clone());
        }

        // Equal lengths, in plain sight, let the compiler drop most checks of bounds.
        let size = scales.len();
        let (stages, rest) = by_stage.all_mut().split_at_mut(size * widths.0);
        let (stages_low, rest) = rest.split_at_mut(stages.len());
        let (values, rest) = rest.split_at_mut(stages.len());
        let (previous, lanes) = rest.split_at_mut(stages.len());
        previous.fill(T::zero());
        by_coefficient.clear();
        let (anchor, rest) = by_coefficient.all_mut().split_at_mut(size * widths.1);
        let (correction, residual) = rest.split_at_mut(anchor.len());
        Self {
            tables,
            from,
            h,
            inverse_masses,
            scales,
            times,
            stages,
            stages_low,
            values,
            previous,
            anchor,
            correction,
            residual,
            lanes,
            scratch,
            widths,
            quad: PhantomData,
        }
    }

    /// The padded lengths of a row of stages and of a row of coefficients.
    #[inline(always)]
    pub fn widths(&self) -> (usize, usize) {
        // The rounding tells the compiler that rows are whole quads.
        if WIDTH == 0 { (self.widths.0 / 4 * 4, self.widths.1 / 4 * 4) } else { (WIDTH, WIDTH) }
    }

    #[inline(always)]
    pub fn is_separable(&self) -> bool {
        !self.inverse_masses.is_empty()
    }

    /// Where the rows of γ begin in the residual.
    #[inline(always)]
    pub fn gamma_start(&self) -> usize {
        self.residual.len() - self.anchor.len()
    }

    /// Evaluates the system at the stages.
    #[inline(always)]
    pub fn evaluate(&mut self, system: &mut System<'_, T>) {
        system.at_stages(Stages {
            times: self.times,
            stride: self.widths().0,
            inputs: self.stages,
            outputs: self.values,
            scratch: self.scratch,
        });
    }

    /// Writes the end of the step, and says whether it is finite.
    #[inline(always)]
    pub fn finish(&self, to: &mut Point<T>) -> bool {
        let (from, h, width) = (self.from, &self.h, self.widths().1);
        let first = self.inverse_masses.len();
        to.time = &from.time + &Compensated::new(h.clone());
        let rows = self.anchor.chunks_exact(width).zip(self.correction.chunks_exact(width));
        for (row, (anchor, correction)) in rows.enumerate() {
            let gamma_0 = Compensated::sum(anchor[0].clone(), correction[0].clone());
            let start = from.component(first + row);
            to.set(first + row, &start + &gamma_0.times(h.clone()));
            if let Some(inverse_mass) = self.inverse_masses.get(row) {
                let gamma_1 = Compensated::sum(anchor[1].clone(), correction[1].clone());
                let mean_impulse = &gamma_0.half() - &(&self.tables.basis.xi[1] * &gamma_1);
                let momentum = &start + &mean_impulse.times(h.clone());
                let mut velocity = momentum.times(inverse_mass.clone());
                velocity.low -= self.residual[row * width].clone();
                to.set(row, &from.component(row) + &velocity.times(h.clone()));
            }
        }
        to.state.iter().all(T::is_finite)
    }

    #[inline(always)]
    pub fn write_gamma(&self, polynomial: &mut Polynomial<T>) {
        let parts = quads(self.anchor).iter().zip(quads(self.correction));
        for (gamma, (anchor, correction)) in
            quads_mut(polynomial.gamma.all_mut()).iter_mut().zip(parts)
        {
            Q::load(anchor).add(Q::load(correction)).store(gamma);
        }
    }
}
