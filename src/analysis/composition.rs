//! The explicit baseline.

use std::borrow::Borrow;

use crate::integrator::{Energy, collect_state};
use crate::scalar::{RealField, exact, integer, ratio};
use crate::system::Shape;
use crate::{Error, Failure, InputError, IntoSystem, RunError};

/// The end of a run of [`stormer_verlet_6`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CompositionRun<T> {
    /// The coordinates, then the momenta.
    pub state: Vec<T>,
    /// As from [`Integrator::energy_error`](crate::Integrator::energy_error).
    pub energy_error: T,
}

/// Takes `steps` steps of the symplectic method of order 6 that the triple jump, applied twice,
/// makes of kick-drift-kick Störmer–Verlet. It has nine substeps.
///
/// # Errors
/// [`Error::Input`] unless the system is separable and the arguments are finite, and
/// [`Error::Run`] if the solution overflows, as it does when the step is past the stability limit.
pub fn stormer_verlet_6<'a, T: RealField, Kind>(
    system: impl IntoSystem<'a, T, Kind>,
    start_time: T,
    state: impl IntoIterator<Item: Borrow<T>>,
    step: T,
    steps: u64,
) -> Result<CompositionRun<T>, Error> {
    let (mut system, mut state) = (system.into_system()?, collect_state(state));
    InputError::check_finite("the start time", &start_time)?;
    InputError::check_finite("the step", &step)?;
    let Some(initial) =
        system.energy(start_time.clone(), &state)?.filter(|_| system.shape() == Shape::Separable)
    else {
        return Err(InputError::out_of_range("the system", "must be separable").into());
    };
    let triple_jump = |order: i32| {
        let outer = T::one() / (integer::<T>(2) - integer::<T>(2).powf(ratio(1, order + 1)));
        [outer.clone(), T::one() - outer.clone() - outer.clone(), outer]
    };
    let substeps = triple_jump(4)
        .map(|outer| triple_jump(2).map(|inner| inner * outer.clone() * step.clone()));

    let (mut energy, size) =
        (Energy::new(&mut system, start_time.clone(), &state, initial), system.size());
    let mut rate = system.rate(start_time.clone(), &state)?;
    for done in 0..steps {
        let before = start_time.clone() + step.clone() * exact(done as f64);
        let mut time = before.clone();
        for h in substeps.as_flattened() {
            let kick = |state: &mut [T], rate: &[T]| {
                crate::linalg::add_multiple(
                    &mut state[size..],
                    h.clone() * exact(0.5),
                    &rate[size..],
                );
            };
            kick(&mut state, &rate);
            for (i, inverse_mass) in system.form().inverse_masses().iter().enumerate() {
                let velocity = inverse_mass.clone() * state[size + i].clone();
                state[i] += h.clone() * velocity;
            }
            time += h.clone();
            system.rate_unchecked(time.clone(), &state, &mut rate);
            kick(&mut state, &rate);
        }
        match system.energy_unchecked(time, &state).filter(T::is_finite) {
            Some(value) => energy.record(value),
            None => return Err(RunError::new(&before, done, Failure::NonFinite, None).into()),
        }
    }
    Ok(CompositionRun { state, energy_error: energy.largest_error })
}
