//! One body for each property, run in five precisions.

use std::cell::Cell;
use std::ops::RangeInclusive;

use hbvm::scalar::{epsilon, to_f64};
use hbvm::verify::strategies::{
    Case, methods, polynomial_hamiltonians, smooth_hamiltonians, states,
};
use hbvm::verify::{self, Check, Status, Verifier};
use hbvm::{DoubleDouble, Formula, Hbvm, RealField};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::widths::{AnyFloat, set_bits};

const NARROW: usize = 21;
const WIDE: usize = 200;

macro_rules! in_five_precisions {
    ($($name:ident),+) => {$(
        mod $name {
            #[test] fn f32() { super::$name::<f32>(); }
            #[test] fn f64() { super::$name::<f64>(); }
            #[test] fn dd() { super::$name::<hbvm::DoubleDouble>(); }
            #[test] fn narrow() { super::set_bits(super::NARROW); super::$name::<super::AnyFloat>(); }
            #[test] fn wide() { super::set_bits(super::WIDE); super::$name::<super::AnyFloat>(); }
        }
    )+};
}

in_five_precisions!(
    order_is_2s,
    energy_order_is_2k,
    polynomials_are_conserved,
    higher_degrees_are_not,
    gauss_is_collocation,
    gauss_is_symplectic,
    gauss_keeps_quadratic_invariants,
    steps_are_symmetric,
    solvers_agree,
    derivatives_are_exact,
    coefficients_satisfy_their_identities
);

fn digits<T: RealField>() -> usize {
    -to_f64(&epsilon::<T>().log10()) as usize
}

/// Fails if any case does, or unless most are conclusive.
fn holds<T: RealField, S: Strategy>(strategy: S, check: impl Fn(S::Value) -> Check) {
    // The wide type is a hundred times slower.
    let cases = if digits::<T>() > 40 { 6 } else { 32 };
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(2014),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..Config::default()
    };
    let passes = Cell::new(0);
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        let check = check(value);
        prop_assert!(check.status != Status::Failed, "{check}");
        passes.set(passes.get() + u32::from(check.passed()));
        Ok(())
    });
    outcome.unwrap_or_else(|error| panic!("{error}"));
    assert!(2 * passes.get() > cases, "only {} of {cases} cases were conclusive", passes.get());
}

fn verifier<T: RealField>(case: &Case, method: Hbvm) -> Verifier<'static, T> {
    case.verifier().unwrap().method(method)
}

fn holds_for_smooth<T: RealField>(
    degrees: RangeInclusive<usize>,
    extra_stages: RangeInclusive<usize>,
    check: impl Fn(&Verifier<'static, T>, Hbvm) -> Check,
) {
    holds::<T, _>((smooth_hamiltonians(), methods(degrees, extra_stages)), |(case, method)| {
        check(&verifier(&case, method), method)
    });
}

/// The highest s or k whose order the precision has room to show.
fn measurable<T: RealField>() -> usize {
    (digits::<T>() / 3).min(5)
}

/// A measured order that is also no higher than expected. A special start may give a higher one.
fn exactly(mut check: Check, order: usize) -> Check {
    if check.passed() && check.measured.unwrap() > order as f64 + 0.5 {
        check.status = Status::Inconclusive;
    }
    check
}

fn order_is_2s<T: RealField>() {
    holds_for_smooth::<T>(1..=measurable::<T>(), 0..=3, |verifier, method| {
        exactly(verifier.order(), method.order())
    });
}

fn energy_order_is_2k<T: RealField>() {
    let half = measurable::<T>() / 2;
    holds_for_smooth::<T>(1..=half, 0..=half, |verifier, method| {
        exactly(verifier.energy_order(), 2 * method.k())
    });
}

/// A polynomial whose degree is `excess` above 2k/s.
fn polynomials(
    methods: impl Strategy<Value = Hbvm>,
    excess: usize,
) -> impl Strategy<Value = (Case, Hbvm)> {
    methods.prop_flat_map(move |method| {
        (polynomial_hamiltonians((2 * method.k() / method.s() + excess) as u32), Just(method))
    })
}

fn polynomials_are_conserved<T: RealField>() {
    holds::<T, _>(polynomials(methods(1..=4, 0..=3), 0), |(case, method)| {
        verifier::<T>(&case, method).energy_conservation()
    });
}

fn higher_degrees_are_not<T: RealField>() {
    let half = measurable::<T>() / 2;
    holds::<T, _>(polynomials(methods(1..=half, 0..=half), 1), |(case, method)| {
        let mut check = verifier::<T>(&case, method).energy_conservation();
        check.status =
            if check.status == Status::Failed { Status::Passed } else { Status::Inconclusive };
        check
    });
}

fn gauss_is_collocation<T: RealField>() {
    holds_for_smooth::<T>(1..=5, 0..=0, |verifier, _| verifier.collocation());
}

fn gauss_is_symplectic<T: RealField>() {
    // It takes over a hundred steps, so the Hamiltonians are cheap ones.
    holds::<T, _>((polynomial_hamiltonians(4), methods(1..=2, 0..=0)), |(case, method)| {
        verifier::<T>(&case, method).symplecticity()
    });
}

fn gauss_keeps_quadratic_invariants<T: RealField>() {
    let central =
        Formula::hamiltonian(["x", "y"], ["u", "v"], "(u^2 + v^2)/2 + sqrt(1 + x^2 + y^2)")
            .unwrap();
    holds::<T, _>((states::<T>(4), methods(1..=4, 0..=0)), |(state, method)| {
        let momentum = |y: &[T]| y[0].clone() * y[3].clone() - y[1].clone() * y[2].clone();
        Verifier::new(&central, T::zero(), state)
            .unwrap()
            .method(method)
            .invariant("angular momentum", momentum)
    });
}

fn steps_are_symmetric<T: RealField>() {
    holds_for_smooth::<T>(1..=8, 0..=6, |verifier, _| verifier.symmetry());
}

fn solvers_agree<T: RealField>() {
    holds_for_smooth::<T>(1..=7, 0..=3, |verifier, _| verifier.solvers());
}

/// The first check that did not pass, or else the first.
fn weakest(report: verify::Report) -> Check {
    report.checks().iter().find(|check| !check.passed()).unwrap_or(&report.checks()[0]).clone()
}

fn derivatives_are_exact<T: RealField>() {
    holds_for_smooth::<T>(1..=1, 0..=0, |verifier, _| weakest(verifier.derivatives()));
}

/// Orthonormality, the quadrature, the Padé stability function, L's diagonal and Gauss's tableau.
fn coefficients_satisfy_their_identities<T: RealField>() {
    holds::<T, _>(methods(1..=8, 0..=12), |method| weakest(verify::method::<T>(method)));
    holds::<T, _>(methods(1..=6, 0..=0), |method| weakest(verify::method::<T>(method)));
}

fn agrees_with<T: RealField, Wider: RealField>() {
    holds::<Wider, _>((smooth_hamiltonians(), methods(1..=6, 0..=4)), |(case, method)| {
        verifier::<T>(&case, method).agreement_with(&verifier::<Wider>(&case, method))
    });
}

#[test]
fn each_precision_agrees_with_the_next() {
    agrees_with::<f32, f64>();
    agrees_with::<f64, DoubleDouble>();
    set_bits(WIDE);
    agrees_with::<DoubleDouble, AnyFloat>();
    set_bits(NARROW);
    agrees_with::<AnyFloat, f64>();
}
