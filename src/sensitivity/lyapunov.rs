//! Lyapunov exponents, by making the tangents orthonormal again after each step.

use nalgebra::DMatrix;

use super::linearisation::Linearisation;
use super::tangent::{TangentRun, check_size};
use crate::ensemble::perturb;
use crate::integrator::Warning;
use crate::scalar::{RealField, exact, sort_by, to_f64};
use crate::{Builder, Error, InputError, Statistics, System};

/// Balancing settles in a few sweeps, and any of its stages gives a valid norm.
const MOST_SWEEPS: usize = 32;

/// A run that measures Lyapunov exponents, from [`Sensitivity::lyapunov`](super::Sensitivity::lyapunov).
///
/// ```
/// use hbvm::{Formula, sensitivity::Sensitivity};
///
/// let saddle = Formula::ode(["x", "y"], ["x + 5*y", "-3*y"])?;
/// let mut run = Sensitivity::<f64>::new(&saddle).lyapunov(2, 0.0, [0.0, 0.0])?;
/// run.advance_to(10.0)?;
/// run.restart_average();
/// run.advance_to(20.0)?;
/// assert!((run.exponents()[0] - 1.0).abs() + (run.exponents()[1] + 3.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Lyapunov<'a, T: RealField> {
    run: TangentRun<'a, T>,
    /// The unit of each component in the norm.
    units: Vec<T>,
    since: T,
    /// The logarithm of each tangent's growth since then.
    growths: Vec<T>,
}

impl<'a, T: RealField> Lyapunov<'a, T> {
    pub(super) fn new(
        builder: &Builder<'a, T>,
        system: System<'a, T>,
        (time, state): (T, Vec<T>),
        count: usize,
    ) -> Result<Self, Error> {
        let size = state.len();
        if !(1..=size).contains(&count) {
            let requirement = format!("must be from 1 to the dimension, {size}");
            return Err(InputError::out_of_range("the number of exponents", requirement).into());
        }
        check_size(size, count)?;
        let units =
            balance(size, &Linearisation::new(system.clone(), time.clone(), &state)?.entries);
        // Random directions, since an axis may lie where the fastest growth never shows.
        let directions = perturb(&vec![T::zero(); size * count], T::one(), 0, 0);
        let frame = DMatrix::from_vec(size, count, directions).qr().q();
        let entry = |row: usize, column| frame[(row, column)].clone() * units[row].clone();
        let run = TangentRun::new(builder, system, (time.clone(), state), count, entry)?;
        Ok(Self { run, units, since: time, growths: vec![T::zero(); count] })
    }

    /// Takes one step toward `target`. Returns false if the time already is `target`.
    ///
    /// # Errors
    /// As for [`Sensitivity::flow`](super::Sensitivity::flow).
    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        if !self.run.step_toward(target)? {
            return Ok(false);
        }
        self.run.integrator.watch_modes();
        let tangents = self.run.tangents().map_with_location(|i, _, v| v / self.units[i].clone());
        let (frame, triangle) = tangents.qr().unpack();
        for (index, growth) in self.growths.iter_mut().enumerate() {
            *growth += triangle[(index, index)].clone().abs().ln();
        }
        self.run.set_tangents(&frame.map_with_location(|i, _, v| v * self.units[i].clone()))?;
        Ok(true)
    }

    /// Steps until the time is `target`.
    ///
    /// # Errors
    /// As for [`step_toward`](Self::step_toward).
    pub fn advance_to(&mut self, target: T) -> Result<(), Error> {
        while self.step_toward(target.clone())? {}
        Ok(())
    }

    /// Leaves the time so far out of the average, as a transient.
    pub fn restart_average(&mut self) {
        self.since = self.time();
        self.growths.fill(T::zero());
    }

    /// The mean rates of growth in the direction of the run, the largest first. They are zero
    /// until time has passed.
    pub fn exponents(&self) -> Vec<T> {
        let span = (self.time() - self.since.clone()).abs();
        let span = if span.is_zero() { T::one() } else { span };
        let mut exponents: Vec<_> = self.growths.iter().map(|g| g.clone() / span.clone()).collect();
        sort_by(&mut exponents, |a, b| to_f64(b).total_cmp(&to_f64(a)));
        exponents
    }

    /// The present time.
    pub fn time(&self) -> T {
        self.run.integrator.time()
    }

    /// The present state.
    pub fn state(&self) -> &[T] {
        self.run.state()
    }

    /// The reasons so far to doubt the exponents.
    pub fn warnings(&self) -> Vec<Warning> {
        // The others are about the components of the tangents, which the caller does not know.
        let warnings = self.run.integrator.warnings().iter().copied();
        warnings.filter(|warning| matches!(warning, Warning::UnresolvedMode { .. })).collect()
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.run.integrator.statistics()
    }
}

/// Powers of two that give each component's row and column of the Jacobian the same weight, as in
/// Osborne's balancing. In SI units, a plain norm would see only the coordinates or the momenta.
fn balance<T: RealField>(size: usize, entries: &[(usize, usize, T)]) -> Vec<T> {
    let mut links = vec![[Vec::new(), Vec::new()]; size];
    for (row, column, value) in entries.iter().filter(|(row, column, _)| row != column) {
        let octaves = to_f64(&value.clone().abs().log2());
        links[*row][0].push((*column, octaves));
        links[*column][1].push((*row, -octaves));
    }
    let mut octaves = vec![0.0; size];
    for _ in 0..MOST_SWEEPS {
        for (index, [row, column]) in links.iter().enumerate() {
            let unit = |&(other, link): &(usize, f64)| octaves[other] + link;
            let inflow = row.iter().map(unit).fold(f64::NEG_INFINITY, f64::max);
            let middle = (inflow + column.iter().map(unit).fold(f64::INFINITY, f64::min)) / 2.0;
            if middle.is_finite() {
                octaves[index] = middle;
            }
        }
    }
    octaves.into_iter().map(|octaves: f64| exact(octaves.round().exp2())).collect()
}
