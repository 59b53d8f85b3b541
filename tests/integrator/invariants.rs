//! Invariants and constraints: monitored, conserved, and refused.

use hbvm::{DoubleDouble, InputError, Problem};

use crate::*;

in_each_precision! {
    every_solver_conserves_kepler_s_integrals, nearly_dependent_gradients_are_conserved,
    an_equilibrium_stays_put, stages_rise_for_an_ode_s_invariant,
    a_false_invariant_is_refused_before_it_is_forced,
}

/// L is the angular momentum, and A a component of the Runge–Lenz vector.
fn kepler<T: RealField>(eccentricity: &str) -> (Builder<'static, T>, String) {
    let formula = Formula::builder()
        .definition("r", "sqrt(x^2 + y^2)")
        .invariant("L", "x*py - y*px")
        .invariant("A", "-px*(x*py - y*px) - y/r")
        .hamiltonian(["x", "y"], ["px", "py"], "(px^2 + py^2)/2 - 1/r");
    let e = eccentricity;
    (Integrator::builder(formula.unwrap()), format!("1-{e} 0 0 sqrt((1+{e})/(1-{e}))"))
}

fn shipped<T: RealField>(
    name: &str,
    settings: impl FnOnce(Builder<'static, T>) -> Builder<'static, T>,
) -> Integrator<'static, T> {
    let problem = Problem::read(format!("problems/{name}.toml")).unwrap();
    let builder = settings(Integrator::builder(problem.formula()));
    builder.start(T::zero(), problem.initial::<T>().unwrap()).unwrap()
}

#[track_caller]
fn assert_kept<T: RealField>(errors: &[T], epsilons: f64) {
    assert_close(errors, &vec![T::zero(); errors.len()], epsilons);
}

#[track_caller]
fn refusal<V: std::fmt::Debug>(result: Result<V, Error>) -> String {
    match result {
        Err(Error::Input(error @ InputError::OutOfRange { .. })) => error.to_string(),
        other => panic!("it was not refused: {other:?}"),
    }
}

fn every_solver_conserves_kepler_s_integrals<T: RealField>() {
    let (builder, state) = kepler::<T>("0.6");
    let builder = builder.s(2).step(number("pi/30"));
    let free = run(builder.clone(), &state, "4*pi").invariant_errors();
    assert!(to_f64(&free[1]) > 1e-4, "{free:?}");
    for solver in SOLVERS {
        let run = run(builder.clone().solver(solver).conserve_all(), &state, "4*pi");
        assert_eq!(run.invariant_names(), ["L", "A"]);
        assert_kept(&run.invariant_errors(), 90.0);
        assert_kept(&[run.absolute_energy_error()], 90.0);
    }
}

#[test]
fn the_correction_keeps_the_order_and_the_orbit_does_not_precess() {
    let (builder, state) = kepler::<f64>("0.6");
    let after = |step: &str, end: &str| {
        run(builder.clone().k(12).s(2).step(number(step)).conserve(["L", "A"]), &state, end)
    };
    let errors = ["pi/60", "pi/120"].map(|h| distance(after(h, "4*pi").state(), &numbers(&state)));
    assert!(((errors[0] / errors[1]).log2() - 4.0).abs() < 0.05, "{errors:?}");
    // The perihelion's angle is A/e.
    assert_kept(&after("pi/30", "200*pi").invariant_errors(), 90.0);
}

fn nearly_dependent_gradients_are_conserved<T: RealField>() {
    for eccentricity in ["0", "1e-12", "1e-7", "1e-4"] {
        for names in [&["L"][..], &["L", "A"]] {
            let (builder, state) = kepler::<T>(eccentricity);
            let builder = builder.k(12).s(2).step(number("pi/30")).conserve(names.iter().copied());
            let run = run(builder, &state, "2*pi");
            assert_kept(&run.invariant_errors()[..names.len()], 90.0);
            assert_kept(&[run.absolute_energy_error()], 90.0);
            assert!(distance(run.state(), &numbers(&state)) < 1e-2);
        }
    }
}

fn an_equilibrium_stays_put<T: RealField>() {
    let mut run =
        shipped::<T>("lotka-volterra", |builder| builder.conserve_all().s(2).step(T::one()));
    run.set_state(numbers::<T>("1 2")).unwrap();
    run.advance_to(integer(10)).unwrap();
    assert_eq!(run.state(), numbers::<T>("1 2"));
}

fn stages_rise_for_an_ode_s_invariant<T: RealField>() {
    let mut run =
        shipped::<T>("lotka-volterra", |builder| builder.conserve(["V"]).s(2).step(number("0.1")));
    run.advance_to(integer(10)).unwrap();
    assert_kept(&run.invariant_errors(), 256.0);
    assert!(run.method().k() > 2 || size_of::<T>() == 4);
    let (middle, initial) = (number::<T>("9.95"), T::zero());
    let inside = run.state_at(middle.clone()).unwrap();
    assert_close(&run.invariant_errors_at(middle, &inside).unwrap(), &[initial], 256.0);
}

