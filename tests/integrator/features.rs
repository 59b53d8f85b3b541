//! Barriers, pulses, systems at rest and noise, at many scales and in every precision.

use crate::*;

in_each_precision! {
    no_barrier_is_tunnelled_through, no_pulse_is_missed, a_system_at_rest_can_be_switched_on,
    cancellation_does_not_make_a_run_crawl, a_closure_finds_a_broad_pulse_and_crosses_a_jump,
    stiff_components_die_away,
}

fn no_barrier_is_tunnelled_through<T: RealField>() {
    for barrier in [
        "exp(-x^2)",
        "2 - 2*tanh(x)^2",
        "2/cosh(x)^2",
        "2^-x^2",
        "1/(1 + x^2)^8",
        "x^-12",
        "1 + tanh(x)",
        "max(0, 1 - abs(x))",
    ] {
        for (distance, width) in [("40", "1"), ("3e4", "1e-1"), ("1e-5", "1e-9")] {
            let energy = format!(
                "p^2/2 + {}",
                barrier.replace("x^", "(x)^").replace("(x)", &format!("(q/{width})"))
            );
            let state = format!("-{distance} 1");
            for builder in
                [hamiltonian::<T>(&energy), hamiltonian(&energy).s(4).tolerance(number("1e-3"))]
            {
                let run = run(builder, &state, &format!("2*{distance}"));
                assert!(run.state()[1] < T::zero(), "{energy}");
                assert_close(&[run.energy_error()], &[T::zero()], 128.0);
                assert!(run.statistics().steps < 200, "{energy}: {:?}", run.statistics());
            }
        }
    }
}

fn no_pulse_is_missed<T: RealField>() {
    // The rounding of t alone moves a pulse by tε, which is up to 2¹³ times its width.
    // In f32, a rounding of t = 777 changes this one's tail by 1%, as a singularity would.
    let centre = if size_of::<T>() == 4 { 77 } else { 777 };
    let distant = format!("exp(-(8*(t - {centre}))^2)*8");
    for (rate, start, end, expected, epsilons) in [
        (distant.as_str(), "0", "1000", "sqrt(pi)", 8192.0),
        (
            "cos(t) + 2^-30*exp(-(64*(t - 33))^2)*64",
            "2",
            "50",
            "2 + sin(50) + 2^-30*sqrt(pi)",
            64.0,
        ),
        ("2^-6/(2^-12 + (t - 60)^2)", "1", "100", "1 + atan(40*64) + atan(60*64)", 8192.0),
        ("max(0, 2^-10 - (t - 40)^2)*2^15", "1", "1000", "1 + 4/3", 2048.0),
        // The mean of sin²ⁿ is (2n choose n)/4ⁿ.
        ("1 + sin(t)^64", "0", "4*pi", "4*pi*(1 + 1832624140942590534/2^64)", 64.0),
    ] {
        assert_close(run(ode::<T>(&[rate]), start, end).state(), &[number(expected)], epsilons);
        let loose = run(ode::<T>(&[rate]).tolerance(number("1e-4")), start, end);
        assert!(distance(loose.state(), &[number(expected)]) < 1e-2, "{rate}");
    }
}

fn a_system_at_rest_can_be_switched_on<T: RealField>() {
    for (rate, end, expected) in [
        ("max(t - 1, 0)", "3", "2"),
        ("max(t - 1, 0)^1.5*2.5", "2", "1"),
        ("sqrt(t)*1.5", "1", "1"),
        ("41*t^40", "1", "1"),
        ("(1 + tanh(t - 60))/2", "120", "60"),
    ] {
        let run = run(ode::<T>(&[rate]), "0", end);
        assert_close(&[run.state()[0].clone() / number(expected)], &[T::one()], 32.0);
        assert!(run.statistics().steps < 500, "{rate}: {:?}", run.statistics());
    }
}

fn cancellation_does_not_make_a_run_crawl<T: RealField>() {
    let closure = System::separable(
        1,
        |_, q: &[T]| (q[0].clone().exp() - T::one()).powi(2) / integer(2),
        |_, q: &[T], force| force[0] = (T::one() - q[0].clone().exp()) * q[0].clone().exp(),
    );
    // The force keeps half of the digits, or a quarter, and is linear to round-off.
    let (half, quarter) = (epsilon::<T>().sqrt(), epsilon::<T>().sqrt().sqrt());
    let formula = hamiltonian::<T>("p^2/2 + (exp(-q) - 1)^2/2");
    for (builder, amplitude) in [
        (formula.clone(), half.clone() * quarter),
        (formula, half.clone()),
        (Integrator::builder(closure), half),
    ] {
        let mut run = builder.start(T::zero(), [amplitude.clone(), T::zero()]).unwrap();
        run.advance_to(integer(20)).unwrap();
        let expected = ["cos(20)", "-sin(20)"].map(|text| number::<T>(text) * amplitude.clone());
        assert_close(run.state(), &expected, 32.0);
        assert!(run.statistics().steps < 400, "{:?}", run.statistics());
    }
}

