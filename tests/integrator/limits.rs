//! What the user asks of the steps, and runs that cannot get to their end.

use crate::*;

fn times(builder: Builder<'static, f64>, end: f64) -> Vec<f64> {
    start(builder, "1 0").steps(end).map(|step| step.unwrap().time).collect()
}

#[test]
fn steps_obey_their_limits() {
    assert_eq!(times(oscillator().first_step(0.01), 10.0)[0], 0.01);
    let bounded = times(oscillator().first_step(5.0).max_step(0.125), 10.0);
    assert!(bounded.len() == 80 && bounded.windows(2).all(|pair| pair[1] - pair[0] <= 0.125));
    for end in [10.0, -10.0] {
        let stopped = times(oscillator().stops([7.5, -0.3, 20.0, 0.0, 0.3, -7.5, 7.5]), end);
        assert!(
            [0.3, 7.5, 10.0].iter().all(|stop| stopped.contains(&(stop * end / 10.0))),
            "{stopped:?}"
        );
    }
    assert_eq!(
        times(oscillator().s(2).step(0.5).stops([0.75, 1.0]), 2.0),
        [0.5, 0.75, 1.0, 1.5, 2.0]
    );
}

#[test]
fn a_limit_of_steps_ends_the_run_and_can_be_raised() {
    let mut run = start(oscillator::<f64>().s(8).step(0.5).max_steps(10), "1 0");
    assert_eq!(failure(run.advance_to(20.0)), (Failure::TooManySteps, 5.0));
    run.set_max_steps(40).unwrap();
    run.advance_to(20.0).unwrap();
    assert_close(run.state(), &numbers("cos(20) -sin(20)"), 8.0);
}

#[test]
fn limits_that_make_no_sense_are_refused() {
    for builder in [
        oscillator().max_step(0.0),
        oscillator().max_step(0.1).step(0.2),
        oscillator().first_step(-1.0),
        oscillator().absolute_tolerance(1e-9).step(0.1),
        oscillator().stops([f64::NAN]),
        oscillator().max_steps(0),
    ] {
        assert!(matches!(builder.start(0.0, [1.0, 0.0]), Err(Error::Input(_))));
    }
}

#[test]
fn a_faint_fast_motion_is_reported_and_an_absolute_tolerance_passes_over_it() {
    // A kick at t = 1000 sets off an oscillation of frequency 10⁹ and amplitude 10⁻²⁰.
    let kicked = ode::<f64>(&["1e9*y", "-1e9*x + 1e-11*step(t - 1000)", "-z/1000"]);
    let (cause, time) = failure(start(kicked.clone(), "0 0 1e-19").advance_to(2000.0));
    assert!(cause == Failure::TooSlow && (time - 1000.0).abs() < 1.0, "{cause} at {time}");
    let calm = run(kicked.absolute_tolerance(1e-18), "0 0 1e-19", "2000");
    assert!(calm.statistics().steps < 100, "{:?}", calm.statistics());
}

#[test]
fn runs_that_get_nowhere_say_so_soon() {
    let relay = System::<f64>::ode(2, |_, y, rate| {
        (rate[0], rate[1]) = (y[1], -y[0] - 0.4 * y[1].signum())
    });
    for (builder, state, time) in [
        (ode::<f64>(&["sin(1/(1 - t))"]), "0", 1.0),
        (ode(&["-sign(x)"]), "1", 1.0),
        (ode(&["1 + sqrt(-x)"]), "0", 0.0),
        (Integrator::builder(relay), "1 0", std::f64::consts::PI),
    ] {
        let mut run = start(builder, state);
        let (cause, found) = failure(run.advance_to(5.0));
        assert!(
            (found - time).abs() < 1e-3 && run.statistics().steps < 100_000,
            "{cause} at {found}"
        );
    }
    let mut narrow = start(ode::<f32>(&["1 + sqrt(-x)"]), "0");
    assert_eq!(failure(narrow.advance_to(1.0)).1, 0.0);
}

#[test]
fn an_energy_that_is_only_rounding_counts_as_zero() {
    let parabolic = run(hamiltonian::<f64>("p^2/2 - 1/q"), "1 sqrt(2)", "100");
    assert!(parabolic.energy_error() < 4.0 * f64::EPSILON && !parabolic.is_time_dependent());
    assert_eq!(parabolic.energy_error(), parabolic.absolute_energy_error());
    let driven =
        System::<f64>::separable(1, |t, q| q[0] * t.sin(), |t, _, force| force[0] = -t.sin());
    for builder in [
        hamiltonian("p^2/2 + q*sin(t)"),
        Integrator::builder(&driven),
        Integrator::builder(driven).k(4),
    ] {
        assert!(run(builder, "1 0", "3").is_time_dependent());
    }
}
