//! A problem of any shape behind one type.

use std::fmt;
use std::sync::Arc;

use super::{Constraints, Field, Form, Guard, Invariant, Jacobian, Origin, Sparsity, Stages};
use crate::InputError;
use crate::linalg::Profile;
use crate::scalar::{RealField, exact, is_wide, simd};

/// The structure of a problem, which decides how its steps are solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// y′ = f(t, y).
    Ode,
    /// A canonical Hamiltonian H(t, q, p).
    Hamiltonian,
    /// H = ½pᵀM⁻¹p + U(t, q) with a diagonal M.
    Separable,
}

type JacobianFn<'a, T> = dyn Fn(T, &[T], &mut Jacobian<'_, T>) + Send + Sync + 'a;

/// A problem of any shape at one precision, made from closures or by
/// [`IntoSystem`](super::IntoSystem). Clones share the functions, but no scratch memory.
pub struct System<'a, T: RealField> {
    shape: Shape,
    /// The length of the field's argument: that of q if separable, else that of y.
    size: usize,
    form: Form<T>,
    pub(crate) field: Box<dyn Field<T> + 'a>,
    jacobian: Option<Arc<JacobianFn<'a, T>>>,
    sparsity: Option<Sparsity>,
    pub(crate) invariants: Vec<Invariant<'a, T>>,
    pub(crate) constraints: Option<Constraints<'a, T>>,
    pub(crate) origin: Option<Arc<dyn Origin<T>>>,
    /// If `T` is wide and the system is a formula: the same in `f64`.
    pub(crate) twin: Option<Box<System<'static, f64>>>,
}

impl<'a, T: RealField> System<'a, T> {
    pub(crate) fn new(
        shape: Shape,
        size: usize,
        masses: Vec<T>,
        field: Box<dyn Field<T> + 'a>,
    ) -> Self {
        Self {
            shape,
            size,
            form: Form::FirstOrder,
            field,
            jacobian: None,
            sparsity: None,
            invariants: Vec::new(),
            constraints: None,
            origin: None,
            twin: None,
        }
        .with_masses(masses)
    }

    /// Sets the masses of a separable system, one for each coordinate.
    #[must_use]
    pub fn with_masses(mut self, masses: impl IntoIterator<Item = T>) -> Self {
        let inverse_masses: Arc<[T]> = masses.into_iter().map(|mass| T::one() / mass).collect();
        let is_first_order = self.shape != Shape::Separable && inverse_masses.is_empty();
        self.origin = None;
        self.with_form(match is_first_order {
            true => Form::FirstOrder,
            false => Form::SecondOrder { inverse_masses },
        })
    }

    pub(super) fn with_form(mut self, form: Form<T>) -> Self {
        self.twin.iter_mut().for_each(|twin| twin.form = form.narrowed());
        Self { form, ..self }
    }

    /// Takes as its twin a field of the same shape, if `T` is wide.
    pub(crate) fn with_twin(self, field: impl FnOnce() -> Option<Box<dyn Field<f64>>>) -> Self {
        let twin = is_wide::<T>().then(field).flatten().map(|field| {
            let twin = System::new(self.shape, self.size, Vec::new(), field);
            Box::new(twin.with_form(self.form.narrowed()))
        });
        Self { twin, ..self }
    }

