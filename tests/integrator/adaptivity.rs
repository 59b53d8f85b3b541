//! The controllers, on problems that they were not tuned for.

use hbvm::DoubleDouble;

use crate::*;

fn planar<T: RealField>(energy: &str) -> Builder<'static, T> {
    Integrator::builder(&Formula::hamiltonian(["x", "y"], ["u", "v"], energy).unwrap())
}

const KEPLER: &str = "(u^2 + v^2)/2 - 1/sqrt(x^2 + y^2)";

#[test]
fn an_orbit_of_eccentricity_0_999_closes() {
    let apocentre = "-1.999 0 0 -sqrt(0.001/1.999)";
    let orbit = run(planar::<f64>(KEPLER), apocentre, "20*pi");
    // At the pericentre the energy's terms are 2000 times its value.
    assert_close(&[orbit.energy_error()], &[0.0], 8000.0);
    assert_close(orbit.state(), &numbers(apocentre), 1e5);
    assert!(orbit.statistics().steps < 500);
}

#[test]
fn hard_problems_agree_with_double_double() {
    for (energy, state, end, epsilons) in [
        // A double pendulum, a driven pendulum, and a close pass of a light body.
        (
            "(u^2 + 2*v^2 - 2*u*v*cos(x - y))/(2 + 2*sin(x - y)^2) - 2*cos(x) - cos(y)",
            "1 2 0 0",
            "5",
            200.0,
        ),
        ("(u^2 + v^2 + y^2)/2 - cos(x) + x*y*sin(3*t)/8", "1 0.5 0 0", "20", 200.0),
        ("(u^2 + v^2 + x^2 + y^2)/2 - 2^-20/sqrt(x^2 + y^2)", "1 0 0 2^-9", "3", 200.0),
    ] {
        let wide = run(planar::<DoubleDouble>(energy), state, end);
        let expected: Vec<_> = wide.state().iter().map(to_f64).collect();
        assert_close(run(planar::<f64>(energy), state, end).state(), &expected, epsilons);
    }
}

#[test]
fn a_tolerance_saves_work_and_keeps_the_energy() {
    let mut previous = u64::MAX;
    for tolerance in [1e-12, 1e-8, 1e-4] {
        let orbit = run(planar::<f64>(KEPLER).s(4).tolerance(tolerance), "0.4 0 0 2", "2*pi");
        let (error, steps) =
            (distance(orbit.state(), &[0.4, 0.0, 0.0, 2.0]), orbit.statistics().steps);
        assert!(
            error < tolerance * steps as f64 && error > tolerance / 1e4,
            "{tolerance:e}: {error:e}"
        );
        assert_close(&[orbit.energy_error()], &[0.0], 200.0);
        assert!(steps < std::mem::replace(&mut previous, steps));
    }
}

#[test]
fn k_rises_for_an_encounter_and_falls_after_it() {
    let mut flyby = start(planar::<f64>(KEPLER).s(2).step(0.25), "-20 1 1.5 0");
    let mut stages = Vec::new();
    while flyby.step_toward(200.0).unwrap() {
        stages.push(flyby.method().k());
    }
    assert!(
        stages.iter().any(|&k| k > 4) && stages[0] == 4 && flyby.method().k() == 4,
        "{stages:?}"
    );
    assert_close(&[flyby.energy_error()], &[0.0], 100.0);
    assert!(
        run(planar::<f64>(KEPLER).k(4).s(2).step(0.25), "-20 1 1.5 0", "200").energy_error() > 1e-9
    );
}

#[test]
fn a_changing_energy_does_not_raise_k() {
    assert_eq!(
        run(hamiltonian::<f64>("p^2/2 + q^2/2 + q*sin(t)").s(2).step(0.1), "1 0", "10")
            .method()
            .k(),
        4
    );
}

in_each_precision!(
    singularities_end_the_run,
    no_pole_is_crossed_on_its_noise,
    decay_passes_through_underflow
);

fn singularities_end_the_run<T: RealField>() {
    let collision = std::f64::consts::PI / 8f64.sqrt();
    for (builder, state, time) in [
        (ode::<T>(&["x^2"]), "1", 1.0),
        (ode(&["1/(1 - t)"]), "0", 1.0),
        (ode(&["-1/x"]), "1", 0.5),
        (hamiltonian("p^2/2 - 1/abs(q)"), "1 0", collision),
        (hamiltonian("p^2/2 - 1/abs(q - 5)"), "6 0", collision),
    ] {
        for builder in [builder.clone().tolerance(number("1e-4")), builder] {
            let mut run = start(builder, state);
            let (_, found) = failure(run.advance_to(integer(3)));
            assert!(
                (found - time).abs() < 1e-3 && run.statistics().steps < 2000,
                "{found} for {time}"
            );
        }
    }
}

