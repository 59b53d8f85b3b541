//! Whole runs in floats of many widths.

use hbvm::scalar::{epsilon, parse, ratio};
use hbvm::{ComplexField, Formula, Integrator, RealField, Solver};

#[cfg(not(feature = "runtime"))]
#[path = "../scalar/any_float.rs"]
mod any_float;

/// The float that the command runs, whose integrator is compiled already.
#[cfg(feature = "runtime")]
mod any_float {
    pub use hbvm::runtime::LongFloat as AnyFloat;

    pub fn set_bits(bits: usize) {
        std::mem::forget(hbvm::runtime::WidthScope::enter(bits));
    }
}

pub use any_float::{AnyFloat, set_bits};

#[test]
fn an_orbit_closes_with_no_setting() {
    let energy = "(u^2 + v^2)/2 - 1/sqrt(x^2 + y^2)";
    let kepler = Formula::hamiltonian(["x", "y"], ["u", "v"], energy).unwrap();
    for bits in [16, 20, 40, 113, 300] {
        set_bits(bits);
        let start: [AnyFloat; 4] = [ratio(2, 5), 0.into(), 0.into(), 2.into()];
        let mut run = Integrator::<AnyFloat>::builder(&kepler).start(0.into(), start).unwrap();
        run.advance_to(AnyFloat::two_pi()).unwrap();
        for (&end, start) in run.state().iter().zip(start) {
            let ulps = f64::from((end - start).abs() / epsilon());
            assert!(ulps <= 4096.0, "{ulps} ε in {bits} bits");
        }
    }
}

/// Here ε is below the normal numbers of `f64`.
#[test]
fn the_widest_float_is_accurate_to_its_last_digits() {
    set_bits(1024);
    let tangent = Formula::ode(["x"], ["1 + x^2"]).unwrap();
    let zero = AnyFloat::from(0);
    let mut run = Integrator::<AnyFloat>::builder(&tangent).start(zero, [zero]).unwrap();
    run.advance_to(ratio(1, 16)).unwrap();
    let error = run.state()[0] / ratio::<AnyFloat>(1, 16).tan() - 1.into();
    assert!(error.abs() <= epsilon::<AnyFloat>() * 16.into(), "{error:.1e}");
}

#[test]
fn a_run_may_leave_the_range_of_f64() {
    set_bits(40);
    let decay = Formula::ode(["x"], ["-x"]).unwrap();
    for (start, end) in [("1e400", 10), ("1e-300", 200)] {
        let start: AnyFloat = parse(start).unwrap();
        let mut run = Integrator::<AnyFloat>::builder(&decay).start(0.into(), [start]).unwrap();
        run.advance_to(end.into()).unwrap();
        let error = run.state()[0] / start * AnyFloat::from(end).exp() - 1.into();
        assert!(error.abs() <= epsilon::<AnyFloat>() * (16 * end).into(), "{error:.1e}");
    }
}

/// The solution is a cubic, which the method holds exactly, so any error is the iteration's.
#[test]
fn sweeps_and_factors_in_f64_lose_no_digit() {
    set_bits(200);
    let cases = [
        // The fixed-point iteration without γ, through it, and with an odd k.
        (Solver::FixedPoint, (8, 8), "1", "1"),
        (Solver::FixedPoint, (9, 4), "1", "1"),
        (Solver::FixedPoint, (7, 6), "1", "1e-280"),
        (Solver::FixedPoint, (8, 8), "1", "1e-400"),
        (Solver::Newton, (4, 4), "1e3", "1"),
        (Solver::Blended, (4, 4), "1e3", "1e-80"),
        (Solver::Splitting, (4, 4), "1e3", "1"),
        // In f64 this matrix would be singular, and this state zero.
        (Solver::Newton, (4, 4), "1e20", "1"),
        (Solver::Newton, (4, 4), "1e3", "1e-400"),
    ];
    for (solver, (k, s), rate, size) in cases {
        let equations = ["c*(v - u - a*t^3) + 3*a*t^2", "c*(u - v + a*t^3) + 6*a*t^2"];
        let builder = Formula::builder().parameter("c", rate).parameter("a", size);
        let formula = builder.ode(["u", "v"], equations).unwrap();
        let size: AnyFloat = parse(size).unwrap();
        let builder = Integrator::<AnyFloat>::builder(&formula).k(k).s(s).solver(solver);
        let mut run = builder.step(ratio(1, 3)).start(1.into(), [size, size + size]).unwrap();
        run.advance_to(2.into()).unwrap();
        for (&found, exact) in run.state().iter().zip([8, 16]) {
            let error = f64::from((found / size / exact.into() - 1.into()) / epsilon());
            assert!(error.abs() < 16.0, "{error} ε with {solver}, k = {k}, {rate}, {size}");
        }
    }
}