    /// Sets the derivative of the function that states the system: of its rate, its gradient or
    /// its force.
    #[must_use]
    pub fn with_jacobian(
        mut self,
        jacobian: impl Fn(T, &[T], &mut Jacobian<'_, T>) + Send + Sync + 'a,
    ) -> Self {
        self.jacobian = Some(Arc::new(jacobian));
        self.origin = None;
        self
    }

    /// Declares where that derivative can be non-zero.
    #[must_use]
    pub fn with_sparsity(mut self, sparsity: Sparsity) -> Self {
        self.sparsity = Some(sparsity);
        self
    }

    /// The structure of the problem.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The length of the state.
    pub fn dimension(&self) -> usize {
        if self.shape == Shape::Separable { 2 * self.size } else { self.size }
    }

    /// H(t, y), or `None` for a general ODE.
    ///
    /// # Errors
    /// If `y` has the wrong length or is not finite, or the system is ill-formed or fails.
    pub fn energy(&mut self, t: T, y: &[T]) -> Result<Option<T>, InputError> {
        self.check(y)?;
        let energy = self.energy_unchecked(t, y);
        self.check_failure().map(|()| energy)
    }

    /// The time derivative of the state at (t, y).
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    pub fn rate(&mut self, t: T, y: &[T]) -> Result<Vec<T>, InputError> {
        self.check(y)?;
        let mut rate = vec![T::zero(); y.len()];
        self.rate_unchecked(t, y, &mut rate);
        self.check_failure().map(|()| rate)
    }

    /// Takes the error that a fallible system has returned since this was last asked.
    #[inline]
    pub(crate) fn check_failure(&mut self) -> Result<(), InputError> {
        self.field.take_failure().map_or(Ok(()), |error| Err(InputError::System(error)))
    }

    /// Checks the system, and that `y` is a state of it.
    pub(crate) fn check(&self, y: &[T]) -> Result<(), InputError> {
        if self.size == 0 {
            return Err(InputError::out_of_range("the system's dimension", "must be at least 1"));
        }
        let masses = if self.shape == Shape::Separable { self.size } else { 0 };
        if self.form.inverse_masses().iter().any(|w| w.is_zero() || !w.is_finite()) {
            return Err(InputError::out_of_range("each mass", "must be finite and not zero"));
        }
        InputError::check_vector("the list of masses", self.form.inverse_masses(), masses)?;
        InputError::check_vector("the state", y, self.dimension())
    }

    /// The components that the stages carry: those of q if separable, else those of y.
    #[inline(always)]
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    #[inline(always)]
    pub(crate) fn form(&self) -> &Form<T> {
        &self.form
    }

    /// `None` unless the system is a formula.
    pub(crate) fn guards(&self) -> Option<Arc<[Guard]>> {
        self.field.guards()
    }

    /// The value of each guard at every stage.
    pub(crate) fn guards_at(&mut self, stages: &mut Stages<'_, T>) {
        self.field.guards_at(stages);
    }

    /// Whether the time appears in it, if that is known.
    pub(crate) fn depends_on_time(&self) -> Option<bool> {
        self.field.depends_on_time()
    }

    /// Whether it has an H that is not known to depend on the time.
    pub(crate) fn has_constant_energy(&self) -> bool {
        self.shape != Shape::Ode && self.depends_on_time() != Some(true)
    }

    /// Whether H at `y` differs from `energy` at another time of `span`, which ends at the time
    /// that gave `energy`.
    pub(crate) fn energy_varies(&mut self, [start, end]: [&T; 2], y: &[T], energy: &T) -> bool {
        // The second time catches a forcing whose period is the span.
        let within = start.clone() + (end.clone() - start.clone()) * exact(0.375);
        [start.clone(), within]
            .into_iter()
            .any(|t| self.energy_unchecked(t, y).as_ref() != Some(energy))
    }

    /// In units of ε and up to its sign: a bound on the rounding error of
    /// [`at_point`](Self::at_point). False if the system has none.
    pub(crate) fn rounding_bound(&mut self, t: T, x: &[T], out: &mut [T]) -> bool {
        let has_bound = self.field.rounding_bound(t, x, out);
        if self.shape == Shape::Hamiltonian {
            turn_gradient_into_rate(out);
        }
        has_bound
    }

    /// The same for H, or for its potential.
    pub(crate) fn energy_rounding(&mut self, t: T, y: &[T]) -> Option<T> {
        self.field.scalar_rounding(t, &y[..self.size]).filter(T::is_finite)
    }

    pub(crate) fn energy_unchecked(&mut self, t: T, y: &[T]) -> Option<T> {
        let (argument, momenta) = y.split_at(self.size);
        let mut twice_kinetic = T::zero();
        for (p, inverse_mass) in momenta.iter().zip(self.form.inverse_masses().iter()) {
            twice_kinetic += p.clone() * (p.clone() * inverse_mass.clone());
        }
        Some(self.field.scalar(t, argument)? + twice_kinetic * exact(0.5))
    }

    pub(crate) fn rate_unchecked(&mut self, t: T, y: &[T], rate: &mut [T]) {
        let (velocities, rest) = rate.split_at_mut(self.form.first_row());
        let (argument, momenta) = y.split_at(self.size);
        for ((velocity, p), w) in velocities.iter_mut().zip(momenta).zip(self.form.inverse_masses())
        {
            *velocity = p.clone() * w.clone();
        }
        self.at_point(t, argument, rest);
    }

    /// The force if separable, else y′.
    pub(crate) fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
        self.field.at_point(t, x, out);
        if self.shape == Shape::Hamiltonian {
            turn_gradient_into_rate(out);
        }
    }

