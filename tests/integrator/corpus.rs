//! Problems with known answers, run with no option but a tolerance.
//!
//! `tests/data/corpus/expected.json` has each one's end state with its source, the error allowed
//! in the maximum norm, and about the evaluations that it takes.

use hbvm::Problem;
use serde_json::Value;

use crate::*;

/// The relative error and the evaluations.
fn solve(name: &str, case: &Value, tolerance: Option<f64>) -> (f64, f64) {
    let problem =
        Problem::read(format!("{}/tests/data/corpus/{name}.toml", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
    let builder =
        tolerance.into_iter().fold(Integrator::builder(problem.formula()), Builder::tolerance);
    let mut run = builder.start(0.0, problem.initial::<f64>().unwrap()).unwrap();
    let end = problem.constant(problem.setting("t_end").unwrap()).unwrap();
    run.advance_to(end).unwrap_or_else(|error| panic!("{name}, {tolerance:?}: {error}"));
    let state = case["state"].as_array().unwrap().iter();
    let expected: Vec<f64> = state.map(|text| text.as_str().unwrap().parse().unwrap()).collect();
    let size = distance(&expected, &vec![0.0; expected.len()]);
    (distance(run.state(), &expected) / size, run.statistics().evaluations as f64)
}

fn cases() -> serde_json::Map<String, Value> {
    serde_json::from_str(include_str!("../data/corpus/expected.json")).unwrap()
}

#[test]
fn the_defaults_are_right_at_about_the_known_work() {
    for (name, case) in cases() {
        let (error, work) = solve(&name, &case, None);
        assert!(error <= case["limit"].as_f64().unwrap(), "{name} is off by {error:e}");
        assert!(
            work <= 1.5 * case["evaluations"].as_f64().unwrap() + 1000.0,
            "{name} takes {work}"
        );
    }
}

#[test]
fn a_tolerance_is_met_and_never_costs_much_more() {
    let mut shares = Vec::new();
    // The published answer of e5 has three digits, and depends on a sum that only round-off keeps.
    for (name, case) in cases().into_iter().filter(|(name, _)| name != "e5") {
        let (_, default) = solve(&name, &case, None);
        let all = [1e-5, 1e-3, 1e-8, 1e-10, 1e-13];
        for &tolerance in &all[..if case["kind"] == "hamiltonian" { 1 } else { all.len() }] {
            let (error, work) = solve(&name, &case, Some(tolerance));
            let allowed = case["limit"].as_f64().unwrap() * tolerance / 1e-15;
            assert!(
                error <= allowed || allowed >= 0.2,
                "{name} is off by {error:e} at {tolerance:e}"
            );
            assert!(work <= 1.25 * default + 1000.0, "{name} takes {work} at {tolerance:e}");
            if tolerance == 1e-5 && case["kind"] == "classic" {
                shares.push((work / default).ln());
            }
        }
    }
    assert!((shares.iter().sum::<f64>() / shares.len() as f64).exp() <= 0.5);
}
