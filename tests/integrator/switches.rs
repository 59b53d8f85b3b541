//! Piecewise formulas: no step straddles a switch.

use crate::*;

in_each_precision! {
    a_contact_keeps_the_energy_and_the_closed_form, jumps_in_time_are_exact, a_fixed_step_is_split,
    sticking_is_reported_and_its_remedy_works, a_jump_of_the_hamiltonian_is_never_passed,
}

const BALL: &str = "p^2/2 + q + 500*min(q, 0)^2";
/// Two free flights, and the part of an oscillation that lies below the floor.
const PERIOD: &str = "(2*sqrt(2) + 2*(pi - atan(sqrt(2000)))/sqrt(1000))";

fn a_contact_keeps_the_energy_and_the_closed_form<T: RealField>() {
    let run = run(hamiltonian::<T>(BALL), "1 0", &format!("50*{PERIOD}"));
    assert_close(&[run.energy_error()], &[T::zero()], 64.0);
    assert_close(run.state(), &numbers("1 0"), 4096.0);
    assert!(run.statistics().steps <= 2000, "{:?}", run.statistics());
}

fn jumps_in_time_are_exact<T: RealField>() {
    assert_close(
        run(ode::<T>(&["step(t - 1) - step(t - 2)"]), "0", "1000").state(),
        &[T::one()],
        2.0,
    );
    assert_close(
        run(ode::<T>(&["step(-t - 1) - step(-t - 2)"]), "0", "-1000").state(),
        &[-T::one()],
        2.0,
    );
    assert_close(
        run(ode::<T>(&["floor(t) + mod(t, 2)"]), "0", "10").state(),
        &[integer(55)],
        256.0,
    );
    assert_close(run(ode::<T>(&["sqrt((t - 1)^2)"]), "0", "3").state(), &[number("2.5")], 8.0);
}

fn a_fixed_step_is_split<T: RealField>() {
    // The motion is a parabola on either side, which the method follows exactly.
    let mut run = start(hamiltonian::<T>("p^2/2 + abs(q)").k(2).s(2).step(number("0.3")), "0.5 0");
    let times: Vec<_> = run.steps(integer(12)).map(|step| step.unwrap().time).collect();
    assert_close(run.state(), &numbers("0.5 0"), 64.0);
    for point in 1..=40 {
        let grid = [number::<T>("0.3") * integer(point)];
        let nearest = times
            .iter()
            .map(|time| distance(std::slice::from_ref(time), &grid))
            .fold(1.0, f64::min);
        assert!(
            nearest <= 16.0 * to_f64(&epsilon::<T>()),
            "step {point} is off the grid by {nearest:e}"
        );
    }
}

fn sticking_is_reported_and_its_remedy_works<T: RealField>() {
    // Friction stops the mass at x = −0.2 after half a period, and then outweighs the spring.
    let friction = |sign: &str| ode::<T>(&["y", &format!("-x - 0.4*{sign}")]);
    for builder in [
        friction("sign(y)"),
        friction("sign(y)").tolerance(number("1e-4")),
        friction("sign(y)").s(3).step(number("0.1")),
    ] {
        let (cause, time) = failure(start(builder, "1 0").advance_to(integer(10)));
        assert_eq!(cause, Failure::Chattering);
        assert!((time - std::f64::consts::PI).abs() < 1e-2, "{time}");
    }
    assert!(
        distance(run(friction("tanh(y/1e-6)"), "1 0", "10").state(), &numbers("-0.2 0")) < 1e-4
    );
}

fn a_jump_of_the_hamiltonian_is_never_passed<T: RealField>() {
    for (energy, state, time) in [
        ("p^2/2 + step(q)/4", "-1 1", 1.0),
        ("p^2/2 + floor(q)", "0.5 2", 0.25),
        ("p^2/2 - q + if(q > 0, 1, 0)", "0 0", 0.0),
    ] {
        for builder in [hamiltonian::<T>(energy), hamiltonian(energy).s(2).step(number("0.3"))] {
            let (cause, found) = failure(start(builder, state).advance_to(integer(3)));
            assert!(
                cause == Failure::EnergyJump && (found - time).abs() < 1e-3,
                "{energy}: {cause} at {found}"
            );
        }
    }
    // A force that is switched on in time is no impulse.
    assert_close(
        run(hamiltonian::<T>("p^2/2 - q*step(t - 1)"), "1 0", "3").state(),
        &numbers("3 2"),
        8.0,
    );
}

#[test]
fn a_crossing_takes_at_most_three_steps() {
    for (builder, state, end) in [
        (hamiltonian::<f64>("p^2/2 + abs(q)"), "0.5 0", "200"),
        (hamiltonian("p^2/2 + q^2/2 + 3*min(q, 0)^2/2"), "1 0", "75*pi"),
        (ode(&["sign(sin(pi*t)) - x"]), "0.3", "100.5"),
    ] {
        // Each crosses a hundred times.
        let steps = run(builder, state, end).statistics().steps;
        assert!(steps <= 310, "{steps}");
    }
}

#[test]
fn a_state_at_rest_on_a_switch_leaves_it() {
    for (energy, state, expected) in [
        ("p^2/2 - q + max(q - 1, 0)/2", "1 0", "2 1"),
        ("p^2/2 - max(q, 0) - min(q, 0)", "0 0", "2 2"),
        ("p^2/2 + (max(q, 0)/2 - q)*step(t - 1)", "0 0", "0.25 0.5"),
    ] {
        assert_close(run(hamiltonian::<f64>(energy), state, "2").state(), &numbers(expected), 4.0);
    }
}

#[test]
fn a_fixed_step_from_rest_is_split_at_a_switch_just_ahead() {
    // It falls for a time of 2⁻⁸, and then half as fast.
    let builder = hamiltonian::<f64>("p^2/2 + q + max(q, 0)").s(2).step(1.0);
    assert_close(&run(builder, "2^-16 0", "1").state()[1..], &numbers("-1-2^-8"), 4.0);
}

#[test]
fn a_power_law_contact_keeps_the_energy() {
    let run = run(hamiltonian::<f64>("p^2/2 + q + 1e4*max(-q, 0)^2.5"), "1 0", "30");
    assert_close(&[run.energy_error()], &[0.0], 128.0);
}

#[test]
fn rest_on_a_kink_does_not_hold_the_rest_up() {
    for tolerance in [1e-16, 1e-8, 1e-3] {
        let drag =
            run(ode::<f64>(&["y", "1 - x - y - y*abs(y)"]).tolerance(tolerance), "0 0", "1000");
        assert_close(drag.state(), &[1.0, 0.0], 4.0 + tolerance / f64::EPSILON);
        assert!(drag.statistics().steps < 3000, "{:?}", drag.statistics());
    }
}
