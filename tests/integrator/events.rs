//! Events.

use hbvm::integrator::{Direction, Occurrence};
use hbvm::{Event, Events};

use crate::*;

in_each_precision! {
    zeros_at_step_ends_fire_once, crossings_within_one_step_come_in_order, a_ball_bounces,
    recording_is_accurate_and_changes_nothing, a_stopped_run_goes_on,
}

fn times<T: RealField>(occurrences: &[Occurrence<T>]) -> Vec<T> {
    occurrences.iter().map(|occurrence| occurrence.time.clone()).collect()
}

fn level<T: RealField>(height: &str) -> Event<'static, T> {
    let height = number::<T>(height);
    Event::new(move |_, y: &[T]| y[0].clone() - height.clone())
}

fn zeros_at_step_ends_fire_once<T: RealField>() {
    let mut events = Events::new(["0.75", "0.5", "0"].map(level::<T>));
    let found = start(ode(&["1"]).step(number("0.25")), "0")
        .advance_with_events(T::one(), &mut events)
        .unwrap();
    assert_close(&times(&found), &numbers("0.5 0.75"), 1.0);
    assert_eq!((found[0].event, found[1].event), (1, 0));
}

fn crossings_within_one_step_come_in_order<T: RealField>() {
    // x = t², and the function's two zeros lie close together.
    let dip =
        Event::new(|_, y: &[T]| (y[0].clone() - number("9")) * (y[0].clone() - number("3.01^2")));
    let mut run = start(ode::<T>(&["2*t"]).s(2).step(integer(10)), "0");
    let found = run.advance_with_events(integer(10), &mut Events::new([dip])).unwrap();
    assert_close(&times(&found), &numbers("3 3.01"), 8.0);
    assert_eq!((found[0].direction, found[1].direction), (Direction::Falling, Direction::Rising));
}

fn a_ball_bounces<T: RealField>() {
    for (floor, direction) in
        [("0", Direction::Falling), ("0", Direction::Any), ("5", Direction::Any)]
    {
        for builder in
            [hamiltonian::<T>("p^2/2 + 2*q"), hamiltonian("p^2/2 + 2*q").step(number("0.3"))]
        {
            let bounce =
                level::<T>(floor).direction(direction).change_state(|_, y| y[1] /= integer(-2));
            let (mut events, mut ball) =
                (Events::new([bounce]), start(builder, &format!("{floor}+1 0")));
            let impacts = ball.advance_with_events(number("2.6"), &mut events).unwrap();
            assert_close(&times(&impacts), &numbers("1 2 2.5"), 32.0);

            // The bounces accumulate at t = 3.
            let (cause, time) = failure(ball.advance_with_events(integer(4), &mut events));
            assert!(
                cause == Failure::EventsAccumulate && (time - 3.0).abs() < 0.01,
                "{cause} at {time}"
            );
            assert_close(&ball.state()[..1], &[number(floor)], 16.0);
        }
    }
}

fn recording_is_accurate_and_changes_nothing<T: RealField>() {
    for (end, expected) in [("12", "pi/2 5*pi/2"), ("-12", "-3*pi/2 -7*pi/2")] {
        let mut events = Events::new([level::<T>("0").direction(Direction::Falling)]);
        let mut watched = start(oscillator::<T>(), "1 0");
        let found = watched.advance_with_events(number(end), &mut events).unwrap();
        assert_close(&times(&found), &numbers(expected), 32.0);
        assert_close(&found[1].state, &numbers("0 -1"), 16.0);
        let plain = run(oscillator(), "1 0", end);
        assert_eq!((watched.state(), watched.statistics()), (plain.state(), plain.statistics()));
    }
}

fn a_stopped_run_goes_on<T: RealField>() {
    let mut run = start(oscillator::<T>(), "1 0");
    for expected in ["pi/3", "5*pi/3", "7*pi/3"] {
        // Two events share each zero.
        let mut events = Events::new([level::<T>("0.5").stop(), level("0.5")]);
        assert_eq!(run.advance_with_events(integer(100), &mut events).unwrap().len(), 2);
        assert_close(&[run.time()], &[number(expected)], 32.0);
    }
}

#[test]
fn a_fast_function_is_followed_through_long_steps() {
    let mut events = Events::new([Event::<f64>::new(|t, _| (50.0 * t).sin())]);
    let found = start(ode(&["1"]), "0").advance_with_events(10.0, &mut events).unwrap();
    assert_close(
        &times(&found),
        &(1..=159).map(|n| f64::from(n) * std::f64::consts::PI / 50.0).collect::<Vec<_>>(),
        16.0,
    );
}

#[test]
fn a_function_that_is_not_finite_is_an_error() {
    let mut events = Events::new([Event::<f64>::new(|_, y| y[0].sqrt() + 1.0)]);
    let mut run = start(oscillator().step(0.5), "1 0");
    assert_eq!(failure(run.advance_with_events(3.0, &mut events)), (Failure::EventNotFinite, 1.5));
}
