//! Bad input gets a typed error.

use hbvm::system::Sparsity;
use hbvm::{Hbvm, InputError};

use crate::*;

fn refusal<V: std::fmt::Debug>(result: Result<V, Error>) -> InputError {
    match result {
        Err(Error::Input(error)) => error,
        other => panic!("nothing was refused: {other:?}"),
    }
}

#[test]
fn methods_that_do_not_exist() {
    for (k, s) in [(0, 0), (1, 0), (0, 1), (2, 3), (257, 2), (129, 129), (usize::MAX, usize::MAX)] {
        assert!(matches!(Hbvm::new(k, s), Err(InputError::Method { .. })));
        assert!(matches!(
            refusal(oscillator().k(k).s(s).start(0.0, [1.0, 0.0])),
            InputError::Method { .. }
        ));
    }
    assert!(oscillator().s(usize::MAX).start(0.0, [1.0, 0.0]).is_err());
    let splitting = oscillator().s(7).solver(Solver::Splitting);
    assert!(matches!(
        refusal(splitting.start(0.0, [1.0, 0.0])),
        InputError::SplittingDegree { s: 7, .. }
    ));
}

#[test]
fn numbers_that_are_not_finite_before_any_evaluation() {
    let untouchable =
        System::<f64>::hamiltonian(1, |_, _| unreachable!(), |_, _, _| unreachable!());
    let builder = || Integrator::builder(&untouchable);
    let mut run = start(ode::<f64>(&["x"]), "1");
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for error in [
            refusal(builder().start(0.0, [1.0, bad])),
            refusal(builder().start(bad, [1.0, 0.0])),
            refusal(builder().step(bad).start(0.0, [1.0, 0.0])),
            refusal(builder().tolerance(bad).start(0.0, [1.0, 0.0])),
            refusal(run.advance_to(bad)),
            refusal(run.set_state([bad])),
            refusal(run.state_at(bad)),
        ] {
            assert!(matches!(error, InputError::NonFinite { .. }), "{error}");
        }
    }
    assert_eq!((run.state(), run.statistics().evaluations), (&[1.0][..], 0));
}

#[test]
fn sizes_and_ranges() {
    assert!(matches!(
        refusal(oscillator().start(0.0, [1.0])),
        InputError::Dimension { expected: 2, found: 1, .. }
    ));
    let free = || System::<f64>::separable(1, |_, _| 0.0, |_, _, force| force[0] = 0.0);
    assert!(matches!(
        refusal(Integrator::builder(free().with_masses([1.0, 2.0])).start(0.0, [0.0; 2])),
        InputError::Dimension { .. }
    ));
    for builder in [
        oscillator().step(0.0),
        oscillator().tolerance(0.0),
        oscillator().tolerance(1.0),
        oscillator().tolerance(0.1).step(0.1),
        oscillator().inner_iterations(0),
        Integrator::builder(free().with_masses([0.0])),
        Integrator::builder(System::ode(0, |_, _, _| {})),
    ] {
        assert!(matches!(refusal(builder.start(0.0, [1.0, 0.0])), InputError::OutOfRange { .. }));
    }
    let endless = start(oscillator().step(1e-300), "1 0").advance_to(1.0);
    assert!(matches!(refusal(endless), InputError::OutOfRange { .. }));
}

#[test]
fn a_jacobian_outside_its_sparsity() {
    let system =
        System::<f64>::ode(3, |_, y, rate| rate[0] = y[2]).with_sparsity(Sparsity::banded(0, 1));
    let system = system.with_jacobian(|_, _, jacobian| jacobian.add(0, 2, 1.0));
    let mut run = Integrator::builder(system).solver(Solver::Newton).start(0.0, [1.0; 3]).unwrap();
    assert!(matches!(
        refusal(run.advance_to(1.0)),
        InputError::JacobianEntry { row: 0, column: 2, .. }
    ));
}

#[test]
fn a_dense_matrix_too_large_for_memory() {
    let system = System::<f64>::ode(1_000_000, |_, y, rate| rate.copy_from_slice(y));
    let builder = Integrator::builder(system).s(2).solver(Solver::Blended);
    assert!(matches!(
        refusal(builder.start(0.0, vec![1.0; 1_000_000])),
        InputError::TooLarge { .. }
    ));
}
