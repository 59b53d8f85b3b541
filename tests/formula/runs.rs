//! Problem files integrated to their known ends.

use hbvm::scalar::{parse, to_f64};
use hbvm::{DoubleDouble, Guess, Integrator, Problem, Solver};

#[test]
fn henon_heiles_matches_the_reference_in_double_double() {
    let problem = Problem::read("problems/henon-heiles.toml").unwrap();
    let builder = Integrator::<DoubleDouble>::builder(problem.formula());
    let start = problem.initial::<DoubleDouble>().unwrap();
    let mut orbit = builder.start(parse("0").unwrap(), start).unwrap();
    orbit.advance_to(parse("100").unwrap()).unwrap();

    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../data/reference.json")).unwrap();
    let end = &reference["problems"]["henon-heiles"]["end_states"]["100"]["state"];
    for (index, &found) in orbit.state().iter().enumerate() {
        let expected: DoubleDouble = parse(end[index].as_str().unwrap()).unwrap();
        let error = to_f64(&(found - expected)).abs();
        assert!(error <= 1e-28, "component {index} is off by {error:e}");
    }
}

#[test]
fn the_stiff_chain_keeps_its_energy_under_the_splitting() {
    let problem = Problem::read("problems/fpu.toml").unwrap();
    for step in [0.01, 0.1, 0.5] {
        let builder = Integrator::<f64>::builder(problem.formula()).k(6).s(3).step(step);
        let builder = builder.solver(Solver::Splitting).guess(Guess::Zero);
        let mut chain = builder.start(0.0, problem.initial::<f64>().unwrap()).unwrap();
        chain.advance_to(10.0).unwrap();
        assert!(chain.energy_error() <= 2e-13, "h = {step}: {:e}", chain.energy_error());
    }
}
