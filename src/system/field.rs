//! The one interface behind every way of stating a problem.

use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use super::{
    Guard, Hamiltonian, Jacobian, Linearised, Ode, Separable, Shape, Slope, Sparsity, Stages,
    System,
};
use crate::scalar::{RealField, simd};
use crate::{InputError, SystemError};

/// The functions of a problem, whose meaning depends on its [`Shape`]:
///
/// | Shape | Argument | `at_point`, `at_stages` | `scalar` | `jacobian` |
/// | --- | --- | --- | --- | --- |
/// | ODE | y | f | none | ∂f/∂y |
/// | Hamiltonian | y | ∇H | H | ∇²H |
/// | Separable | q | −∇U | U | −∇²U |
pub(crate) trait Field<T: RealField>: Send + Sync {
    fn at_point(&mut self, t: T, x: &[T], out: &mut [T]);

    /// By reference, since a copy would have to wait for the sweep before it to end.
    fn at_stages(&mut self, stages: &mut Stages<'_, T>);

    /// Gets ready for [`half_at_stages`](Self::half_at_stages), or returns false. A closure may turn out not
    /// to allow it, and what it gave since this was last asked is then void.
    fn split_in_halves(&mut self) -> bool {
        false
    }

    /// Writes q′ (half 0) or p′ (half 1) to the first rows of the outputs. An ODE has such halves if its
    /// q′ does not depend on q.
    fn half_at_stages(&mut self, _half: usize, _: &mut Stages<'_, T>) {}

    fn scalar(&mut self, t: T, x: &[T]) -> Option<T>;

    fn jacobian(&mut self, t: T, x: &[T], jacobian: &mut Jacobian<'_, T>);

    fn sparsity(&self) -> Sparsity;

    /// The row and the column of each entry of [`jacobian_at_stages`](Self::jacobian_at_stages), row by
    /// row. `None` if there is only `jacobian`.
    fn jacobian_places(&self) -> Option<Vec<(u32, u32)>> {
        None
    }

    /// Writes a row of the outputs for each entry.
    fn jacobian_at_stages(&mut self, _: &mut Stages<'_, T>) {}

    fn linearised(&mut self) -> Option<&mut dyn Linearised<T>> {
        None
    }

    /// `None` if nothing is known of the functions but their values.
    fn guards(&self) -> Option<Arc<[Guard]>> {
        None
    }

    fn guards_at(&mut self, _: &mut Stages<'_, T>) {}

    /// The derivatives of the guards that are switches.
    fn switch_slopes(&mut self, _: &T, _: &[T]) -> Vec<Slope<T>> {
        Vec::new()
    }

    /// Writes a bound on the rounding errors of `at_point` in units of ε, or returns false.
    fn rounding_bound(&mut self, _: T, _: &[T], _: &mut [T]) -> bool {
        false
    }

    /// The same bound for `scalar`, if there is one.
    fn scalar_rounding(&mut self, _: T, _: &[T]) -> Option<T> {
        None
    }

    fn depends_on_time(&self) -> Option<bool> {
        None
    }

    /// The error that has made the values NaN since this was last asked.
    fn take_failure(&mut self) -> Option<SystemError> {
        None
    }

    /// The same functions with scratch memory of their own.
    fn fork<'a>(&self) -> Box<dyn Field<T> + 'a>
    where
        Self: 'a;
}

/// Anything that states a problem: a reference or an `Arc` to an [`Ode`], a [`Hamiltonian`] or a
/// [`Separable`], a reference to a formula, or a [`System`].
///
/// `Kind` only tells the implementations apart, and is always inferred.
pub trait IntoSystem<'a, T: RealField, Kind> {
    /// The problem at the precision of `T`.
    ///
    /// # Errors
    /// If one of its constants is not finite in `T`.
    fn into_system(self) -> Result<System<'a, T>, InputError>;
}

impl<'a, T: RealField> IntoSystem<'a, T, ()> for System<'a, T> {
    fn into_system(self) -> Result<System<'a, T>, InputError> {
        Ok(self)
    }
}

impl<'a, T: RealField> IntoSystem<'a, T, ()> for &System<'a, T> {
    fn into_system(self) -> Result<System<'a, T>, InputError> {
        Ok(self.clone())
    }
}

/// A pointer to a user's system, seen through the trait that `Kind` names.
pub(super) struct Adapter<Pointer, Kind>(Pointer, PhantomData<Kind>);

/// Implements [`Field`] and [`IntoSystem`] for one of the three traits, and gives [`System`] a
/// constructor that takes a pointer to an implementation of it.
macro_rules! adapt {
    ($trait:ident as $kind:ident, $constructor:ident:
     $at_point:ident, $at_stages:ident, $jacobian:ident, $scalar:expr, $size_and_masses:expr) => {
        #[derive(Debug)]
        pub enum $kind {}

        impl<T: RealField, P> Field<T> for Adapter<P, $kind>
        where
            P: Deref<Target: $trait<T>> + Clone + Send + Sync,
        {
            fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
                out.fill(T::zero());
                self.0.$at_point(t, x, out);
            }

            fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
                simd::dispatch::<T, _>(
                    #[inline(always)]
                    || self.0.$at_stages(stages.reborrow()),
                );
            }

            fn scalar(&mut self, t: T, x: &[T]) -> Option<T> {
                $scalar(&*self.0, t, x)
            }

            fn jacobian(&mut self, t: T, x: &[T], jacobian: &mut Jacobian<'_, T>) {
                self.0.$jacobian(t, x, jacobian);
            }

            fn sparsity(&self) -> Sparsity {
                self.0.sparsity()
            }

            fn fork<'a>(&self) -> Box<dyn Field<T> + 'a>
            where
                Self: 'a,
            {
                Box::new(Self(self.0.clone(), PhantomData))
            }
        }

        impl<'a, T: RealField> System<'a, T> {
            pub(crate) fn $constructor<P>(pointer: P) -> Self
            where
                P: Deref<Target: $trait<T>> + Clone + Send + Sync + 'a,
            {
                let (size, masses) = $size_and_masses(&*pointer);
                let field = Adapter::<P, $kind>(pointer, PhantomData);
                Self::new(Shape::$trait, size, masses, Box::new(field))
            }
        }

        impl<'a, T: RealField, S: $trait<T> + ?Sized> IntoSystem<'a, T, $kind> for &'a S {
            fn into_system(self) -> Result<System<'a, T>, InputError> {
                Ok(System::$constructor(self))
            }
        }

        impl<'a, T: RealField, S: $trait<T> + ?Sized + 'a> IntoSystem<'a, T, $kind> for Arc<S> {
            fn into_system(self) -> Result<System<'a, T>, InputError> {
                Ok(System::$constructor(self))
            }
        }
    };
}

adapt!(Ode as AsOde, from_ode: rate, rate_at_stages, jacobian,
    |_, _, _| None,
    |ode| (Ode::<T>::dimension(ode), Vec::new()));

adapt!(Hamiltonian as AsHamiltonian, from_hamiltonian: gradient, gradient_at_stages, hessian,
    |system, t, y| Some(Hamiltonian::energy(system, t, y)),
    |system| (2 * Hamiltonian::<T>::degrees_of_freedom(system), Vec::new()));

adapt!(Separable as AsSeparable, from_separable: force, force_at_stages, jacobian,
|system, t, q| Some(Separable::potential(system, t, q)),
|system| {
    let size = Separable::<T>::degrees_of_freedom(system);
    (size, (0..size).map(|i| Separable::mass(system, i)).collect())
});
