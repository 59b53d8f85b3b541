//! The natural scales of a system near its start, in whatever units it is written.

use super::Verifier;
use crate::scalar::{RealField, exact, largest_magnitude, to_f64, underflow_scale};
use crate::system::Shape;
use crate::{Error, Hbvm, Solver};

/// The error of a step of Gauss(4) that turns an oscillator by 1.8 radians.
const RESOLVED: f64 = 1.0 / 131_072.0;
/// The trial steps are powers of two between these, which hold every time scale of physics.
const OCTAVES: [i32; 2] = [-120, 56];
/// The first node of a half step is at 1/29 of the whole. So a trial that is 2⁴ times the last
/// one still samples where that ended, and cannot leap a well that the system starts in.
const STRIDE: usize = 4;
/// The scales of the state are those that it reaches in so many steps.
const STEPS: u32 = 3;

impl<T: RealField> Verifier<'_, T> {
    /// Takes steps from the shortest up, as long as they resolve the motion.
    pub(super) fn find_scales(&mut self) -> Result<(), Error> {
        let scout = (Hbvm::gauss(4)?, Solver::FixedPoint);
        let end = |h: f64, steps| {
            self.flow_across_switches(scout, (0.0, &self.state), h, steps).map(|(end, _)| end)
        };
        let floor = underflow_scale::<T>();
        let resolves = |octave: i32| {
            let h = 2f64.powi(octave);
            let (whole, halves) = (end(h, 1)?, end(h / 2.0, 2)?);
            let sizes = self.sizes([&self.state, &halves]).into_iter().map(|x| x + floor.clone());
            let mut errors = whole.into_iter().zip(halves).map(|(a, b)| (a - b).abs()).zip(sizes);
            Ok::<_, Error>(errors.all(|(error, size)| error <= size * exact(RESOLVED)))
        };
        // A far shorter step than the start time would be refused.
        let shortest = OCTAVES[0].max((to_f64(&self.time).abs().log2() - 40.0) as i32);
        // The very shortest may underflow. If no step can be taken, that is the system's fault.
        let mut trials = (shortest..=OCTAVES[1].max(shortest)).step_by(STRIDE);
        let Some(shortest) = trials.find(|octave| resolves(*octave).is_ok()) else {
            return resolves(shortest).map(drop);
        };
        let is_resolved = |octave: &i32| resolves(*octave) == Ok(true);
        let coarse = (shortest..=OCTAVES[1]).step_by(STRIDE).take_while(is_resolved).last();
        // Where the solution is a polynomial, a pure power or at rest, any scale will do.
        let octave = match coarse.filter(|octave| octave + (STRIDE as i32) <= OCTAVES[1]) {
            Some(coarse) => {
                (coarse + 1..).take(STRIDE - 1).take_while(is_resolved).last().unwrap_or(coarse)
            }
            None => shortest.max(0),
        };
        let time_scale = 2f64.powi(octave);
        let states: Vec<_> = (1..=STEPS).flat_map(|steps| end(time_scale, steps)).collect();
        let sizes = self.sizes(states.iter().chain([&self.state])).into_iter();
        self.scales = sizes.map(|size| if size.is_zero() { T::one() } else { size }).collect();
        self.time_scale = time_scale;
        Ok(())
    }

    /// For each component, the largest of its kind in any of the `states`.
    fn sizes<'s>(&self, states: impl IntoIterator<Item = &'s Vec<T>>) -> Vec<T> {
        let kinds = if self.system.shape() == Shape::Ode { 1 } else { 2 };
        let (per_kind, mut largest) = (self.state.len() / kinds, vec![T::zero(); kinds]);
        for state in states {
            for (largest, kind) in largest.iter_mut().zip(state.chunks(per_kind)) {
                *largest = largest.clone().max(largest_magnitude(kind));
            }
        }
        largest.into_iter().flat_map(|size| vec![size; per_kind]).collect()
    }
}
