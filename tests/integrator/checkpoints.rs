//! Checkpoints.

use hbvm::integrator::{Checkpoint, CheckpointError};

use crate::*;

in_each_precision!(a_resumed_run_is_the_same_bit_for_bit);

type Settings<T> = fn(Builder<'static, T>) -> Builder<'static, T>;

fn a_resumed_run_is_the_same_bit_for_bit<T: RealField>() {
    let runs: [(Builtin, Settings<T>); 6] = [
        (Builtin::Kepler, |builder| builder),
        (Builtin::Kepler, |builder| builder.s(2).step(number("0.1"))),
        (Builtin::Kepler, |builder| builder.tolerance(number("1e-4"))),
        (Builtin::ChargedParticle, |builder| builder.s(4).step(number("0.1"))),
        (Builtin::HenonHeiles, |builder| builder.solver(Solver::Newton).s(8)),
        (Builtin::Fpu, |builder| builder.k(6).s(3).step(number("0.01"))),
    ];
    for (builtin, settings) in runs {
        let system = builtin.system::<T>(&builtin.problem()).unwrap();
        let (mut whole, mut broken) =
            (start_builtin(builtin, settings), start_builtin(builtin, settings));
        for steps in [0, 1, 49, 13, 37] {
            broken = Integrator::resume(&system, &broken.checkpoint().to_string().parse().unwrap())
                .unwrap();
            for run in [&mut whole, &mut broken] {
                (0..steps).for_each(|_| assert_eq!(run.step_toward(integer(10_000)), Ok(true)));
            }
            assert_eq!(broken.checkpoint(), whole.checkpoint(), "{builtin}");
            assert_eq!(broken.state(), whole.state());
        }
    }
}

#[test]
fn stopping_on_the_grid_changes_nothing() {
    let builder = hamiltonian::<f64>("p^2/2 - cos(q)").k(4).s(2).step(0.1);
    let mut halves = run(builder.clone(), "1 0", "5");
    halves.advance_to(10.0).unwrap();
    assert_eq!(halves.state(), run(builder, "1 0", "10").state());
}

#[test]
fn damaged_files_are_refused_with_the_reason() {
    let checkpoint =
        run(oscillator::<f64>().s(2).step(0.5), "1 0", "1").checkpoint().with_note("by", "a test");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.checkpoint");
    checkpoint.save(&path).unwrap();
    assert_eq!(Checkpoint::load(&path).unwrap().note("by"), Some("a test"));
    assert_eq!(
        serde_json::from_value::<Checkpoint>(serde_json::json!(checkpoint)).unwrap(),
        checkpoint
    );

    let text = std::fs::read_to_string(&path).unwrap();
    let error = |text: &str| text.parse::<Checkpoint>().unwrap_err();
    assert!(
        (0..text.len()).all(|length| matches!(error(&text[..length]), CheckpointError::Truncated))
    );
    assert!(matches!(error(&text.replace("0.5", "0.6")), CheckpointError::Altered));
    assert!(matches!(
        error(&text.replace("checkpoint 1", "checkpoint 2")),
        CheckpointError::Newer(2)
    ));
    assert!(matches!(error("t,q,p\n"), CheckpointError::NotACheckpoint));
}

#[test]
fn another_system_or_precision_is_refused() {
    let checkpoint = run(hamiltonian::<f64>("p^2/2 + q^2/2"), "1 0", "1").checkpoint();
    let formula = |energy| Formula::hamiltonian(["q"], ["p"], energy).unwrap();
    assert!(Integrator::<f64>::resume(&formula("p^2/2 + q^2/2"), &checkpoint).is_ok());
    for error in [
        Integrator::<f32>::resume(&formula("p^2/2 + q^2/2"), &checkpoint).unwrap_err(),
        Integrator::<f64>::resume(&formula("p^2/2 + q^2"), &checkpoint).unwrap_err(),
        Integrator::<f64>::resume(&formula("p^2/2 + q*p"), &checkpoint).unwrap_err(),
        Integrator::<f64>::resume(&Formula::ode(["x"], ["x"]).unwrap(), &checkpoint).unwrap_err(),
    ] {
        assert!(matches!(error, CheckpointError::Mismatch(_)), "{error}");
    }
}
