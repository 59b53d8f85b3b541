//! The one step routine.

use super::convergence::{Convergence, Ending, Verdict};
use super::equations::{Equations, Workspace};
use super::{Linearization, Point, Polynomial, Seed, Statistics};
use crate::linalg::quad::{self, Kernel, Quad};
use crate::method::{Basis, Hbvm, StageTables};
use crate::scalar::RealField;
use crate::system::System;
use crate::{Error, Failure, InputError, RunError};

/// Why an attempt at a step failed.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// Another step or solver may do.
    Step(Failure),
    /// Nothing will.
    Input(Box<InputError>),
}

impl Fault {
    /// The error of a run that has come to `time` in so many `steps`.
    pub fn at<T: RealField>(self, time: &T, steps: u64) -> Error {
        match self {
            Self::Step(cause) => RunError::new(time, steps, cause).into(),
            Self::Input(error) => Error::Input(*error),
        }
    }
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
    workspace: Workspace<T>,
    pub end: Point<T>,
    pub polynomial: Polynomial<T>,
    pub ending: Ending<T>,
}

impl<T: RealField> Stepper<T> {
    pub fn new(system: &System<'_, T>, method: Hbvm) -> Self {
        Self {
            workspace: Workspace::new(system, method),
            end: Point::new(T::zero(), vec![T::zero(); system.dimension()]),
            polynomial: Polynomial::zeros(system.size(), method.s()),
            ending: Ending { noise: T::one(), contraction: 0.0 },
        }
    }

    #[inline(always)]
    pub fn tables(&self) -> &StageTables<T> {
        &self.workspace.tables
    }

    pub fn basis(&self) -> &Basis<T> {
        &self.tables().basis
    }

    pub fn set_k(&mut self, k: usize) {
        if k != self.tables().method.k() {
            self.workspace.set_method(self.tables().method.with_k(k));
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
        let is_default_size = self.stepper.workspace.widths() == (16, 16);
        if self.attempt.linearization.is_some() {
            self.iterate::<Q, 0, true>()
        } else if const { Q::UNROLL } && is_default_size {
            self.iterate::<Q, 16, false>()
        } else {
            self.iterate::<Q, 0, false>()
        }
    }
}

impl<T: RealField> Solve<'_, '_, '_, T> {
    #[inline(always)]
    fn iterate<Q: Quad<T>, const WIDTH: usize, const NEWTON: bool>(self) -> Result<usize, Failure> {
        let Attempt { system, from, h, mut linearization, seed, sweeps, statistics } = self.attempt;
        let Stepper { workspace, end, polynomial, ending } = self.stepper;
        let mut equations = Equations::<T, Q, WIDTH>::begin(workspace, from, h);
        let method = equations.tables.method;
        let mut anchor = equations.seed(seed, NEWTON);
        let mut convergence = Convergence::new(method.s(), statistics.steps, NEWTON, anchor);
        let mut sweep = 0;
        let verdict = loop {
            sweep += 1;
            if anchor {
                equations.anchor_stages(NEWTON);
            }
            equations.evaluate(system);
            if anchor {
                equations.anchor_residual();
            } else {
                equations.project(NEWTON);
            }
            let change = match &mut linearization {
                Some(linearization) if NEWTON => {
                    let increments =
                        linearization.solve(equations.residual, equations.inverse_masses);
                    equations.consume(increments);
                    equations.advance(Some(increments))
                }
                _ => equations.advance(None),
            };
            let verdict = convergence.judge(change);
            anchor = verdict == Verdict::Anchor;
            match verdict {
                Verdict::Converged if sweep >= sweeps.0 => break verdict,
                Verdict::Diverged | Verdict::NonFinite => break verdict,
                _ if sweep >= sweeps.1 => break Verdict::Diverged,
                _ => {}
            }
        };
        *ending = convergence.ending();
        statistics.iterations += sweep as u64;
        statistics.evaluations += (sweep * method.k()) as u64;
        match verdict {
            Verdict::Converged if equations.finish(end, polynomial) => Ok(sweep),
            Verdict::Diverged if NEWTON => Err(Failure::NewtonDiverged),
            Verdict::Diverged => Err(Failure::FixedPointDiverged),
            _ => Err(Failure::NonFinite),
        }
    }
}
