//! Which solver takes a step, and when its Jacobian is renewed.

use crate::integrator::builder::Settings;
use crate::integrator::shadow::Shadow;
use crate::scalar::{RealField, precision_bits};
use crate::solver::{
    Attempt, Fault, Linearization, NewtonSettings, Point, Seed, Solver, Statistics, Stepper,
    sweep_limit,
};
use crate::system::{Shape, System};
use crate::{Failure, InputError};

/// An adaptive run turns to a Newton-type solver when failures of the fixed-point iteration
/// outweigh its successes by this much. One failure usually means that the step was too long.
const FAILURE_WEIGHT: u32 = 8;
const STIFF_ABOVE: u32 = 2 * FAILURE_WEIGHT;
/// Steps between two tries of the fixed-point iteration on a stiff problem.
const FIRST_WAIT: u32 = 4;
const LONGEST_WAIT: u32 = 128;

/// A step to be solved.
pub(in crate::integrator) struct Request<'r, 'a, T: RealField> {
    pub system: &'r mut System<'a, T>,
    pub stepper: &'r mut Stepper<T>,
    pub shadow: Option<&'r mut Shadow<T>>,
    pub from: &'r Point<T>,
    pub h: &'r T,
    pub seed: Seed<'r, T>,
    pub statistics: &'r mut Statistics,
}

/// What the choice has learned from the steps so far.
#[derive(Clone, Debug, Default)]
pub(in crate::integrator) struct History {
    pub is_stiff: bool,
    pub failures: u32,
    /// The steps before the last failure. Only one failure a step counts, and none in the first.
    pub failed_after: u64,
    pub wait: u32,
    pub waited: u32,
    /// The sweeps that a step took with a new Jacobian, and those that its ageing has added.
    pub fresh_sweeps: u32,
    pub extra_sweeps: u32,
}

#[derive(Debug)]
pub(in crate::integrator) struct SolverChoice<T: RealField> {
    settings: NewtonSettings,
    is_adaptive: bool,
    /// The most sweeps of a fixed-point iteration that is still worth its while, and of any.
    quick_sweeps: usize,
    most_sweeps: usize,
    linearization: Option<Box<Linearization<T>>>,
    pub history: History,
    /// Where the Jacobian was evaluated, and the step that it was factored for.
    pub jacobian_at: Option<(Point<T>, T)>,
}

impl<T: RealField> SolverChoice<T> {
    pub fn new(
        system: &System<'_, T>,
        settings: &Settings<T>,
        s: usize,
    ) -> Result<Self, InputError> {
        let bits = precision_bits::<T>();
        let is_stiff = !matches!(settings.solver, Solver::Auto | Solver::FixedPoint);
        let is_second_order = system.shape() == Shape::Separable;
        let mut choice = Self {
            settings: settings.newton(s),
            is_adaptive: settings.step.is_none(),
            // A sweep in second-order form does the work of two.
            quick_sweeps: 8 + if is_second_order { bits / 2 } else { bits },
            most_sweeps: sweep_limit(bits),
            linearization: None,
            history: History { is_stiff, ..History::default() },
            jacobian_at: None,
        };
        if is_stiff {
            choice.allocate(system)?;
        }
        Ok(choice)
    }

    pub fn allocate(
        &mut self,
        system: &System<'_, T>,
    ) -> Result<&mut Linearization<T>, InputError> {
        let linearization = match self.linearization.take() {
            Some(linearization) => linearization,
            None => Box::new(Linearization::new(system, self.settings)?),
        };
        Ok(self.linearization.insert(linearization))
    }

    pub fn present(&self) -> Solver {
        match &self.linearization {
            Some(linearization) if self.history.is_stiff => linearization.solver(),
            _ => Solver::FixedPoint,
        }
    }

    /// Turns to a Newton-type solver, if the choice is open.
    pub fn turn_stiff(&mut self) -> bool {
        let is_open = self.settings.solver == Solver::Auto;
        if is_open {
            let history = &mut self.history;
            (history.is_stiff, history.waited) = (true, 0);
            history.wait = (2 * history.wait).clamp(FIRST_WAIT, LONGEST_WAIT);
        }
        is_open
    }

    /// Forgets all earlier steps, and begins the next with `solver`.
    pub fn restart_as(&mut self, solver: Solver) {
        let is_stiff = solver != Solver::FixedPoint;
        self.history = History { is_stiff, wait: FIRST_WAIT, ..History::default() };
        self.jacobian_at.iter_mut().for_each(|(_, h)| h.set_zero());
    }

    #[inline]
    pub fn solve(&mut self, mut request: Request<'_, '_, T>) -> Result<(), Fault> {
        match self.settings.solver {
            Solver::Auto => self.solve_automatically(&mut request),
            Solver::FixedPoint => Ok(request.iterate(None, self.most_sweeps).map(drop)?),
            _ => self.solve_by_newton_type(&mut request),
        }
    }

