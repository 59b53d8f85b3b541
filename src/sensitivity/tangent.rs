//! A system together with tangent vectors, as one ODE.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::jumps::refuse_jump;
use super::linearisation::Linearisation;
use crate::scalar::{RealField, exact};
use crate::system::{Field, Guard, Jacobian, Shape, Sparsity, Stages};
use crate::{Builder, Error, InputError, Integrator, System, SystemError};

/// A step keeps about a hundred numbers for each component, so this is some gigabytes.
const MOST_ENTRIES: usize = 1 << 21;

/// The state is that of the system, and then each tangent in turn.
#[derive(Clone)]
struct Tangents<'a, T: RealField> {
    linear: Linearisation<'a, T>,
    count: usize,
}

impl<T: RealField> Tangents<'_, T> {
    /// The first component of the state and of each tangent.
    fn blocks(&self) -> impl Iterator<Item = usize> {
        (0..=self.count).map(|block| block * self.linear.system.dimension())
    }
}

impl<T: RealField> Field<T> for Tangents<'_, T> {
    fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
        let size = self.linear.system.dimension();
        let (rate, tangent_rates) = out.split_at_mut(size);
        self.linear.system.rate_unchecked(t.clone(), &x[..size], rate);
        if self.linear.move_to(t, x).is_err() {
            return tangent_rates.fill(exact(f64::NAN));
        }
        tangent_rates.fill(T::zero());
        for (tangent, rate) in x[size..].chunks(size).zip(tangent_rates.chunks_mut(size)) {
            for (row, column, value) in &self.linear.entries {
                rate[*row] += value.clone() * tangent[*column].clone();
            }
        }
    }

    fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        let size = (self.count + 1) * self.linear.system.dimension();
        stages.reborrow().one_by_one(size, |t, x, out| self.at_point(t, x, out));
    }

    fn scalar(&mut self, _: T, _: &[T]) -> Option<T> {
        None
    }

    /// Without the second derivatives below the diagonal. No tangent acts on the state, so that
    /// only makes an iteration for the tangents lag behind that for the state.
    fn jacobian(&mut self, t: T, x: &[T], jacobian: &mut Jacobian<'_, T>) {
        if self.linear.move_to(t, x).is_err() {
            return jacobian.use_finite_differences();
        }
        for first in self.blocks() {
            for (row, column, value) in &self.linear.entries {
                jacobian.add(first + row, first + column, value.clone());
            }
        }
    }

    fn sparsity(&self) -> Sparsity {
        let block = |first| self.linear.cells().map(move |(i, j, _)| (first + i, first + j));
        Sparsity::entries(self.blocks().flat_map(block))
    }

    fn guards(&self) -> Option<Arc<[Guard]>> {
        self.linear.system.guards()
    }

    fn guards_at(&mut self, stages: &mut Stages<'_, T>) {
        let inputs = &stages.inputs[..self.linear.system.size() * stages.stride];
        self.linear.system.guards_at(&mut Stages { inputs, ..stages.reborrow() });
    }

    fn depends_on_time(&self) -> Option<bool> {
        self.linear.system.depends_on_time()
    }

    fn take_failure(&mut self) -> Option<SystemError> {
        match self.linear.system.check_failure() {
            Err(InputError::System(error)) => Some(error),
            _ => None,
        }
    }

    fn fork<'b>(&self) -> Box<dyn Field<T> + 'b>
    where
        Self: 'b,
    {
        Box::new(self.clone())
    }
}

/// A run that carries tangents along.
#[derive(Debug)]
pub(super) struct TangentRun<'a, T: RealField> {
    pub integrator: Integrator<'a, T>,
    size: usize,
    /// Without the tangents.
    system: System<'a, T>,
}

/// Refuses more tangents than fit in memory.
pub(super) fn check_size(size: usize, count: usize) -> Result<(), InputError> {
    if size.saturating_mul(count) <= MOST_ENTRIES {
        return Ok(());
    }
    let requirement = format!("would have {count} times {size} components, over {MOST_ENTRIES}");
    Err(InputError::out_of_range("the tangent vectors", requirement))
}

impl<'a, T: RealField> TangentRun<'a, T> {
    /// `entry` gives a component of one of the `count` tangents.
    pub fn new(
        builder: &Builder<'a, T>,
        system: System<'a, T>,
        (time, state): (T, Vec<T>),
        count: usize,
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<Self, Error> {
        let size = state.len();
        check_size(size, count)?;
        let linear = Linearisation::new(system.clone(), time.clone(), &state)?;
        let tangents = (0..size * count).map(|index| entry(index % size, index / size));
        let whole: Vec<_> = state.into_iter().chain(tangents).collect();
        let field = Tangents { linear, count };
        let extended = System::new(Shape::Ode, whole.len(), Vec::new(), Box::new(field));
        Ok(Self { integrator: builder.with_system(extended).start(time, whole)?, size, system })
    }

    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        let has_stepped = self.integrator.step_toward(target)?;
        if let Some(crossing) = self.integrator.crossing_by_state().filter(|_| has_stepped) {
            refuse_jump(&mut self.system, crossing)?;
        }
        Ok(has_stepped)
    }

    pub fn state(&self) -> &[T] {
        &self.integrator.state()[..self.size]
    }

    /// One in each column.
    pub fn tangents(&self) -> DMatrix<T> {
        let values = &self.integrator.state()[self.size..];
        DMatrix::from_column_slice(self.size, values.len() / self.size, values)
    }

    pub fn set_tangents(&mut self, tangents: &DMatrix<T>) -> Result<(), Error> {
        let whole: Vec<_> = self.state().iter().chain(tangents).cloned().collect();
        self.integrator.set_state(whole)
    }
}
