//! The unknowns of one step and the arrays that go with them.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::linalg::Rows;
use crate::linalg::lanes::{Lanes, part, vectors, vectors_mut};
use crate::method::{Hbvm, StageTables};
use crate::scalar::{Compensated, RealField};
use crate::solver::convergence::Change;
use crate::solver::{Point, Polynomial};
use crate::system::{Form, Stages, System};

/// The memory of [`Equations`], kept from step to step.
#[derive(Clone, Debug)]
pub(in crate::solver) struct Workspace<T: RealField> {
    pub tables: Arc<StageTables<T>>,
    form: Form<T>,
    scales: Vec<Compensated<T>>,
    times: Vec<T>,
    /// The four arrays with a lane for each stage, and three rows of scratch.
    by_stage: Rows<T>,
    /// The three arrays with an entry for each coefficient.
    by_coefficient: Rows<T>,
    scratch: Vec<T>,
    /// Whether the two arrays of values have changed places an odd number of times in this step.
    has_turned: bool,
}

impl<T: RealField> Workspace<T> {
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Self {
        let size = system.size();
        Self {
            tables: StageTables::shared(method),
            form: system.form().clone(),
            scales: vec![Compensated::count(0); size],
            times: vec![T::zero(); method.k()],
            by_stage: Rows::zeros(4 * size + 3, method.k()),
            by_coefficient: Rows::zeros(2 * size + system.dimension(), method.s()),
            scratch: vec![T::zero(); 2 * size],
            has_turned: false,
        }
    }

    /// Changes k.
    #[inline(never)]
    pub fn set_method(&mut self, method: Hbvm) {
        self.tables = StageTables::shared(method);
        self.times.resize(method.k(), T::zero());
        self.by_stage.reset(self.by_stage.len(), method.k());
    }

    #[inline(always)]
    pub fn widths(&self) -> (usize, usize) {
        (self.by_stage.width(), self.by_coefficient.width())
    }

    /// Of the last step.
    #[inline(always)]
    pub fn times(&self) -> &[T] {
        &self.times
    }

    #[inline(always)]
    pub fn stages(&self) -> &[T] {
        &self.by_stage.all()[..self.scales.len() * self.by_stage.width()]
    }

    /// The system's values in its last sweep.
    #[inline(always)]
    pub fn values(&self) -> &[T] {
        let length = self.scales.len() * self.by_stage.width();
        &self.by_stage.all()[(3 - usize::from(self.has_turned)) * length..][..length]
    }

    /// See [`Form::scale`].
    #[inline(always)]
    pub fn scale(&self, row: usize) -> T {
        self.scales[row].high.clone()
    }
}

/// The equations γ = Φ(γ) of one step, part way through their solution.
///
/// A sweep updates the stages and the residual by increments, whose rounding errors shrink with
/// them. One sweep *recomputes* both from γ in extended precision, which wipes out the errors of
/// the large early increments. What remains is the rounding of the stages and of the system.
///
/// In second-order form the coefficients of q′ follow from those of p′. A Newton-type iteration
/// departs from that relation by the residual of the q rows, which come first in the residual.
///
/// `WIDTH` is the padded length of every row if that is known when compiling, and otherwise 0.
pub(in crate::solver) struct Equations<'e, T, V, const WIDTH: usize> {
    pub tables: &'e StageTables<T>,
    pub from: &'e Point<T>,
    pub h: T,
    pub form: &'e Form<T>,
    /// For each row, from γ to a stage: see [`Form::scale`].
    pub scales: &'e [Compensated<T>],
    pub times: &'e [T],
    pub stages: &'e mut [T],
    pub stages_low: &'e mut [T],
    /// The system at the stages, in this sweep and in the one before.
    pub values: &'e mut [T],
    pub previous: &'e mut [T],
    /// γ is `base + offset`.
    pub base: &'e mut [T],
    pub offset: &'e mut [T],
    /// Φ(γ) − γ.
    pub residual: &'e mut [T],
    /// Three rows of scratch, as long as those of the stages.
    pub spare: &'e mut [T],
    /// For each row, how far the last sweep moved its stages, and their size. Between two sweeps
    /// it is the system's scratch.
    pub extents: &'e mut [[T; 2]],
    pub(super) has_turned: &'e mut bool,
    widths: (usize, usize),
    vector: PhantomData<V>,
}

impl<'e, T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'e, T, V, WIDTH> {
    /// Finds the arrays of a step, and leaves what is in them.
    #[inline(always)]
    pub fn new(workspace: &'e mut Workspace<T>, from: &'e Point<T>, h: T) -> Self {
        let widths = if WIDTH == 0 { workspace.widths() } else { (WIDTH, WIDTH) };
        let Workspace {
            tables,
            form,
            scales,
            times,
            by_stage,
            by_coefficient,
            scratch,
            has_turned,
        } = workspace;
        *has_turned = false;
        for (row, scale) in scales.iter_mut().enumerate() {
            *scale = form.scale(&h, row);
        }
        for (time, c) in times.iter_mut().zip(tables.nodes.row(0)) {
            *time = from.time.high.clone() + (from.time.low.clone() + c.clone() * h.clone());
        }

        // Equal lengths, in plain sight, let the compiler drop most checks of bounds.
        let size = scales.len();
        let (stages, rest) = by_stage.all_mut().split_at_mut(size * widths.0);
        let (stages_low, rest) = rest.split_at_mut(stages.len());
        let (values, rest) = rest.split_at_mut(stages.len());
        let (previous, spare) = rest.split_at_mut(stages.len());
        let (base, rest) = by_coefficient.all_mut().split_at_mut(size * widths.1);
        let (offset, residual) = rest.split_at_mut(base.len());
        Self {
            tables,
            from,
            h,
            form,
            scales,
            times,
            stages,
            stages_low,
            values,
            previous,
            base,
            offset,
            residual,
            spare,
            extents: &mut scratch.as_chunks_mut().0[..size],
            has_turned,
            widths,
            vector: PhantomData,
        }
    }

