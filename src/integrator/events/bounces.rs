//! What an event that changes the state has to remember.

use crate::scalar::{Compensated, RealField, epsilon, exact};

/// Intervals that have shrunk to this share of the longest are taken to be accumulating.
const SHRUNK: f64 = 1.0 / 64.0;

#[derive(Debug)]
pub(super) struct Bounces<T> {
    /// What rounding left of g at the last change, and whether g was then heading up. The next
    /// step counts that value as zero, so that a bounce does not cross again on its way out.
    pub residue: Option<(T, bool)>,
    last_time: Option<Compensated<T>>,
    interval: T,
    longest: T,
    has_bounced: bool,
}

impl<T: RealField> Bounces<T> {
    pub fn new() -> Self {
        Self {
            residue: None,
            last_time: None,
            interval: T::zero(),
            longest: T::zero(),
            has_bounced: false,
        }
    }

    pub fn record(&mut self, time: &Compensated<T>) {
        if let Some(last) = self.last_time.replace(time.clone()) {
            self.interval = (time - &last).high.abs();
            self.longest = self.longest.clone().max(self.interval.clone());
        }
    }

    /// Takes whether g turned back after the last change, and says whether the changes have
    /// become too frequent to resolve. A ball would then sink through its floor.
    pub fn accumulate(&mut self, turned_back: bool) -> bool {
        let used_to_bounce = std::mem::replace(&mut self.has_bounced, turned_back);
        let share: T = if used_to_bounce && !turned_back { exact(SHRUNK) } else { epsilon() };
        self.interval < self.longest.clone() * share
    }
}
