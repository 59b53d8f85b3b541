//! Dual numbers as the scalar give the flow's Jacobian.

use hbvm::{Builder, Formula, Integrator, Solver};
use num_dual::Dual64;

fn jacobian(builder: &Builder<'_, Dual64>, start: [f64; 2], end: f64) -> [[f64; 2]; 2] {
    [0, 1].map(|column| {
        let state = [0, 1].map(|i| Dual64::new(start[i], f64::from(i == column)));
        let mut run = builder.clone().start(0.0.into(), state).unwrap();
        run.advance_to(end.into()).unwrap();
        [run.state()[0].eps, run.state()[1].eps]
    })
}

#[test]
fn from_an_equilibrium_too() {
    let (sine, cosine) = 10f64.sin_cos();
    for (energy, start) in [
        ("p^2/2 - cos(q)", [0.0, 0.0]),
        ("p^2/2 - cos(q - 3)", [3.0, 0.0]),
        ("(p^2 + q^2)/2", [1.0, 2.0]),
    ] {
        let formula = Formula::hamiltonian(["q"], ["p"], energy).unwrap();
        for solver in
            [Solver::Auto, Solver::FixedPoint, Solver::Newton, Solver::Blended, Solver::Splitting]
        {
            let adaptive = Integrator::builder(&formula).solver(solver);
            for builder in [adaptive.clone().s(6).step(0.25.into()), adaptive] {
                let columns = jacobian(&builder, start, 10.0);
                let errors = columns
                    .as_flattened()
                    .iter()
                    .zip([cosine, -sine, sine, cosine])
                    .map(|(a, b)| (a - b).abs());
                assert!(
                    errors.clone().all(|error| error < 64.0 * f64::EPSILON),
                    "{energy}, {solver}: {:?}",
                    errors.collect::<Vec<_>>()
                );
            }
        }
    }
}

#[test]
fn gauss_preserves_area_and_hbvm_does_not() {
    let formula = Formula::hamiltonian(["q"], ["p"], "p^2/2 + q^4").unwrap();
    let defect = |k| {
        let [[a, b], [c, d]] =
            jacobian(&Integrator::builder(&formula).k(k).s(2).step(0.5.into()), [1.0, 0.0], 0.5);
        (a * d - b * c - 1.0).abs()
    };
    assert!(defect(2) < 16.0 * f64::EPSILON && defect(4) > 1e-6);
}

#[test]
fn beside_a_huge_variable_too() {
    let formula = Formula::ode(["x", "y", "z"], ["y", "-sin(x - 3)", "0"]).unwrap();
    let start = [Dual64::new(3.0, 1.0), 0.0.into(), 1e30.into()];
    let mut run = Integrator::builder(&formula).start(0.0.into(), start).unwrap();
    run.advance_to(10.0.into()).unwrap();
    assert!((run.state()[0].eps - 10f64.cos()).abs() < 64.0 * f64::EPSILON);
}
