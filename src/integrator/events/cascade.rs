//! What the events at the end of a step do, and the others that this sets off.

use super::pace::MOST_IN_NO_TIME;
use super::{Direction, Event, Events, Occurrence, event_label};
use crate::integrator::{Integrator, Warning};
use crate::scalar::{RealField, format, to_f64};
use crate::solver::Fault;
use crate::{Error, Failure};

/// What the events at the end of a step ask for.
pub(crate) struct Consequence<T> {
    pub stops: bool,
    pub state: Option<Vec<T>>,
}

/// An event on whose surface the step has ended. Its headings say whether g goes up, if it moves.
struct Contact {
    event: usize,
    /// As the step arrived, and as it last was while no other event was to blame.
    arrival: Option<bool>,
    settled: Option<bool>,
}

impl<T: RealField> Integrator<'_, T> {
    /// Applies the changes of the events that are `due`, in order, each with the row of its surface. Then each event occurs whose surface
    /// they have sent the state through, and so on.
    pub(super) fn apply_events(
        &mut self,
        events: &mut Events<'_, T>,
        mut due: Vec<(usize, usize)>,
        occurrences: &mut Vec<Occurrence<T>>,
    ) -> Result<Consequence<T>, Error> {
        if due.iter().all(|&(index, _)| events.list[index].change.is_none()) {
            for &(index, row) in &due {
                self.apply_event(
                    &mut events.list[index],
                    (index, row),
                    &mut self.state().to_vec(),
                )?;
            }
            return Ok(Consequence { stops: !due.is_empty(), state: None });
        }
        let (mut stops, time, mut state) = (false, self.time(), self.state().to_vec());
        let (mut contacts, is_alone) = (Vec::new(), events.list.len() == 1);
        for (event, it) in events.list.iter_mut().enumerate().filter(|_| !is_alone) {
            if self.thicknesses(&mut it.function, (&time, &state))[it.function.own_row()].is_some()
            {
                let arrival = self.heading_of(it, (&time, &state));
                contacts.push(Contact { event, arrival, settled: arrival });
            }
        }
        for _ in 0..MOST_IN_NO_TIME * events.list.len() {
            for &(index, row) in &due {
                let event = &mut events.list[index];
                stops |= event.stops;
                self.apply_event(event, (index, row), &mut state)?;
                if let Some(contact) = contacts.iter_mut().find(|contact| contact.event == index) {
                    contact.settled = self.heading_of(event, (&time, &state));
                }
            }
            self.check_change(&state, events, &std::mem::take(&mut due))?;
            for contact in &mut contacts {
                let event = &mut events.list[contact.event];
                let heading = self.heading_of(event, (&time, &state));
                let has_turned = std::mem::replace(&mut contact.settled, heading) != heading;
                let Some(heads_up) = heading.filter(|_| has_turned) else { continue };
                let is_through = match (event.direction, contact.arrival) {
                    (Direction::Any, Some(arrival)) => heads_up == arrival,
                    (Direction::Any, None) => {
                        if event.interrupts() {
                            self.warn(Warning::UnknownSide {
                                time: to_f64(&time),
                                event: contact.event,
                            });
                        }
                        false
                    }
                    (direction, _) => self.counts(direction, heads_up),
                };
                if is_through {
                    let (time, state, direction) =
                        (time.clone(), state.clone(), self.direction_in_time(heads_up));
                    occurrences.push(Occurrence {
                        event: contact.event,
                        time,
                        state,
                        direction,
                        stops: event.stops,
                    });
                    due.push((contact.event, event.function.own_row()));
                }
            }
            if due.is_empty() {
                return Ok(Consequence { stops, state: Some(state) });
            }
        }
        Err(self.error_from(Failure::EventsAccumulate.into()))
    }

    fn heading_of(&mut self, event: &mut Event<'_, T>, point: (&T, &[T])) -> Option<bool> {
        let own = event.function.own_row();
        self.heading(&mut event.function, own, point)
    }

    /// Fails if the changes of the events that were `due` have left a `state` that the run cannot have.
    fn check_change(
        &mut self,
        state: &[T],
        events: &Events<'_, T>,
        due: &[(usize, usize)],
    ) -> Result<(), Error> {
        let time = self.time();
        let change = || {
            let changing = due.iter().filter(|(index, _)| events.list[*index].change.is_some());
            let labels: Vec<_> = changing
                .map(|&(index, _)| event_label(events.list[index].name.as_ref(), index))
                .collect();
            format!("the change of {} at t = {}", labels.join(" and "), format(&to_f64(&time)))
        };
        let energy = self.system.energy(time.clone(), state);
        let checked = match energy.is_ok_and(|energy| energy.iter().all(T::is_finite)) {
            true => self.check_constraints(state, &|| format!("after {}", change())),
            false => Err(Fault::about(Failure::EventNotFinite, format!("in {}", change()))),
        };
        checked.map_err(|fault| self.error_from(fault))
    }
}
