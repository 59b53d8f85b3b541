//! A wide step for a formula: solved in `f64`, and then refined.
//!
//! The unknowns are the slopes W at the stages, scaled as the stages are, so that those are
//! Y = Y₀ + AW. A *pass* evaluates the residual f(Y) − W in full precision, solves the
//! [linearised step](crate::system::System::linear) for it in `f64`, and adds that to W. It gains some 50
//! bits. Each increment is short, so its product with A is cheap, and in fixed point it is exact.

mod fixed_point;
mod passes;
#[cfg(test)]
mod tests;

pub(super) use fixed_point::is_moderate;

use super::kernels::Seed;
use super::stepper::{Attempt, Stepper};
use super::{Point, Polynomial, Statistics};
use crate::linalg::Rows;
use crate::linalg::lanes;
use crate::method::Hbvm;
use crate::scalar::{
    Compensated, RealField, epsilon, exact, largest_magnitude, precision_bits, simd, to_f64,
};
use crate::system::{Form, StageJacobian, System};
use fixed_point::FixedRow;
use passes::Passes;

/// With 64 bits, refined runs of Kepler's problem and of a chain of beads were no quicker.
const LEAST_BITS: usize = 80;
/// Of a Jacobian. At all stages they then take up to 2 GiB.
const MOST_ENTRIES: usize = 1 << 20;

/// A double-double's plain sweeps are in vectors. Below this degree, or with a Newton-type solver, refined
/// runs of Kepler's problem and of a stiff chain took two to three times as long.
const LEAST_SHORT_DEGREE: usize = 8;
/// The share of the narrow step's contraction that counts. The control keeps that low lest a step lose
/// digits, which the passes mend. With all of it, Hénon and Heiles's steps were a fifth shorter than accuracy allows.
const CONTRACTION_SHARE: f64 = 0.5;

/// Whether the steps of `system` can be refined. The correction that holds constraints moves with the
/// stages as much as the rate does, and the Jacobian lacks that.
pub(crate) fn is_refinable<T: RealField>(system: &System<'_, T>) -> bool {
    system.twin.is_some() && precision_bits::<T>() >= LEAST_BITS && !system.is_constrained()
}

/// The memory of the refinement.
#[derive(Clone, Debug)]
pub(super) struct Refinement<T: RealField> {
    /// The step in `f64`, its start, and the polynomial of its seed.
    narrow: Stepper<f64>,
    from: Point<f64>,
    seed: Polynomial<f64>,
    /// The same step linearised, from zero.
    linear: System<'static, f64>,
    correction: Stepper<f64>,
    origin: Point<f64>,
    rows: Vec<Row>,
    /// Those of the components' scales.
    floors: Vec<T>,
    /// f(Y) − W, scaled as W is.
    excess: Rows<T>,
    /// From the stages at which the system was evaluated to those of the slopes.
    rest: Rows<f64>,
    /// That excess as a rate.
    residual: Rows<f64>,
    digits: Vec<i64>,
}

#[derive(Clone, Debug)]
struct Row {
    stages: FixedRow,
    /// The size of its stages, or else its floor.
    scale: f64,
    /// log₂ of the last pass's relative change.
    change: f64,
    /// log₂ of what the Jacobian has made of that change for its values, and whether such a forecast has
    /// come true.
    forecast: f64,
    is_confirmed: bool,
}

impl<T: RealField> Refinement<T> {
    #[inline(always)]
    pub fn pays_for(method: Hbvm, is_newton_type: bool) -> bool {
        !simd::is_short::<T>() || (method.s() >= LEAST_SHORT_DEGREE && !is_newton_type)
    }

    #[inline(never)]
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Option<Box<Self>> {
        let twin = system.twin.as_deref().filter(|_| is_refinable(system))?;
        let jacobian =
            StageJacobian::of_formula(twin).filter(|it| it.places.len() <= MOST_ENTRIES)?;
        let (linear, size) = (System::linear(jacobian), system.size());
        let origin = Point::new(0.0, vec![0.0; system.dimension()]);
        let stages = FixedRow::new(precision_bits::<T>());
        Some(Box::new(Self {
            narrow: Stepper::new(twin, method),
            from: origin.clone(),
            seed: Polynomial::zeros(size, method.s()),
            correction: Stepper::new(&linear, method),
            linear,
            origin,
            rows: vec![
                Row { stages, scale: 0.0, change: 0.0, forecast: 0.0, is_confirmed: false };
                size
            ],
            floors: vec![T::zero(); system.dimension()],
            excess: Rows::zeros(size, method.k()),
            rest: Rows::zeros(size, method.k()),
            residual: Rows::zeros(size, method.k()),
            digits: Vec::new(),
        }))
    }

    pub fn set_k(&mut self, k: usize) {
        self.narrow.set_k(k);
        self.correction.set_k(k);
        self.excess.reset(self.rows.len(), k);
        [&mut self.rest, &mut self.residual].into_iter().for_each(|it| it.reset(it.len(), k));
    }

