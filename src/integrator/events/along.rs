//! An event's function and its guards along the last step.

use std::ops::Range;

use super::{Direction, Event};
use crate::integrator::crossing::{self, Bracket, Curves, fraction};
use crate::integrator::{Integrator, Snapshot};
use crate::scalar::{Compensated, RealField, epsilon, exact};
use crate::system::Guarded;
use crate::system::probe::POINTS;
use crate::{Error, Failure};

/// Bounds the search of one step to a few seconds, which is enough for about a million zeros.
const MOST_SAMPLES: usize = 1 << 21;

/// A row is exactly zero where an end of the step lies on its surface.
pub(super) struct Along<'r, 'i, 'e, T: RealField> {
    pub run: &'r mut Integrator<'i, T>,
    function: &'r mut Guarded<'e, T>,
    pub direction: Direction,
    /// Each row at the start and at the end.
    ends: [Vec<T>; 2],
    /// That of a row's surface, if an end lies on it. Only a value near it can be zero too.
    thicknesses: Vec<Option<T>>,
    /// The rows that are being searched, and their last sample.
    rows: Range<usize>,
    values: Vec<[T; POINTS]>,
    /// Whether the step starts on the surface of g, and not where g is zero all around.
    has_just_occurred: bool,
    is_finite: bool,
    budget: usize,
}

impl<'r, 'i, 'e, T: RealField> Along<'r, 'i, 'e, T> {
    pub fn new(run: &'r mut Integrator<'i, T>, event: &'r mut Event<'e, T>) -> Result<Self, Error> {
        let function = &mut event.function;
        let mut thicknesses: Vec<Option<T>> = vec![None; function.guards.len() + 1];
        let points =
            [(run.previous_time(), run.before.state.clone()), (run.time(), run.state().to_vec())];
        let mut has_just_occurred = None;
        let [start, end] = points.map(|(time, state)| {
            let mut values = function.values(&time, &state);
            run.checked(values[values.len() - 1].clone())?;
            let here = run.thicknesses(function, (&time, &state));
            has_just_occurred.get_or_insert(here[here.len() - 1].iter().any(|it| !it.is_zero()));
            for ((value, widest), thickness) in values.iter_mut().zip(&mut thicknesses).zip(here) {
                if let Some(thickness) = thickness {
                    (*value, *widest) =
                        (T::zero(), Some(widest.take().into_iter().fold(thickness, T::max)));
                }
            }
            Ok::<_, Error>(values)
        });
        Ok(Self {
            ends: [start?, end?],
            thicknesses,
            direction: event.direction,
            rows: 0..0,
            values: Vec::new(),
            has_just_occurred: has_just_occurred == Some(true),
            is_finite: true,
            budget: MOST_SAMPLES,
            function,
            run,
        })
    }

    /// The row of g itself.
    pub fn own_row(&self) -> usize {
        self.function.own_row()
    }

    pub fn switches(&self) -> Range<usize> {
        self.function.switches()
    }

    /// Whether nothing is known of g but its values.
    pub fn is_opaque(&self) -> bool {
        self.function.reads.is_none()
    }

    /// The values of a row at the start and at the end.
    pub fn ends(&self, row: usize) -> [T; 2] {
        self.ends.each_ref().map(|values| values[row].clone())
    }

    /// Whether an end lies on the surface of a switch.
    pub fn touches_switch(&self) -> bool {
        self.ends.iter().any(|values| values[self.switches()].iter().any(T::is_zero))
    }

    /// The switches that the run has met before this step: it starts on their surfaces, or on that of
    /// g and within their rounding errors.
    pub fn switches_met(&mut self) -> Vec<usize> {
        let is_met = |this: &mut Self, row: usize| {
            let size = this.ends[0][row].clone().abs();
            size.is_zero()
                || (this.has_just_occurred && size <= this.noise(row, &T::zero()) * exact(2.0))
        };
        self.switches().filter(|&row| is_met(self, row)).collect()
    }

    /// Whether the event counts a crossing in this direction of the run.
    pub fn counts(&self, heads_up: bool) -> bool {
        self.run.counts(self.direction, heads_up)
    }

    pub fn first_crossing(
        &mut self,
        rows: Range<usize>,
        part: [&T; 2],
    ) -> Result<Option<Bracket<T>>, Error> {
        let mut budget = self.budget.saturating_sub(1);
        self.rows = rows;
        let found = crossing::first_crossing(self, part, &mut budget);
        self.budget = budget;
        match (self.is_finite, budget) {
            (false, _) => Err(self.run.error_from(Failure::EventNotFinite.into())),
            (_, 0) => Err(self.run.error_from(Failure::EventsUnresolved.into())),
            _ => Ok(found),
        }
    }

    /// On the step's polynomial.
    pub fn value(&mut self, row: usize, x: &T) -> Result<T, Error> {
        self.value_on(row, x, |run| Ok(run.state_on_path(x)))
    }

    /// On the solution itself.
    pub fn accurate(&mut self, row: usize, x: &T) -> Result<T, Error> {
        self.value_on(row, x, |run| Ok(run.snapshot_at(x)?.state))
    }