/// Whether a step happens to end in the noise next to the pole depends on where that lies.
fn no_pole_is_crossed_on_its_noise<T: RealField>() {
    for place in 0..60 {
        for rate in ["1/(a - t)", "1/(a - t)^2", "tan(t*pi/(2*a))"] {
            let rate = rate.replace("a -", "(1 + n/61) -").replace("*a", "*(1 + n/61)");
            let mut run = start(ode::<T>(&[&rate.replace("n/", &format!("{place}/"))]), "0");
            let (_, found) = failure(run.advance_to(number("2.5")));
            assert!((found - 1.0 - f64::from(place) / 61.0).abs() < 1e-2, "{rate}: {found}");
        }
    }
}

fn decay_passes_through_underflow<T: RealField>() {
    let mut decay = run(ode::<T>(&["-x"]), "1", "40");
    // A step's rounding errors are those of its start, which is some ten times its end.
    assert_close(&[decay.state()[0].clone() / number("exp(-40)")], &[T::one()], 128.0);
    assert!(
        decay.steps(integer(1000)).take(5000).all(|step| step.is_ok())
            && decay.time() == integer(1000)
    );
}

#[test]
fn the_iteration_does_not_amplify_round_off() {
    for end in (3..40).map(f64::from) {
        let run = run(oscillator::<f64>(), "1 0", &end.to_string());
        assert_close(run.state(), &[end.cos(), -end.sin()], 2.0 * end.sqrt());
    }
}

#[test]
fn noise_does_not_shrink_the_step() {
    for (builder, state) in
        [(hamiltonian::<f64>("p^2/2 - cos(q)"), "2*pi+1e-11 0"), (ode(&["y", "1 - x - y"]), "0 0")]
    {
        assert!(start(builder, state).steps(1000.0).take(2000).count() < 2000);
    }
}

#[test]
fn a_high_degree_takes_many_periods_a_step() {
    let spectral = run(oscillator::<f64>().s(64).step(50.0), "1 0", "1000");
    assert_close(spectral.state(), &numbers("cos(1000) -sin(1000)"), 500.0);
    assert_eq!((spectral.statistics().steps, spectral.statistics().jacobians), (20, 1));
}

#[test]
fn previews_spare_an_eccentric_orbit_its_rejections() {
    let work = |guess| {
        let morse = hamiltonian::<f64>("p^2/2 + (1 - exp(-q))^2").guess(guess);
        run(morse, "0 1.4", "2000").statistics()
    };
    // Without a guess there is nothing to preview.
    let (with, without) = (work(hbvm::Guess::Auto), work(hbvm::Guess::Zero));
    assert!(5 * with.rejections < without.rejections && with.steps < without.steps, "{with:?}");
}

#[test]
fn a_first_step_that_is_far_too_long_is_no_singularity() {
    for first in [1e3, 1e40, f64::MAX] {
        let run = run(
            hamiltonian::<f64>("p^2/2 - 1/q + 1/(2*q^2)").first_step(first),
            "1.5 0",
            "2*pi/(8/9)^1.5",
        );
        assert_close(run.state(), &[1.5, 0.0], 32.0);
    }
}

/// A preview's values serve as the first sweep only if its length stands.
#[test]
fn every_sweep_evaluates_the_system_at_the_stages_of_its_own_step() {
    let times = std::sync::Mutex::new(Vec::new());
    let kepler = System::<f64>::ode(4, |t, y, rate| {
        times.lock().unwrap().push(t);
        let cube = y[0].hypot(y[1]).powi(3);
        rate.copy_from_slice(&[y[2], y[3], -y[0] / cube, -y[1] / cube]);
    });
    let mut run = Integrator::builder(&kepler).start(0.0, [0.1, 0.0, 0.0, 19f64.sqrt()]).unwrap();
    run.log_attempts(true);
    let (node, mut previews_dropped) = (run.method().tableau::<f64>().nodes()[5], 0);
    while run.step_toward(60.0).unwrap() {
        let (times, attempts) = (std::mem::take(&mut *times.lock().unwrap()), run.attempts());
        let stage = run.previous_time() + node * (run.time() - run.previous_time());
        let calls =
            times.iter().filter(|&&t| (t - stage).abs() <= 8.0 * f64::EPSILON * t).count() as u64;
        assert_eq!(calls, attempts[attempts.len() - 1].iterations, "at t = {}", run.time());
        previews_dropped +=
            u32::from(attempts.len() == 1 && times.len() as u64 >= 16 * (calls + 1));
    }
    assert!(previews_dropped > 5);
}
