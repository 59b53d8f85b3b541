//! Events.

use hbvm::integrator::{Direction, Occurrence, Sighting};
use hbvm::{Event, Events};

use crate::*;

in_each_precision! {
    zeros_at_step_ends_fire_once, crossings_within_one_step_come_in_order, a_ball_bounces,
    recording_is_accurate_and_changes_nothing, a_stopped_run_goes_on,
    no_continuation_meets_its_event_again,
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

/// A ball falls for the time √height, and an elastic floor returns it after twice that.
fn no_continuation_meets_its_event_again<T: RealField>() {
    // Rounding leaves another residue on each of these floors.
    let floors = ["q", "q - 5", "sin(q/4 - 1)", "(1 + q/64) - 1 - 1/1000"];
    let ball = Formula::hamiltonian(["q"], ["p"], "p^2/2 + 2*q").unwrap();
    for (floor, level) in floors.into_iter().zip(numbers::<T>("0 5 4 0.064")) {
        for trial in 0..24 {
            let height = T::one() + integer::<T>(trial) / integer(7);
            let builder = Integrator::builder(&ball);
            let mut run = builder
                .clone()
                .start(T::zero(), [level.clone() + height.clone(), T::zero()])
                .unwrap();
            for bounce in 0..4 {
                let stop = Event::<T>::new(ball.function(floor).unwrap()).stop();
                let stop = if trial % 3 == 0 {
                    stop.change_state(|_, y| y[1] = -y[1].clone())
                } else {
                    stop
                };
                let found =
                    run.advance_with_events(integer(100), &mut Events::new([stop])).unwrap();
                let expected = height.clone().sqrt() * integer(2 * bounce + 1);
                assert!(found.len() == 1 && found[0].stops, "{floor}, {trial}: {found:?}");
                assert_close(&[run.time() / expected], &[T::one()], 256.0);
                let reflected = [run.state()[0].clone(), -run.state()[1].clone()];
                match trial % 3 {
                    1 => run.set_state(reflected).unwrap(),
                    2 => run = builder.clone().start(run.time(), reflected).unwrap(),
                    #[cfg(feature = "serde")]
                    _ => run = Integrator::resume(&ball, &run.checkpoint()).unwrap(),
                    #[cfg(not(feature = "serde"))]
                    _ => {}
                }
            }
        }
    }
}

#[test]
fn a_run_that_turns_back_at_an_event_meets_the_one_before() {
    for height in ["0", "0.3", "-0.77"] {
        let mut run = start(oscillator::<f64>(), "1 0");
        let mut events = Events::new([level(height).stop()]);
        run.advance_with_events(9.0, &mut events).unwrap();
        run.advance_with_events(-9.0, &mut events).unwrap();
        assert_close(&[run.time()], &[-number::<f64>(height).acos()], 16.0);
    }
}

#[test]
fn no_ball_sinks_through_its_floor() {
    for (floor, restitution, end) in
        [(0.0, 0.9, 1e3), (5.0, 0.99, 1e3), (0.0, 0.01, 9.0), (-3.0, 0.1, 1e12), (0.0, 0.5, 1e12)]
    {
        let mut ball = hamiltonian::<f64>("p^2/2 + 2*q").start(0.0, [floor + 1.0, 0.0]).unwrap();
        let error = loop {
            let impact = Event::<f64>::new(|_, y| y[0] - floor).stop();
            match ball.advance_with_events(end, &mut Events::new([impact])) {
                Ok(found) => assert_eq!(found.len(), 1, "{floor}, {restitution}: it fell"),
                Err(error) => break error,
            }
            ball.set_state([ball.state()[0], -restitution * ball.state()[1]]).unwrap();
        };
        let (cause, time) = failure::<()>(Err(error));
        let rest = (1.0 + restitution) / (1.0 - restitution);
        assert!(cause == Failure::EventsAccumulate && (time / rest - 1.0).abs() < 1e-6, "{time}");
    }
}

#[test]
fn round_off_keeps_no_ball_bouncing() {
    // The drag has a kink at the top of each flight, and the step across it is not quite exact.
    let floor = level::<f64>("0").change_state(|_, y| y[1] *= -0.8);
    let mut ball = start(ode(&["y", "-10 - y*abs(y)/10"]).max_steps(10_000), "1 0");
    let (cause, _) = failure(ball.advance_with_events(30.0, &mut Events::new([floor])));
    assert!(cause == Failure::EventsAccumulate && ball.state()[0] >= 0.0);
}

#[test]
fn a_corner_turns_both_components() {
    for (corner, slope) in [(0.0, 1.0), (0.0, 0.3), (0.0, 1.7), (2.5, 0.7), (-1.0, 1.1)] {
        let free = Formula::hamiltonian(["x", "y"], ["u", "v"], "(u^2 + v^2)/2").unwrap();
        let wall = |i: usize| {
            Event::<f64>::new(move |_, y| y[i] - corner).change_state(move |_, y| y[i + 2] *= -1.0)
        };
        let first = [corner + 0.7, corner + 0.7 * slope, -1.0, -slope];
        let mut run = Integrator::builder(&free).start(0.0, first).unwrap();
        let found = run.advance_with_events(1.4, &mut Events::new([0, 1].map(wall))).unwrap();
        assert_close(&times(&found), &[0.7, 0.7], 8.0);
        assert_close(run.state(), &[first[0], first[1], 1.0, slope], 16.0);
    }
}

#[test]
fn events_that_set_each_other_off_end_the_run() {
    let reset = level::<f64>("0").change_state(|_, y| y[0] = -1e-30);
    let mut run = start(ode(&["1"]), "-1");
    let (cause, time) = failure(run.advance_with_events(2.0, &mut Events::new([reset])));
    assert!(cause == Failure::EventsAccumulate && (time - 1.0).abs() < 1e-15);
}

#[test]
fn one_step_holds_any_number_of_crossings_or_says_that_it_cannot() {
    for (phase, end) in [(0.1, 1e5), (1.0, 31_416.0), (2.0, 7777.0)] {
        let mut run = ode::<f64>(&["1"]).s(2).step(end).start(0.0, [phase]).unwrap();
        let mut events = Events::new([Event::<f64>::new(|_, y| y[0].sin())]);
        let found = run.advance_with_events(end, &mut events).unwrap();
        assert_eq!(found.len(), ((end + phase) / std::f64::consts::PI) as usize);
    }
    // It has no zero, but the search cannot know that.
    let fast = Event::<f64>::new(|t, _| 1.5 + (1e12 * t).sin());
    let mut run = start(ode(&["1"]).s(1).step(1.0), "0");
    let gave_up = failure(run.advance_with_events(1.0, &mut Events::new([fast])));
    assert_eq!(gave_up, (Failure::EventsUnresolved, 0.0));
}

#[test]
fn rounding_noise_does_not_hold_up_the_search() {
    let grazed = Event::<f64>::new(|_, y| y[0] - 1.0);
    let mut run = start(oscillator().step(0.125), "1 0");
    let found = run.advance_with_events(20.0, &mut Events::new([grazed])).unwrap();
    let is_at_top = |found: &Occurrence<f64>| found.state[1].abs() < 1e-7;
    assert!(run.time() == 20.0 && found.iter().all(is_at_top));
}

#[test]
fn a_function_need_not_be_defined_beyond_its_stop() {
    let mut events = Events::new([Event::<f64>::new(|_, y| y[0].ln() + 5.0).stop()]);
    let mut run = start(ode(&["-1"]).step(3.0), "1");
    run.advance_with_events(3.0, &mut events).unwrap();
    assert_close(&[run.time()], &[1.0 - (-5f64).exp()], 4.0);
}

/// The height of the ball of `a_ball_bounces`.
fn height(time: f64) -> f64 {
    let impacts = [-1.0, 1.0, 2.0, 2.5, 2.75];
    let flight = impacts.windows(2).find(|flight| time < flight[1]).unwrap();
    (time - flight[0]) * (flight[1] - time)
}

#[test]
fn samples_and_solutions_follow_the_events() {
    let events = || {
        let floor = level::<f64>("0").change_state(|_, y| y[1] *= -0.5);
        Events::new([floor, level("0.5"), Event::new(|t, _| t - 2.6).stop()])
    };
    let ball = || start(hamiltonian::<f64>("p^2/2 + 2*q"), "1 0");
    let asked: Vec<_> = (0..30).map(|index| 0.05 + 0.1 * f64::from(index)).collect();
    let (mut seen, mut order) = (Vec::new(), Vec::new());
    for sighting in ball().samples_with_events(&asked, &mut events()) {
        let (time, state) = match sighting.unwrap() {
            Sighting::Sample(sample) => (sample.time, sample.state),
            Sighting::Event(occurrence) => {
                order.push(occurrence.event);
                (occurrence.time, occurrence.state)
            }
        };
        assert_close(&state[..1], &[height(time)], 16.0);
        seen.push(time);
    }
    assert!(seen.is_sorted() && seen.len() == 26 + 5 && order == [1, 0, 0, 0, 2], "{order:?}");

    let mut solution = ball().solve_with_events(9.0, &mut events()).unwrap();
    assert_close(&times(solution.occurrences()), &[0.5f64.sqrt(), 1.0, 2.0, 2.5, 2.6], 16.0);
    for &time in &asked[..26] {
        assert_close(&solution.state_at(time).unwrap()[..1], &[height(time)], 16.0);
    }
    let impact = solution.occurrences()[1].time;
    assert_close(&solution.state_at(impact).unwrap(), &[0.0, 1.0], 16.0);
}

#[test]
fn many_balls_each_bounce_at_their_own_times() {
    const BALLS: usize = 60;
    // The lowest ball comes last in the list.
    let event = |i| format!("[[events]]\nwhen = 'q[{i}]'\nset = {{ 'p[{i}]' = '-p[{i}]' }}\n");
    let file = format!(
        "coordinates = ['q[{BALLS}]']\nmomenta = ['p[{BALLS}]']\nhamiltonian = 'sum(p[i]^2/2 + 2*q[i], i in 0..{BALLS})'\n\
         initial = {{ 'q[i]' = '(2 - i/64)^2', p = 0 }}\n{}",
        (0..BALLS).map(event).collect::<String>()
    );
    let problem: hbvm::Problem = file.parse().unwrap();
    let mut run = Integrator::<f64>::builder(problem.formula())
        .start(0.0, problem.initial::<f64>().unwrap())
        .unwrap();
    let found = run.advance_with_events(6.1, &mut Events::of(&problem).unwrap()).unwrap();
    for ball in 0..BALLS {
        let times: Vec<_> = found.iter().filter(|it| it.event == ball).map(|it| it.time).collect();
        let expected = (1..).step_by(2).map(|falls| f64::from(falls) * (2.0 - ball as f64 / 64.0));
        assert_close(&times, &expected.take_while(|&time| time < 6.1).collect::<Vec<_>>(), 64.0);
    }
}
