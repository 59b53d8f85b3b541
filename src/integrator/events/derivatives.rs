//! What an event does to the tangents.
//!
//! A neighbouring trajectory meets it later by a [delay](super::super::saltation) δ, at a state that
//! differs by w = v + f⁻δ. The change maps that to w⁺, and from there v = w⁺ − f⁺δ.

use super::{Event, Events, event_label};
use crate::integrator::saltation::{changes, delay};
use crate::integrator::{Integrator, Stop};
use crate::scalar::{RealField, epsilon, exact};
use crate::solver::{Fault, Point};
use crate::system::{Slope, Stages, TIME, either_side};
use crate::{Error, Failure, FormulaError};

impl<'a, T: RealField> Events<'a, T> {
    /// For a run with tangents, whose state is `size` variables and then the `parameters`.
    pub(crate) fn differentiated(
        mut self,
        size: usize,
        parameters: &[String],
    ) -> Result<Self, FormulaError> {
        for event in &mut self.list {
            let sources = [&event.function.source, &event.change_source];
            let [function, change] =
                sources.map(|it| it.as_ref().map(|source| source(parameters)).transpose());
            event.slopes = [function?, change?];
            let mut evaluate = std::mem::replace(&mut event.function.evaluate, Box::new(|_| {}));
            event.function.evaluate = Box::new(move |stages| {
                let inputs = &stages.inputs[..size * stages.stride];
                evaluate(&mut Stages { inputs, ..stages.reborrow() });
            });
            if let Some(mut change) = event.change.take() {
                event.change = Some(Box::new(move |t, y| change(t, &mut y[..size])));
            }
        }
        Ok(self)
    }

    /// Those that change the state, of which none stops the run.
    pub(crate) fn only_changes(mut self) -> Self {
        self.list.retain(|event| event.change.is_some());
        self.list.iter_mut().for_each(|event| event.stops = false);
        self
    }
}

impl<T: RealField> Integrator<'_, T> {
    /// Lets the event at this `index` change the `state`, which lies on the surface of its `row`.
    pub(super) fn apply_event(
        &mut self,
        event: &mut Event<'_, T>,
        (index, row): (usize, usize),
        state: &mut [T],
    ) -> Result<(), Error> {
        let (time, before) = (self.time(), self.tangents.is_some().then(|| state.to_vec()));
        event.change.iter_mut().for_each(|change| change(time.clone(), state));
        // A change that is not finite has a message of its own.
        match before.filter(|_| state.iter().all(T::is_finite)) {
            Some(before) => self.cross_event(event, (index, row), [&before, state]),
            None => Ok(()),
        }
    }

    #[cold]
    fn cross_event(
        &mut self,
        event: &mut Event<'_, T>,
        (index, row): (usize, usize),
        [before, after]: [&[T]; 2],
    ) -> Result<(), Error> {
        let (time, unit, size) = (self.time(), exact::<T>(self.unit_of_time()), before.len());
        let (rate, new_rate) =
            (self.system.rate(time.clone(), before)?, self.system.rate(time.clone(), after)?);
        let point = ([&time, &unit], [before, &rate]);
        let of_function = match &mut event.slopes[0] {
            Some(slopes) => slopes(&time, before),
            None => differences(point, &mut |t, y| event.function.values(t, y)),
        };
        let of_change = match (&mut event.slopes[1], &mut event.change) {
            (Some(slopes), _) => Some(slopes(&time, before)),
            (None, Some(change)) => Some(differences(point, &mut |t, y| {
                let mut y = y.to_vec();
                change(t.clone(), &mut y);
                y
            })),
            (None, None) => None,
        };
        let rows = event.function.own_row() + 1;
        let speed = changes(&of_function, rows, (&rate, &T::one())).swap_remove(row);
        let mut stop = Stop {
            event: index,
            state: before.to_vec(),
            rate,
            delays: Vec::new(),
            shifts: Vec::new(),
        };
        let mut is_finite = true;
        for tangent in self.tangents_mut() {
            let delay = delay(
                changes(&of_function, rows, (&tangent.state, &T::zero())).swap_remove(row),
                &speed,
            );
            let shift = tangent.along(&stop.rate, delay.clone()).state;
            if let Some(slopes) = &of_change {
                let changed = Point::new(T::zero(), changes(slopes, size, (&shift, &delay)));
                *tangent = Point {
                    time: changed.time.clone(),
                    ..changed.along(&new_rate, -delay.clone())
                };
            }
            is_finite &= shift.iter().chain(&tangent.state).all(T::is_finite);
            stop.delays.push(delay);
            stop.shifts.push(shift);
        }
        if !is_finite {
            let label = event_label(event.name.as_ref(), index);
            let reason = format!("in the derivatives of {label}, which the motion may only touch");
            return Err(self.error_from(Fault::about(Failure::EventNotFinite, reason)));
        }
        if let Some(tangents) = self.tangents.as_mut().filter(|_| event.stops) {
            tangents.stop.get_or_insert(stop);
        }
        Ok(())
    }
}

type Function<'f, T> = &'f mut dyn FnMut(&T, &[T]) -> Vec<T>;

/// The slopes of a closure at a time and a state. The `unit` of time and the `rate` give their scales.
fn differences<T: RealField>(
    ([time, unit], [state, rate]): ([&T; 2], [&[T]; 2]),
    function: Function<'_, T>,
) -> Vec<Slope<T>> {
    let (mut slopes, mut moved) = (Vec::new(), state.to_vec());
    let mut note = |column: usize, [a, b]: [T; 2], [above, below]: [Vec<T>; 2]| {
        let pairs = above.into_iter().zip(below).enumerate().filter(|(_, (x, y))| x != y);
        slopes.extend(pairs.map(|(row, (x, y))| (row, column, (x - y) / (a.clone() - b.clone()))));
    };
    for (column, (value, rate)) in state.iter().zip(rate).enumerate() {
        let way = (rate.clone() * unit.clone()).abs();
        let ends =
            either_side(value, &if way.is_zero() && value.is_zero() { T::one() } else { way });
        let values = ends.clone().map(|end| {
            moved[column] = end;
            function(time, &moved)
        });
        moved[column] = value.clone();
        note(column, ends, values);
    }
    // The time has no origin of its own, so its size only sets a least step.
    let [step, _] =
        either_side(&T::zero(), &unit.clone().max(time.clone().abs() * epsilon::<T>().cbrt()));
    let ends = [time.clone() + step.clone(), time.clone() - step];
    note(TIME, ends.clone(), ends.map(|end| function(&end, state)));
    slopes
}
