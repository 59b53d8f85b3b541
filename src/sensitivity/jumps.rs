//! Telling a jump of the rate from a kink, at a switch that depends on the state.
//!
//! Neighbouring trajectories reach such a switch at other times, so the flow's Jacobian jumps too,
//! which the variational equations do not show. A kink, or a jump at a fixed time, does no harm.

use crate::integrator::Snapshot;
use crate::scalar::{RealField, epsilon, exact};
use crate::{InputError, System};

/// Refuses a jump between the `ends` of the very short step across a switch. A kink changes the rate
/// less there than over the signed time `way` on either side.
pub(super) fn refuse_jump<T: RealField>(
    system: &mut System<'_, T>,
    (ends, way): ([Snapshot<T>; 2], T),
) -> Result<(), InputError> {
    let (near, far) = (rates(system, &ends[0], -way.clone()), rates(system, &ends[1], way));
    let jumps = near.into_iter().zip(far).any(|([near, near_change], [far, far_change])| {
        let rounding = (near.clone().abs() + far.clone().abs()) * epsilon() * exact(64.0);
        (far - near).abs() > near_change + far_change + rounding
    });
    if !jumps {
        return Ok(());
    }
    let requirement = format!(
        "jumps at t = {}, at a place that depends on the state or a parameter; derivatives \
         of the flow are not computed across that, so smooth the jump, as with tanh",
        crate::scalar::format(&ends[1].time)
    );
    Err(InputError::out_of_range("the rate", requirement))
}

/// Each rate at a point, and how much it changes over the signed time `way` from there.
fn rates<T: RealField>(
    system: &mut System<'_, T>,
    Snapshot { time, state }: &Snapshot<T>,
    way: T,
) -> Vec<[T; 2]> {
    let state = &state[..system.dimension()];
    let (mut rate, mut later) = (state.to_vec(), state.to_vec());
    system.rate_unchecked(time.clone(), state, &mut rate);
    let moved = state.iter().zip(&rate).map(|(y, f)| y.clone() + way.clone() * f.clone());
    system.rate_unchecked(time.clone() + way.clone(), &moved.collect::<Vec<_>>(), &mut later);
    rate.into_iter().zip(later).map(|(now, later)| [now.clone(), (later - now).abs()]).collect()
}