    /// Solves the step into `stepper`, and returns the sweeps of all kinds that it took. `None` if `f64`
    /// lacks the range or the digits for it.
    #[inline(never)]
    pub fn solve(
        &mut self,
        stepper: &mut Stepper<T>,
        attempt: &mut Attempt<'_, '_, T>,
    ) -> Option<usize> {
        // The narrow steps need no care against a drift, which the count of steps asks for.
        let mut work = Statistics { steps: attempt.statistics.steps.min(1), ..Default::default() };
        let solved = self.solve_narrowly(attempt, &mut work).and_then(|()| {
            let (workspace, work) = (&mut stepper.workspace, &mut work);
            let result = (&mut stepper.end, &mut stepper.polynomial);
            lanes::run(Passes { refinement: self, workspace, result, attempt, work })
        });
        attempt.statistics.iterations += work.iterations;
        attempt.statistics.evaluations += work.evaluations;
        solved?;
        stepper.ending = self.narrow.ending;
        if attempt.linearization.is_none() {
            stepper.ending.contraction *= CONTRACTION_SHARE;
        }
        stepper.scales.forget_floors();
        Some(work.iterations as usize)
    }

    /// Solves the step in `f64`, and linearises it.
    fn solve_narrowly(
        &mut self,
        attempt: &mut Attempt<'_, '_, T>,
        statistics: &mut Statistics,
    ) -> Option<()> {
        let Attempt { system, from, h, linearization, seed, sweeps, .. } = attempt;
        let numbers = [&*h].into_iter().chain(&from.state).chain(system.form().inverse_masses());
        numbers.into_iter().all(is_moderate).then_some(())?;
        self.from.time = Compensated::new(to_f64(&from.time.high));
        self.from.state.iter_mut().zip(&from.state).for_each(|(x, y)| *x = to_f64(y));
        if let Seed::Taylor(wide) | Seed::Polynomial(wide, _) = seed {
            self.seed.h = to_f64(&wide.h);
            let coefficients = self.seed.gamma.all_mut().iter_mut().zip(wide.gamma.all());
            coefficients.for_each(|(x, y)| *x = to_f64(y));
        }
        let h = to_f64(h);
        let narrow = Attempt {
            system: system.twin.as_deref_mut()?,
            from: &self.from,
            h,
            linearization: match linearization {
                Some(wide) => Some(wide.narrow()?),
                None => None,
            },
            correction: None,
            seed: match seed {
                Seed::Taylor(_) => Seed::Taylor(&self.seed),
                Seed::Polynomial(_, start) => Seed::Polynomial(&self.seed, to_f64(start)),
                Seed::Zero | Seed::Previewed => Seed::Zero,
            },
            sweeps: 0..sweeps.end,
            tolerance: passes::NEAR_ROUND_OFF,
            statistics,
        };
        self.narrow.solve(narrow).ok()?;
        self.narrow.linearise(&self.from, None, &mut self.linear).ok()?;

        let (floors, stages) = (self.narrow.scales.floors(), self.narrow.workspace.stages());
        self.floors.iter_mut().zip(floors).for_each(|(wide, &floor)| *wide = exact(floor));
        let (k, rows) = (self.narrow.tables().method.k(), stages.chunks_exact(self.rest.width()));
        for (((row, stages), start), floor) in
            self.rows.iter_mut().zip(rows).zip(&self.from.state).zip(floors)
        {
            row.scale = largest_magnitude(&stages[..k]).max(start.abs()).max(*floor);
            (row.change, row.forecast, row.is_confirmed) = (0.0, f64::NEG_INFINITY, false);
        }
        // A double-double holds 3 + 10⁻⁵⁵, and a force may depend on that. Fixed point would lose it.
        let keeps_any_gap = T::one() + epsilon::<T>() * epsilon() != T::one();
        let form = system.twin.as_ref()?.form();
        if keeps_any_gap && (0..self.rows.len()).any(|row| self.creeps(form, row)) {
            return None;
        }
        let factors = (0..self.rows.len()).map(|row| self.narrow.workspace.scale(row));
        self.rows.iter().map(|row| row.scale).chain(factors).all(|x| is_moderate(&x)).then_some(())
    }

    /// Whether a row of the narrow step moves, but by less than `f64` shows.
    fn creeps(&self, form: &Form<f64>, row: usize) -> bool {
        let (step, width) = (&self.narrow.workspace, self.rest.width());
        let velocity = form.free_velocity(&self.from.state, row);
        let way = (velocity * self.narrow.polynomial.h).abs()
            + largest_magnitude(&step.values()[row * width..][..width]) * step.scale(row).abs();
        way > 0.0 && way < self.from.state[row].abs() * f64::EPSILON
    }
}
