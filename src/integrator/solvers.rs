//! Running a solver on a step, and keeping its Jacobian for as long as that pays.

use std::ops::Range;

use super::neighbour::Neighbour;
use super::settings::Settings;
use super::tangents::Passage;
use crate::scalar::{RealField, precision_bits, to_f64};
use crate::solver::{
    Attempt, Conservation, Correction, Fault, Linearization, NewtonSettings, Point, Price, Seed,
    Solver, Statistics, Stepper, sweep_limit,
};
use crate::system::System;
use crate::{Failure, InputError};

/// A step to be solved.
pub(super) struct Request<'r, 'a, T: RealField> {
    pub system: &'r mut System<'a, T>,
    pub stepper: &'r mut Stepper<T>,
    pub neighbour: Option<&'r mut Neighbour<T>>,
    pub passage: Option<Passage<'r, 'a, T>>,
    pub conservation: Option<&'r mut Conservation<T>>,
    pub from: &'r Point<T>,
    pub h: &'r T,
    pub seed: Seed<'r, T>,
    pub tolerance: T,
    pub statistics: &'r mut Statistics,
}

/// A Jacobian that is factored.
#[derive(Clone, Debug)]
pub(super) struct Factored<T> {
    /// Where it was evaluated, and the step that it serves; zero if none.
    pub at: Point<T>,
    pub h: T,
    /// The sweeps that a step took when it was new, and those that its ageing has added.
    pub fresh_sweeps: usize,
    pub extra_sweeps: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Solvers<T: RealField> {
    settings: NewtonSettings,
    keeps_jacobians: bool,
    /// The most sweeps of a fixed-point iteration that is still worth its while, and of any.
    quick_sweeps: usize,
    most_sweeps: usize,
    quote: Option<Price>,
    pub linearization: Option<Box<Linearization<T>>>,
    pub factored: Option<Factored<T>>,
}

impl<T: RealField> Solvers<T> {
    pub fn new(
        system: &System<'_, T>,
        settings: &Settings<T>,
        s: usize,
    ) -> Result<Self, InputError> {
        let bits = precision_bits::<T>();
        let most_sweeps = sweep_limit(bits);
        // A bit a sweep, or two in second-order form.
        let quick_sweeps = 8 + bits / (1 + usize::from(system.form().is_second_order()));
        let mut solvers = Self {
            settings: settings.newton(s),
            // A fixed solver with a fixed step is an experiment: it gets a new Jacobian every step.
            keeps_jacobians: settings.step.is_none() || settings.solver == Solver::Auto,
            quick_sweeps: if settings.solver == Solver::Auto { quick_sweeps } else { most_sweeps },
            most_sweeps,
            quote: None,
            linearization: None,
            factored: None,
        };
        if settings.is_always_stiff() {
            solvers.allocate(system)?;
        }
        Ok(solvers)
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

    /// The solver of an attempt that `is_stiff` or not.
    pub fn name(&self, is_stiff: bool) -> Solver {
        let linearization = self.linearization.as_ref().filter(|_| is_stiff);
        linearization.map_or(Solver::FixedPoint, |linearization| linearization.solver())
    }

    pub fn price(&mut self, system: &System<'_, T>) -> Price {
        *self.quote.get_or_insert_with(|| Price::quote(system, self.settings))
    }

    /// In sweeps of the fixed-point iteration: what was done between two readings of the counters.
    #[inline]
    pub fn work(&self, is_stiff: bool, earlier: &Statistics, later: &Statistics) -> f64 {
        let sweeps = (later.iterations - earlier.iterations) as f64;
        match &self.linearization {
            Some(linearization) if is_stiff => {
                let factorizations = (later.jacobians - earlier.jacobians) as f64;
                sweeps * linearization.price.sweep
                    + factorizations * linearization.price.factorization
            }
            _ => sweeps,
        }
    }

    /// Solves with the one kind of solver.
    #[inline]
    pub fn solve(&mut self, request: &mut Request<'_, '_, T>, is_stiff: bool) -> Result<(), Fault> {
        if is_stiff {
            return self.solve_by_newton_type(request);
        }
        Ok(request.iterate(None, self.quick_sweeps).map(drop)?)
    }

    /// Solves a step whose length cannot change, with every solver that the user left open.
    /// Returns whether a Newton-type solver did it.
    #[inline]
    pub fn solve_by_any(
        &mut self,
        request: &mut Request<'_, '_, T>,
        starts_stiff: bool,
    ) -> Result<bool, Fault> {
        let fault = match self.solve(request, starts_stiff) {
            Ok(()) => return Ok(starts_stiff),
            Err(fault) if self.settings.solver != Solver::Auto => return Err(fault),
            Err(fault) if starts_stiff => fault,
            Err(_) => match self.solve_by_newton_type(request) {
                Ok(()) => return Ok(true),
                Err(fault) => fault,
            },
        };
        match &fault {
            Fault::Input(error) if !matches!(**error, InputError::TooLarge { .. }) => Err(fault),
            // There is nothing else to try, so even a slow iteration will do.
            _ => request.iterate(None, self.most_sweeps).map(|_| false).map_err(|_| fault),
        }
    }

    #[inline(never)]
    fn solve_by_newton_type(&mut self, request: &mut Request<'_, '_, T>) -> Result<(), Fault> {
        self.allocate(request.system)?;
        let Some(linearization) = self.linearization.as_deref_mut() else { unreachable!() };
        let factored = self.factored.get_or_insert_with(|| Factored {
            at: request.from.clone(),
            h: T::zero(),
            fresh_sweeps: 0,
            extra_sweeps: 0,
        });
        // A Jacobian is renewed once the sweeps lost to its age would have paid for that.
        let cost = (linearization.price.factorization / linearization.price.sweep).ceil() as usize;
        // One that served badly when it was new will not serve again.
        let was_good = factored.fresh_sweeps as f64 <= 2.0 * linearization.price.count;
        if self.keeps_jacobians
            && was_good
            && factored.h == *request.h
            && factored.extra_sweeps <= cost
        {
            let patience = (factored.fresh_sweeps * 3 / 2 + 2 * cost).min(self.most_sweeps);
            if let Ok(sweeps) = request.iterate(Some(linearization), patience) {
                // One sweep more or less is chance.
                factored.extra_sweeps += sweeps.saturating_sub(factored.fresh_sweeps + 1);
                return Ok(());
            }
        }
        factored.at.copy_from(request.from);
        (factored.h, factored.fresh_sweeps, factored.extra_sweeps) = (T::zero(), 0, 0);
        linearization.renew(
            request.system,
            (request.from, request.h),
            &mut request.stepper.scales,
            request.statistics,
        )?;
        factored.fresh_sweeps = request.iterate(Some(linearization), self.most_sweeps)?;
        factored.h = request.h.clone();
        Ok(())
    }
}

impl<T: RealField> Request<'_, '_, T> {
    /// Runs one solver, for the state and then for the tangents. Returns the sweeps.
    #[inline]
    fn iterate(
        &mut self,
        mut matrix: Option<&mut Linearization<T>>,
        most_sweeps: usize,
    ) -> Result<usize, Failure> {
        let taken = self.iterate_state(matrix.as_deref_mut(), most_sweeps)?;
        let Some(passage) = &mut self.passage else { return Ok(taken) };
        // The derivatives inside dual numbers need as many as those of the state did.
        let least = if self.neighbour.is_some() { taken } else { 0 };
        let run = (self.system.shape(), self.statistics.steps);
        let followed =
            passage.follow((self.stepper, self.from), matrix, least..least + most_sweeps, run);
        Ok(taken.max(followed?))
    }