#[test]
fn lotka_volterra_keeps_28_digits_in_double_double() {
    let mut run = shipped::<DoubleDouble>("lotka-volterra", |builder| {
        builder.conserve_all().s(2).step(number("0.1"))
    });
    run.advance_to(integer(100)).unwrap();
    assert!(to_f64(&run.invariant_errors()[0]) < 1e-28, "{:?}", run.invariant_errors());
}

#[test]
fn units_do_not_change_the_correction() {
    let end = |unit: f64| {
        let formula = Formula::builder()
            .parameter("u", unit)
            .invariant("V", "x/u - log(x/u) + y - 2*log(y)")
            .ode(["x", "y"], ["x*(2 - y)", "y*(x/u - 1)"]);
        let builder = Integrator::builder(formula.unwrap()).k(8).s(1).step(0.1).conserve_all();
        let run = run(builder, &format!("3*{unit} 1"), "5");
        [run.state()[0] / unit, run.state()[1]]
    };
    assert_close(&end(1e-9), &end(1.0), 1024.0);
}

#[test]
fn closures_declare_invariants_too() {
    let rotation =
        System::<f64>::ode(2, |_, y, rate| (rate[0], rate[1]) = (y[1].powi(3), -y[0].powi(3)))
            .with_invariant(
                "I",
                |y| y[0].powi(4) + y[1].powi(4),
                |y, out| (out[0], out[1]) = (4.0 * y[0].powi(3), 4.0 * y[1].powi(3)),
            );
    let builder = Integrator::builder(rotation).k(4).s(2).step(0.25);
    assert_kept(&run(builder.clone().conserve_all(), "1 0", "20").invariant_errors(), 32.0);
    let unknown = refusal(builder.conserve(["J"]).start(0.0, [1.0, 0.0]));
    assert!(unknown.contains("`J` is not declared; the system has I"), "{unknown}");
}

fn a_false_invariant_is_refused_before_it_is_forced<T: RealField>() {
    // Forced, the first would hold the pendulum at its turning point.
    for false_one in ["q", "p^2/2 - cos(q)*1.1"] {
        let formula = Formula::builder().invariant("F", false_one).hamiltonian(
            ["q"],
            ["p"],
            "p^2/2 - cos(q)",
        );
        let builder = Integrator::<T>::builder(formula.unwrap()).s(2).step(number("0.1"));
        assert!(to_f64(&run(builder.clone(), "1 0", "3").invariant_errors()[0]) > 0.01);
        let mut forced = start(builder.conserve_all(), "1 0");
        assert!(refusal(forced.advance_to(integer(3))).contains("`F` is none"));
        assert_eq!(forced.statistics().steps, 0);
    }
}

#[test]
fn the_shipped_problems_keep_their_invariants() {
    let mut body = shipped::<f64>("rigid-body", |builder| builder.conserve_all().s(2).step(0.5));
    body.advance_to(100.0).unwrap();
    assert_kept(&body.invariant_errors(), 32.0);
    let mut pendulum = shipped::<f64>("double-spherical-pendulum", |builder| {
        builder.conserve_all().s(3).step(0.05)
    });
    pendulum.advance_to(50.0).unwrap();
    assert_kept(
        &[
            pendulum.constraint_error().unwrap(),
            pendulum.energy_error(),
            pendulum.invariant_errors()[0],
        ],
        64.0,
    );
}

#[cfg(feature = "serde")]
#[test]
fn a_conserving_run_resumes_bit_for_bit() {
    let problem = Problem::read("problems/double-spherical-pendulum.toml").unwrap();
    let mut whole = shipped::<f64>("double-spherical-pendulum", |builder| {
        builder.conserve_all().s(2).step(0.1)
    });
    whole.advance_to(2.0).unwrap();
    let stored = whole.checkpoint().to_string().parse().unwrap();
    let mut resumed = Integrator::<f64>::resume(problem.formula(), &stored).unwrap();
    assert_eq!([whole.advance_to(4.0), resumed.advance_to(4.0)], [Ok(()), Ok(())]);
    assert_eq!(resumed.checkpoint(), whole.checkpoint());
}

#[test]
fn an_invariant_that_loses_its_value_has_an_infinite_error() {
    let builder = Formula::builder().invariant("I", "sqrt(q)^4 + p^2");
    let formula = builder.hamiltonian(["q"], ["p"], "(p^2 + q^2)/2").unwrap();
    let run = run(Integrator::<f64>::builder(&formula).max_step(1.0), "1 0", "6");
    assert_eq!(run.invariant_errors(), [f64::INFINITY]);
}
