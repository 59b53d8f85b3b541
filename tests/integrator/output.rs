//! Output between the steps.

use std::ops::ControlFlow;

use hbvm::integrator::equally_spaced;
use hbvm::scalar::ratio;

use crate::*;

in_each_precision!(samples_are_accurate_and_change_nothing, a_solution_answers_at_any_time);

fn exact<T: RealField>(time: &T) -> [T; 2] {
    [time.clone().cos(), -time.clone().sin()]
}

fn samples_are_accurate_and_change_nothing<T: RealField>() {
    for (builder, end) in [
        (oscillator::<T>(), "20"),
        (oscillator().solver(Solver::Newton), "-20"),
        (oscillator().step(T::one()), "7.5"),
    ] {
        let mut sampled = start(builder.clone(), "1 0");
        for sample in sampled.samples(equally_spaced(T::zero(), number(end), 30)) {
            let sample = sample.unwrap();
            assert_close(&sample.state, &exact(&sample.time), 32.0);
        }
        let plain = run(builder, "1 0", end);
        assert_eq!((sampled.state(), sampled.statistics()), (plain.state(), plain.statistics()));
    }
}

fn a_solution_answers_at_any_time<T: RealField>() {
    for sign in [1, -1] {
        let mut solution = start(oscillator::<T>(), "1 0").solve_to(integer(20 * sign)).unwrap();
        for time in [140, 0, 33, 1, 77].map(|sevenths| ratio::<T>(sevenths * sign, 7)) {
            assert_close(&solution.state_at(time.clone()).unwrap(), &exact(&time), 32.0);
            assert!(
                distance(&solution.interpolate(time.clone()).unwrap(), &exact(&time))
                    < to_f64(&epsilon::<T>().sqrt())
            );
        }
        assert!(
            solution.state_at(integer(21 * sign)).is_err()
                && solution.interpolate(integer(-sign)).is_err()
        );
    }
}

#[test]
fn the_polynomial_has_order_s_plus_one() {
    for s in 1..=4 {
        let error = |h: f64| {
            let step = run(oscillator().s(s).step(h), "1 0", &h.to_string());
            distance(&step.interpolate(0.3 * h).unwrap(), &exact(&(0.3 * h)))
        };
        let order = (error(1.0 / 16.0) / error(1.0 / 32.0)).log2();
        assert!((order - (s + 1) as f64).abs() < 0.1, "s = {s}: {order}");
    }
}

#[test]
fn an_observer_stops_the_run() {
    let mut run = start(oscillator::<f64>().step(0.5), "1 0");
    let stop = |run: &mut Integrator<f64>| {
        if run.state()[0] < 0.0 {
            ControlFlow::Break(run.time())
        } else {
            ControlFlow::Continue(())
        }
    };
    assert_eq!(run.advance_with(10.0, stop), Ok(Some(2.0)));
    assert_eq!(run.state_vector().as_slice(), run.state());
}

#[test]
fn times_out_of_order_are_refused() {
    let mut run = start(oscillator::<f64>(), "1 0");
    let results: Vec<_> = run.samples([1.0, 0.5, 2.0]).map(|sample| sample.is_ok()).collect();
    assert_eq!(results, [true, false]);
}

#[test]
fn times_may_be_borrowed_and_still_tell_a_closure_their_type() {
    let list = vec![1.0, 2.0];
    let mut run = start(oscillator::<f32>(), "1 0");
    assert_eq!(run.samples(&[0.0, 0.5]).flatten().count(), 2);
    assert_eq!(run.samples(&list[..1]).flatten().count(), 1);
    assert_eq!(run.samples(&list).flatten().count(), 2);
    assert_eq!(run.samples(list[1..].iter()).flatten().count(), 1);
    assert_eq!(run.samples([]).count(), 0);
    assert_eq!(run.samples("3 4".split(' ').map(|text| text.parse().unwrap())).count(), 2);
    assert_eq!(run.samples([5u8.into()]).count(), 1);
    assert_close(run.state(), &exact(&5.0), 16.0);
}

#[test]
fn the_polynomial_moves_each_coordinate_by_its_own_mass() {
    let falling = Formula::hamiltonian(["x", "y"], ["u", "v"], "u^2/8 + v^2 + x + y").unwrap();
    let mut run = Integrator::builder(&falling).step(2.0).start(0.0, [0.0, 0.0, 3.0, 2.0]).unwrap();
    let solution = run.solve_to(2.0).unwrap();
    // With the masses 4 and ½, a coordinate is (p₀t − t²/2)/m.
    for state in [run.interpolate(1.0), solution.interpolate(1.0)] {
        assert_close(&state.unwrap(), &[0.625, 3.0, 2.0, 1.0], 16.0);
    }
}
