//! What goes into an ensemble, and what comes out.

use std::borrow::Borrow;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::integrator::collect_state;
use crate::scalar::{RealField, exact};
use crate::{Statistics, System};

/// One run of an ensemble.
#[derive(Clone, Debug)]
pub struct Member<'a, T: RealField> {
    pub(super) state: Vec<T>,
    pub(super) system: Option<System<'a, T>>,
}

impl<'a, T: RealField> Member<'a, T> {
    /// A run from this initial state.
    pub fn new(state: impl IntoIterator<Item: Borrow<T>>) -> Self {
        Self { state: collect_state(state), system: None }
    }

    /// Gives it a system of its own, such as one from
    /// [`Formula::system_with`](crate::Formula::system_with).
    #[must_use]
    pub fn with_system(mut self, system: System<'a, T>) -> Self {
        self.system = Some(system);
        self
    }
}

/// How a member's run ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// The member's place in the ensemble.
    pub index: usize,
    /// Why it did not reach the end time: an error's message, or that of a panic in its system.
    pub failure: Option<String>,
    /// The last good time.
    pub time: T,
    /// The last good state.
    pub state: Vec<T>,
    /// As from [`Integrator::energy_error`](crate::Integrator::energy_error).
    pub energy_error: T,
    /// (H − H₀)/|H₀| at each of [`Ensemble::times`](super::Ensemble::times). It is empty after a
    /// failure, and for a general ODE.
    pub energy_history: Vec<T>,
    /// The work done.
    pub statistics: Statistics,
}

/// The start of member `index`: each component of `state` moves by up to `size` times its own
/// magnitude, or by up to `size` if it is zero.
///
/// The shares are uniform, and depend only on `seed` and `index`, in every precision and release.
pub fn perturb<T: RealField>(state: &[T], size: T, seed: u64, index: usize) -> Vec<T> {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    let mut random = ChaCha8Rng::from_seed(key);
    random.set_stream(index as u64);
    let perturbed = |value: &T| {
        // An odd multiple of 2⁻²³ in (−1, 1), which f32 holds too.
        let share = f64::from(random.next_u32() >> 8 | 1) / f64::from(1 << 23) - 1.0;
        let scale = if value.is_zero() { T::one() } else { value.clone().abs() };
        value.clone() + scale * size.clone() * exact(share)
    };
    state.iter().map(perturbed).collect()
}
