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
        error(&text.replace("checkpoint 2", "checkpoint 3")),
        CheckpointError::Newer(3)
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

#[test]
fn another_system_of_the_same_size_is_refused() {
    let checkpoint = run(ode::<f64>(&["y", "-x"]), "1 0", "1").checkpoint();
    let resume = |rate| {
        Integrator::<f64>::resume(&Formula::ode(["x", "y"], ["y", rate]).unwrap(), &checkpoint)
    };
    assert!(resume("-(x + 1) + 1").is_ok());
    assert!(matches!(resume("-1.001*x"), Err(CheckpointError::Mismatch("system"))));
    assert!(Checkpoint::load("no/such.checkpoint").unwrap_err().to_string().contains("no/such"));
}

#[test]
fn every_state_of_the_controller_resumes_bit_for_bit() {
    let robertson = ["-0.04*x + 1e4*y*z", "0.04*x - 1e4*y*z - 3e7*y^2", "3e7*y^2"];
    let runs: [(&[&str], &str, Settings<f64>); 4] = [
        (&robertson, "1 0 0", |builder| builder.max_step(1e4).stops([1.0, 40.0])),
        (&robertson, "1 0 0", |builder| builder.tolerance(1e-6).absolute_tolerance(1e-20)),
        (&["y", "1 - exp(x)"], "1e-9 0", |builder| builder),
        (&["y", "-sign(x)"], "0.5 0", |builder| builder.s(2).step(0.3)),
    ];
    for (rates, state, settings) in runs {
        let formula = Formula::ode(&["x", "y", "z"][..rates.len()], rates.iter().copied()).unwrap();
        let [mut whole, mut broken] =
            [(); 2].map(|()| start(settings(Integrator::builder(&formula)), state));
        for _ in 0..40 {
            broken =
                Integrator::resume(&formula, &broken.checkpoint().to_string().parse().unwrap())
                    .unwrap();
            assert_eq!([whole.step_toward(1e12), broken.step_toward(1e12)], [Ok(true), Ok(true)]);
            assert_eq!(broken.checkpoint(), whole.checkpoint(), "{rates:?}");
        }
    }
}

#[test]
fn a_checkpoint_of_another_controller_resumes_to_the_same_accuracy() {
    let formula = Formula::hamiltonian(["q"], ["p"], "(p^2 + q^2)/2").unwrap();
    // The oscillator from (1, 0), at t = 10.
    let stored = include_str!("../data/version-2.checkpoint");
    let body =
        stored.split_once('\n').unwrap().1.replace("measure and decide", "a later controller");
    for text in [stored, &sealed(&body)] {
        let mut run = Integrator::<f64>::resume(&formula, &text.parse().unwrap()).unwrap();
        run.advance_to(30.0).unwrap();
        assert_close(run.state(), &numbers("cos(30) -sin(30)"), 16.0);
    }
}

#[test]
fn what_the_controller_knows_of_single_components_is_restored() {
    // x falls into underflow and grows out of it. The node y of a wave is mere noise, at a switch.
    let dip = Formula::ode(["x"], ["2*(t - 27)*x"]).unwrap();
    let node =
        Formula::ode(["x", "y", "z"], ["cos(t)", "(x + z) - abs(y)", "-sin(t + pi/2)"]).unwrap();
    for (formula, state, key) in [(dip, "1", "fallen"), (node, "1 0 -1", "floors")] {
        let whole = run(Integrator::<f64>::builder(&formula), state, "27").checkpoint();
        assert!(!whole.to_string().contains(&format!("\"{key}\":[]")), "{whole}");
        assert_eq!(Integrator::<f64>::resume(&formula, &whole).unwrap().checkpoint(), whole);
    }
}

#[test]
fn an_unsound_controller_is_dropped() {
    let formula = Formula::hamiltonian(["q"], ["p"], "(p^2 + q^2)/2").unwrap();
    let stored = run(Integrator::<f64>::builder(&formula), "1 0", "10").checkpoint().to_string();
    let content: serde_json::Value =
        serde_json::from_str(stored.split_once('\n').unwrap().1).unwrap();
    let lengths =
        ["step/next", "step/longest", "step/last", "step/allowed", "step/ceiling", "step/doubt"];
    let lengths = lengths.into_iter().flat_map(|key| [(key, (-1.0).into()), (key, 1e308.into())]);
    let counts = [("stages/k", 3.into()), ("stages/k", 999.into()), ("culprit", 2.into())];
    for (key, value) in lengths.chain(counts) {
        let mut content = content.clone();
        *content.pointer_mut(&format!("/run/controller/memory/{key}")).unwrap() = value;
        let mut run =
            Integrator::<f64>::resume(&formula, &sealed(&content.to_string()).parse().unwrap())
                .unwrap();
        run.advance_to(30.0).unwrap();
        assert_close(run.state(), &numbers("cos(30) -sin(30)"), 16.0);
    }
}

/// With the first line that fits it.
fn sealed(body: &str) -> String {
    format!("hbvm-checkpoint 2 {} {:08x}\n{body}", body.len(), crc32fast::hash(body.as_bytes()))
}