    /// It starts again from zero if an extrapolated seed fails.
    #[inline(always)]
    fn iterate_state(
        &mut self,
        mut matrix: Option<&mut Linearization<T>>,
        most_sweeps: usize,
    ) -> Result<usize, Failure> {
        let (from, seed) = (self.from, self.seed.clone());
        if let Some(neighbour) = self.neighbour.take() {
            let taken = self.iterate_beside(neighbour, matrix, most_sweeps);
            self.neighbour = Some(neighbour);
            return taken;
        }
        match self.conserve(matrix.as_deref_mut(), from, seed, 0..most_sweeps) {
            Err(_) if matches!(self.seed, Seed::Polynomial(..)) => {
                self.conserve(matrix, from, Seed::Zero, 0..most_sweeps)
            }
            result => result,
        }
    }

    /// Solves the neighbour's step first, which tells how many sweeps the derivatives need.
    #[inline(never)]
    fn iterate_beside(
        &mut self,
        neighbour: &mut Neighbour<T>,
        mut matrix: Option<&mut Linearization<T>>,
        most_sweeps: usize,
    ) -> Result<usize, Failure> {
        let scales = &mut self.stepper.scales;
        scales.forget_floors();
        scales.fastest_rate(self.system, self.from, to_f64(self.h).abs(), self.statistics);
        neighbour.place_near(self.from, (self.system.form(), scales.at_point()), self.h);
        let taken =
            self.conserve(matrix.as_deref_mut(), &neighbour.start, Seed::Zero, 0..most_sweeps)?;
        let least = Neighbour::<T>::sweeps_for_derivatives(taken);
        std::mem::swap(&mut neighbour.end, &mut self.stepper.end);
        std::mem::swap(&mut neighbour.polynomial, &mut self.stepper.polynomial);
        // Derivatives get no seed: those of an equilibrium would extrapolate unchecked.
        let ending = self.stepper.ending;
        let taken = self.conserve(matrix, self.from, Seed::Zero, least..least + most_sweeps)?;
        self.stepper.ending = ending;
        Ok(taken)
    }

    /// Solves a step, and again for as long as that brings conserved invariants nearer.
    #[inline]
    fn conserve(
        &mut self,
        mut matrix: Option<&mut Linearization<T>>,
        from: &Point<T>,
        seed: Seed<'_, T>,
        sweeps: Range<usize>,
    ) -> Result<usize, Failure> {
        self.conservation.iter_mut().for_each(|conservation| conservation.begin(self.h));
        let taken = self.converge(matrix.as_deref_mut(), from, seed, sweeps.clone())?;
        let mut rounds = 0;
        // At a double root, a round of Newton's method gains two bits of the invariant.
        while let (Some(conservation), end) = (&mut self.conservation, &self.stepper.end)
            && rounds < precision_bits::<T>() / 2
            && conservation.improve(self.system, &end.time.high, &end.state)
        {
            let last = self.stepper.polynomial.clone();
            let seed = Seed::Polynomial(&last, T::zero());
            self.converge(matrix.as_deref_mut(), from, seed, sweeps.clone())?;
            rounds += 1;
        }
        Ok(taken)
    }

    #[inline(always)]
    fn converge(
        &mut self,
        linearization: Option<&mut Linearization<T>>,
        from: &Point<T>,
        seed: Seed<'_, T>,
        sweeps: Range<usize>,
    ) -> Result<usize, Failure> {
        self.stepper.solve(Attempt {
            system: self.system,
            from,
            h: self.h.clone(),
            linearization,
            correction: self.conservation.as_deref_mut().map(|it| it as &mut dyn Correction<T>),
            seed,
            sweeps,
            tolerance: self.tolerance.clone(),
            statistics: self.statistics,
        })
    }
}
