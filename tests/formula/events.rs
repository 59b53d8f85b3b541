//! The events and outputs of a problem file.

use hbvm::Problem;
use hbvm::expr::{Direction, FormulaErrorKind as Kind};

const BALL: &str = r#"coordinates = ["q"]
momenta = ["p"]
hamiltonian = "p^2/2 + 2*q"
parameters = { e = 0.5 }
initial = { q = 1, p = 0 }

[[events]]
name = "floor"
when = "q"
direction = "falling"
set = { p = "-e*p", q = "p" }

[[events]]
when = "speed - 3"
stop = true

[outputs]
speed = "abs(p)"
e = "2*e"
"#;

#[test]
fn events_and_outputs_follow_the_parameters() {
    let mut problem: Problem = BALL.parse().unwrap();
    problem.set("e", "1/4").unwrap();
    let (formula, [floor, fast]) = (problem.formula(), problem.events()) else { panic!() };
    let described = [floor, fast].map(|event| (event.name(), event.direction(), event.stops()));
    assert_eq!(described, [("floor", Direction::Falling, false), ("event2", Direction::Any, true)]);
    assert_eq!(formula.function(fast.when()).unwrap()(0.0, &[0.0, -5.0]), 2.0);
    let mut state = [0.0, -2.0];
    formula.change(floor.changes()).unwrap()(0.0, &mut state);
    assert_eq!(state, [-2.0, 0.5]);
    let outputs = problem.outputs().iter().map(|(name, output)| {
        (name.as_str(), formula.function(output).unwrap()(0.0, &[0.0, -5.0]))
    });
    assert_eq!(outputs.collect::<Vec<_>>(), [("speed", 5.0), ("e", 0.5)]);
}

#[test]
fn mistakes_in_events_and_outputs_are_located() {
    for (old, new, kind, line, hint) in [
        ("\"falling\"", "\"down\"", Kind::Value, 10, "\"falling\""),
        ("when = \"q\"", "", Kind::Missing, 7, "`floor` has no `when`"),
        ("when = \"q\"", "when = \"z\"", Kind::Unknown, 9, "`z`"),
        ("p = \"-e*p\"", "e = 1", Kind::Unknown, 11, "not a variable"),
        ("-e*p", "-e*v", Kind::Unknown, 11, "`v`"),
        ("stop = true", "stop = 1", Kind::Value, 15, "true or false"),
        ("stop = true", "stops = true", Kind::Unknown, 15, "`stop`"),
        ("stop = true", "name = 'floor'", Kind::Duplicate, 13, "two events"),
        ("e = \"2*e\"", "q = 1", Kind::Duplicate, 19, "a variable"),
        ("2*e\"", "2*w\"", Kind::Unknown, 19, "`w`"),
    ] {
        let error = BALL.replace(old, new).parse::<Problem>().unwrap_err();
        assert_eq!((error.kind(), error.line()), (kind, Some(line)), "{error}");
        assert!(error.to_string().contains(hint), "{error}");
    }
}

#[test]
fn no_escape_reaches_the_terminal() {
    let problem: Problem = format!("{BALL}[run]\nsolver = \"\\u001b[31m\"").parse().unwrap();
    let solver = problem.setting("solver").unwrap();
    let text = solver.error(format!("{} is no solver", solver.text())).to_string();
    assert!(text.starts_with(" [31m is no solver") && !text.contains('\u{1b}'), "{text:?}");
}
