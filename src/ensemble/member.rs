//! What goes into an ensemble, and what comes out.

use std::borrow::Borrow;
use std::fmt;
use std::sync::Arc;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use crate::integrator::collect_state;
use crate::scalar::{RealField, exact};
use crate::{Events, Statistics, System};

/// Makes the events of one run, since their functions may keep state.
#[derive(Clone)]
pub(super) struct EventMaker<'a, T>(pub Arc<dyn Fn() -> Events<'static, T> + Send + Sync + 'a>);

impl<T> fmt::Debug for EventMaker<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("EventMaker")
    }
}

/// One run of an ensemble.
#[derive(Clone, Debug)]
pub struct Member<'a, T: RealField> {
    pub(super) state: Vec<T>,
    pub(super) system: Option<System<'a, T>>,
    pub(super) events: Option<EventMaker<'a, T>>,
}

impl<'a, T: RealField> Member<'a, T> {
    /// A run from this initial state.
    pub fn new(state: impl IntoIterator<Item: Borrow<T>>) -> Self {
        Self { state: collect_state(state), system: None, events: None }
    }

    /// Gives it a system of its own, such as one from
    /// [`Formula::system_with`](crate::Formula::system_with).
    #[must_use]
    pub fn with_system(mut self, system: System<'a, T>) -> Self {
        self.system = Some(system);
        self
    }

    /// Gives it events of its own, in place of [`Ensemble::events`](super::Ensemble::events).
    #[must_use]
    pub fn with_events(mut self, make: impl Fn() -> Events<'static, T> + Send + Sync + 'a) -> Self {
        self.events = Some(EventMaker(Arc::new(make)));
        self
    }
}

/// How a member's run ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// The member's place in the ensemble.
    pub index: usize,
    /// Why it failed: an error's message, or that of a panic in its system.
    pub failure: Option<String>,
    /// The last good time: the end, or that of the event which stopped it, unless it failed.
    pub time: T,
    /// The last good state.
    pub state: Vec<T>,
    /// As from [`Integrator::energy_error`](crate::Integrator::energy_error).
    pub energy_error: T,
    /// As from [`Integrator::invariant_errors`](crate::Integrator::invariant_errors).
    pub invariant_errors: Vec<T>,
    /// As from [`Integrator::constraint_error`](crate::Integrator::constraint_error).
    pub constraint_error: Option<T>,
    /// (H − H₀)/|H₀| at each of [`Ensemble::times`](super::Ensemble::times). It is empty after a
    /// failure, and for a general ODE. A member that an event stopped keeps its last value.
    pub energy_history: Vec<T>,
    /// The components of [`Ensemble::watch`](super::Ensemble::watch) at the same times.
    pub state_history: Vec<Vec<T>>,
    /// How often each event occurred.
    pub event_counts: Vec<u64>,
    /// The event that stopped it; the first in the list, if several did.
    pub stopped_by: Option<usize>,
    /// The work done.
    pub statistics: Statistics,
}

impl<T: RealField> Outcome<T> {
    /// That of a member which has not yet left its start.
    pub(super) fn at_start(index: usize, time: T, state: Vec<T>) -> Self {
        Self {
            index,
            failure: None,
            time,
            state,
            energy_error: T::zero(),
            invariant_errors: Vec::new(),
            constraint_error: None,
            energy_history: Vec::new(),
            state_history: Vec::new(),
            event_counts: Vec::new(),
            stopped_by: None,
            statistics: Statistics::default(),
        }
    }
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
