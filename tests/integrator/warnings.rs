//! Runs that end, and are not to be trusted.

use hbvm::integrator::Warning;

use crate::*;

fn a_force_that_is_not_the_gradient_is_warned_of<T: RealField>() {
    for (excess, is_warned) in [(T::zero(), false), (epsilon::<T>().sqrt().sqrt(), true)] {
        let force =
            move |_, q: &[T], force: &mut [T]| force[0] = excess.clone() - q[0].clone().sin();
        let pendulum = System::separable(1, |_, q: &[T]| -q[0].clone().cos(), force);
        let swing = run(Integrator::builder(pendulum), "2 0", "100");
        assert_eq!(matches!(swing.warnings(), [Warning::EnergyError { .. }]), is_warned);
    }
}

in_each_precision!(a_force_that_is_not_the_gradient_is_warned_of);

#[test]
fn a_large_energy_error_that_rounding_explains_is_not() {
    for (energy, state) in [
        // H loses its digits, or is a small difference of large terms, or q lies far from 0.
        ("p^2/2 + 1 - cos(q)", "1e-7 0"),
        ("p^2/2 - 1/sqrt(q^2 + 1e-12)", "1 0"),
        ("p^2/2 + (q - 1e8)^2/2", "1e8 1"),
    ] {
        let run = run(hamiltonian::<f64>(energy), state, "100");
        assert!(run.energy_error() > 1e-11 && run.warnings().is_empty(), "{energy}");
    }
    // A fixed k is the user's choice.
    let gauss = run(hamiltonian::<f64>("p^2/2 - cos(q)").k(2).s(2).step(0.5), "2 0", "100");
    assert!(gauss.energy_error() > 1e-6 && gauss.warnings().is_empty());
}

#[test]
fn growth_out_of_underflow_is_warned_of() {
    // x = exp((t − a)² − a²), which is 10⁻³¹⁷ at t = 27.
    let dip = run(ode::<f64>(&["0", "2*(t - 27)*y"]), "1 1", "54");
    assert!(matches!(dip.warnings(), [Warning::Underflow { component: 1, time: 27.0..54.0, .. }]));
    let shallow = run(ode::<f64>(&["2*(t - 25)*x"]), "1", "50");
    assert_close(shallow.state(), &[1.0], 4096.0);
    assert_eq!(shallow.warnings(), []);
}

#[test]
fn what_dies_away_or_is_driven_out_again_is_not() {
    let driven = run(ode::<f64>(&["exp(-(t - 100)^2) - 20*x"]), "1", "100");
    let damped = run(ode::<f64>(&["1e-20*y - x", "-1e22*x - y"]), "1 0", "800");
    assert!(
        driven.state()[0] > 0.04 && driven.warnings().is_empty() && damped.warnings().is_empty()
    );
}

#[cfg(feature = "serde")]
#[test]
fn a_checkpoint_keeps_a_warning_and_what_leads_to_one() {
    let dip = Formula::ode(["x"], ["2*(t - 27)*x"]).unwrap();
    let mut run = start(Integrator::<f64>::builder(&dip), "1");
    for (time, count) in [(27.0, 0), (50.0, 1), (54.0, 1)] {
        run.advance_to(time).unwrap();
        run = Integrator::resume(&dip, &run.checkpoint()).unwrap();
        assert_eq!(run.warnings().len(), count);
    }
}
