//! Ensembles.

use std::ops::ControlFlow;

use hbvm::ensemble::{EnergyStatistics, Ensemble, Member, Outcome, perturb};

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
