//! How closely an attempt is looked at.

use super::Report;
use crate::solver::Depth;

/// What the controller knows of the attempt that is to be measured.
#[derive(Clone, Copy, Debug)]
pub(in crate::integrator) struct Scrutiny {
    /// Whether the last step needed floors.
    pub needed_floors: bool,
    /// The component whose error last held a step back.
    pub culprit: usize,
    /// The run's longest step, and whether this one is far shorter.
    pub longest_step: f64,
    pub has_collapsed: bool,
    /// The attempts that were rejected at this step, and the length of the first, or zero.
    pub rejections: u32,
    pub first_length: f64,
}

impl Scrutiny {
    /// How far it pays to search for floors, given the error without more of them. A smooth step
    /// that is about right needs none.
    #[inline]
    pub fn depth_for(&self, report: &Report, acceptance: f64) -> Depth {
        let holds_back = report.holds_back(acceptance);
        match report.error > 1.0 {
            true if report.is_rough || self.rejections > 1 => Depth::Bound,
            true if self.rejections > 0 => Depth::Drivers,
            _ if holds_back && (report.is_front || self.needed_floors) => Depth::Drivers,
            true if report.is_stiff => Depth::Noise,
            _ => Depth::OwnSize,
        }
    }
}
