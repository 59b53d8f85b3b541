//! The integrator, and what can be read from it.

use nalgebra::DVector;

use super::builder::Builder;
use super::control::{Controller, Rules, acceptance};
use super::crossing::Sampler;
use super::dense::SideStepper;
use super::energy::Energy;
use super::measure::{Guards, Meter};
use super::neighbour::Neighbour;
use super::settings::Settings;
use super::solvers::Solvers;
use super::tangents::Tangents;
use super::{Attempt, Warning, constraints, invariants};
use crate::method::Hbvm;
use crate::scalar::{Compensated, RealField, precision_bits};
use crate::solver::{Conservation, Point, Polynomial, Solver, Statistics, Stepper};
use crate::system::{System, SystemSource};
use crate::{Error, InputError};

/// Advances the solution of a system, and keeps only its last step.
///
/// ```
/// use hbvm::{Integrator, System};
///
/// let pendulum =
///     System::<f64>::separable(1, |_t, q| -q[0].cos(), |_t, q, force| force[0] = -q[0].sin());
/// let mut swing = Integrator::builder(pendulum).start(0.0, [1.0, 0.0])?;
/// swing.advance_to(100.0)?;
/// assert!(swing.energy_error() < 1e-14);
/// # Ok::<(), hbvm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Integrator<'a, T: RealField> {
    pub(super) system: System<'a, T>,
    pub(super) settings: Settings<T>,
    pub(super) start_time: T,
    pub(super) now: Point<T>,
    /// The target on which the last step ended. The sum of the steps may miss it by a rounding.
    pub(super) landed_on: Option<T>,
    /// The end of a fixed step that a switch or a stop has split.
    pub(super) grid_point: Option<Compensated<T>>,
    /// The start and the polynomial of the last step, whose length is zero if there is none.
    pub(super) before: Point<T>,
    pub(super) time_before: T,
    pub(super) polynomial: Polynomial<T>,
    pub(super) energy: Option<Energy<T>>,
    /// One for each of the system's invariants.
    pub(super) invariants: Vec<Energy<T>>,
    /// One for g and one for g′ of each constraint.
    pub(super) constraints: Vec<Energy<T>>,
    /// The largest that the square of each one's gradient has been.
    pub(super) steepest_constraints: Vec<T>,
    pub(super) conservation: Option<Conservation<T>>,
    pub(super) statistics: Statistics,
    pub(super) stepper: Stepper<T>,
    /// Whether a Newton-type solver took the last step.
    pub(super) was_stiff: bool,
    pub(super) solvers: Solvers<T>,
    pub(super) meter: Meter<T>,
    pub(super) guards: Option<Guards<T>>,
    pub(super) tangents: Option<Box<Tangents<'a, T>>>,
    pub(super) event_sampler: Option<Box<Sampler<T>>>,
    pub(super) controller: Controller,
    pub(super) neighbour: Option<Neighbour<T>>,
    pub(super) side_stepper: Option<Box<SideStepper<T>>>,
    pub(super) warnings: Vec<Warning>,
    /// For each component: whether it has fallen into underflow, and not come back.
    pub(super) has_fallen: Vec<bool>,
    /// The attempts at the last step, if they are logged.
    pub(super) log: Option<Vec<Attempt>>,
}

