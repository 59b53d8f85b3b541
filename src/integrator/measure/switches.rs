//! Where a path first crosses a switch of a piecewise formula.

use std::cmp::Ordering;

use super::guards::{Guards, Path, range};
use crate::scalar::{RealField, epsilon, exact, larger, largest_magnitude, precision_bits};
use crate::solver::{DEVIATIONS, Point};
use crate::system::probe::{POINTS, scatter};
use crate::system::{Guard, System};

/// Two fractions of a path: the last that is known to lie before a switch, and one beyond it.
#[derive(Clone, Debug)]
pub(in crate::integrator) struct Crossing<T> {
    pub before: T,
    pub beyond: T,
    /// Whether the state takes part in the switch, and not only the time.
    pub involves_state: bool,
}

/// Bit i stands for the gap between points i and i + 1.
#[derive(Clone, Copy, Default)]
struct Gaps {
    /// A switch has changed sides by the gap's end.
    crossed: u16,
    /// The same, for the switches that involve the state.
    crossed_by_state: u16,
    /// A switch dips toward zero, and may reach it.
    dipping: u16,
}

struct Search<'s, 'r, 'a, T: RealField> {
    system: &'s mut System<'a, T>,
    along: (&'r Point<T>, Path<'r, T>),
    /// Whether a crossing is narrow enough.
    suffices: &'s dyn Fn(&Crossing<T>) -> bool,
    /// Bounds the samples spent on dips.
    budget: usize,
}

impl<T: RealField> Guards<T> {
    /// Searches the path that was last sampled whole, and narrows the first crossing until it
    /// `suffices`. `floors` are those of the components' scales.
    #[inline(never)]
    pub fn first_crossing(
        &mut self,
        system: &mut System<'_, T>,
        along: (&Point<T>, Path<'_, T>),
        floors: &[T],
        suffices: &dyn Fn(&Crossing<T>) -> bool,
    ) -> Option<Crossing<T>> {
        for (switch, side) in self.sides.iter_mut().enumerate() {
            *side = self.probe.outputs.row(switch)[0].partial_cmp(&T::zero());
        }
        let gaps = self.gaps();
        if gaps.crossed | gaps.dipping == 0 {
            return None;
        }
        self.ignore_hovering(system, along, floors);
        let budget = precision_bits::<T>() + self.sides.len();
        let found =
            self.zoom(&mut Search { system, along, suffices, budget }, [&T::zero(), &T::one()]);
        if found.is_none() {
            self.sample(system, along, None);
        }
        found
    }

    /// Drops the switches whose whole motion rounding explains, as at an equilibrium on a kink.
    fn ignore_hovering(
        &mut self,
        system: &mut System<'_, T>,
        along: (&Point<T>, Path<'_, T>),
        floors: &[T],
    ) {
        let (from, rows) = (along.0, self.probe.inputs.len());
        let reaches: Vec<_> = (0..self.sides.len())
            .map(|row| largest_magnitude(self.probe.outputs.row(row)))
            .collect();
        self.probe.times.fill(from.time.high.clone());
        for (row, value) in from.state[..rows].iter().enumerate() {
            let scale = larger(value.clone().abs(), floors[row].clone());
            let ulps = scale * epsilon() * exact(DEVIATIONS);
            for (input, nudge) in self.probe.inputs.row_mut(row).iter_mut().zip(scatter(row)) {
                *input = value.clone() + ulps.clone() * exact(nudge);
            }
        }
        system.guards_at(&mut self.probe.stages());
        let rows = self.probe.outputs.all().as_chunks::<POINTS>().0;
        for ((side, reach), values) in self.sides.iter_mut().zip(reaches).zip(rows) {
            let [least, most] = range(values);
            if reach < most - least {
                *side = None;
            }
        }
        self.sample(system, along, None);
    }

    /// Looks into each suspect gap of the `part` that was last sampled, in order.
    fn zoom(&mut self, search: &mut Search<'_, '_, '_, T>, part: [&T; 2]) -> Option<Crossing<T>> {
        let Gaps { crossed, crossed_by_state, dipping } = self.gaps();
        for gap in (0..POINTS - 1).filter(|gap| (crossed | dipping) >> gap & 1 == 1) {
            let [before, beyond] = [gap, gap + 1].map(|point| Self::fraction(part, point));
            let width = beyond.clone() - before.clone();
            let is_resolved = width <= beyond.clone() * epsilon() * exact(POINTS as f64);
            let found =
                Crossing { before, beyond, involves_state: crossed_by_state >> gap & 1 == 1 };
            let is_crossed = crossed >> gap & 1 == 1;
            if is_crossed && (is_resolved || (search.suffices)(&found)) {
                return Some(found);
            } else if !is_crossed {
                if search.budget == 0 || width < epsilon() || is_resolved {
                    continue;
                }
                search.budget -= 1;
            }
            let part = [&found.before, &found.beyond];
            self.sample(search.system, search.along, Some(part));
            match self.zoom(search, part) {
                // The polynomial may stay short of a switch that the accurate end has passed.
                None if is_crossed => return Some(found),
                None => {}
                closer => return closer,
            }
        }
        None
    }

    fn gaps(&self) -> Gaps {
        let mut gaps = Gaps::default();
        let rows = self.probe.outputs.all().as_chunks::<POINTS>().0;
        for ((side, kind), values) in self.sides.iter().zip(&*self.kinds).zip(rows) {
            let Some(side) = *side else { continue };
            let [least, most] = range(values);
            let clearance = if side == Ordering::Less { -most.clone() } else { least.clone() };
            if clearance > most - least && side != Ordering::Equal {
                continue;
            }
            let has_left = |value: &T| value.partial_cmp(&T::zero()).is_some_and(|now| now != side);
            if let Some(gap) = values[1..].iter().position(has_left) {
                gaps.crossed |= 1 << gap;
                gaps.crossed_by_state |= u16::from(*kind == Guard::StateSwitch) << gap;
            }
            gaps.dipping |= dips(values);
        }
        gaps
    }
}

/// The gaps in which a parabola through three neighbours has its lowest point, if that is nearer
/// to zero than their second difference: eight times what it can sink below them.
fn dips<T: RealField>(values: &[T; POINTS]) -> u16 {
    let mut gaps = 0;
    for (first, triple) in values.windows(3).enumerate() {
        let [a, b, c] = [0, 1, 2].map(|point| triple[point].clone().abs());
        let bend = a.clone() + c.clone() - b.clone() - b.clone();
        // The lowest point lies slope/bend gaps after the middle.
        let slope = (a.clone() - c.clone()) * exact(0.5);
        if slope.clone().abs() < bend && -larger(larger(-a, -b), -c) < bend {
            gaps |= 1 << (first + usize::from(slope > T::zero()));
        }
    }
    gaps
}
