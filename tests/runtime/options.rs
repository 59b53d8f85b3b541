//! From options to a run.

use hbvm::runtime::Error;
use hbvm::scalar::{format, ratio};
use hbvm::{DoubleDouble, Integrator, Problem, RealField, Solver};

use crate::*;

#[test]
fn a_run_is_that_of_the_typed_integrator() {
    fn check<T: RealField>(precision: &str) {
        let problem: Problem = OSCILLATOR.parse().unwrap();
        let builder = Integrator::<T>::builder(problem.formula()).k(5).s(3).solver(Solver::Blended);
        let initial = problem.initial::<T>().unwrap();
        let mut typed = builder.step(ratio(3, 10)).start(ratio(-1, 1), initial).unwrap();
        typed.advance_to(ratio(2, 1)).unwrap();

        let file =
            format!("{OSCILLATOR}run = {{ k = 9, s = 3, tol = 1e-3, atol = 1, t_start = -1 }}");
        let options = [("k", "2 + 3*w"), ("solver", "blended"), ("steps", "10"), ("t_end", "2")];
        let mut task = task(&file, &options);
        task.set("precision", precision).unwrap();
        let mut run = task.start().unwrap();
        run.advance_to(task.span().unwrap().1).unwrap();
        assert_eq!(texts(&run.state()), typed.state().iter().map(format).collect::<Vec<_>>());
        assert_eq!(run.statistics(), typed.statistics());
    }
    check::<f32>("f32");
    check::<f64>("f64");
    check::<DoubleDouble>("dd");
}

#[test]
fn a_refusal_names_the_option_or_points_into_the_file() {
    let key_of = |options: &[(&str, &str)]| match task(OSCILLATOR, options).start() {
        Err(Error::Option { key, .. }) => key,
        other => panic!("{options:?} gave {other:?}"),
    };
    assert_eq!(key_of(&[("k", "2.5")]), "k");
    assert_eq!(key_of(&[("steps", "5")]), "t_end");
    assert_eq!(key_of(&[("step", "1"), ("tol", "0.1")]), "tol");
    assert_eq!(key_of(&[("stops", "1"), ("precision", "3")]), "precision");
    assert_eq!(key_of(&[("stop_at", "q, r")]), "stop_at");

    let mut task = task(&format!("{OSCILLATOR}run = {{ solver = 'quick' }}"), &[]);
    assert_eq!(task.set("t-end", 1).unwrap_err().to_string(), "t-end: there is no such option");
    assert!(matches!(task.start(), Err(Error::Formula(error)) if error.line() == Some(7)));
    task.unset("solver").unwrap();
    task.start().unwrap();
}

#[test]
fn events_and_limits_go_on_from_a_checkpoint() {
    let mut task = task(OSCILLATOR, &[("precision", "90"), ("stop_at", "q"), ("event", "p + 1/2")]);
    let mut first = task.start().unwrap();
    assert_eq!(first.event_names(), ["q", "p + 1/2"]);
    let found = first.advance_to(10.0).unwrap();
    assert_eq!(
        found.iter().map(|it| (it.event, it.stops)).collect::<Vec<_>>(),
        [(1, false), (0, true)]
    );
    for (occurrence, time) in found.iter().zip(["pi/6", "pi/2"]) {
        assert!(occurrence.time.since(&task.constant(time).unwrap()).abs() < 2f64.powi(5 - 90));
    }

    let checkpoint = first.checkpoint();
    let mut second = task.resume(&checkpoint).unwrap();
    assert_eq!(second.advance_to(4.0).unwrap(), first.advance_to(4.0).unwrap());
    assert_eq!(second.state(), first.state());
    task.set("max_steps", 1).unwrap();
    let failure = task.resume(&checkpoint).unwrap().advance_to(4.0).unwrap_err();
    assert!(failure.to_string().contains("limit of steps"));
    task.set("precision", 91).unwrap();
    assert!(matches!(task.resume(&checkpoint), Err(Error::Checkpoint(_))));
}

#[test]
fn exponents_leave_out_the_transient_in_either_direction() {
    // The rate of growth is |t|, so its mean from 1 to 3 is 2, and from 0 it would be 1.5.
    let growth = "variables = ['y']\nequations = { y = 't*y' }\ninitial = { y = 0 }";
    for end in ["3", "-3"] {
        let task = task(growth, &[("precision", "80"), ("transient", "1"), ("t_end", end)]);
        let (mut run, end) = (task.lyapunov().unwrap(), task.span().unwrap().1);
        assert!(run.leaves_transient_before(&end) && !run.leaves_transient_before(&0.5.into()));
        while run.step_toward(&end).unwrap() {}
        assert!(run.exponents()[0].since(&2.0.into()).abs() < 2f64.powi(6 - 80));
    }
}
