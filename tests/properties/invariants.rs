//! The theorems on conserved invariants.

use hbvm::verify::strategies::{methods, states};
use hbvm::verify::{Check, Status, Verifier};
use hbvm::{DoubleDouble, Formula, Hbvm, RealField, System};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::widths::{AnyFloat, set_bits};

const CASES: usize = 12;

/// No case fails, and most pass with what `measured` should be.
#[track_caller]
fn mostly<T: RealField>(
    methods: impl Strategy<Value = Hbvm>,
    check: impl Fn((Vec<T>, Hbvm)) -> Check,
    order: impl Fn(Hbvm) -> Option<usize>,
) {
    let (cases, mut runner, mut passes) =
        ((states::<T>(2), methods), TestRunner::deterministic(), 0);
    for _ in 0..CASES {
        let case = cases.new_tree(&mut runner).unwrap().current();
        let (highest, check) =
            (order(case.1).map_or(f64::MAX, |order| order as f64 + 0.5), check(case));
        assert_ne!(check.status, Status::Failed, "{check}");
        passes += usize::from(check.passed() && check.measured < Some(highest));
    }
    assert!(2 * passes > CASES, "only {passes} of {CASES} cases were conclusive");
}

/// A Poisson system in the plane whose invariant is (x² + y²)/2 + `potential`(x). Its speed varies
/// along the orbit, so that no HBVM conserves that by itself.
fn verifier<T: RealField>(
    [potential, slope]: [&str; 2],
    (state, method): (Vec<T>, Hbvm),
) -> Verifier<'static, T> {
    let builder = Formula::builder()
        .definition("speed", "1 + x*y/(4 + x^2)")
        .invariant("L", format!("(x^2 + y^2)/2 + {potential}"));
    let formula = builder.ode(["x", "y"], ["speed*y".into(), format!("-speed*(x + {slope})")]);
    Verifier::new(&formula.unwrap(), T::zero(), state).unwrap().method(method).conserve(["L"])
}

const SMOOTH: [&str; 2] = ["sqrt(1 + 4*x^2)", "4*x/sqrt(1 + 4*x^2)"];

/// The precision has room to show the orders up to 2 × `most`.
fn the_order_is_kept_and_polynomials_are_exact<T: RealField>(most: usize) {
    mostly::<T>(
        methods(1..=most, 1..=3),
        |case| verifier(SMOOTH, case).order(),
        |m| Some(m.order()),
    );
    let polynomial = |case: (Vec<T>, Hbvm)| {
        let degree = 2 * case.1.k() / case.1.s();
        let terms = [format!("(x/2)^{degree}"), format!("{degree}/2*(x/2)^{}", degree - 1)];
        verifier(terms.each_ref().map(String::as_str), case).invariant_conservation("L")
    };
    mostly(methods(1..=3, 2..=4), polynomial, |_| None);
}

fn theorems_hold<T: RealField>(most: usize) {
    the_order_is_kept_and_polynomials_are_exact::<T>(most);
    let smooth = |case| verifier::<T>(SMOOTH, case).invariant_order("L");
    mostly(methods(1..=most.div_ceil(2), 0..=most / 2), smooth, |m| Some(2 * m.k()));
}

/// The order of an invariant's error is left out: from most starts, `f32` has too few steps between
/// round-off and the end of the asymptotic range to show it.
#[test]
fn two_of_the_theorems_show_in_f32() {
    the_order_is_kept_and_polynomials_are_exact::<f32>(1);
}

#[test]
fn the_theorems_hold_in_f64() {
    theorems_hold::<f64>(3);
}

#[test]
fn the_theorems_hold_in_wider_types() {
    theorems_hold::<DoubleDouble>(4);
    set_bits(200);
    theorems_hold::<AnyFloat>(4);
}

#[test]
fn without_the_correction_those_checks_fail() {
    let case = (vec![0.75, 0.5], Hbvm::new(3, 1).unwrap());
    let plain = verifier::<f64>(["x^4", "4*x^3"], case).conserve([""; 0]);
    assert_eq!(plain.invariant_conservation("L").status, Status::Failed);
    assert_eq!(plain.invariant_order("L").status, Status::Failed);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, failure_persistence: None, rng_seed: proptest::test_runner::RngSeed::Fixed(2014), ..Default::default() })]
    #[test]
    fn a_false_invariant_is_caught(state in states::<f64>(2)) {
        let status = |terms| verifier(terms, (state.clone(), Hbvm::gauss(2).unwrap())).declared_invariants().status();
        prop_assert_eq!(status(SMOOTH), Status::Passed);
        prop_assert_eq!(status([SMOOTH[0], "4.000001*x/sqrt(1 + 4*x^2)"]), Status::Failed);
    }
}

#[test]
fn a_wrong_gradient_of_an_invariant_is_caught() {
    for (factor, status) in [(2.0, Status::Passed), (2.000002, Status::Failed)] {
        let turn = System::<f64>::ode(2, |_, y, rate| (rate[0], rate[1]) = (y[1], -y[0]));
        let turn = turn.with_invariant(
            "r2",
            |y| y[0] * y[0] + y[1] * y[1],
            move |y, gradient| (gradient[0], gradient[1]) = (2.0 * y[0], factor * y[1]),
        );
        let report = Verifier::new(turn, 0.0, [1.0, 0.5]).unwrap().all();
        assert_eq!(report.check("gradient of r2").unwrap().status, status);
    }
}
