//! Events whose functions have switches, events that set each other off, and the edges of a rate.

use hbvm::integrator::{Direction, Occurrence, Warning};
use hbvm::{Event, Events, Problem};

use crate::*;

in_each_precision! {
    a_switch_in_the_function_fires_once, a_dose_is_never_missed_nor_doubled, a_row_of_balls_passes_an_impact_on,
    a_stop_may_lie_at_the_edge_of_the_rate, touching_beads_pass_an_impulse_on,
}

fn times<T: RealField>(occurrences: &[Occurrence<T>]) -> Vec<T> {
    occurrences.iter().map(|occurrence| occurrence.time.clone()).collect()
}

/// The run of a problem file to its end, and what occurred.
fn run_file<T: RealField>(text: &str, end: &str) -> (Integrator<'static, T>, Vec<Occurrence<T>>) {
    let problem: Problem = text.parse().unwrap();
    let mut run = Integrator::builder(problem.formula())
        .start(T::zero(), problem.initial::<T>().unwrap())
        .unwrap();
    let found = run.advance_with_events(number(end), &mut Events::of(&problem).unwrap()).unwrap();
    (run, found)
}

fn a_switch_in_the_function_fires_once<T: RealField>() {
    let formula = Formula::ode(["x"], ["x"]).unwrap();
    for (when, expected) in [
        ("step(x - 2)", "ln(2)"),
        ("step(2 - x)", "ln(2)"),
        ("sign(x - 2)", "ln(2)"),
        ("abs(x - 2)", "ln(2)"),
        ("max(x - 2, 0)^2", "ln(2)"),
        ("min(x - 2, 0)", "ln(2)"),
        ("mod(x, 1.5)", "ln(1.5) ln(3) ln(4.5) ln(6)"),
        ("mod(t, 0.7) - 0.5", "0.5 0.7 1.2 1.4 1.9"),
        ("floor(x) - 3", "ln(3) ln(4)"),
        ("if(abs(t - 1) < 2^-12, 1, -1)", "1-2^-12 1+2^-12"),
        ("max(x, 3 + t) - 6", "ln(6)"),
        ("max(x, x + 0*t) - 6", "ln(6)"),
        ("exp(-(2^10*(t - 1))^2) - exp(-1)", "1-2^-10 1+2^-10"),
        ("1 + abs(x - 2)", ""),
        ("1/abs(x - 2.1)", ""),
        ("max(x - 9, 0)*abs(x - 2)", ""),
    ] {
        for ends_steps in [false, true] {
            let event = || {
                let event = Event::<T>::when(&formula, when).unwrap();
                Events::new([if ends_steps { event.change_state(|_, _| {}) } else { event }])
            };
            let mut run = start(Integrator::builder(&formula), "1");
            let (mut expected, forward) =
                (numbers::<T>(expected), run.advance_with_events(integer(2), &mut event()));
            assert_close(&times(&forward.expect(when)), &expected, 16.0);
            expected.reverse();
            let backward = run.advance_with_events(number("0.1"), &mut event());
            assert_close(&times(&backward.expect(when)), &expected, 16.0);
        }
    }
}

fn a_dose_is_never_missed_nor_doubled<T: RealField>() {
    // The rate has the same switch as the first, and the second meets every third of them.
    for (rate, end) in [("-x/10", "30.05"), ("-x*mod(t, 0.1)", "30.05"), ("x/10", "-30.05")] {
        let text = format!(
            "variables = ['x', 'n', 'm']\nequations = {{ x = '{rate}', n = 0, m = 0 }}\ninitial = {{ x = 1, n = 0, m = 0 }}
             [[events]]\nwhen = 'mod(t, 0.1)'\nset = {{ x = 'x + 1', n = 'n + 1' }}
             [[events]]\nwhen = 'mod(t, 0.3)'\ndirection = 'rising'\nset = {{ m = 'm + 1' }}"
        );
        assert_eq!(run_file::<T>(&text, end).0.state()[1..], numbers("300 100"), "{rate}");
    }
}

#[test]
fn a_change_sees_the_far_side_of_its_switch() {
    for when in ["mod(x, 2*pi)", "floor(x/(2*pi))"] {
        let text = format!(
            "variables = ['x', 'n']\nequations = {{ x = '1.25 + sin(x)', n = 0 }}\ninitial = {{ x = 0, n = 0 }}
             [[events]]\nwhen = '{when}'\nset = {{ x = 'x - 2*pi', n = 'n + floor(x/(2*pi))' }}"
        );
        // A turn takes 2π/√(1.25² − 1).
        assert_eq!(run_file::<f64>(&text, "100.5*2*pi/0.75").0.state()[1], 100.0);
    }
}

