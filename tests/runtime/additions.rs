//! What a program adds to a problem: a start, events and closures; and what it keeps of a run.

use std::f64::consts::FRAC_PI_2;

use hbvm::System;
use hbvm::expr::Direction;
use hbvm::runtime::{Event, Number};

use crate::{OSCILLATOR, assert_is_cosine, task};

#[test]
fn kept_steps_give_the_state_after_the_run_has_gone_on() {
    for precision in ["f64", "dd", "150"] {
        let mut run = task(OSCILLATOR, &[("precision", precision)]).start().unwrap();
        while run.step_observed(&30.0.into(), |run| run.keep_step()).unwrap().is_continue() {}
        let q = run.kept_state_at(&1.0.into()).unwrap().remove(0);
        assert_is_cosine(&q, 1);
        let rough = run.interpolate_kept(&1.0.into()).unwrap().remove(0);
        assert!(rough.since(&q).abs() < f64::EPSILON.sqrt());
        assert!(run.kept_state_at(&31.0.into()).is_err());
    }
}

#[test]
fn a_run_takes_another_start_and_other_parameters() {
    let mut spring = task(OSCILLATOR, &[("precision", "dd")]);
    spring.set_initial(vec![0.1.into(), 0.0.into()]);
    let mut run = spring.start().unwrap();
    assert_eq!(run.state()[0], spring.constant("1/10").unwrap());
    spring.set_value("w", "3").unwrap();
    run.set_task(&spring).unwrap();
    run.advance_to(1.0).unwrap();
    assert!(run.state()[0].since(&spring.constant("cos(3)/10").unwrap()).abs() < 2f64.powi(-104));
}

#[test]
fn closures_serve_in_f64_and_are_refused_elsewhere() {
    let rate = |_, y: &[f64], out: &mut [f64]| out.copy_from_slice(&[2.0 * y[1], -2.0 * y[0]]);
    let mut with_system = task(OSCILLATOR, &[("t_end", "inf")]).with_system(System::ode(2, rate));
    with_system.add_event(Event::when("zero", "q").unwrap().stop());
    let mut with_event = task(OSCILLATOR, &[("t_end", "inf")]);
    with_event.add_event(Event::new("zero", |_, y| y[0]).direction(Direction::Rising).stop());
    for (mut task, time) in [(with_system, FRAC_PI_2 / 2.0), (with_event, 3.0 * FRAC_PI_2)] {
        let found = task.start().unwrap().advance_to(task.span().unwrap().1).unwrap();
        assert!((found[0].time.to_f64() / time - 1.0).abs() < 4.0 * f64::EPSILON);
        task.set("precision", "dd").unwrap();
        assert!(task.start().unwrap_err().to_string().contains("only the precision f64"));
    }
}

#[test]
fn derivatives_follow_an_added_event() {
    let mut spring = task(OSCILLATOR, &[("precision", "128")]);
    spring.add_event(Event::when("wall", "q").unwrap().set("p", "-p").unwrap().stop());
    let mut run = spring.flow(&["w"]).unwrap();
    while run.step_toward(&10.0.into()).unwrap() {}
    // It arrives at π/2w, with p = −wq₀, and bounces.
    let arrival = run.arrival().unwrap();
    let is = |found: &Number, formula| {
        found.since(&spring.constant(formula).unwrap()).abs() < 2f64.powi(-122)
    };
    assert!(is(&arrival.time_parameter_gradient[0], "-pi/2"));
    assert!(is(&arrival.flow.jacobian[1], "-1") && is(&run.state()[1], "1"));
    assert_eq!(run.occurrences(0).len(), 1);
}
