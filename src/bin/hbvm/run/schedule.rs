//! The times at which rows are due.

use hbvm::runtime::Number;

/// No run gets this far.
const MOST_ROWS: u64 = 1 << 63;

pub enum Times {
    /// So many from the first to the last, and on beyond that at the same spacing.
    Grid([Number; 2], usize),
    /// In ascending order.
    List(Vec<Number>),
}

impl Times {
    fn get(&self, index: u64) -> Option<Number> {
        let place = usize::try_from(index).ok()?;
        match self {
            Self::List(times) => times.get(place).cloned(),
            Self::Grid([start, end], count) => {
                (place < *count || start != end).then(|| start.toward(end, *count, place))
            }
        }
    }

    fn ascends(&self) -> bool {
        !matches!(self, Self::Grid([start, end], _) if start > end)
    }
}

/// It keeps no count of its own, so a resumed run finds its place from the time alone.
pub struct Schedule {
    times: Times,
    is_forward: bool,
    next: Option<(u64, Number)>,
}

impl Schedule {
    /// The times after `now` on the way to `end`. A fresh run still owes a row at `now`.
    pub fn new(times: Times, now: &Number, end: &Number, is_fresh: bool) -> Self {
        let is_forward = if now == end { times.ascends() } else { now < end };
        let is_along = is_forward == times.ascends();
        // The first place that lies after `now` in the times' own order.
        let (mut low, mut high) = (0, MOST_ROWS);
        while low < high {
            let middle = low + (high - low) / 2;
            let is_after = times.get(middle).is_none_or(|time| match time == *now {
                true => is_fresh == is_along,
                false => (time > *now) == times.ascends(),
            });
            (low, high) = if is_after { (low, middle) } else { (middle + 1, high) };
        }
        let first = if is_along { Some(low) } else { low.checked_sub(1) };
        Self { next: first.and_then(|index| Some((index, times.get(index)?))), times, is_forward }
    }

    /// Takes the next time, if it comes before `limit` or, with `is_inclusive`, at it.
    pub fn take(&mut self, limit: &Number, is_inclusive: bool) -> Option<Number> {
        let (index, time) = self.next.take_if(|(_, time)| match time == limit {
            true => is_inclusive,
            false => (*time < *limit) == self.is_forward,
        })?;
        let is_along = self.is_forward == self.times.ascends();
        let next = if is_along { Some(index + 1) } else { index.checked_sub(1) };
        self.next = next.and_then(|index| Some((index, self.times.get(index)?)));
        Some(time)
    }
}
