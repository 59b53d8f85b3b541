//! Verdicts on tables of increments. Nothing here iterates.

use super::Verdict::{Continue, Converged, Diverged, NonFinite, Recompute, Rescale};
use super::*;

const EPSILON: f64 = f64::EPSILON;

fn rule(steps: u64, tolerance: f64) -> Convergence<f64> {
    Convergence::new(16, steps, false, false, tolerance)
}

/// Each verdict but `Continue` with its sweep, up to the one that ends the iteration.
fn verdicts(
    rule: &mut Convergence<f64>,
    increments: impl IntoIterator<Item = f64>,
) -> Vec<(usize, Verdict)> {
    let mut found = Vec::new();
    for (sweep, moved) in (1..200).zip(increments) {
        let mut change = Change::none();
        change.include(moved, if moved.is_finite() { 1.0 } else { moved }, 0.0);
        let verdict = rule.judge(change);
        found.extend((verdict != Continue).then_some((sweep, verdict)));
        if matches!(verdict, Converged | Diverged | NonFinite) {
            break;
        }
    }
    found
}

/// Increments that fall by `factor` from that share of 1, until they reach `floor`.
fn falling(factor: f64, floor: f64) -> impl Iterator<Item = f64> {
    (1..).map(move |sweep| factor.powi(sweep).max(floor))
}

#[test]
fn a_clean_decay_is_recomputed_once_and_ends_at_round_off() {
    // The 9th increment is 2⁻¹⁸, and the 27th is ε/4.
    let mut short_run = rule(0, 0.0);
    let found = verdicts(&mut short_run, falling(0.25, EPSILON / 4.0));
    assert_eq!(found, [(9, Recompute), (27, Converged)]);
    let Ending { contraction, is_noisy } = short_run.ending();
    assert_eq!((contraction, is_noisy), (0.25, false));
}

#[test]
fn a_long_run_iterates_on_beneath_the_noise() {
    // After 2²⁰ steps, ε/2¹⁶ may be left, and the 34th increment would be that.
    let found = verdicts(&mut rule(1 << 20, 0.0), falling(0.25, EPSILON / 4.0));
    assert!(matches!(found[..], [(9, Recompute), (34 | 35, Converged)]), "{found:?}");
}

#[test]
fn amplified_rounding_ends_it_after_a_stall_and_is_reported() {
    // The 23rd increment is 64 ε.
    let mut rule = rule(0, 0.0);
    let found = verdicts(&mut rule, falling(0.25, 64.0 * EPSILON));
    assert_eq!(found, [(9, Recompute), (23 + STALL, Converged)]);
    assert!(rule.ending().is_noisy);
}

#[test]
fn a_stall_above_the_noise_asks_for_each_depth_and_then_diverges() {
    for (level, first) in [(1.0, 1), (0.25f64.powi(5), 5)] {
        let found = verdicts(&mut rule(0, 0.0), falling(0.25, level));
        let expected = [(3, Rescale), (6, Rescale), (9, Rescale), (12, Rescale), (29, Diverged)];
        assert_eq!(found, expected.map(|(stalled, verdict)| (first + stalled, verdict)));
    }
}

#[test]
fn faint_noise_that_no_floor_explains_is_accepted_unless_it_grows() {
    for (growth, has_settled, verdict) in
        [(1f64, true, Converged), (1.25, true, Diverged), (1.0, false, Diverged)]
    {
        let found = verdicts(
            &mut Convergence { has_settled, ..rule(0, 0.0) },
            (0..).map(|sweep| 1e-12 * growth.powi(sweep)),
        );
        assert_eq!(found.last(), Some(&(30, verdict)));
    }
}

#[test]
fn a_cycle_that_dips_below_the_noise_asks_for_floors_too() {
    let cycle = [3e-14, 4e-12, 4e-12].into_iter().cycle();
    let found = verdicts(&mut rule(0, 0.0), [1e-7].into_iter().chain(cycle));
    assert_eq!(found[..2], [(1, Recompute), (6, Rescale)]);
}

#[test]
fn the_drop_to_new_scales_is_no_contraction() {
    let mut rule = rule(0, 0.0);
    let increments = [0.9, 0.8, 0.9, 0.9, 0.9].into_iter().chain(falling(0.25, 0.0).skip(18));
    let found = verdicts(&mut rule, increments);
    assert_eq!(found[..2], [(5, Rescale), (6, Recompute)]);
    let Ending { contraction, is_noisy } = rule.ending();
    assert!(found[2].1 == Converged && is_noisy && contraction == 0.0);
}

#[test]
fn noise_that_flickers_is_no_slow_decay() {
    let increments = [4e-6, 3.6e-6, 3.2e-6].into_iter().chain(std::iter::repeat(EPSILON / 2.0));
    let mut rule = rule(1 << 20, 0.0);
    let found = verdicts(&mut rule, increments);
    assert!(matches!(found[..], [.., (..=12, Converged)]), "{found:?}");
    assert!(rule.ending().contraction <= UNKNOWN_RATE);
}

#[test]
fn increments_may_grow_for_a_while() {
    let increments = [0.1, 0.5, 1.0].into_iter().chain(falling(1.0 / 16.0, 0.0));
    assert_eq!(verdicts(&mut rule(0, 0.0), increments), [(8, Recompute), (17, Converged)]);
}

#[test]
fn a_relapse_is_recomputed_again() {
    let increments = [1e-3, 1e-6, 1e-3, 1e-7, 1e-12, 1e-17];
    let found = verdicts(&mut rule(0, 0.0), increments);
    assert_eq!(found, [(2, Recompute), (4, Recompute), (6, Converged)]);
}

#[test]
fn a_tolerance_ends_it_early_but_neither_at_once_nor_on_floors() {
    assert_eq!(verdicts(&mut rule(0, 1e-4), falling(0.125, 0.0)), [(5, Converged)]);
    assert_eq!(verdicts(&mut rule(0, 1e-4), [1e-5, 1.0, 1e-5]), [(3, Converged)]);
    let found = verdicts(&mut rule(0, 1e-4), [1.0, 1.0, 1.0, 1.0, 1e-5, 1e-9, 1e-13]);
    assert_eq!(found, [(4, Rescale), (6, Recompute), (7, Converged)]);
}

#[test]
fn the_system_is_blamed_for_what_is_not_finite_unless_the_iteration_was_diverging() {
    for (increments, verdict) in [
        (&[f64::NAN][..], NonFinite),
        (&[0.1, 0.01, f64::NAN], NonFinite),
        (&[1.0, f64::INFINITY], Diverged),
        (&[0.1, 0.2, f64::NAN], Diverged),
    ] {
        let found = verdicts(&mut rule(0, 0.0), increments.iter().copied());
        assert_eq!(found, [(increments.len(), verdict)]);
    }
}

#[test]
fn a_change_is_relative_to_the_larger_of_size_and_floor() {
    let mut change = Change::none();
    change.include(1.0, 1024.0, 0.0);
    change.include(1e-20, 1e-20, 1.0);
    change.include(0.0, 0.0, 0.0);
    assert_eq!(change.relative, 1.0 / 1024.0);
}
