//! An outcome as text, on its way from one rank to another.

use super::Outcome;
use crate::Statistics;
use crate::scalar::{RealField, exact, format, parse};

/// Three lines of counts, five of numbers, and the failure if there is one.
pub(super) fn encode<T: RealField>(outcome: &Outcome<T>) -> String {
    let Statistics { steps, rejections, iterations, evaluations, jacobians } = outcome.statistics;
    let (index, samples) = (outcome.index as u64, outcome.state_history.len() as u64);
    let counts = [index, samples, steps, rejections, iterations, evaluations, jacobians];
    let stopper: Vec<_> = outcome.stopped_by.iter().map(|&event| event as u64).collect();
    let mut lines = Vec::new();
    for counts in [&counts[..], &outcome.event_counts, &stopper] {
        lines.push(counts.iter().map(u64::to_string).collect::<Vec<_>>().join(" "));
    }
    let mut ends = vec![outcome.time.clone(), outcome.energy_error.clone()];
    ends.extend(outcome.constraint_error.clone());
    let watched = outcome.state_history.concat();
    for values in
        [&ends, &outcome.state, &outcome.invariant_errors, &outcome.energy_history, &watched]
    {
        lines.push(values.iter().map(format).collect::<Vec<_>>().join(" "));
    }
    lines.extend(outcome.failure.clone());
    lines.join("\n")
}

pub(super) fn decode<T: RealField>(text: &str) -> Outcome<T> {
    let mut lines = text.splitn(9, '\n');
    let mut words = || lines.next().unwrap_or_default().split_whitespace();
    let [counts, event_counts, stopper]: [Vec<u64>; 3] =
        std::array::from_fn(|_| words().flat_map(str::parse).collect());
    let [ends, state, invariant_errors, energy_history, watched]: [Vec<T>; 5] =
        std::array::from_fn(|_| {
            words().map(|word| parse(word).unwrap_or_else(|_| exact(f64::NAN))).collect()
        });
    let (
        &[index, samples, steps, rejections, iterations, evaluations, jacobians],
        [time, error, ..],
    ) = (&counts[..], &ends[..])
    else {
        unreachable!("every rank runs the same program");
    };
    let width = watched.len().checked_div(samples as usize).unwrap_or(1);
    Outcome {
        index: index as usize,
        failure: lines.next().map(String::from),
        time: time.clone(),
        state,
        energy_error: error.clone(),
        invariant_errors,
        constraint_error: ends.get(2).cloned(),
        energy_history,
        state_history: watched.chunks(width).map(<[T]>::to_vec).collect(),
        event_counts,
        stopped_by: stopper.first().map(|&event| event as usize),
        statistics: Statistics { steps, rejections, iterations, evaluations, jacobians },
    }
}
