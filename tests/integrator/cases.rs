//! Inputs that trip ODE libraries.

use std::sync::Mutex;

use hbvm::integrator::equally_spaced;
use hbvm::scalar::ratio;
use hbvm::{DoubleDouble, Hbvm};

use crate::*;

in_each_precision! {
    steps_end_exactly_at_the_end, an_empty_span_takes_no_step, the_system_stays_inside_the_span,
    nan_ends_the_run_and_keeps_the_state, a_step_too_long_for_fixed_point, zeros_give_no_nan,
    the_origin_of_time_does_not_matter, units_do_not_matter, samples_end_exactly_at_the_end,
}

fn times<T: RealField>(from: &str, step: &str, to: &str) -> Vec<T> {
    let mut run =
        oscillator().s(2).step(number(step)).start(number(from), numbers::<T>("1 0")).unwrap();
    run.steps(number(to)).map(|snapshot| snapshot.unwrap().time).collect()
}

fn steps_end_exactly_at_the_end<T: RealField>() {
    for count in [3, 7, 10, 49, 1000] {
        let ends = times::<T>("0", &format!("1/{count}"), "1");
        assert_eq!((ends.len(), ends.last()), (count, Some(&T::one())));
    }
    assert_close(&times::<T>("0", "0.3", "1"), &numbers("0.3 0.6 0.9 1"), 1.0);
    assert_eq!(times::<T>("1", "0.5", "0"), numbers("0.5 0"));
    assert_eq!(times::<T>("1000", "0.1", "1000.3").len(), 3);
}

fn samples_end_exactly_at_the_end<T: RealField>() {
    let mut run = start(oscillator::<T>(), "1 0");
    let rows: Vec<_> =
        run.samples(equally_spaced(T::zero(), T::one(), 11)).map(|row| row.unwrap().time).collect();
    assert_close(&rows, &(0..=10).map(|i| ratio(i, 10)).collect::<Vec<_>>(), 0.5);
    assert_eq!(rows[10], T::one());
}

fn an_empty_span_takes_no_step<T: RealField>() {
    for builder in [oscillator::<T>(), oscillator().step(T::one())] {
        let mut run = builder.start(integer(2), numbers::<T>("1 0")).unwrap();
        run.advance_to(integer(2)).unwrap();
        assert_eq!((run.state(), run.statistics().steps), (&numbers("1 0")[..], 0));
    }
}

fn the_system_stays_inside_the_span<T: RealField>() {
    let seen = Mutex::new(Vec::new());
    let system = System::ode(1, |t: T, y: &[T], rate| {
        seen.lock().unwrap().push(t.clone());
        rate[0] = y[0].clone() / t;
    });
    let adaptive = Integrator::builder(&system);
    for builder in
        [adaptive.clone().solver(Solver::Newton), adaptive.clone().step(number("0.3")), adaptive]
    {
        for (from, to) in [(1, 3), (3, 1)] {
            let mut run = builder.clone().start(integer(from), [integer::<T>(from)]).unwrap();
            run.advance_to(integer(to)).unwrap();
            assert_close(run.state(), &[integer(to)], 8.0);
        }
    }
    assert!(seen.lock().unwrap().iter().all(|t| (integer::<T>(1)..=integer(3)).contains(t)));
}

fn nan_ends_the_run_and_keeps_the_state<T: RealField>() {
    let broken = ode::<T>(&["1", "sqrt(1 - t) - sqrt(1 - t)^1.25"]);
    let fixed = SOLVERS.map(|solver| broken.clone().s(2).solver(solver).step(number("0.25")));
    for builder in fixed.into_iter().chain([broken]) {
        let mut run = start(builder, "0 0");
        let (cause, time) = failure(run.advance_to(integer(2)));
        assert_eq!(cause, Failure::NonFinite);
        assert!((time - 1.0).abs() < 1e-6 && run.statistics().iterations < 5000);
        assert_close(&run.state()[..1], &[run.time()], 2.0);
        assert!(run.state()[1].is_finite());
    }
}

fn a_step_too_long_for_fixed_point<T: RealField>() {
    let midpoint = oscillator::<T>().k(1).s(1).step(integer(10));
    let mut failing = start(midpoint.clone().solver(Solver::FixedPoint), "1 0");
    assert_eq!(failure(failing.advance_to(integer(10))), (Failure::FixedPointDiverged, 0.0));
    assert_eq!((failing.time(), failing.state()), (T::zero(), &numbers("1 0")[..]));
    for solver in [Solver::Newton, Solver::Blended, Solver::Splitting, Solver::Auto] {
        assert_close(
            run(midpoint.clone().solver(solver), "1 0", "10").state(),
            &numbers("-12/13 -5/13"),
            2.0,
        );
    }
}

#[test]
fn nodes_have_every_digit_in_double_double() {
    let node = Hbvm::gauss(2).unwrap().tableau::<DoubleDouble>().nodes()[0];
    assert!(distance(&[node], &[number("0.2113248654051871177454256097490212721762")]) < 1e-31);
}

fn zeros_give_no_nan<T: RealField>() {
    for solver in SOLVERS.into_iter().chain([Solver::Auto]) {
        let at_rest = run(hamiltonian::<T>("p^2/2 + q^4").solver(solver), "0 0", "10");
        assert_eq!((at_rest.state(), at_rest.energy_error()), (&numbers("0 0")[..], T::zero()));
        let no_energy = run(hamiltonian::<T>("(p^2 + q^2 - 1)/2").solver(solver), "1 0", "1");
        assert_close(&[no_energy.energy_error()], &[T::zero()], 4.0);
        let half_idle = run(ode::<T>(&["-x", "x*y"]).solver(solver), "1 0", "1");
        assert_close(half_idle.state(), &numbers("exp(-1) 0"), 4.0);
    }
}

fn the_origin_of_time_does_not_matter<T: RealField>() {
    // There the numbers are 16 apart, and steps far shorter.
    let origin = integer::<T>(16) / epsilon();
    for builder in [
        hamiltonian::<T>("p^2/2 - cos(q)"),
        hamiltonian("p^2/2 - cos(q)").s(4).step(number("0.25")),
    ] {
        let mut late = builder.clone().start(origin.clone(), numbers::<T>("1 0")).unwrap();
        late.advance_to(origin.clone() + integer(32)).unwrap();
        // The low part of the time is up to 8, so each of some 16 steps may shift it by 4 ε.
        assert_close(late.state(), run(builder, "1 0", "32").state(), 64.0);
    }
}

fn units_do_not_matter<T: RealField>() {
    let plain = run(hamiltonian::<T>("p^2/2 - cos(q)"), "1 0.5", "20");
    for (length, time) in [("2^20", "2^-10"), ("2^-20", "2^12"), ("1e-7", "3e3")] {
        let energy = format!("(p^2/2 - ({length}/{time})^2*cos(q/{length}))");
        let scaled = run(
            hamiltonian::<T>(&energy),
            &format!("{length} 0.5*{length}/{time}"),
            &format!("20*{time}"),
        );
        let units = numbers::<T>(&format!("{length} {length}/{time}"));
        let state: Vec<_> =
            scaled.state().iter().zip(units).map(|(x, unit)| x.clone() / unit).collect();
        assert_close(&state, plain.state(), 64.0);
        assert!(scaled.statistics().steps.abs_diff(plain.statistics().steps) <= 3);
    }
    // The fast component is far below the other's round-off.
    let mixed = run(ode::<T>(&["-x", "8*z", "-8*y"]), "1e10 1e-25 0", "1");
    assert_close(&[mixed.state()[1].clone() / number("1e-25")], &[number("cos(8)")], 32.0);
}
