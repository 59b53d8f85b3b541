//! Problems stated by closures that have state of their own, or that can fail.

use std::error::Error;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Field, Jacobian, Shape, Sparsity, Stages, System};
use crate::SystemError;
use crate::scalar::{RealField, exact};

type Failure = Box<dyn Error + Send + Sync>;
/// Of some times and as many states, which lie one after another, as its results do.
type Function<'a, T> =
    Arc<Mutex<dyn FnMut(&[T], &[T], &mut [T]) -> Result<(), SystemError> + Send + 'a>>;

struct Fallible<'a, T> {
    size: usize,
    vector: Function<'a, T>,
    /// It writes one number.
    scalar: Option<Function<'a, T>>,
    /// Until it is taken, the closures are not called, and every value is NaN.
    failure: Option<SystemError>,
    /// The stages and their results, point by point.
    points: [Vec<T>; 2],
    /// Whether every call so far has had q′ = p, for the two halves of an ODE's state.
    has_velocities: bool,
}

impl<'a, T: RealField> System<'a, T> {
    /// [`ode`](Self::ode), for a closure that changes what it captures, or that can fail.
    ///
    /// Its error ends the step at once, and comes back as [`Error::System`](crate::Error::System).
    /// It is also called at trial points, which may lie far from the solution: to ask for a
    /// shorter step there, write NaN instead. Clones of the system share the closure.
    ///
    /// ```
    /// use hbvm::{Error, Integrator, System};
    ///
    /// let mut calls = 0;
    /// let table = System::<f64>::try_ode(1, |t, y, rate| {
    ///     calls += 1;
    ///     rate[0] = -y[0];
    ///     if t <= 2.0 { Ok(()) } else { Err("beyond the table") }
    /// });
    /// let mut run = Integrator::builder(table).start(0.0, [1.0])?;
    /// let Err(Error::System(error)) = run.advance_to(3.0) else { panic!() };
    /// assert!(error.cause().to_string() == "beyond the table" && run.time() <= 2.0);
    /// # drop(run);
    /// # assert!(calls > 0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn try_ode<E: Into<Failure>>(
        dimension: usize,
        rate: impl FnMut(T, &[T], &mut [T]) -> Result<(), E> + Send + 'a,
    ) -> Self {
        Self::fallible(Shape::Ode, dimension, None, vector(rate))
    }

    /// [`try_ode`](Self::try_ode), for a function that is costly to call, such as one in another
    /// language. `rates(times, states, out)` gets all stages of a step at once. Its states lie one
    /// after another, and so do its results.
    pub fn try_ode_at_once<E: Into<Failure>>(
        dimension: usize,
        mut rates: impl FnMut(&[T], &[T], &mut [T]) -> Result<(), E> + Send + 'a,
    ) -> Self {
        let function = move |times: &[T], states: &[T], out: &mut [T]| {
            rates(times, states, out).map_err(|cause| SystemError::new(&times[0], cause.into()))
        };
        Self::fallible(Shape::Ode, dimension, None, Arc::new(Mutex::new(function)))
    }

    /// [`hamiltonian`](Self::hamiltonian), for closures like that of [`try_ode`](Self::try_ode).
    pub fn try_hamiltonian<E: Into<Failure>>(
        degrees_of_freedom: usize,
        energy: impl FnMut(T, &[T]) -> Result<T, E> + Send + 'a,
        gradient: impl FnMut(T, &[T], &mut [T]) -> Result<(), E> + Send + 'a,
    ) -> Self {
        Self::fallible(
            Shape::Hamiltonian,
            2 * degrees_of_freedom,
            Some(scalar(energy)),
            vector(gradient),
        )
    }

    /// [`separable`](Self::separable), for closures like that of [`try_ode`](Self::try_ode).
    pub fn try_separable<E: Into<Failure>>(
        degrees_of_freedom: usize,
        potential: impl FnMut(T, &[T]) -> Result<T, E> + Send + 'a,
        force: impl FnMut(T, &[T], &mut [T]) -> Result<(), E> + Send + 'a,
    ) -> Self {
        Self::fallible(Shape::Separable, degrees_of_freedom, Some(scalar(potential)), vector(force))
    }

    fn fallible(
        shape: Shape,
        size: usize,
        scalar: Option<Function<'a, T>>,
        vector: Function<'a, T>,
    ) -> Self {
        let masses = vec![T::one(); if shape == Shape::Separable { size } else { 0 }];
        let (points, has_velocities) =
            (Default::default(), shape == Shape::Ode && size.is_multiple_of(2));
        let field = Fallible { size, vector, scalar, failure: None, points, has_velocities };
        Self::new(shape, size, masses, Box::new(field))
    }
}