    /// The force if separable, else y′, at every stage.
    #[inline(always)]
    pub(crate) fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        self.field.at_stages(stages);
        if self.shape == Shape::Hamiltonian {
            simd::dispatch::<T, _>(
                #[inline(always)]
                || turn_gradient_into_rate(stages.outputs),
            );
        }
    }

    /// The cheapest profile in which [`jacobian`](Self::jacobian) fits.
    pub(crate) fn profile(&self) -> Result<Profile, InputError> {
        let is_hessian = self.shape == Shape::Hamiltonian;
        self.declared_sparsity().profile(self.size, is_hessian, Profile::cheapest)
    }

    /// The narrowest band in which it fits. A system may give any entry there, declared or not.
    pub(crate) fn band(&self) -> Result<Profile, InputError> {
        let is_hessian = self.shape == Shape::Hamiltonian;
        self.declared_sparsity().profile(self.size, is_hessian, Profile::narrowest)
    }

    /// Whether one was set in place of the field's.
    pub(super) fn has_own_jacobian(&self) -> bool {
        self.jacobian.is_some()
    }

    pub(super) fn declared_sparsity(&self) -> Sparsity {
        self.sparsity.clone().unwrap_or_else(|| self.field.sparsity())
    }

    pub(super) fn fill_jacobian(&mut self, t: T, x: &[T], jacobian: &mut Jacobian<'_, T>) {
        match &self.jacobian {
            Some(function) => function(t, x, jacobian),
            None => self.field.jacobian(t, x, jacobian),
        }
    }

    /// The Jacobian of the force if separable, else of y′, in the numbering of `profile`.
    /// Returns false, and leaves the work to finite differences, if the system gives none.
    pub(crate) fn jacobian(
        &mut self,
        t: T,
        x: &[T],
        profile: &Profile,
        entries: &mut [T],
    ) -> Result<bool, InputError> {
        entries.fill(T::zero());
        let is_hessian = self.shape == Shape::Hamiltonian;
        let mut jacobian = Jacobian {
            entries,
            profile,
            is_hessian,
            is_negated: false,
            wants_differences: false,
            stray_entry: None,
        };
        self.fill_jacobian(t, x, &mut jacobian);
        match jacobian.stray_entry {
            Some((row, column)) => Err(InputError::JacobianEntry { row, column }),
            None => Ok(!jacobian.wants_differences),
        }
    }
}

/// Multiplies by J: (∂H/∂q, ∂H/∂p) becomes (∂H/∂p, −∂H/∂q).
#[inline(always)]
fn turn_gradient_into_rate<T: RealField>(rows: &mut [T]) {
    let (top, bottom) = rows.split_at_mut(rows.len() / 2);
    for (top, bottom) in top.iter_mut().zip(bottom) {
        (*top, *bottom) = (bottom.clone(), -top.clone());
    }
}

impl<T: RealField> Clone for System<'_, T> {
    fn clone(&self) -> Self {
        Self {
            form: self.form.clone(),
            field: self.field.fork(),
            jacobian: self.jacobian.clone(),
            sparsity: self.sparsity.clone(),
            invariants: self.invariants.clone(),
            constraints: self.constraints.clone(),
            origin: self.origin.clone(),
            twin: self.twin.clone(),
            ..*self
        }
    }
}

impl<T: RealField> fmt::Debug for System<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("System")
            .field("shape", &self.shape)
            .field("dimension", &self.dimension())
            .finish_non_exhaustive()
    }
}
