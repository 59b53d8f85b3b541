//! Functions of the state that the motion is meant to keep.

use super::{Field, Shape, System};
use crate::InputError;
use crate::scalar::RealField;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Role {
    /// One that the user named.
    Named(String),
    /// H, where constraints keep the rate from showing its gradient.
    Energy,
}

pub(crate) struct Invariant<'a, T: RealField> {
    pub role: Role,
    pub is_conserved: bool,
    /// Its scalar is the value, and its vector the gradient.
    pub field: Box<dyn Field<T> + 'a>,
}

impl<T: RealField> Invariant<'_, T> {
    pub fn name(&self) -> Option<&str> {
        if let Role::Named(name) = &self.role { Some(name) } else { None }
    }

    pub fn value(&mut self, t: T, y: &[T]) -> T {
        self.field.scalar(t, y).unwrap_or_else(T::zero)
    }
}

impl<T: RealField> Clone for Invariant<'_, T> {
    fn clone(&self) -> Self {
        Self { role: self.role.clone(), is_conserved: self.is_conserved, field: self.field.fork() }
    }
}

/// The named invariants that a run is to conserve.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Conserved {
    Named(Vec<String>),
    All,
}

impl<'a, T: RealField> System<'a, T> {
    /// Declares a function of the state that the motion keeps: its `value`, and its `gradient`
    /// with respect to the whole state. A run monitors it, and can [conserve] it.
    ///
    /// [conserve]: crate::Builder::conserve
    #[must_use]
    pub fn with_invariant(
        mut self,
        name: impl Into<String>,
        value: impl Fn(&[T]) -> T + Send + Sync + 'a,
        gradient: impl Fn(&[T], &mut [T]) + Send + Sync + 'a,
    ) -> Self {
        let functions = System::separable(
            self.dimension(),
            move |_, y| value(y),
            move |_, y, out| gradient(y, out),
        );
        let role = Role::Named(name.into());
        self.invariants.push(Invariant { role, is_conserved: false, field: functions.field });
        self
    }

    /// The names of the invariants, in the order of their declaration.
    pub fn invariant_names(&self) -> Vec<&str> {
        self.invariants.iter().filter_map(Invariant::name).collect()
    }

    /// Their values at (t, y).
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    pub fn invariants(&mut self, t: T, y: &[T]) -> Result<Vec<T>, InputError> {
        self.check(y)?;
        Ok(self.named_invariants().map(|invariant| invariant.value(t.clone(), y)).collect())
    }

    /// The gradient of the one at `index` in that order.
    ///
    /// # Errors
    /// As for [`energy`](Self::energy), or if there is no such invariant.
    pub fn invariant_gradient(
        &mut self,
        index: usize,
        t: T,
        y: &[T],
    ) -> Result<Vec<T>, InputError> {
        self.check(y)?;
        let missing =
            || InputError::out_of_range("the invariant's index", "is beyond those declared");
        let mut gradient = y.to_vec();
        self.named_invariants().nth(index).ok_or_else(missing)?.field.at_point(t, y, &mut gradient);
        Ok(gradient)
    }

    /// Whether it has constraints. Its rate then includes their forces.
    pub fn is_constrained(&self) -> bool {
        self.constraints.is_some()
    }

    fn named_invariants(&mut self) -> impl Iterator<Item = &mut Invariant<'a, T>> {
        self.invariants.iter_mut().filter(|invariant| invariant.name().is_some())
    }

    pub(crate) fn conserved_names(&self) -> Vec<String> {
        let conserved = self.invariants.iter().filter(|invariant| invariant.is_conserved);
        conserved.filter_map(Invariant::name).map(String::from).collect()
    }

    pub(crate) fn conserves_invariants(&self) -> bool {
        self.is_constrained() || self.invariants.iter().any(|invariant| invariant.is_conserved)
    }

    /// The system with these invariants conserved. A correction acts on the whole of y′, so it is
    /// then in first-order form.
    pub(crate) fn conserving(mut self, conserved: &Conserved) -> Result<Self, InputError> {
        let refuse = |reason: String| Err(InputError::out_of_range("the invariant", reason));
        let declared = self.invariant_names();
        if let Some(place) = (1..declared.len()).find(|&i| declared[..i].contains(&declared[i])) {
            return refuse(format!("`{}` is declared twice", declared[place]));
        }
        if let Conserved::Named(names) = conserved
            && let Some(name) = names.iter().find(|name| !declared.contains(&name.as_str()))
        {
            let known = if declared.is_empty() { "none".into() } else { declared.join(", ") };
            return refuse(format!("`{name}` is not declared; the system has {known}"));
        }
        for invariant in &mut self.invariants {
            let Role::Named(name) = &invariant.role else { continue };
            invariant.is_conserved = match conserved {
                Conserved::Named(names) => names.contains(name),
                Conserved::All => true,
            };
            if invariant.is_conserved && invariant.field.depends_on_time() == Some(true) {
                return refuse(format!("`{name}` depends on t, so it can only be monitored"));
            }
        }
        let converts = self.conserves_invariants() && self.shape() == Shape::Separable;
        Ok(if converts { self.in_first_order_form() } else { self })
    }
}
