//! The integrator's step against the method on one page.

use hbvm::nalgebra::{DMatrix, DVector};
use hbvm::reference::Step;
use hbvm::scalar::{epsilon, integer, ratio, to_f64};
use hbvm::{DoubleDouble, Formula, Guess, Hbvm, Integrator, IntoSystem, RealField, Solver, System};
use proptest::prelude::*;

/// In second-order form with unequal masses, and in first-order form with and without an H.
fn system<T: RealField>(form: usize) -> System<'static, T> {
    let hamiltonian = |energy| Formula::hamiltonian(["x", "y"], ["u", "v"], energy);
    let formula = match form {
        0 => hamiltonian("u^2/3 + v^2 + x^4/4 - cos(x - y) + y*sin(t)"),
        1 => hamiltonian("(u^2 + v^2)/(2 + x^2) + u*y + exp(x/2)*y^2"),
        _ => Formula::ode(["x", "y", "u", "v"], ["y*u - t", "-x*v", "sin(x + v)", "-v - u^2"]),
    };
    (&formula.unwrap()).into_system().unwrap()
}

fn agrees<T: RealField>(form: usize, method: Hbvm, solver: Solver, start: &[i32], eighths: i32) {
    let (system, h) = (system::<T>(form), ratio::<T>(eighths, 24));
    let rate = |t, y: DVector<T>| DVector::from_vec(system.clone().rate(t, y.as_slice()).unwrap());
    for guess in [Guess::Zero, Guess::Auto] {
        let builder = Integrator::builder(&system).method(method).solver(solver).guess(guess);
        let state = start.iter().map(|&value| ratio::<T>(value, 100));
        let mut run = builder.step(h.clone()).start(T::one(), state).unwrap();
        // The second step starts from a guess.
        for _ in 0..2 {
            let (t, y) = (run.time(), run.state_vector());
            let nudge = epsilon::<T>().sqrt();
            let columns = (0..4).map(|j| {
                let moved =
                    &y + DVector::from_fn(4, |i, _| if i == j { nudge.clone() } else { T::zero() });
                (rate(t.clone(), moved) - rate(t.clone(), y.clone())) / nudge.clone()
            });
            let jacobian = DMatrix::from_columns(&columns.collect::<Vec<_>>());
            // Nothing here is stiff, so Auto takes the fixed point, with q and p in turn.
            let plain = if solver == Solver::Auto { Solver::FixedPoint } else { solver };
            let expected =
                Step::new(method, &rate, t, y, h.clone()).solve(plain, &jacobian).unwrap();
            run.step_toward(h.clone() * integer(1000)).unwrap();
            let error = to_f64(
                &((run.state_vector() - &expected).norm()
                    / expected.norm().max(T::one())
                    / epsilon()),
            );
            // Nearly all of this is the plain step's own rounding, over k terms.
            assert!(error <= 8.0, "{method}, {solver}, {guess}: {error} ε");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_fast_step_is_the_plain_one(
        (k, s) in prop_oneof![Just((16, 16)), (0usize..=9, 1usize..=9).prop_map(|(extra, s)| (s + extra, s))],
        start in prop::collection::vec(-100..100, 4),
        eighths in prop_oneof![-8..=-1, 1..=8],
    ) {
        for solver in [Solver::Auto, Solver::FixedPoint, Solver::Newton, Solver::Blended, Solver::Splitting] {
            // The plain step inverts its matrices in every sweep.
            let most = match solver { Solver::Auto | Solver::FixedPoint => s, Solver::Splitting => 6, _ => 9 };
            let method = Hbvm::new(k, s.min(most)).unwrap();
            for form in 0..3 {
                agrees::<f32>(form, method, solver, &start, eighths);
                agrees::<f64>(form, method, solver, &start, eighths);
                agrees::<DoubleDouble>(form, method, solver, &start, eighths);
            }
        }
    }
}