impl<'a, T: RealField> Integrator<'a, T> {
    /// Begins the settings for `system`: a formula, an implementation of [`Ode`](crate::Ode),
    /// [`Hamiltonian`](crate::Hamiltonian) or [`Separable`](crate::Separable), or a [`System`],
    /// each by reference or by value.
    pub fn builder<Kind: ?Sized>(system: impl SystemSource<'a, T, Kind>) -> Builder<'a, T> {
        Builder::new(SystemSource::system_of(system))
    }

    /// A start that `is_given`, and was not reached by a run, has to satisfy the constraints.
    #[inline(never)]
    pub(crate) fn new(
        system: System<'a, T>,
        mut settings: Settings<T>,
        now: Point<T>,
        is_given: bool,
    ) -> Result<Self, InputError> {
        system.check(&now.state)?;
        let mut system = system.conserving(&settings.conserved)?;
        let time = now.time.high.clone();
        settings.check()?;
        let method = settings.method(&system)?;
        InputError::check_finite("the start time", &time)?;
        let solvers = Solvers::new(&system, &settings, method.s())?;
        let energy = system.energy(time.clone(), &now.state)?;
        energy.iter().try_for_each(|h| InputError::check_finite("the energy at the start", h))?;
        let (mut stepper, conservation) =
            (Stepper::new(&system, method), Conservation::if_needed(&system));
        let chooses_solver = settings.solver == Solver::Auto;
        let rules = Rules {
            s: method.s(),
            acceptance: acceptance(method.s()),
            least_k: method.k(),
            precision_bits: precision_bits::<T>(),
            is_second_order: system.form().is_second_order(),
            is_adaptive: settings.step.is_none(),
            alternates: chooses_solver
                && conservation.is_none()
                && stepper.try_alternating(&mut system),
            chooses_solver,
            chooses_k: settings.chooses_k(&system),
            is_opaque: system.guards().is_none(),
        };
        let guards = Guards::new(&system, stepper.basis(), method.s(), rules.is_adaptive);
        let needs_rates =
            rules.is_adaptive || rules.chooses_k || guards.is_some() || conservation.is_some();
        Ok(Self {
            start_time: time.clone(),
            landed_on: Some(time.clone()),
            grid_point: None,
            before: now.clone(),
            polynomial: Polynomial::zeros(system.size(), method.s()),
            energy: energy.map(|value| Energy::new(&mut system, time.clone(), &now.state, value)),
            invariants: match is_given {
                true => invariants::first_records(&mut system, &time, &now.state)?,
                false => invariants::records(&mut system, &time, &now.state),
            },
            constraints: constraints::records(
                &mut system,
                (&time, &now.state),
                is_given.then_some(&[]),
            )?,
            steepest_constraints: Vec::new(),
            conservation,
            time_before: time,
            statistics: Statistics::default(),
            stepper,
            was_stiff: settings.is_always_stiff(),
            solvers,
            meter: Meter::new(&system, needs_rates),
            guards,
            tangents: None,
            event_sampler: None,
            controller: Controller::new(rules, settings.is_always_stiff()),
            neighbour: Neighbour::if_needed(&system, method.s()),
            side_stepper: None,
            warnings: Vec::new(),
            has_fallen: vec![false; system.dimension()],
            log: None,
            now,
            system,
            settings,
        })
    }

    /// The present time.
    pub fn time(&self) -> T {
        self.landed_on.as_ref().unwrap_or(&self.now.time.high).clone()
    }

    /// The present state; for a Hamiltonian, the coordinates and then the momenta.
    pub fn state(&self) -> &[T] {
        &self.now.state
    }

    /// The present state as an nalgebra vector.
    pub fn state_vector(&self) -> DVector<T> {
        DVector::from_column_slice(self.state())
    }

    /// H at the present state, or `None` for a general ODE.
    pub fn energy(&self) -> Option<T> {
        self.energy.as_ref().map(|energy| energy.present.clone())
    }

    /// The largest |H − H₀|/|H₀| at the end of any step so far: absolute where H₀ is zero within
    /// the rounding of its terms, and zero for a general ODE. If H
    /// [depends on time](Self::is_time_dependent), this is its change and not an error.
    pub fn energy_error(&self) -> T {
        self.energy.as_ref().map_or_else(T::zero, Energy::error)
    }

    /// The largest |H − H₀| at the end of any step so far, or zero for a general ODE.
    pub fn absolute_energy_error(&self) -> T {
        self.energy.as_ref().map_or_else(T::zero, Energy::change)
    }

    /// Whether H depends on the time, so that it need not be conserved; false for a general ODE.
    /// Of a system that is no formula, this tells only what the run so far has shown.
    pub fn is_time_dependent(&self) -> bool {
        let Some(energy) = &self.energy else { return false };
        self.system.depends_on_time().unwrap_or_else(|| {
            let was_seen = self.settings.k.is_none() && !self.controller.rules.chooses_k;
            let mut system = self.system.clone();
            let (time, state) = (self.time(), self.state());
            let value = system.energy_unchecked(time.clone(), state);
            let value = value.unwrap_or_else(|| energy.present.clone());
            was_seen || system.energy_varies([&self.start_time, &time], state, &value)
        })
    }

    /// (H − H₀)/|H₀| for any time and state, such as those of an output row: absolute where
    /// H₀ = 0, and `None` for a general ODE.
    ///
    /// # Errors
    /// If `state` has the wrong length or is not finite.
    pub fn energy_error_at(&mut self, time: T, state: &[T]) -> Result<Option<T>, Error> {
        let value = self.system.energy(time, state)?;
        Ok(value.zip(self.energy.as_ref()).map(|(value, energy)| energy.error_of(value)))
    }

    /// The method of the last step.
    pub fn method(&self) -> Hbvm {
        self.stepper.tables().method
    }

    /// The solver of the last step, which is never [`Solver::Auto`].
    pub fn solver(&self) -> Solver {
        self.solvers.name(self.was_stiff)
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }
}
