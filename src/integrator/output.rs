//! Output along the way: every step, an observer, or given times.

use std::ops::ControlFlow;

use super::Integrator;
use crate::scalar::{Compensated, RealField};
use crate::{Error, InputError};

/// A state and its time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snapshot<T> {
    /// The time.
    pub time: T,
    /// The state.
    pub state: Vec<T>,
}

/// `count` equally spaced times, the first exactly `start` and the last exactly `end`.
/// A single time is `end`.
pub fn equally_spaced<T: RealField>(
    start: T,
    end: T,
    count: usize,
) -> impl DoubleEndedIterator<Item = T> + ExactSizeIterator + Clone {
    let span = Compensated::sum(end.clone(), -start.clone());
    (0..count).map(move |index| {
        if index + 1 == count {
            return end.clone();
        }
        let offset = &(&span * &Compensated::count(index)) / &Compensated::count(count - 1);
        (&Compensated::new(start.clone()) + &offset).high
    })
}

impl<T: RealField> Integrator<'_, T> {
    /// The present time and state.
    pub fn snapshot(&self) -> Snapshot<T> {
        Snapshot { time: self.time(), state: self.state().to_vec() }
    }

    /// Advances to `target`, and yields the end of each step. An error is the last item.
    pub fn steps(&mut self, target: T) -> impl Iterator<Item = Result<Snapshot<T>, Error>> {
        until_error(move || Ok(self.step_toward(target.clone())?.then(|| self.snapshot())))
    }

    /// Advances to `target`, and shows `observer` the integrator after each step. Returns what
    /// the observer stopped the run with, if it did.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to).
    pub fn advance_with<B>(
        &mut self,
        target: T,
        mut observer: impl FnMut(&mut Self) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        while self.step_toward(target.clone())? {
            if let ControlFlow::Break(value) = observer(self) {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// Advances to the last of `times`, and yields the state at each with the method's full
    /// accuracy. The steps are those that [`advance_to`](Self::advance_to) would take.
    ///
    /// The times must be finite, and in order from the present time. An error is the last item.
    ///
    /// ```
    /// use hbvm::{Integrator, System, integrator::equally_spaced};
    ///
    /// let decay = System::<f64>::ode(1, |_t, y, rate| rate[0] = -y[0]);
    /// let mut run = Integrator::builder(decay).start(0.0, [1.0])?;
    /// for sample in run.samples(equally_spaced(0.0, 1.0, 11)) {
    ///     let sample = sample?;
    ///     assert!((sample.state[0] - (-sample.time).exp()).abs() < 1e-15);
    /// }
    /// # Ok::<(), hbvm::Error>(())
    /// ```
    pub fn samples(
        &mut self,
        times: impl IntoIterator<Item = T, IntoIter: DoubleEndedIterator>,
    ) -> impl Iterator<Item = Result<Snapshot<T>, Error>> {
        let mut times = times.into_iter();
        let last = times.next_back();
        let mut times = times.chain(last.clone());
        let mut previous = self.time();
        until_error(move || {
            let (Some(time), Some(target)) = (times.next(), &last) else { return Ok(None) };
            InputError::check_finite("an output time", &time)?;
            InputError::check_finite("an output time", target)?;
            if !lies_between(&time, &previous, target) {
                let requirement =
                    format!("must be in order, but {time} is not between {previous} and {target}");
                return Err(InputError::out_of_range("the output times", requirement).into());
            }
            previous = time.clone();
            Ok(Some(Snapshot { state: self.state_on_the_way(&time, target)?, time }))
        })
    }

    /// Steps toward `target` until the last step holds `time`, and gives the state there.
    pub(crate) fn state_on_the_way(&mut self, time: &T, target: &T) -> Result<Vec<T>, Error> {
        while (time == target || !lies_between(time, &self.previous_time(), &self.time()))
            && self.step_toward(target.clone())?
        {}
        self.state_at(time.clone())
    }
}

/// Whether `time` is one of the ends, which may come in either order, or between them.
pub(super) fn lies_between<T: RealField>(time: &T, one: &T, other: &T) -> bool {
    (one <= time && time <= other) || (other <= time && time <= one)
}

fn until_error<V>(
    mut next: impl FnMut() -> Result<Option<V>, Error>,
) -> impl Iterator<Item = Result<V, Error>> {
    let mut has_failed = false;
    std::iter::from_fn(move || {
        let item = if has_failed { None } else { next().transpose() };
        has_failed |= matches!(item, Some(Err(_)));
        item
    })
}
