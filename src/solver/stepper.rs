//! The one step routine.

use super::convergence::{Convergence, Ending, Verdict};
use super::equations::{Equations, Workspace};
use super::{Linearization, Point, Polynomial, Seed, Statistics};
use crate::linalg::quad::{self, Kernel, Quad};
use crate::method::{Basis, Hbvm, StageTables};
use crate::scalar::RealField;
use crate::scalar::simd::own_frame;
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
            ending: Ending { noise: T::one(), contraction: 0.0, is_noisy: false },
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
        let is_default =
            self.stepper.workspace.widths() == (16, 16) && self.attempt.linearization.is_none();
        if const { Q::UNROLL } && is_default {
            self.iterate::<Q, 16>()
        } else {
            self.iterate::<Q, 0>()
        }
    }
}

impl<T: RealField> Solve<'_, '_, '_, T> {
    /// A known `WIDTH` is only for the fixed-point iteration.
    #[inline(always)]
    fn iterate<Q: Quad<T>, const WIDTH: usize>(self) -> Result<usize, Failure> {
        let Attempt { system, from, h, mut linearization, seed, sweeps, statistics } = self.attempt;
        let Stepper { workspace, end, polynomial, ending } = self.stepper;
        let mut equations = Equations::<T, Q, WIDTH>::begin(workspace, from, h);
        let (tables, method) = (equations.tables, equations.tables.method);
        let is_newton_type = WIDTH == 0 && linearization.is_some();
        let nodal = match &tables.nodal {
            Some(nodal) if !is_newton_type => Some(nodal),
            _ if WIDTH != 0 => unreachable!("the default method has nodal tables"),
            _ => None,
        };
        let mut anchor = own_frame!(equations.seed(seed, is_newton_type));
        let mut convergence =
            Convergence::new(method.s(), statistics.steps, is_newton_type, anchor);
        // The values of a seed stand in for the first evaluation of the nodal form.
        let mut has_values = anchor && nodal.is_some();
        if anchor && nodal.is_none() {
            equations.project_seed();
        }
        let mut sweep = 0;
        let verdict = loop {
            let change = if let Some(nodal) = nodal {
                if !has_values {
                    equations.evaluate(system);
                }
                if anchor {
                    own_frame!(equations.relay_accurately(nodal))
                } else {
                    own_frame!(equations.relay(nodal))
                }
            } else {
                own_frame!(equations.sweep(system, linearization.as_deref_mut(), anchor))
            };
            if std::mem::take(&mut has_values) {
                anchor = false;
                continue;
            }
            sweep += 1;
            let verdict = convergence.judge(change);
            // The derivatives inside a dual number may have converged only now.
            anchor = verdict == Verdict::Anchor || sweep == sweeps.0 * 2 / 3;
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
            Verdict::Converged if own_frame!(equations.finish(end)) => {
                polynomial.h = equations.h.clone();
                match nodal {
                    Some(_) => equations.project_values(polynomial),
                    None => equations.write_gamma(polynomial),
                }
                Ok(sweep)
            }
            Verdict::Diverged if is_newton_type => Err(Failure::NewtonDiverged),
            Verdict::Diverged => Err(Failure::FixedPointDiverged),
            _ => Err(Failure::NonFinite),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::quad::Portable;
    use crate::scalar::{DoubleDouble, epsilon, ratio};

    fn fast_kernels_agree_with_portable_ones<T: RealField>() {
        let cubic = |_, q: &[T], force: &mut [T]| {
            (0..q.len()).for_each(|i| force[i] = -q[(i + 1) % q.len()].clone().powi(3));
        };
        let from = Point::new(T::zero(), (1..=6).map(|i| ratio(i, 7)).collect());
        for mut system in [System::ode(6, cubic), System::separable(3, |_, _| T::zero(), cubic)] {
            for (k, s) in [(1, 1), (5, 2), (7, 5), (16, 16), (29, 23)] {
                let [fast, portable] = [true, false].map(|is_fast| {
                    let mut stepper = Stepper::new(&system, Hbvm::new(k, s).unwrap());
                    let attempt = Attempt {
                        system: &mut system,
                        from: &from,
                        h: ratio(1, 3),
                        linearization: None,
                        seed: Seed::Zero,
                        sweeps: (0, 200),
                        statistics: &mut Statistics::default(),
                    };
                    let solve = Solve { stepper: &mut stepper, attempt };
                    if is_fast { quad::run(solve) } else { solve.run::<Portable<T>>() }.unwrap();
                    stepper.end.state
                });
                assert_ne!(fast, from.state);
                for (a, b) in fast.into_iter().zip(portable) {
                    assert!((a - b).abs() <= epsilon::<T>() * ratio(2, 1), "HBVM({k},{s})");
                }
            }
        }
    }

    #[test]
    fn kernels_agree() {
        fast_kernels_agree_with_portable_ones::<f64>();
        fast_kernels_agree_with_portable_ones::<DoubleDouble>();
    }
}