#[test]
fn a_window_that_opens_at_a_switch_of_the_rate_opens_once() {
    for trial in 0..40 {
        let unit = 0.0387 + f64::from(trial) / 7.0;
        let x = format!("(x/{unit})");
        let formula =
            Formula::ode(["x", "y"], ["1".into(), format!("sign(sin(pi*{x}/0.35))")]).unwrap();
        let window =
            Event::<f64>::when(&formula, format!("if(mod({x}, 0.35) < 1e-6, 1, -1)")).unwrap();
        let mut run = Integrator::builder(&formula).start(0.0, [0.1 * unit, 1.0]).unwrap();
        let found = run.advance_with_events(70.0 * unit, &mut Events::new([window])).unwrap();
        assert_eq!(found.len(), 400, "{trial}");
    }
}

#[test]
fn a_later_hump_is_no_bounce() {
    let formula = Formula::ode(["x"], ["1"]).unwrap();
    for period in [0.3, 0.47, 1.1, 1.7] {
        let humps = Event::<f64>::when(&formula, format!("max(sin(pi*x/{period}), 0)")).unwrap();
        let first = 3000.5 * period;
        let mut run = Integrator::builder(&formula).start(first, [first]).unwrap();
        let mut events = Events::new([humps.change_state(|_, _| {})]);
        assert_eq!(run.advance_with_events(3100.5 * period, &mut events).unwrap().len(), 100);
    }
}

#[test]
fn a_slow_drift_across_a_switch_fires_once() {
    for when in ["step(x - 7)", "mod(x, 7)", "abs(x - 7)"] {
        for way in ["1", "-1"] {
            let text = format!(
                "variables = ['x', 'n']\nequations = {{ x = '{way}*1e-9', n = 0 }}\ninitial = {{ x = '7 - {way}*1e-9', n = 0 }}
                 [[events]]\nwhen = '{when}'\nset = {{ n = 'n + 1' }}"
            );
            let (_, found) = run_file::<f64>(&text, "3");
            assert!(
                found.len() == 1 && (found[0].time - 1.0).abs() < 1e-5,
                "{when}, {way}: {found:?}"
            );
        }
    }
}

#[test]
fn bounces_on_a_switch_accumulate_too() {
    let ball = Formula::hamiltonian(["q"], ["p"], "p^2/2 + 2*q").unwrap();
    for (floor, height) in
        [("step(q)", "1"), ("max(q - 5, 0)", "6"), ("floor(q/9)", "1"), ("mod(q, 7)", "8")]
    {
        let bounce = Event::<f64>::when(&ball, floor).unwrap().change_state(|_, y| y[1] *= -0.5);
        let mut run = start(Integrator::builder(&ball), &format!("{height} 0"));
        let (cause, time) = failure(run.advance_with_events(4.0, &mut Events::new([bounce])));
        assert!(
            cause == Failure::EventsAccumulate && (time - 3.0).abs() < 1e-6,
            "{floor}: {cause} at {time}"
        );
    }
}

fn cradle(balls: usize, direction: &str, speeds: &str) -> String {
    let contact = |i: usize| {
        format!(
            "[[events]]\nwhen = 'q[{0}] - q[{i}] - 0.1'\ndirection = '{direction}'\nset = {{ 'p[{i}]' = 'p[{0}]', 'p[{0}]' = 'p[{i}]' }}\n",
            i + 1
        )
    };
    let contacts: String = (0..balls - 1).rev().map(contact).collect();
    format!(
        "coordinates = ['q[{balls}]']\nmomenta = ['p[{balls}]']\nhamiltonian = 'sum(p[i]^2/2, i in 0..{balls})'
         initial = {{ 'q[i]' = 'i/10 - p[i]', p = {speeds} }}\n{contacts}"
    )
}

fn a_row_of_balls_passes_an_impact_on<T: RealField>() {
    for (speeds, expected, impacts) in [
        ("[1, 0, 0, 0, 0]", "0 0 0 0 1", 4),
        ("[1, 1, 0, 0, 0]", "0 0 0 1 1", 6),
        ("[1, 0, 0, 0, -2]", "-2 0 0 0 1", 7),
    ] {
        let (run, found) = run_file::<T>(&cradle(5, "falling", speeds), "2");
        assert_eq!(run.state()[5..], numbers(expected));
        assert_close(&times(&found), &vec![T::one(); impacts], 16.0);
    }
}

