//! Lyapunov exponents, by making the tangents orthonormal again after each step.

use super::run::TangentRun;
use super::{Sensitivity, check_size};
use crate::ensemble::perturb;
use crate::integrator::Warning;
use crate::linalg::add_multiple;
use crate::scalar::{RealField, epsilon, exact, norm, sort_by, to_f64};
use crate::solver::Point;
use crate::system::StageJacobian;
use crate::{Error, Events, FormulaError, InputError, Statistics, System};

/// In units of ε: the increment at which the iteration for a tangent stops. What that leaves may have
/// one sign in all steps, but an exponent is a mean, in which it does not add up.
const TOLERANCE: f64 = 4.0;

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
        sensitivity: &Sensitivity<'a, T>,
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
        let mut run = sensitivity.run(
            system.clone(),
            (time.clone(), state.clone()),
            vec![state.clone(); count],
            epsilon::<T>() * exact(TOLERANCE),
        )?;
        let mut jacobian = StageJacobian::new(&system, &state, u128::MAX)?;
        let units = balance(size, &jacobian.of_rate(time.clone(), &state)?);
        // Random directions, since an axis may lie where the fastest growth never shows.
        let directions = perturb(&vec![T::zero(); size * count], T::one(), 0, 0);
        for (tangent, direction) in
            run.integrator.tangents_mut().iter_mut().zip(directions.chunks(size))
        {
            tangent.state =
                direction.iter().zip(&units).map(|(x, unit)| x.clone() * unit.clone()).collect();
        }
        let mut this = Self { run, units, since: time, growths: vec![T::zero(); count] };
        this.orthonormalise();
        this.restart_average();
        Ok(this)
    }

    /// Follows the changes of state that these events make, as a [`FlowRun`](super::FlowRun::with_events)
    /// does. None of them stops the run.
    ///
    /// # Errors
    /// If a constant in a derivative is not finite.
    pub fn with_events(mut self, events: Events<'a, T>) -> Result<Self, FormulaError> {
        self.run.set_events(events.only_changes()).map(|()| self)
    }

    /// By Gram and Schmidt, in the units. A tangent that an event has wiped out stays zero.
    fn orthonormalise(&mut self) {
        let tangents = self.run.integrator.tangents_mut();
        for (index, growth) in self.growths.iter_mut().enumerate() {
            let (earlier, [Point { state, low, .. }, ..]) = tangents.split_at_mut(index) else {
                break;
            };
            state.iter_mut().zip(&self.units).for_each(|(v, unit)| *v /= unit.clone());
            // A second round removes what the rounding of the first has left.
            for other in earlier.iter().chain(&*earlier) {
                let pairs = state.iter().zip(&other.state);
                let share = pairs.fold(T::zero(), |sum, (a, b)| sum - a.clone() * b.clone());
                add_multiple(state, share, &other.state);
            }
            let length = norm(state.iter().cloned());
            *growth += length.clone().ln();
            if !length.is_zero() {
                state.iter_mut().for_each(|v| *v /= length.clone());
            }
            low.fill(T::zero());
        }
        for tangent in tangents {
            tangent.state.iter_mut().zip(&self.units).for_each(|(v, unit)| *v *= unit.clone());
        }
    }

    /// Takes one step toward `target`. Returns false if the time already is `target`.
    ///
    /// # Errors
    /// As for [`FlowRun::step_toward`](super::FlowRun::step_toward).
    pub fn step_toward(&mut self, target: T) -> Result<bool, Error> {
        if !self.run.step_toward(target)? {
            return Ok(false);
        }
        self.run.integrator.watch_modes();
        self.run.occurrences.clear();
        self.orthonormalise();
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
        self.run.integrator.state()
    }

    /// The reasons so far to doubt the exponents.
    pub fn warnings(&self) -> Vec<Warning> {
        self.run.integrator.warnings().to_vec()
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
    for (row, column, value) in
        entries.iter().filter(|(row, column, value)| row != column && !value.is_zero())
    {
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
