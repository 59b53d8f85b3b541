//! Round-off accuracy with the defaults, and no drift.

use std::ops::ControlFlow;

use hbvm::ensemble::{EnergyStatistics, Ensemble, Member, perturb};
use hbvm::{DoubleDouble, IntoSystem};

use crate::*;

/// The end time, and the state and energy errors allowed in `f64`.
const TARGETS: [(Builtin, &str, f64, f64); 5] = [
    (Builtin::Kepler, "2000*pi", 2e-9, 5e-14),
    (Builtin::HenonHeiles, "10000", 1e-11, 1.5e-14),
    (Builtin::ChargedParticle, "1000", 4e-10, 3e-14),
    (Builtin::OuterSolarSystem, "1000000", 1e-10, 7e-15),
    (Builtin::Fpu, "10", 1e-8, 1e-12),
];

fn meets_target<T: RealField>(
    system: System<'static, T>,
    (builtin, end, state, energy): (Builtin, &str, f64, f64),
    gain: f64,
) {
    let mut run = Integrator::builder(system)
        .start(T::zero(), builtin.problem().initial::<T>().unwrap())
        .unwrap();
    run.advance_to(number(end)).unwrap();
    let errors = (distance(run.state(), &reference(builtin, end)), to_f64(&run.energy_error()));
    assert!(errors.0 <= state * gain && errors.1 <= energy * gain, "{builtin}: {errors:?}");
}

#[test]
fn files_and_built_ins_reach_round_off() {
    for target in TARGETS {
        let problem = target.0.problem();
        meets_target::<f64>(target.0.system(&problem).unwrap(), target, 1.0);
        meets_target::<f64>(problem.formula().into_system().unwrap(), target, 1.0);
    }
}

#[test]
fn double_double_gives_fifteen_more_digits() {
    for mut target in TARGETS {
        // Shorter spans, with reference values of their own, keep the test quick.
        target.1 = ["200*pi", "1000", "1000", "100000", "1"]
            [Builtin::ALL.iter().position(|b| *b == target.0).unwrap()];
        meets_target::<DoubleDouble>(target.0.system(&target.0.problem()).unwrap(), target, 1e-15);
    }
}

#[test]
fn files_and_built_ins_are_the_same_systems() {
    for &builtin in Builtin::ALL {
        let mut problem = builtin.problem();
        for name in problem.formula().parameters().to_vec() {
            problem
                .set(&name, &format!("{}*1.125", problem.parameter::<DoubleDouble>(&name).unwrap()))
                .unwrap();
        }
        let state = perturb(&problem.initial::<DoubleDouble>().unwrap(), number("0.01"), 1, 0);
        let [by_hand, by_formula] =
            [builtin.system(&problem).unwrap(), problem.formula().into_system().unwrap()].map(
                |mut system| {
                    let mut values = system.rate(integer(0), &state).unwrap();
                    values.extend(system.energy(integer(0), &state).unwrap());
                    values
                },
            );
        let ratios: Vec<_> =
            by_hand.iter().zip(by_formula).filter(|(a, b)| *a != b).map(|(a, b)| *a / b).collect();
        assert_close(&ratios, &vec![integer(1); ratios.len()], 1000.0);
    }
}

#[test]
fn round_off_is_a_random_walk() {
    let problem = Builtin::HenonHeiles.problem();
    let (system, state) =
        (Builtin::HenonHeiles.system::<f64>(&problem).unwrap(), problem.initial::<f64>().unwrap());
    for (solver, steps) in [(Solver::FixedPoint, 1e5), (Solver::Splitting, 1e4)] {
        let builder = Integrator::builder(&system).k(6).s(4).step(0.25).solver(solver);
        let mut energy = EnergyStatistics::default();
        let members = (0..48).map(|index| Member::new(perturb(&state, 1e-6, 1, index)));
        let sink = |outcome: hbvm::ensemble::Outcome<f64>| {
            energy.add(&outcome.energy_history);
            ControlFlow::Continue(())
        };
        Ensemble::new(builder, 0.0, 0.25 * steps).samples(1).run(members, sink).unwrap();
        let (mean, deviation) = (energy.means()[0], energy.deviations()[0]);
        assert_eq!(energy.count(), 48);
        assert!(
            mean.abs() <= deviation && mean.hypot(deviation) <= 1e-14,
            "{solver}: {mean:e} ± {deviation:e}"
        );
    }
}

/// Rounded stages lag behind their iteration, which is a drift unless the overshoot cancels it.
#[test]
fn the_default_steps_do_not_drift() {
    let problem = Builtin::HenonHeiles.problem();
    let (system, state) =
        (Builtin::HenonHeiles.system::<f64>(&problem).unwrap(), problem.initial::<f64>().unwrap());
    let mut energy = EnergyStatistics::default();
    let members = (0..16).map(|index| Member::new(perturb(&state, 1e-6, 1, index)));
    let sink = |outcome: hbvm::ensemble::Outcome<f64>| {
        energy.add(&outcome.energy_history);
        ControlFlow::Continue(())
    };
    Ensemble::new(Integrator::builder(system), 0.0, 2.5e5).samples(1).run(members, sink).unwrap();
    let (mean, deviation) = (energy.means()[0], energy.deviations()[0]);
    assert!(mean.abs() <= deviation && deviation < 2e-14, "{mean:e} ± {deviation:e}");
}