#[test]
fn what_a_direction_leaves_open_is_warned_of() {
    let (run, _) = run_file::<f64>(&cradle(3, "any", "[1, 0, 0]"), "2");
    assert!(matches!(run.warnings(), [Warning::UnknownSide { event: 0, .. }]));
    let (run, _) = run_file::<f64>(&cradle(3, "falling", "[1, 0, 0]"), "-1");
    assert!(matches!(run.warnings(), [Warning::BackwardEvent { event: 0, .. }]));
}

#[test]
fn changes_that_undo_each_other_end_the_run() {
    let wall = |direction| {
        Event::<f64>::new(|_, y| y[0]).direction(direction).change_state(|_, y| y[1] *= -1.0)
    };
    let mut events = Events::new([Direction::Falling, Direction::Rising].map(wall));
    let mut run = start(hamiltonian("p^2/2"), "1 -1");
    assert_eq!(failure(run.advance_with_events(2.0, &mut events)).0, Failure::EventsAccumulate);
}

fn a_stop_may_lie_at_the_edge_of_the_rate<T: RealField>() {
    for (rates, when, expected) in [
        (["-1", "x^1.5"], "x", "1 0.4"),
        (["-1", "sqrt(x - 0.25)^3"], "x - 0.25", "0.75 0.4*0.75^2.5"),
        (["-sqrt(x)", "1"], "x", "2 2"),
    ] {
        let formula = Formula::ode(["x", "y"], rates).unwrap();
        let builder = Integrator::<T>::builder(&formula);
        for builder in [builder.clone(), builder.step(number("2.5"))] {
            let mut run = start(builder, "1 0");
            let found = run.advance_with_events(
                integer(3),
                &mut Events::new([Event::when(&formula, when).unwrap().stop()]),
            );
            assert_eq!(found.expect(rates[1]).len(), 1);
            assert_close(&[run.time(), run.state()[1].clone()], &numbers(expected), 64.0);
        }
    }
}

fn touching_beads_pass_an_impulse_on<T: RealField>() {
    // The same beads at the origin and a diameter apart, where their contacts are only noise at first.
    let [near, far] = ["0", "1"].map(|diameter| {
        let text = format!(
            "coordinates = ['q[5]']\nmomenta = ['p[5]']\ninitial = {{ 'q[i]' = 'i*{diameter}', p = [1, 0, 0, 0, 0] }}
             hamiltonian = 'sum(p[i]^2/2, i in 0..5) + sum(0.4*max(q[i] - q[i + 1] + {diameter}, 0)^2.5, i in 0..4)'"
        );
        run_file::<T>(&text, "30").0
    });
    assert_close(&near.state()[5..], &far.state()[5..], 64.0);
    assert!(distance(&near.state()[9..], &[number("0.9887774241473383")]) < 1e-5);
    assert!(near.statistics().steps.max(far.statistics().steps) < 1000);
}

#[test]
fn a_quotient_of_equals_is_one() {
    for m in 1..200 {
        let formula = Formula::builder()
            .parameter("m", m)
            .ode(["n", "x"], ["0", "if(n/m >= 1, 1, 0) + floor(n/m) + step(1 - 2*n/m/2)"])
            .unwrap();
        let state = [f64::from(m), f64::from(m)];
        let mut run = Integrator::builder(&formula).start(0.0, state).unwrap();
        run.advance_to(1.0).unwrap();
        assert_eq!(run.state()[1], state[1] + 2.0, "{m}");
        for quotient in ["n/m", "n/x", "3*n/(3*m)"] {
            assert_eq!(
                formula.function::<f64>(quotient).unwrap()(0.0, &state),
                1.0,
                "{quotient}, {m}"
            );
        }
    }
}

#[test]
fn an_energy_of_zero_stays_absolute_through_bounces() {
    let text = "coordinates = ['q']\nmomenta = ['p']\nhamiltonian = 'p^2/2 + q'\ninitial = { q = 0, p = 0 }
                [[events]]\nwhen = 'q + 1.3'\nset = { p = '-p' }";
    assert_close(&[run_file::<f64>(text, "2000").0.energy_error()], &[0.0], 16.0);
}
