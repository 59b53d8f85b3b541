//! Handing members out as workers become free, and putting their outcomes back in order.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::Outcome;

/// How far, for each busy member, the others may run ahead of a slow one. It bounds the memory.
const LEAD: usize = 256;

/// Keeps up to `capacity` members submitted. All that were submitted are received before it returns.
pub(super) fn in_order<M, T>(
    members: impl IntoIterator<Item = M>,
    capacity: usize,
    mut submit: impl FnMut(usize, M),
    mut receive: impl FnMut() -> Outcome<T>,
    mut sink: impl FnMut(Outcome<T>) -> ControlFlow<()>,
) {
    let mut members = members.into_iter().fuse().enumerate();
    let mut early = BTreeMap::new();
    let (mut busy, mut delivered, mut is_stopped) = (0, 0, false);
    loop {
        while !is_stopped
            && busy < capacity
            && early.len() < LEAD * capacity
            && let Some((index, member)) = members.next()
        {
            submit(index, member);
            busy += 1;
        }
        if busy == 0 {
            return;
        }
        let outcome = receive();
        busy -= 1;
        early.insert(outcome.index, outcome);
        while !is_stopped && let Some(outcome) = early.remove(&delivered) {
            is_stopped = sink(outcome).is_break();
            delivered += 1;
        }
    }
}