    /// On the polynomial, or on the tangent at the start, and with nothing taken for zero.
    pub fn raw(&mut self, row: usize, x: &T, is_on_tangent: bool) -> T {
        let state = if is_on_tangent {
            self.run.state_on_tangent(false, x)
        } else {
            self.run.state_on_path(x)
        };
        self.function.values(&self.run.time_at(x), &state).swap_remove(row)
    }

    fn value_on(
        &mut self,
        row: usize,
        x: &T,
        state: impl FnOnce(&mut Integrator<'i, T>) -> Result<Vec<T>, Error>,
    ) -> Result<T, Error> {
        if x.is_zero() || *x == T::one() {
            return Ok(self.ends[usize::from(!x.is_zero())][row].clone());
        }
        let (time, state) = (self.run.time_at(x), state(self.run)?);
        let value = self.run.checked(self.function.values(&time, &state).swap_remove(row))?;
        let is_on_surface = self.may_be_zero(row, &value)
            && self.run.thicknesses(self.function, (&time, &state))[row].is_some();
        Ok(if is_on_surface { T::zero() } else { value })
    }

    /// It errs toward yes, so that a switch and the rows that jump there become zero together.
    fn may_be_zero(&self, row: usize, value: &T) -> bool {
        !value.is_zero()
            && self.thicknesses[row]
                .iter()
                .any(|most| value.clone().abs() <= most.clone() * exact(4.0))
    }
}

impl<T: RealField> Curves<T> for Along<'_, '_, '_, T> {
    fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    fn sample(&mut self, part: [&T; 2]) -> bool {
        let mut sampler = self.run.take_sampler();
        let is_resolved = self.run.sample_step(&mut sampler, self.function, part);
        self.values = sampler.values()[self.rows.clone()].to_vec();
        self.run.event_sampler = Some(sampler);
        for (place, row) in self.rows.clone().enumerate() {
            for point in 0..POINTS {
                let value = &self.values[place][point];
                self.is_finite &= row != self.own_row() || value.is_finite();
                let is_end = (point == 0 && part[0].is_zero())
                    || (point == POINTS - 1 && *part[1] == T::one());
                if (is_end || self.may_be_zero(row, value))
                    && let Ok(value) = self.value(row, &fraction(part, point))
                {
                    self.values[place][point] = value;
                }
            }
        }
        is_resolved || !self.is_finite
    }

    fn values(&self, row: usize) -> (&[T; POINTS], f64) {
        (&self.values[row - self.rows.start], 0.0)
    }

    fn noise(&mut self, row: usize, x: &T) -> T {
        // The polynomial's rounding errors are those of its largest terms.
        let states =
            [self.run.state_on_path(x), self.run.before.state.clone(), self.run.state().to_vec()];
        let size = |i: usize| states.iter().map(|y| y[i].clone().abs()).fold(T::zero(), T::max);
        let time = self.run.time_at(x);
        let [least, most] =
            self.run.spreads(self.function, (&time, &states[0]), &size).swap_remove(row);
        most - least
    }

    /// One zero is narrowed afterward. Of several, the first has to be known.
    fn suffices(&self, [from, to]: [&T; 2], is_alone: bool) -> bool {
        is_alone || to.clone() - from.clone() <= epsilon::<T>() * exact(4.0)
    }
}

impl<T: RealField> Integrator<'_, T> {
    fn checked(&self, value: T) -> Result<T, Error> {
        if value.is_finite() {
            return Ok(value);
        }
        Err(self.error_from(Failure::EventNotFinite.into()))
    }

    pub(super) fn time_at(&self, fraction: &T) -> T {
        (&self.before.time + &Compensated::new(fraction.clone() * self.polynomial.h.clone())).high
    }

    /// On the last step's polynomial, and beyond its ends on their tangents.
    fn state_on_path(&mut self, fraction: &T) -> Vec<T> {
        match *fraction > T::one() {
            true => self.state_on_tangent(true, &(fraction.clone() - T::one())),
            false if *fraction < T::zero() => self.state_on_tangent(false, fraction),
            false => self.interpolate_fraction(fraction.clone()),
        }
    }

    /// This `share` of the last step further on from one of its ends.
    fn state_on_tangent(&mut self, is_at_end: bool, share: &T) -> Vec<T> {
        let end = if is_at_end { &self.now } else { &self.before };
        let mut rate = end.state.clone();
        self.system.rate_unchecked(end.time.high.clone(), &end.state, &mut rate);
        end.along(&rate, share.clone() * self.polynomial.h.clone()).state
    }

    /// At full accuracy.
    pub(super) fn snapshot_at(&mut self, fraction: &T) -> Result<Snapshot<T>, Error> {
        if *fraction == T::one() {
            return Ok(self.snapshot());
        }
        let h = fraction.clone() * self.polynomial.h.clone();
        let state = if h.is_zero() {
            self.before.state.clone()
        } else {
            self.side_step(&h)?.end.state.clone()
        };
        Ok(Snapshot { time: self.time_at(fraction), state })
    }

    pub(super) fn direction_in_time(&self, heads_up: bool) -> Direction {
        if heads_up == (self.polynomial.h > T::zero()) {
            Direction::Rising
        } else {
            Direction::Falling
        }
    }

    /// Whether an event of this `direction` counts a crossing in this direction of the run.
    pub(super) fn counts(&self, direction: Direction, heads_up: bool) -> bool {
        direction == Direction::Any || direction == self.direction_in_time(heads_up)
    }
}
