//! Where to aim the attempts at a step that has a switch ahead.

use crate::scalar::{RealField, exact};
use crate::solver::Polynomial;

/// The share by which an attempt is aimed past a switch: about half the gap after the last of 16
/// stages, and about what a polynomial across a switch gets wrong.
pub(super) const MARGIN: f64 = 1.0 / 512.0;

/// What is known of the switch ahead.
pub(super) struct Approach<T: RealField> {
    /// The longest step that is worth trying.
    pub length: Option<T>,
    /// An attempt that was right up to the switch, and is the best guess for the next.
    pub rehearsal: Option<Polynomial<T>>,
    /// The attempts that have overshot with all their stages before the switch, and without.
    overshoots: [i32; 2],
}

impl<T: RealField> Approach<T> {
    pub fn within(length: Option<T>) -> Self {
        Self { length, rehearsal: None, overshoots: [0; 2] }
    }

    /// Ends the next attempt a `share` of the `distance` before a switch, or past it if negative.
    pub fn aim(&mut self, distance: T, share: f64) {
        self.length = Some(distance.clone() - distance * exact(share.min(0.5)));
    }

    /// For a distance that is only roughly known. If aiming past it has failed, it stays ever further back.
    pub fn aim_roughly(&mut self, distance: T) {
        let failures = self.overshoots[1];
        self.aim(distance, MARGIN * if failures < 2 { -1.0 } else { 4f64.powi(failures - 1) });
        self.overshoots[1] += 1;
    }

    /// For a distance that the `rehearsal` has shown. The next attempt is to end within a `share` of it.
    pub fn aim_exactly(&mut self, distance: T, share: f64, rehearsal: Polynomial<T>) {
        self.aim(distance, share * 4f64.powi(self.overshoots[0] - 1));
        self.overshoots[0] += 1;
        self.rehearsal = Some(rehearsal);
    }
}