    #[inline]
    fn solve_automatically(&mut self, request: &mut Request<'_, '_, T>) -> Result<(), Fault> {
        let history = &mut self.history;
        history.waited += u32::from(history.is_stiff);
        if !history.is_stiff || history.waited > history.wait {
            // To return, it has to be clearly quick, or the two solvers would alternate.
            let sweeps =
                if history.is_stiff { self.quick_sweeps * 5 / 8 } else { self.quick_sweeps };
            let Err(cause) = request.iterate(None, sweeps) else {
                history.is_stiff = false;
                history.failures = history.failures.saturating_sub(1);
                history.wait = history.wait.saturating_sub(1);
                return Ok(());
            };
            if self.is_adaptive && !history.is_stiff {
                let steps = request.statistics.steps;
                if steps > history.failed_after && cause != Failure::NonFinite {
                    (history.failures, history.failed_after) =
                        (history.failures + FAILURE_WEIGHT, steps);
                }
                if history.failures <= STIFF_ABOVE {
                    return Err(cause.into());
                }
            }
            (history.failures, history.waited) = (0, 0);
            history.wait = (2 * history.wait).clamp(FIRST_WAIT, LONGEST_WAIT);
        }
        self.fall_back(request)
    }

    #[inline(never)]
    fn fall_back(&mut self, request: &mut Request<'_, '_, T>) -> Result<(), Fault> {
        let fault = match self.solve_by_newton_type(request) {
            Ok(()) => {
                self.history.is_stiff = true;
                return Ok(());
            }
            Err(fault) => fault,
        };
        match &fault {
            Fault::Input(error) if !matches!(**error, InputError::TooLarge { .. }) => Err(fault),
            Fault::Input(_) if self.is_adaptive => {
                self.history.is_stiff = false;
                Err(Failure::FixedPointDiverged.into())
            }
            Fault::Step(_) if self.is_adaptive => Err(fault),
            // A fixed step has nothing else to try, so even a slow iteration will do.
            _ => {
                request.iterate(None, self.most_sweeps).map_err(|_| fault)?;
                self.history.is_stiff = false;
                Ok(())
            }
        }
    }

    #[inline(never)]
    fn solve_by_newton_type(&mut self, request: &mut Request<'_, '_, T>) -> Result<(), Fault> {
        // A fixed solver with a fixed step is an experiment: it gets a new Jacobian every step.
        let may_keep = self.is_adaptive || self.settings.solver == Solver::Auto;
        let (s, most_sweeps) = (self.settings.s, self.most_sweeps);
        let is_factored = self.jacobian_at.as_ref().is_some_and(|(_, h)| h == request.h);
        let history = self.history.clone();
        let linearization = self.allocate(request.system)?;
        // A Jacobian is renewed once the sweeps lost to its age would have paid for that.
        let cost = linearization.factorization_cost(s);
        if may_keep && is_factored && history.extra_sweeps as usize <= cost {
            let patience = 2 * history.fresh_sweeps as usize + cost;
            if let Ok(sweeps) = request.iterate(Some(linearization), patience.min(most_sweeps)) {
                self.history.extra_sweeps += (sweeps as u32).saturating_sub(history.fresh_sweeps);
                return Ok(());
            }
        }

        let factored =
            linearization.renew(request.system, request.from, request.h, request.statistics);
        let solved = factored.and_then(|()| Ok(request.iterate(Some(linearization), most_sweeps)?));
        let (point, h) = self.jacobian_at.get_or_insert_with(|| (request.from.clone(), T::zero()));
        point.copy_from(request.from);
        *h = if solved.is_ok() { request.h.clone() } else { T::zero() };
        (self.history.fresh_sweeps, self.history.extra_sweeps) = (solved? as u32, 0);
        Ok(())
    }
}

impl<T: RealField> Request<'_, '_, T> {
    /// Runs one solver, and again from zero if an extrapolated seed fails. Returns the sweeps.
    #[inline]
    fn iterate(
        &mut self,
        mut linearization: Option<&mut Linearization<T>>,
        most_sweeps: usize,
    ) -> Result<usize, Failure> {
        let mut solve = |stepper: &mut Stepper<T>, from: &Point<T>, seed, sweeps| {
            stepper.solve(Attempt {
                system: self.system,
                from,
                h: self.h.clone(),
                linearization: linearization.as_deref_mut(),
                seed,
                sweeps,
                statistics: self.statistics,
            })
        };
        let mut sweeps = (0, most_sweeps);
        if let Some(shadow) = &mut self.shadow {
            shadow.place_near(self.from);
            let taken = solve(self.stepper, &shadow.start, Seed::Zero, sweeps)?;
            sweeps.0 = Shadow::<T>::sweeps_for_derivatives(taken);
            sweeps.1 += sweeps.0;
            std::mem::swap(&mut shadow.end, &mut self.stepper.end);
            std::mem::swap(&mut shadow.polynomial, &mut self.stepper.polynomial);
            // Derivatives get no seed: those of an equilibrium would extrapolate unchecked.
            let ending = self.stepper.ending.clone();
            let taken = solve(self.stepper, self.from, Seed::Zero, sweeps)?;
            self.stepper.ending = ending;
            return Ok(taken);
        }
        match (solve(self.stepper, self.from, self.seed.clone(), sweeps), &self.seed) {
            (Err(_), Seed::Polynomial(..)) => solve(self.stepper, self.from, Seed::Zero, sweeps),
            (result, _) => result,
        }
    }
}