fn a_closure_finds_a_broad_pulse_and_crosses_a_jump<T: RealField>() {
    let pulse = System::ode(1, |t: T, _: &[T], rate| {
        rate[0] = (-((t - integer(500)) / integer(8)).powi(2)).exp()
    });
    assert_close(
        run(Integrator::builder(pulse), "1", "1000").state(),
        &[number("1 + 8*sqrt(pi)")],
        1024.0,
    );
    let jump = System::ode(1, |t: T, _: &[T], rate| rate[0] = integer(i32::from(t > T::one())));
    let [blind, told] = [vec![], vec![T::one()]]
        .map(|stops| run(Integrator::builder(&jump).stops(stops), "0", "3"));
    assert_close(blind.state(), &[integer(2)], 32.0);
    assert_close(told.state(), &[integer(2)], 2.0);
    assert_eq!(told.statistics().rejections, 0);
}

fn stiff_components_die_away<T: RealField>() {
    for rate in ["1e3", "1e6", "1e12"] {
        let kaps = [format!("-({rate} + 2)*x + {rate}*y^2"), "x - y - y^2".into()];
        for tolerance in [epsilon(), number::<T>("1e-4")] {
            let builder = ode::<T>(&[&kaps[0], &kaps[1]]).tolerance(tolerance.clone());
            let run = run(builder, "1 1", "10");
            let ratios = [
                run.state()[0].clone() / number("exp(-20)"),
                run.state()[1].clone() / number("exp(-10)"),
            ];
            assert_close(&ratios, &[T::one(), T::one()], 256.0 * to_f64(&(tolerance / epsilon())));
            assert!(run.statistics().steps < 100, "{rate}: {:?}", run.statistics());
        }
    }
}

#[test]
fn a_barrier_is_found_from_any_distance() {
    for distance in ["1e9", "1e15"] {
        let run = run(
            hamiltonian::<f64>("p^2/2 + exp(-q^2)"),
            &format!("-{distance} 1"),
            &format!("2*{distance}"),
        );
        assert_close(&run.state()[1..], &[-1.0], 4.0);
    }
}

#[test]
fn a_lattice_that_is_not_stiff_stays_with_the_fixed_point() {
    let problem: hbvm::Problem = r#"
        coordinates = ["q[N]"]
        momenta = ["p[N]"]
        hamiltonian = "sum(p[i]^2/2 + 50*(sqrt(1 + (q[(i + 1) % N] - q[i])*(2 + q[(i + 1) % N] - q[i])) - 1)^2, i in 0..N)"
        parameters = { N = 200 }
        initial = { "q[i]" = "1e-5*sin(2*pi*50*i/N)", p = 0 }
    "#.parse().unwrap();
    let mut run = Integrator::builder(problem.formula())
        .start(0.0, problem.initial::<f64>().unwrap())
        .unwrap();
    run.advance_to(10.0).unwrap();
    // The springs are linear, but lose five digits. The mode has frequency 20 sin(π/4).
    assert_close(&run.state()[1..2], &[1e-5 * (200.0 * 0.5f64.sqrt()).cos()], 64.0);
    assert!(
        run.statistics().steps < 120 && run.statistics().jacobians < 5,
        "{:?}",
        run.statistics()
    );
}

#[test]
fn a_faint_pulse_shows_in_its_divisor() {
    let run = run(ode::<f64>(&["1 + 1e-16/(1e-14 + (t - 600)^2)"]), "0", "1000");
    // The pulse adds 3e-9, or 14 000 ε of the whole.
    assert_close(
        &[run.state()[0] / number::<f64>("1000 + 1e-9*(atan(4e9) + atan(6e9))")],
        &[1.0],
        16.0,
    );
}

#[test]
fn no_step_spans_a_period_in_which_a_feature_could_hide() {
    // The bump's argument changes only threefold, and the rate not at all.
    let mut run = start(ode::<f64>(&["1 + exp(-1000*(2 + sin(t)))"]), "0");
    while run.step_toward(500.0).unwrap() {
        assert!(run.time() - run.previous_time() < std::f64::consts::TAU);
    }
}
