//! The paper's two experiments.

use hbvm::{DoubleDouble, Guess};

use crate::*;

#[test]
fn the_charged_particle_has_the_published_errors() {
    let exact = reference::<f64>(Builtin::ChargedParticle, "1000");
    let published = [
        (2, 1.6e-3, 9.97e-2),
        (4, 8.3e-6, 1.82e-2),
        (6, 5.9e-9, 1.81e-2),
        (8, 1.7e-12, 1.81e-2),
        (10, 0.0, 1.81e-2),
    ];
    for (solver, (k, energy, solution)) in
        SOLVERS.into_iter().flat_map(|solver| published.map(|row| (solver, row)))
    {
        let mut run = start_builtin::<f64>(Builtin::ChargedParticle, |b| {
            b.k(k).s(2).step(0.1).solver(solver)
        });
        run.advance_to(1000.0).unwrap();
        let allowed = if k == 10 { 3e-15 } else { 0.05 * energy };
        assert!(
            (run.energy_error() - energy).abs() <= allowed,
            "{solver}, k = {k}: {:e}",
            run.energy_error()
        );
        assert!(
            (distance(run.state(), &exact) / solution - 1.0).abs() <= 0.01,
            "{solver}, k = {k}"
        );
    }
}

fn chain<T: RealField>(step: &str, solver: Solver) -> Integrator<'static, T> {
    start_builtin(Builtin::Fpu, |b| {
        b.k(6).s(3).step(number(step)).solver(solver).guess(Guess::Zero)
    })
}

#[test]
fn the_stiff_chain_takes_about_the_published_iterations() {
    for (step, counts) in
        [("0.01", [12721, 8955]), ("0.05", [2369, 1556]), ("0.1", [1400, 864]), ("0.5", [440, 258])]
    {
        for (solver, published) in [Solver::Blended, Solver::Splitting].into_iter().zip(counts) {
            let mut run = chain::<f64>(step, solver);
            run.advance_to(10.0).unwrap();
            let work = run.statistics();
            assert!(run.energy_error() <= 2e-13, "{solver}, h = {step}: {:e}", run.energy_error());
            assert!(work.iterations * 100 <= published * 135, "{solver}, h = {step}: {work:?}");
            assert_eq!(work.jacobians, work.steps);
        }
    }
}

#[test]
fn the_stiff_chain_keeps_its_energy_in_double_double() {
    for solver in [Solver::Blended, Solver::Splitting] {
        let mut run = chain::<DoubleDouble>("0.1", solver);
        run.advance_to(integer(10)).unwrap();
        assert!(to_f64(&run.energy_error()) <= 1e-27);
    }
}

#[test]
fn fixed_point_fails_on_the_stiff_chain_where_the_paper_has_it_fail() {
    chain::<f64>("4e-4", Solver::FixedPoint).advance_to(0.1).unwrap();
    assert_eq!(
        failure(chain::<f64>("5e-4", Solver::FixedPoint).advance_to(10.0)),
        (Failure::FixedPointDiverged, 0.0)
    );
}
