//! Ensembles.

use std::ops::ControlFlow;

use hbvm::ensemble::{EnergyStatistics, Ensemble, Member, Outcome, perturb};
use hbvm::{Event, Events};

use crate::*;

fn outcomes(
    ensemble: Ensemble<'static, f64>,
    members: impl Iterator<Item = Member<'static, f64>>,
    most: usize,
) -> Vec<Outcome<f64>> {
    let mut all = Vec::new();
    let sink = |outcome| {
        all.push(outcome);
        if all.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    ensemble.run(members, sink).unwrap();
    all
}

#[test]
fn any_number_of_threads_gives_the_same_rows() {
    let ensemble = Ensemble::new(hamiltonian::<f64>("p^2/2 + q^4"), 0.0, 20.0);
    // An endless supply of members of very different cost.
    let members = || {
        (0..).map(|index| Member::new(perturb(&[1.0 + (index % 5 * 4) as f64, 0.0], 0.1, 3, index)))
    };
    let [one, eight] =
        [1, 8].map(|threads| outcomes(ensemble.clone().threads(threads), members(), 40));
    assert_eq!(one, eight);
    assert!(one.iter().map(|outcome| outcome.index).eq(0..40));
    let mut alone = hamiltonian("p^2/2 + q^4").start(0.0, perturb(&[1.0, 0.0], 0.1, 3, 0)).unwrap();
    alone.advance_to(20.0).unwrap();
    assert_eq!(one[0].state, alone.state());
}

#[test]
fn a_failure_loses_no_other_member() {
    let panicking = System::ode(1, |_, _, _| panic!("on purpose"));
    let members = [
        Member::new([2.0]),
        Member::new([f64::NAN]),
        Member::new([0.0]).with_system(panicking),
        Member::new([0.5]),
    ];
    let all = outcomes(Ensemble::new(ode(&["x^2"]), 0.0, 1.0), members.into_iter(), usize::MAX);
    for (outcome, reason) in all.iter().zip(["singularity", "not finite", "on purpose"]) {
        assert!(outcome.failure.as_ref().unwrap().contains(reason), "{outcome:?}");
    }
    assert_close(&all[3].state, &[1.0], 4.0);
}

#[test]
fn perturbations_are_seeded_and_bounded() {
    let starts: Vec<_> = (0..200).map(|index| perturb(&[8.0, 0.0], 0.125, 5, index)).collect();
    let widest = |i: usize, centre: f64| {
        starts.iter().map(|start| (start[i] - centre).abs()).fold(0.0, f64::max)
    };
    assert!((0.9..1.0).contains(&widest(0, 8.0)) && (0.11..0.125).contains(&widest(1, 0.0)));
    assert_ne!(starts[0], perturb(&[8.0, 0.0], 0.125, 6, 0));
    assert_eq!(perturb(&[0.0f32], 1.0, 5, 3)[0] as f64, perturb(&[0.0], 1.0, 5, 3)[0]);
}

#[test]
fn statistics_are_the_mean_and_the_sample_deviation() {
    let mut statistics = EnergyStatistics::default();
    [&[][..], &[1.0, 5.0], &[2.0, 5.0], &[], &[6.0, 5.0]]
        .into_iter()
        .for_each(|history| statistics.add(history));
    assert_eq!((statistics.count(), statistics.means()), (3, vec![3.0, 5.0]));
    assert_close(&statistics.deviations(), &[7f64.sqrt(), 0.0], 4.0);
}

/// The first word of block 0 of ChaCha8, written from its specification.
fn chacha8(seed: u64, stream: u64) -> u32 {
    let mut input = [0u32; 16];
    input[..4].copy_from_slice(&[0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574]);
    (input[4], input[5]) = (seed as u32, (seed >> 32) as u32);
    (input[14], input[15]) = (stream as u32, (stream >> 32) as u32);
    let mut x = input;
    for round in 0..8 {
        for column in 0..4 {
            let [a, b, c, d] = [0, 1, 2, 3].map(|row| 4 * row + (column + round % 2 * row) % 4);
            for (sum, term, target, turn) in
                [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)]
            {
                x[sum] = x[sum].wrapping_add(x[term]);
                x[target] = (x[target] ^ x[sum]).rotate_left(turn);
            }
        }
    }
    x[0].wrapping_add(input[0])
}

#[test]
fn a_member_takes_its_own_stream_of_the_whole_seed() {
    for (seed, index) in [(0, 0), (7, 3), (7 + (1 << 32), 3), (u64::MAX, 1 << 30)] {
        let share = f64::from(chacha8(seed, index as u64) >> 8 | 1) / f64::from(1 << 23) - 1.0;
        assert_eq!(perturb(&[0.0], 1.0, seed, index), [share]);
    }
}

#[test]
fn members_bounce_and_stop_at_their_own_times() {
    let events = |floor: f64| {
        let bounce = Event::<f64>::new(move |_, y| y[0] - floor).change_state(|_, y| y[1] *= -1.0);
        Events::new([bounce, Event::new(|_, y: &[f64]| y[1] - 1.0).stop()])
    };
    let ensemble = Ensemble::new(hamiltonian::<f64>("p^2/2 + 2*q"), 0.0, 4.0);
    let ensemble = ensemble.events(move || events(0.0)).sample_times([0.5, 3.0]).watch([1]);
    let members = [
        Member::new([1.0, 0.0]),
        Member::new([1.0, 0.0]).with_events(move || events(-3.0)),
        Member::new([25.0, 0.0]),
    ];
    let all = outcomes(ensemble, members.into_iter(), usize::MAX);
    // A fall of d takes √d, and the speed 2√d then drops by 2 in unit time.
    let expected = [(1.5, Some(1), 1, 1.0), (3.5, Some(1), 1, 2.0), (4.0, None, 0, -6.0)];
    for (outcome, (time, stopper, count, momentum)) in all.iter().zip(expected) {
        assert_close(&[outcome.time], &[time], 16.0);
        assert_close(&outcome.state_history.concat(), &[-1.0, momentum], 32.0);
        assert_eq!((outcome.stopped_by, &outcome.event_counts[..]), (stopper, &[count; 2][..]));
        assert_close(&outcome.energy_history, &[0.0; 2], 16.0);
    }
}
