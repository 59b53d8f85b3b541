//! The one step routine.

use super::convergence::{Convergence, Verdict};
use super::equations::{Equations, Point};
use super::{Linearization, Polynomial, Statistics};
use crate::linalg::quad::{self, Kernel, Quad};
use crate::method::{Basis, Hbvm, StageTables};
use crate::scalar::RealField;
use crate::system::System;
use crate::{Failure, InputError};

/// Why an attempt at a step failed.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// Another step or solver may do.
    Step(Failure),
    /// Nothing will.
    Input(Box<InputError>),
}

impl From<Failure> for Fault {
    fn from(cause: Failure) -> Self {
        Self::Step(cause)
    }
}

impl From<InputError> for Fault {
    fn from(error: InputError) -> Self {
        Self::Input(Box::new(error))
    }
}

/// What the iteration starts from.
#[derive(Clone, Debug)]
pub(crate) enum Seed<'r, T: RealField> {
    Zero,
    /// y′ at the start, held constant. A Newton-type solver starts from zero instead, since that
    /// would throw a stiff mode far off.
    Rate(&'r [T]),
    /// A polynomial, and the fraction of its step at which this one begins.
    Polynomial(&'r Polynomial<T>, T),
}

/// One attempt at a step.
pub(crate) struct Attempt<'r, 'a, T: RealField> {
    pub system: &'r mut System<'a, T>,
    pub from: &'r Point<T>,
    pub h: T,
    /// Factored for `h`; `None` for the fixed-point iteration.
    pub linearization: Option<&'r mut Linearization<T>>,
    pub seed: Seed<'r, T>,
    /// The fewest and the most sweeps.
    pub sweeps: (usize, usize),
    pub statistics: &'r mut Statistics,
}

/// Solves steps, and holds the result of the last.
#[derive(Debug)]
pub(crate) struct Stepper<T: RealField> {
    equations: Equations<T>,
    pub end: Point<T>,
    pub polynomial: Polynomial<T>,
}

impl<T: RealField> Stepper<T> {
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Self {
        Self {
            equations: Equations::new(system, method),
            end: Point::new(T::zero(), vec![T::zero(); system.dimension()]),
            polynomial: Polynomial::zeros(system.size(), method.s()),
        }
    }

    #[inline(always)]
    pub fn tables(&self) -> &StageTables<T> {
        &self.equations.tables
    }

    pub fn basis(&self) -> &Basis<T> {
        &self.tables().basis
    }

    pub fn set_k(&mut self, k: usize) {
        if k != self.tables().method.k() {
            self.equations.set_method(self.tables().method.with_k(k));
        }
    }

    /// Solves a step into `end` and `polynomial`, and returns the sweeps that it took.
    pub fn solve(&mut self, attempt: Attempt<'_, '_, T>) -> Result<usize, Failure> {
        quad::run(Solve { stepper: self, attempt })
    }
}

struct Solve<'s, 'r, 'a, T: RealField> {
    stepper: &'s mut Stepper<T>,
    attempt: Attempt<'r, 'a, T>,
}

impl<T: RealField> Kernel<T> for Solve<'_, '_, '_, T> {
    type Output = Result<usize, Failure>;

    #[inline(always)]
    fn run<Q: Quad<T>>(self) -> Self::Output {
        let equations = &self.stepper.equations;
        if const { Q::UNROLL } && (equations.stages.width(), equations.anchor.width()) == (16, 16) {
            self.iterate::<Q, 16>()
        } else {
            self.iterate::<Q, 0>()
        }
    }
}

impl<T: RealField> Solve<'_, '_, '_, T> {
    #[inline(always)]
    fn iterate<Q: Quad<T>, const WIDTH: usize>(self) -> Result<usize, Failure> {
        let Attempt { system, from, h, mut linearization, seed, sweeps, statistics } = self.attempt;
        let Stepper { equations, end, polynomial } = self.stepper;
        let method = equations.tables.method;
        let is_newton_type = linearization.is_some();
        let diverged =
            if is_newton_type { Failure::NewtonDiverged } else { Failure::FixedPointDiverged };

        equations.begin(from, &h, system.inverse_masses());
        match &seed {
            Seed::Polynomial(polynomial, offset) => equations.guess_from::<Q>(polynomial, offset),
            Seed::Rate(rate) if !is_newton_type && method.s() > 1 => {
                equations.guess_constant(from, rate);
            }
            _ => equations.guess_zero(from, system.inverse_masses(), is_newton_type),
        }
        let mut anchor = matches!(seed, Seed::Polynomial(..));
        let mut convergence = Convergence::new(method.s(), statistics.steps, anchor);
        for sweep in 1..=sweeps.1 {
            statistics.iterations += 1;
            statistics.evaluations += method.k() as u64;
            if anchor {
                equations.anchor::<Q, WIDTH>(from, system.inverse_masses(), is_newton_type);
            }
            equations.evaluate(system);
            if anchor {
                equations.project_accurately::<Q, WIDTH>();
            } else {
                equations.project::<Q, WIDTH>(is_newton_type);
            }
            let mut increments = None;
            if let Some(linearization) = &mut linearization {
                let solution = linearization.solve(&equations.residual, system.inverse_masses());
                equations.consume(solution, system.inverse_masses());
                increments = Some(solution);
            }
            let verdict = convergence.judge(equations.advance::<Q, WIDTH>(increments));
            anchor = verdict == Verdict::Anchor;
            match verdict {
                Verdict::Converged if sweep >= sweeps.0 => {
                    equations.finish(from, system.inverse_masses(), end, polynomial);
                    let is_finite = end.state.iter().all(T::is_finite);
                    return if is_finite { Ok(sweep) } else { Err(Failure::NonFinite) };
                }
                Verdict::Diverged => return Err(diverged),
                Verdict::NonFinite => return Err(Failure::NonFinite),
                _ => {}
            }
        }
        Err(diverged)
    }
}
