//! Output along the way: every step, an observer, or given times.

use std::ops::{ControlFlow, Range};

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
    let time = move |index| {
        if index + 1 == count {
            return end.clone();
        }
        let offset = &(&span * &Compensated::count(index)) / &Compensated::count(count - 1);
        (&Compensated::new(start.clone()) + &offset).high
    };
    Indexed { indices: 0..count, item: time }
}

/// A range's `map`, whose `nth` does not compute the items that it skips.
#[derive(Clone)]
struct Indexed<F> {
    indices: Range<usize>,
    item: F,
}

impl<V, F: Fn(usize) -> V> Iterator for Indexed<F> {
    type Item = V;

    fn next(&mut self) -> Option<V> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<V> {
        self.indices.nth(skipped).map(&self.item)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl<V, F: Fn(usize) -> V> DoubleEndedIterator for Indexed<F> {
    fn next_back(&mut self) -> Option<V> {
        self.indices.next_back().map(&self.item)
    }
}

impl<V, F: Fn(usize) -> V> ExactSizeIterator for Indexed<F> {}

/// Output times: whatever iterates over numbers from both ends, or a borrowed list of them.
///
/// `Kind` only keeps the implementations apart, and is always inferred. A bound on `Borrow<T>`
/// would do without it, but could not tell `text.parse()` in a closure which type to give.
pub trait IntoTimes<T, Kind> {
    /// The times, by value.
    fn into_times(self) -> impl DoubleEndedIterator<Item = T>;
}

impl<T, I: IntoIterator<Item = T, IntoIter: DoubleEndedIterator>> IntoTimes<T, T> for I {
    fn into_times(self) -> impl DoubleEndedIterator<Item = T> {
        self.into_iter()
    }
}

macro_rules! borrowed_times {
    ($($list:ty $(where const $length:ident)?),+) => {$(
        impl<'l, T: Clone $(, const $length: usize)?> IntoTimes<T, &'l T> for $list {
            fn into_times(self) -> impl DoubleEndedIterator<Item = T> {
                IntoIterator::into_iter(self).cloned()
            }
        }
    )+};
}

borrowed_times!(&'l [T], &'l Vec<T>, std::slice::Iter<'l, T>, &'l [T; N] where const N);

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
    pub fn samples<Kind>(
        &mut self,
        times: impl IntoTimes<T, Kind>,
    ) -> impl Iterator<Item = Result<Snapshot<T>, Error>> {
        let (target, mut times) = in_order(self.time(), times.into_times());
        until_error(move || {
            let (Some(time), Some(target)) = (times.next().transpose()?, &target) else {
                return Ok(None);
            };
            while (time == *target || !lies_between(&time, &self.previous_time(), &self.time()))
                && self.step_toward(target.clone())?
            {}
            Ok(Some(Snapshot { state: self.state_at(time.clone())?, time }))
        })
    }
}

/// The last of `times`, and all of them, each checked to lie on the way from `start` to the last.
pub(crate) fn in_order<T: RealField>(
    start: T,
    mut times: impl DoubleEndedIterator<Item = T>,
) -> (Option<T>, impl Iterator<Item = Result<T, Error>>) {
    let last = times.next_back();
    let (mut previous, target) = (start.clone(), last.clone().unwrap_or(start));
    let checked = times.chain(last.clone()).map(move |time| {
        InputError::check_finite("an output time", &time)?;
        InputError::check_finite("an output time", &target)?;
        if !lies_between(&time, &previous, &target) {
            let requirement =
                format!("must be in order, but {time} is not between {previous} and {target}");
            return Err(InputError::out_of_range("the output times", requirement).into());
        }
        previous = time.clone();
        Ok(time)
    });
    (last, checked)
}

/// Whether `time` is one of the ends, which may come in either order, or between them.
pub(crate) fn lies_between<T: RealField>(time: &T, one: &T, other: &T) -> bool {
    (one <= time && time <= other) || (other <= time && time <= one)
}

pub(super) fn until_error<V>(
    mut next: impl FnMut() -> Result<Option<V>, Error>,
) -> impl Iterator<Item = Result<V, Error>> {
    let mut has_failed = false;
    std::iter::from_fn(move || {
        let item = if has_failed { None } else { next().transpose() };
        has_failed |= matches!(item, Some(Err(_)));
        item
    })
}