fn vector<'a, T: RealField, E: Into<Failure>>(
    mut function: impl FnMut(T, &[T], &mut [T]) -> Result<(), E> + Send + 'a,
) -> Function<'a, T> {
    Arc::new(Mutex::new(move |times: &[T], states: &[T], out: &mut [T]| {
        let (states, outs) =
            (states.chunks(states.len() / times.len()), out.chunks_mut(out.len() / times.len()));
        times.iter().zip(states).zip(outs).try_for_each(|((t, x), out)| {
            function(t.clone(), x, out).map_err(|cause| SystemError::new(t, cause.into()))
        })
    }))
}

fn scalar<'a, T: RealField, E: Into<Failure>>(
    mut function: impl FnMut(T, &[T]) -> Result<T, E> + Send + 'a,
) -> Function<'a, T> {
    vector(move |t, x, out| function(t, x).map(|value| out[0] = value))
}

fn call<T: RealField>(
    function: &Function<'_, T>,
    failure: &mut Option<SystemError>,
    times: &[T],
    states: &[T],
    out: &mut [T],
) {
    if failure.is_none() {
        out.fill(T::zero());
        *failure =
            function.lock().unwrap_or_else(PoisonError::into_inner)(times, states, out).err();
    }
    if failure.is_some() {
        out.fill(exact(f64::NAN));
    }
}

/// A point whose p′ is not finite shows nothing, since the attempt fails anyway.
fn shows_velocities<T: RealField>(size: usize, states: &[T], rates: &[T]) -> bool {
    states.chunks(size).zip(rates.chunks(size)).all(|(state, rate)| {
        let (velocities, forces) = rate.split_at(size / 2);
        state[size / 2..] == *velocities || !forces.iter().all(T::is_finite)
    })
}

impl<T: RealField> Fallible<'_, T> {
    /// Writes these `rows` of the function to the first rows of the outputs.
    fn rows_at_stages(&mut self, rows: Range<usize>, stages: &mut Stages<'_, T>) {
        let (size, [states, results]) = (self.size, &mut self.points);
        states.clear();
        for stage in 0..stages.count() {
            states.extend((0..size).map(|row| stages.input(row)[stage].clone()));
        }
        results.resize(states.len(), T::zero());
        call(&self.vector, &mut self.failure, stages.times, states, results);
        self.has_velocities = self.has_velocities && shows_velocities(size, states, results);
        for (place, row) in rows.enumerate() {
            let pairs = stages.output(place).iter_mut().zip(results[row..].iter().step_by(size));
            pairs.for_each(|(out, value)| out.clone_from(value));
        }
    }
}

impl<T: RealField> Field<T> for Fallible<'_, T> {
    fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
        call(&self.vector, &mut self.failure, &[t], x, out);
        self.has_velocities = self.has_velocities && shows_velocities(self.size, x, out);
    }

    fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        self.rows_at_stages(0..self.size, stages);
    }

    fn split_in_halves(&mut self) -> bool {
        self.has_velocities
    }

    /// The first half takes no call, and the second checks that.
    fn half_at_stages(&mut self, half: usize, stages: &mut Stages<'_, T>) {
        let count = self.size / 2;
        if half == 1 || !self.has_velocities {
            return self.rows_at_stages(half * count..(half + 1) * count, stages);
        }
        for row in 0..count {
            let velocities = stages.input(count + row);
            stages.output(row).clone_from_slice(velocities);
        }
    }

    fn scalar(&mut self, t: T, x: &[T]) -> Option<T> {
        let mut value = T::zero();
        call(self.scalar.as_ref()?, &mut self.failure, &[t], x, std::slice::from_mut(&mut value));
        Some(value)
    }

    fn jacobian(&mut self, _: T, _: &[T], jacobian: &mut Jacobian<'_, T>) {
        jacobian.use_finite_differences();
    }

    fn sparsity(&self) -> Sparsity {
        Sparsity::dense()
    }

    fn take_failure(&mut self) -> Option<SystemError> {
        self.failure.take()
    }

    fn fork<'a>(&self) -> Box<dyn Field<T> + 'a>
    where
        Self: 'a,
    {
        Box::new(Self {
            vector: self.vector.clone(),
            scalar: self.scalar.clone(),
            failure: None,
            points: Default::default(),
            ..*self
        })
    }
}
