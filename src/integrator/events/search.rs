//! The crossings of one event within the last step.

use super::roots::{self, Brackets, Curve, Sample, is_bracket};
use super::surface::{Spread, thickness};
use super::{Direction, Event, Function};
use crate::integrator::{Integrator, Snapshot};
use crate::scalar::{Compensated, RealField, exact};
use crate::{Error, Failure};

/// A zero within the last step.
#[derive(Clone)]
pub(super) struct Crossing<T> {
    pub fraction: T,
    /// In the direction of the run.
    pub heads_up: bool,
}

/// An event's function along the last step. It is exactly zero where an end of the step lies on
/// the surface.
pub(super) struct Along<'r, 'i, 'e, T: RealField> {
    run: &'r mut Integrator<'i, T>,
    function: &'r mut Function<'e, T>,
    direction: Direction,
    pub start: T,
    pub end: T,
    /// That of the surface, if an end lies on it. Only a value within it can be zero too.
    thickness: Option<T>,
    weights: Vec<T>,
    state: Vec<T>,
}

impl<'r, 'i, 'e, T: RealField> Along<'r, 'i, 'e, T> {
    pub fn new(run: &'r mut Integrator<'i, T>, event: &'r mut Event<'e, T>) -> Result<Self, Error> {
        let function = &mut event.function;
        let mut widest: Option<T> = None;
        let ends = [(run.previous_time(), &run.before.state[..]), (run.time(), run.state())];
        let [start, end] = ends.map(|(time, state)| {
            let value = run.checked(function(time.clone(), state))?;
            let Some(thickness) = thickness(function, &time, state) else { return Ok(value) };
            widest = Some(widest.take().into_iter().fold(thickness, T::max));
            Ok::<_, Error>(T::zero())
        });
        Ok(Self {
            start: start?,
            end: end?,
            thickness: widest,
            direction: event.direction,
            weights: vec![T::zero(); 2 * run.polynomial.s + 1],
            state: run.state().to_vec(),
            function,
            run,
        })
    }

    /// Whether the event counts a crossing in this direction of the run.
    pub fn counts(&self, heads_up: bool) -> bool {
        self.direction == Direction::Any || self.direction == self.run.direction_in_time(heads_up)
    }

    /// On the solution itself.
    fn accurate(&mut self, fraction: &T) -> Result<T, Error> {
        if let Some(value) = self.at_an_end(fraction) {
            return Ok(value);
        }
        self.state = self.run.snapshot_at(fraction)?.state;
        self.at_state(fraction)
    }

    fn at_an_end(&self, fraction: &T) -> Option<T> {
        let ends = [(T::zero(), &self.start), (T::one(), &self.end)];
        ends.into_iter().find(|(end, _)| end == fraction).map(|(_, value)| value.clone())
    }

    fn at_state(&mut self, fraction: &T) -> Result<T, Error> {
        let time = self.run.time_at(fraction);
        let value = self.run.checked((self.function)(time.clone(), &self.state))?;
        let is_on_surface = self.thickness.iter().any(|most| value.clone().abs() <= *most)
            && thickness(self.function, &time, &self.state).is_some();
        Ok(if is_on_surface { T::zero() } else { value })
    }
}

/// On the step's polynomial.
impl<T: RealField> Curve<T> for Along<'_, '_, '_, T> {
    fn value(&mut self, fraction: &T) -> Result<T, Error> {
        if let Some(value) = self.at_an_end(fraction) {
            return Ok(value);
        }
        self.run.interpolate_fraction(fraction.clone(), &mut self.weights, &mut self.state);
        self.at_state(fraction)
    }

    fn noise(&mut self, fraction: &T) -> T {
        self.run.interpolate_fraction(fraction.clone(), &mut self.weights, &mut self.state);
        // The polynomial's rounding errors are those of its largest terms.
        let states = [&self.state[..], &self.run.before.state, self.run.state()];
        let size = |i: usize| states.iter().map(|y| y[i].clone().abs()).fold(T::zero(), T::max);
        Spread::around(self.function, (&self.run.time_at(fraction), &self.state), size).width()
    }

    fn unresolved(&self) -> Error {
        self.run.error_from(Failure::EventsUnresolved.into())
    }
}

/// Finds zeros on the step's polynomial, then locates them on the solution itself.
pub(super) struct Search<T> {
    brackets: Brackets<T>,
    /// The polynomial's next zero, and the slope there.
    ahead: Option<(T, T)>,
    /// Up to where the solution has been searched.
    lowest: T,
    has_found: bool,
}

impl<T: RealField> Search<T> {
    pub fn new(along: &mut Along<'_, '_, '_, T>) -> Result<Self, Error> {
        let pieces = 2 + along.run.polynomial.s / 2;
        let brackets = Brackets::new(along, pieces)?;
        let mut search = Self { brackets, ahead: None, lowest: T::zero(), has_found: false };
        search.ahead = search.guess(along)?;
        Ok(search)
    }

    fn guess(&mut self, along: &mut Along<'_, '_, '_, T>) -> Result<Option<(T, T)>, Error> {
        let Some([start, end]) = self.brackets.next(along)? else { return Ok(None) };
        let slope = (end.value.clone() - start.value.clone()) / (end.x.clone() - start.x.clone());
        let [_, past] = roots::narrow(&mut |x| along.value(x), [start, end])?;
        Ok(Some((past, slope)))
    }

    /// The next crossing that counts.
    pub fn next(&mut self, along: &mut Along<'_, '_, '_, T>) -> Result<Option<Crossing<T>>, Error> {
        while let Some(guess) = self.ahead.take() {
            self.ahead = self.guess(along)?;
            let halfway = |next: &(T, T)| (next.0.clone() + guess.0.clone()) * exact(0.5);
            let highest = self.ahead.as_ref().map_or_else(T::one, halfway);
            let limits = [std::mem::replace(&mut self.lowest, highest.clone()), highest];
            let heads_up = guess.1 > T::zero();
            if along.counts(heads_up)
                && let Some(fraction) = roots::polish(|x| along.accurate(x), guess, limits)?
                && !fraction.is_zero()
            {
                self.has_found = true;
                return Ok(Some(Crossing { fraction, heads_up }));
            }
        }
        // However crude the polynomial is, the signs at the ends may prove a crossing.
        let heads_up = along.start < T::zero();
        if self.has_found || !is_bracket(&along.start, &along.end) || !along.counts(heads_up) {
            return Ok(None);
        }
        self.has_found = true;
        let ends = [(T::zero(), &along.start), (T::one(), &along.end)];
        let whole = ends.map(|(x, value)| Sample { x, value: value.clone() });
        let [_, fraction] = roots::narrow(&mut |x| along.accurate(x), whole)?;
        Ok(Some(Crossing { fraction, heads_up }))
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
}
