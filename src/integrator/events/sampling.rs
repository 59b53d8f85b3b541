//! Samples and occurrences in one stream.

use std::collections::VecDeque;

use super::{Events, Occurrence};
use crate::Error;
use crate::integrator::output::{IntoTimes, in_order, lies_between, until_error};
use crate::integrator::{Integrator, Snapshot};
use crate::scalar::RealField;

/// An item of [`Integrator::samples_with_events`].
#[derive(Clone, Debug, PartialEq)]
pub enum Sighting<T> {
    /// The state at one of the given times.
    Sample(Snapshot<T>),
    /// An event.
    Event(Occurrence<T>),
}

impl<T: RealField> Integrator<'_, T> {
    /// As [`samples`](Self::samples), with `events` acting on the run and their occurrences among
    /// the samples, in order. It ends early if one stops the run. A sample at the very time of an
    /// event comes after it, and has the changed state.
    ///
    /// ```
    /// use hbvm::{Event, Events, Integrator, System, integrator::Sighting};
    ///
    /// let ball = System::<f64>::separable(1, |_t, q| 2.0 * q[0], |_t, _q, force| force[0] = -2.0);
    /// let floor = Event::<f64>::new(|_t, y| y[0]).change_state(|_t, y| y[1] *= -0.5);
    /// let mut run = Integrator::builder(ball).start(0.0, [1.0, 0.0])?;
    /// for sighting in run.samples_with_events(&[0.5, 1.5], &mut Events::new([floor])) {
    ///     match sighting? {
    ///         Sighting::Sample(sample) => assert!(sample.state[0] > 0.2),
    ///         Sighting::Event(impact) => assert!((impact.time - 1.0).abs() < 1e-15),
    ///     }
    /// }
    /// # Ok::<(), hbvm::Error>(())
    /// ```
    pub fn samples_with_events<Kind>(
        &mut self,
        times: impl IntoTimes<T, Kind>,
        events: &mut Events<'_, T>,
    ) -> impl Iterator<Item = Result<Sighting<T>, Error>> {
        let (target, times) = in_order(self.time(), times.into_times());
        let (mut times, mut is_over) = (times.peekable(), false);
        // Those of the last step. Its samples wait here only if an event ends it.
        let (mut occurrences, mut samples) = (VecDeque::new(), VecDeque::<Snapshot<T>>::new());
        let mut is_forward = true;
        until_error(move || {
            loop {
                let is_due = |time: &Result<T, Error>| match time {
                    Ok(time) => lies_between(time, &self.previous_time(), &self.time()),
                    Err(_) => occurrences.is_empty(),
                };
                if samples.is_empty()
                    && let Some(time) = times.next_if(is_due).transpose()?
                {
                    samples.push_back(Snapshot { state: self.state_at(time.clone())?, time });
                }
                let precedes = |sample: &Snapshot<T>, event: &Occurrence<T>| {
                    sample.time != event.time && (sample.time < event.time) == is_forward
                };
                if let Some(event) = occurrences.front()
                    && !samples.front().is_some_and(|sample| precedes(sample, event))
                {
                    return Ok(occurrences.pop_front().map(Sighting::Event));
                } else if let Some(sample) = samples.pop_front() {
                    return Ok(Some(Sighting::Sample(sample)));
                }
                let Some(target) = target.clone().filter(|_| !is_over && times.peek().is_some())
                else {
                    return Ok(None);
                };
                is_forward = target > self.time();
                let mut found = Vec::new();
                let flow = self.step_observed(target, events, &mut found, |run, found| {
                    let (start, end) = (run.previous_time(), run.time());
                    let is_inside = |time: &T| *time != end && lies_between(time, &start, &end);
                    while found.last().is_some_and(|last| last.time == end)
                        && let Some(time) =
                            times.next_if(|t| t.iter().any(is_inside)).transpose()?
                    {
                        samples.push_back(Snapshot { state: run.state_at(time.clone())?, time });
                    }
                    Ok::<_, Error>(())
                })?;
                (is_over, occurrences) = (flow.is_break(), found.into());
            }
        })
    }
}
