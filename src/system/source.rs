//! What a run can be built from.

use std::sync::Arc;

use super::field::{AsHamiltonian, AsOde, AsSeparable};
use super::{Hamiltonian, IntoSystem, Ode, Separable, System};
use crate::InputError;
use crate::scalar::RealField;

/// All that is [`IntoSystem`], and also a formula or an implementation of [`Ode`], [`Hamiltonian`]
/// or [`Separable`] by value.
///
/// It is a trait of its own so that `formula.into_system()` does not move the formula.
pub trait SystemSource<'a, T: RealField, Kind: ?Sized> {
    #[doc(hidden)]
    fn system_of(source: Self) -> Result<System<'a, T>, InputError>;
}

/// The `Kind` of a source that is taken by value. It is unsized, so that it cannot be the `Kind`
/// of an [`IntoSystem`], and those can pass through unchanged.
#[derive(Debug)]
pub struct Owned<Kind>([Kind]);

impl<'a, T: RealField, Kind, S: IntoSystem<'a, T, Kind>> SystemSource<'a, T, Kind> for S {
    fn system_of(source: Self) -> Result<System<'a, T>, InputError> {
        source.into_system()
    }
}

macro_rules! by_value {
    ($($trait:ident as $kind:ident),+) => {$(
        impl<'a, T: RealField, S: $trait<T> + 'a> SystemSource<'a, T, Owned<$kind>> for S {
            fn system_of(source: Self) -> Result<System<'a, T>, InputError> {
                IntoSystem::<T, $kind>::into_system(Arc::new(source))
            }
        }
    )+};
}

by_value!(Ode as AsOde, Hamiltonian as AsHamiltonian, Separable as AsSeparable);
