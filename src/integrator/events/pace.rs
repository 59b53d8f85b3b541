//! Noticing events that end the steps ever more often, so that the run would never arrive.

use crate::scalar::{RealField, epsilon, exact};

/// Events may follow one another at one instant, as the impacts in a row of balls do. More than
/// this many for each event, all in no time, are taken to go on for ever.
pub(super) const MOST_IN_NO_TIME: usize = 64;
/// So many interruptions take a small system a minute.
const HOPELESS: f64 = (1 << 22) as f64;

/// It decides only whether a run fails, so nothing is lost if it starts afresh.
#[derive(Debug)]
pub(super) struct Pace<T> {
    /// The last interruption, and the longest time between two.
    last: Option<(T, T)>,
    in_no_time: usize,
}

impl<T> Pace<T> {
    pub fn new() -> Self {
        Self { last: None, in_no_time: 0 }
    }
}

impl<T: RealField> Pace<T> {
    /// Takes the time of an interruption by one of so many `events`, and says if they accumulate.
    pub fn is_stuck(&mut self, time: T, target: &T, events: usize) -> bool {
        let Some((last, longest)) = &mut self.last else {
            self.last = Some((time, T::zero()));
            return false;
        };
        let interval = (time.clone() - std::mem::replace(last, time.clone())).abs();
        *longest = longest.clone().max(interval.clone());
        // A bounce of √ε of the longest is ε as high, and so round-off can keep it going.
        let is_no_time = interval <= longest.clone() * epsilon::<T>().sqrt()
            && interval * exact(HOPELESS) < (target.clone() - time).abs();
        self.in_no_time = if is_no_time { self.in_no_time + 1 } else { 0 };
        self.in_no_time > MOST_IN_NO_TIME * events
    }
}
