//! The heavy generic code, compiled here once for the scalars that the crate ships.
//!
//! A crate that calls a generic function marked `#[inline(never)]` links to the copy that its
//! dependency already has, and compiles none of its own. So each function that is reached from
//! here, and that user code can reach too, needs that attribute.

use std::hint::black_box;

use crate::problems::Builtin;
use crate::scalar::{self, DoubleDouble, RealField};
use crate::{Event, Formula, Integrator};

/// Never called. It is public so that the compiler keeps what it names.
#[doc(hidden)]
#[inline(never)]
pub fn instantiate() {
    name_entry_points::<f32>();
    name_entry_points::<f64>();
    name_entry_points::<DoubleDouble>();
}

fn name_entry_points<T: RealField>() {
    black_box([
        Integrator::<T>::new as *const (),
        Integrator::<T>::step_toward as *const (),
        Integrator::<T>::state_at as *const (),
        Integrator::<T>::step_with_events as *const (),
        Integrator::<T>::move_to as *const (),
        Integrator::<T>::replace_system as *const (),
        Integrator::<T>::solve_to as *const (),
        Builtin::system::<T> as *const (),
        scalar::parse::<T> as *const (),
        scalar::format::<T> as *const (),
    ]);
    #[cfg(feature = "serde")]
    black_box([Integrator::<T>::checkpoint as *const (), Integrator::<T>::restore as *const ()]);
    black_box::<fn(&Formula) -> _>(|formula| {
        (
            Integrator::<T>::builder(formula),
            formula.function::<T>("0"),
            Event::<T>::when(formula, "0"),
        )
    });
}
