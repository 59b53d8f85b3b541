//! The smooth pieces of an event's function along a step, and what occurs at the switches between them.
//!
//! What lies within rounding of a switch belongs to neither piece.

use std::cmp::Ordering;

use super::Direction;
use super::along::Along;
use super::search::{Crossing, Guess};
use crate::Error;
use crate::integrator::crossing::{Bracket, Curves, Sample, narrow};
use crate::scalar::{RealField, epsilon, exact};

pub(super) struct Piece<T> {
    pub end: T,
    /// What occurs at the switch that ends it.
    pub occurrence: Option<Guess<T>>,
    /// Where the next piece begins.
    pub next: T,
}

impl<T: RealField> Piece<T> {
    /// An empty one, after which the first begins clear of the switches that have been met.
    pub fn before_first(along: &mut Along<'_, '_, '_, T>) -> Self {
        let start = Place { x: T::zero(), is_on_tangent: false };
        let margins = along.switches_met().into_iter().map(|row| start.clearance(along, row, 1.0));
        Self {
            end: T::zero(),
            occurrence: None,
            next: margins.fold(T::zero(), T::max) * exact(2.0),
        }
    }

    pub fn starting_at(along: &mut Along<'_, '_, '_, T>, start: &T) -> Result<Self, Error> {
        let switches = along.switches();
        let found = if switches.is_empty() {
            None
        } else {
            along.first_crossing(switches, [start, &T::one()])?
        };
        let Some(Bracket { row, ends: [near, far] }) = found else {
            return Ok(Self { end: T::one(), occurrence: None, next: T::one() });
        };
        let (rises, is_leaving) = (near.value < T::zero(), near.value.is_zero());
        let slope = (far.value.clone() - near.value.clone()) / (far.x.clone() - near.x.clone());
        // A switch that leaves zero was met when it got there, and is narrowed by its side alone.
        let signed = |value: T| match is_leaving {
            true => exact(if value.is_zero() { -1.0 } else { 1.0 }),
            false => value,
        };
        let ends = [near, far].map(|Sample { x, value }| Sample { x, value: signed(value) });
        let [_, x] = narrow(&mut |x| along.value(row, x).map(signed), ends)?;
        let zero = Place { x: x.clone(), is_on_tangent: false };
        let offsets = [-1.0, 1.0].map(|way| zero.clearance(along, row, way));
        let [end, next] = offsets.clone().map(|offset| x.clone() + offset * exact(2.0));
        let guess = |heads_up| (Crossing { fraction: x, heads_up, surface: (row, rises) }, slope);
        let heading = zero.heading_across(along, offsets).filter(|_| !is_leaving);
        Ok(Self { end, occurrence: heading.map(guess), next })
    }
}

/// Whether the event would occur on coming back across a switch that the step starts on.
pub(super) fn occurs_on_return<T: RealField>(along: &mut Along<'_, '_, '_, T>, row: usize) -> bool {
    let start = Place { x: T::zero(), is_on_tangent: true };
    let offsets = [-1.0, 1.0].map(|way| start.clearance(along, row, way));
    start.heading_across(along, offsets).is_some_and(|heads_up| along.counts(!heads_up))
}

/// The zero of a switch, on the step's polynomial or on the tangent at its start.
struct Place<T> {
    x: T,
    is_on_tangent: bool,
}

impl<T: RealField> Place<T> {
    fn value(&self, along: &mut Along<'_, '_, '_, T>, row: usize, offset: T) -> T {
        along.raw(row, &(self.x.clone() + offset), self.is_on_tangent)
    }

    /// How far one has to go this `way` to be sure of the side. A switch that does not leave its
    /// rounding errors within ∜ε of the time is not being crossed, and needs no room.
    fn clearance(&self, along: &mut Along<'_, '_, '_, T>, row: usize, way: f64) -> T {
        let (noise, least) = (along.noise(row, &self.x), epsilon::<T>() * exact(8.0 * way));
        let (run, time) = (&*along.run, along.run.time().abs());
        let most = time.max(exact(run.unit_of_time())) * epsilon::<T>().sqrt().sqrt()
            / run.polynomial.h.clone().abs();
        let offsets =
            std::iter::successors(Some(least.clone()), |offset| Some(offset.clone() * exact(2.0)));
        let mut offsets = offsets.take_while(|offset| offset.clone().abs() < most);
        offsets.find(|offset| self.value(along, row, offset.clone()).abs() > noise).unwrap_or(least)
    }

    /// Whether g heads up across the switch, whose sides are sure at these `offsets`. `None` if that is
    /// no occurrence. Where g only touches zero, it both falls and rises.
    fn heading_across(&self, along: &mut Along<'_, '_, '_, T>, offsets: [T; 2]) -> Option<bool> {
        let own = along.own_row();
        let [(before, vanishes_before), (after, vanishes_after)] = offsets.map(|offset| {
            let [near, far] =
                [1.0, 2.0].map(|times| self.value(along, own, offset.clone() * exact(times)));
            // Even the cube root of the distance grows so much.
            (near.partial_cmp(&T::zero()), far.abs() > near.abs() * exact(1.125))
        });
        let (before, after) = (before?, after?);
        if before != after {
            return Some(after > before);
        }
        let is_forward = along.run.polynomial.h > T::zero();
        let is_rising = match along.direction {
            Direction::Any => before == Ordering::Less,
            direction => direction == Direction::Rising,
        };
        (before != Ordering::Equal && (vanishes_before || vanishes_after))
            .then_some(is_rising == is_forward)
    }
}