    /// Starts from γ = 0. The stages are not yet set.
    #[inline(always)]
    pub fn clear(&mut self) {
        // Row by row, since four calls of the C library would take a small system longer.
        let ((lanes, terms), start) = (self.widths(), self.gamma_start());
        let zero = |row: &mut [T]| row.fill(T::zero());
        for row in 0..self.scales.len() {
            zero(&mut self.previous[row * lanes..][..lanes]);
            zero(&mut self.base[row * terms..][..terms]);
            zero(&mut self.offset[row * terms..][..terms]);
            zero(&mut self.residual[row * terms..][..terms]);
            zero(&mut self.residual[start + row * terms..][..terms]);
        }
    }

    /// The padded lengths of a row of stages and of a row of coefficients.
    #[inline(always)]
    pub fn widths(&self) -> (usize, usize) {
        // The rounding tells the compiler that rows are whole vectors.
        if WIDTH == 0 { (self.widths.0 / 4 * 4, self.widths.1 / 4 * 4) } else { (WIDTH, WIDTH) }
    }

    /// Where the rows of γ begin in the residual.
    #[inline(always)]
    pub fn gamma_start(&self) -> usize {
        self.residual.len() - self.base.len()
    }

    /// The stages, and room for the system's values there from the row `first` on.
    #[inline(always)]
    pub fn stages(&mut self, first: usize) -> Stages<'_, T> {
        let stride = self.widths().0;
        Stages {
            times: self.times,
            stride,
            inputs: self.stages,
            outputs: &mut self.values[first * stride..],
            scratch: self.extents.as_flattened_mut(),
        }
    }

    /// How far a row would move in the step without a force. `None` in first-order form.
    #[inline(always)]
    pub fn flight(&self, row: usize) -> Option<Compensated<T>> {
        let inverse_mass = self.form.inverse_masses().get(row)?.clone();
        Some(self.from.component(self.scales.len() + row).times(inverse_mass).times(self.h.clone()))
    }

    /// How far the last sweep moved the stages. This is kept out of the loops that move them,
    /// whose rows could not overlap in the processor with a division at the end of each.
    #[inline(always)]
    pub fn change(&self, floors: &[T]) -> Change<T> {
        let mut change = Change::none();
        let floors = &floors[..self.extents.len()];
        for ([moved, size], floor) in self.extents.iter().zip(floors) {
            change.include(moved.clone(), size.clone(), floor.clone());
        }
        change
    }

    /// Writes the end of the step, and says whether it is finite.
    #[inline(always)]
    pub fn finish(&self, to: &mut Point<T>) -> bool {
        part!(V, {
            let (from, h, width) = (self.from, &self.h, self.widths().1);
            let (inverse_masses, size) = (self.form.inverse_masses(), self.scales.len());
            let (first, xi) = (inverse_masses.len(), &self.tables.basis.xi[1]);
            to.time = &from.time + &Compensated::new(h.clone());
            let (highs, lows) = (&from.state[..first + size], &from.low[..first + size]);
            let (to_highs, to_lows) = (&mut to.state[..first + size], &mut to.low[..first + size]);
            let start = |i: usize| Compensated { high: highs[i].clone(), low: lows[i].clone() };
            let mut is_finite = true;
            let mut set = |i: usize, value: Compensated<T>| {
                is_finite &= value.high.is_finite();
                (to_highs[i], to_lows[i]) = (value.high, value.low);
            };
            for row in 0..size {
                let (base, offset) =
                    (&self.base[row * width..][..2], &self.offset[row * width..][..2]);
                let gamma_0 = Compensated::sum(base[0].clone(), offset[0].clone());
                set(first + row, &start(first + row) + &gamma_0.times(h.clone()));
                if let Some(inverse_mass) = inverse_masses.get(row) {
                    let gamma_1 = Compensated::sum(base[1].clone(), offset[1].clone());
                    let mean_impulse = &gamma_0.half() - &(xi * &gamma_1);
                    let mut velocity = start(first + row).times(inverse_mass.clone());
                    velocity.low -= self.residual[row * width].clone();
                    let flown = &start(row) + &velocity.times(h.clone());
                    set(row, &flown + &(&mean_impulse * &self.scales[row]));
                }
            }
            is_finite
        })
    }

    #[inline(always)]
    pub fn write_gamma(&self, polynomial: &mut Polynomial<T>) {
        let parts = vectors(self.base).iter().zip(vectors(self.offset));
        for (gamma, (base, offset)) in vectors_mut(polynomial.gamma.all_mut()).iter_mut().zip(parts)
        {
            V::load(base).add(V::load(offset)).store(gamma);
        }
    }
}
