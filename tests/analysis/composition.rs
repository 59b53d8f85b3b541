use hbvm::analysis::stormer_verlet_6;
use hbvm::problems::FpuChain;
use hbvm::scalar::{DoubleDouble, integer, ratio, to_f64};
use hbvm::{ComplexField, Error, Failure, System};

/// The energy error on the paper's stiff chain over [0, 10].
fn energy_error(steps: u32) -> Result<f64, Error> {
    let chain = FpuChain::new([10.0, 10.0, 10.0, 1e4, 10.0, 10.0, 10.0]);
    let start = (0..28).map(|i| if i < 14 { f64::from(i) / 13.0 } else { 0.0 });
    Ok(stormer_verlet_6(&chain, 0.0, start, 10.0 / f64::from(steps), steps.into())?.energy_error)
}

#[test]
fn energy_errors_match_to_two_digits() {
    for (steps, printed) in [(1_000_000, "9.2e-8"), (200_000, "1.5e-3"), (100_000, "8.5e-2")] {
        assert_eq!(format!("{:.1e}", energy_error(steps).unwrap()), printed);
    }
}

#[test]
fn longer_steps_diverge() {
    for steps in [50_000, 25_000, 20_000] {
        let Err(Error::Run(error)) = energy_error(steps) else { panic!("{steps} steps sufficed") };
        assert_eq!(error.cause(), Failure::NonFinite);
    }
}

/// 2q″ = −2 cos t has the solution q = cos t.
#[test]
fn the_order_is_six_with_a_mass_and_a_driving_force() {
    let error = |steps: i32| {
        let two = integer::<DoubleDouble>(2);
        let driven = System::<DoubleDouble>::separable(
            1,
            move |t, q| two * t.cos() * q[0],
            move |t, _, force| force[0] = -two * t.cos(),
        );
        let start = [1, 0].map(integer::<DoubleDouble>);
        let run = stormer_verlet_6(
            driven.with_masses([two]),
            integer(0),
            start,
            ratio(1, steps),
            steps as u64,
        );
        to_f64(&(run.unwrap().state[0] - start[0].cos()))
    };
    let order = (error(512) / error(1024)).log2();
    assert!((order - 6.0).abs() < 0.01, "{order}");
}

#[test]
fn only_a_separable_system_is_accepted() {
    let decay = System::<f64>::ode(2, |_, y, rate| rate[0] = -y[0]);
    let error = stormer_verlet_6(decay, 0.0, [1.0, 0.0], 0.1, 1).unwrap_err();
    assert!(error.to_string().contains("must be separable"));
}
