//! Counters of work.

/// The work that a run has done, in rejected steps too.
///
/// Output and the search for events are not counted, so they leave these numbers unchanged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Accepted steps.
    pub steps: u64,
    /// Attempts at a step that were discarded.
    pub rejections: u64,
    /// Outer iterations, each of which evaluates the system at all k stages.
    pub iterations: u64,
    /// Evaluations of the system at one point, finite differences included.
    pub evaluations: u64,
    /// Evaluations of the Jacobian, each followed by one LU factorisation.
    pub jacobians: u64,
}
