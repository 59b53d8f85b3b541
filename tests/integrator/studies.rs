//! Studies.

use hbvm::Hbvm;
use hbvm::scalar::ratio;
use hbvm::study::{Setup, Study};

use crate::*;

#[test]
fn errors_are_true_or_marked_as_bounds() {
    let formula = Formula::hamiltonian(["q"], ["p"], "(p^2 + q^2)/2").unwrap();
    let study = Study::new().precision("f32", &formula, 0f32, 10.0, [1.0, 0.0]).precision(
        "f64",
        &formula,
        0f64,
        10.0,
        [1.0, 0.0],
    );
    let report = study.run().unwrap();
    for run in report.cells.iter().map(|cell| cell.outcome.as_ref().unwrap()) {
        let state: Vec<f64> = run.state.iter().map(|text| text.parse().unwrap()).collect();
        let error = distance(&state, &numbers("cos(10) -sin(10)"));
        // The text of an f32 is off by up to half its last place.
        assert!(if run.is_resolved {
            (error - run.error).abs() < 0.3 * error + 3e-8
        } else {
            error <= 2.0 * run.error
        });
    }
    assert!(report.cells.iter().any(|cell| !cell.outcome.as_ref().unwrap().is_resolved));
    let orders = report.orders();
    assert!(
        orders.len() >= 3
            && orders
                .iter()
                .all(|found| (found.order / found.method.order() as f64 - 1.0).abs() < 0.1),
        "{orders:?}"
    );
    assert_eq!(report.cheapest(1e-10).unwrap().precision, "f64");
    assert!(report.cheapest(1e-20).is_none());
}

#[test]
fn a_failed_cell_is_recorded() {
    let formula = Formula::ode(["x"], ["x^2"]).unwrap();
    let study =
        Study::new().precision("f64", &formula, 0.0, 0.9, [1.0]).methods([Hbvm::gauss(1).unwrap()]);
    let cells = study.steps([1, 100]).run().unwrap().cells;
    assert_eq!(
        cells.iter().map(|cell| cell.outcome.is_ok()).collect::<Vec<_>>(),
        [true, false, true]
    );
}

fn oscillator() -> Formula {
    Formula::hamiltonian(["q"], ["p"], "(p^2 + q^2)/2").unwrap()
}

#[test]
fn another_problem_in_another_precision_is_refused() {
    let formula = oscillator();
    let outcome = |start: f32, end: f32, q: f32| {
        let study = Study::new().precision("f32", &formula, start, end, [q, 0.0]);
        let study = study.precision("f64", &formula, 0f64, 0.7, [0.1, 0.0]).methods([]);
        study.run().map(drop).map_err(|error| error.to_string())
    };
    assert_eq!(outcome(0.0, 0.7, 0.1), Ok(()));
    for times in [outcome(0.0, 0.7001, 0.1), outcome(0.1, 0.7, 0.1)] {
        assert!(times.unwrap_err().contains("times must be the same"));
    }
    assert!(outcome(0.0, 0.7, 0.11).unwrap_err().contains("state must be the same"));
}

#[test]
fn a_precision_that_cannot_state_the_problem_is_recorded_as_failed() {
    let formula = Formula::hamiltonian(["q"], ["p"], "p^2/2e50 + 1e50*q^2/2").unwrap();
    let narrow = || {
        let system = formula.system_with(Vec::<(&str, f32)>::new());
        system.map(|system| Setup::new(system, 0f32, 1.0, [1.0, 0.0]))
    };
    let study = Study::new().precision_with("f32", narrow).methods([]);
    let report = study.precision("f64", &formula, 0f64, 1.0, [1.0, 0.0]).run().unwrap();
    assert!(report.cells[0].outcome.is_err() && report.cells[1].outcome.is_ok());
    assert!(report.to_string().contains("f32 failed: "), "{report}");
}

#[test]
fn a_wider_reference_measures_every_precision_and_finds_the_bits_that_are_lost() {
    // The start is rounded, and that error grows by e¹⁵ = 2²¹·⁶ while the state stays near 1.
    let formula = Formula::ode(["x"], ["3*x - 1"]).unwrap();
    let exact = || {
        Ok::<_, String>(Setup::new(
            &formula,
            0.into(),
            5.into(),
            [ratio::<hbvm::DoubleDouble>(1, 3)],
        ))
    };
    let study = Study::new()
        .precision("f32", &formula, 0f32, 5.0, [1.0 / 3.0 + f32::EPSILON])
        .precision("f64", &formula, 0f64, 5.0, [1.0 / 3.0 + f64::EPSILON])
        .reference_with("dd", exact);
    let mut shares = Vec::new();
    let report = study
        .methods([])
        .run_with_progress(|now| shares.push((now.is_reference, now.share)))
        .unwrap();
    assert!(report.cells.len() == 2 && report.reference_precision == "dd");
    let run = report.cells[1].outcome.as_ref().unwrap();
    assert!(run.is_resolved && (run.error / (15f64.exp() * f64::EPSILON) - 1.0).abs() < 0.5);
    // ε is 2⁻⁵², and the state ⅓.
    let lost = report.bits_lost().unwrap();
    assert!((lost - (21.6 + 1.0 + 3f64.log2())).abs() < 1.0, "{lost}");
    assert_eq!(report.bits_needed(1e-30).unwrap() - report.bits_needed(1e-27).unwrap(), 10);
    assert!(shares[0] == (true, 0.0) && shares.last() == Some(&(false, 1.0)));
}
