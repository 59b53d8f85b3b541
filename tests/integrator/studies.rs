//! Studies.

use hbvm::Hbvm;
use hbvm::study::Study;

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
