//! Whether a run will ever get to its end.

use crate::Failure;

/// The steps whose pace is judged together: many times what a jump or a close encounter takes.
const WINDOW: u64 = 1 << 12;
/// Steps that would take a small system hours.
const HOPELESS: f64 = (1u64 << 32) as f64;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::integrator) struct Progress {
    /// The time that the present window has covered.
    pub span: f64,
    /// Its attempts that met a switch, a jump or a kink.
    pub rough: u64,
}

impl Progress {
    #[cfg(feature = "serde")]
    pub fn is_sound(&self) -> bool {
        self.span >= 0.0 && self.rough < u64::MAX / 2
    }

    #[inline]
    pub fn note_rough(&mut self, is_rough: bool) {
        self.rough += u64::from(is_rough);
    }

    /// Judges the window, if it ends after so many `steps`. `longest` is the run's longest step,
    /// and `remaining` the time that is left.
    #[inline]
    pub fn check(&mut self, steps: u64, longest: f64, remaining: f64) -> Result<(), Failure> {
        if !steps.is_multiple_of(WINDOW) || self.span == 0.0 {
            return Ok(());
        }
        let Self { span, rough } = std::mem::take(self);
        let pace = span / WINDOW as f64;
        // A run has slowed if a whole window covers less than its longest step. Chattering that has
        // slowed only gets faster, so it is hopeless that much sooner.
        let (needed, has_slowed) = (remaining / pace, span < longest);
        if rough > WINDOW / 4 && needed * if has_slowed { WINDOW as f64 } else { 1.0 } > HOPELESS {
            Err(Failure::Chattering)
        } else if has_slowed && needed > HOPELESS {
            Err(Failure::TooSlow)
        } else {
            Ok(())
        }
    }
}
