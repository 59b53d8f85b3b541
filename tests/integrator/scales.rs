//! Components of very different sizes, components that are only noise, and far end times.

use hbvm::integrator::Verdict;
use hbvm::{Event, Events, Problem};

use crate::*;

fn problem(text: &str) -> Integrator<'static, f64> {
    let problem: Problem = text.parse().unwrap();
    Integrator::builder(problem.formula()).start(0.0, problem.initial::<f64>().unwrap()).unwrap()
}

fn a_huge_free_body_leaves_a_pendulum_alone<T: RealField>() {
    let pair = Formula::hamiltonian(["q", "x"], ["p", "v"], "p^2/2 - cos(q) + 1e-20*v^2").unwrap();
    for solver in [Solver::Auto, Solver::Newton] {
        let both = run(Integrator::<T>::builder(&pair).solver(solver), "0 1e16 1.9 1e9", "30");
        let alone = run(hamiltonian::<T>("p^2/2 - cos(q)"), "0 1.9", "30");
        assert_close(&[both.state()[0].clone(), both.state()[2].clone()], alone.state(), 1024.0);
        assert_close(&[both.energy_error()], &[T::zero()], 32.0);
    }
}

fn noise_and_what_it_drives_cost_no_steps<T: RealField>() {
    let plain = run(ode::<T>(&["cos(t) - x"]), "1", "50");
    for ghost in ["0.1*x + 0.7*x - 0.8*x", "sin(x)^2 + cos(x)^2 - 1 - y", "sin(t)^2 + cos(t)^2 - 1"]
    {
        let haunted = run(ode::<T>(&["cos(t) - x", ghost, "y - z"]), "1 0 0", "50");
        assert_close(haunted.state(), &[plain.state()[0].clone(), T::zero(), T::zero()], 32.0);
        assert!(haunted.statistics().steps <= plain.statistics().steps * 3 / 2, "{ghost}");
    }
}

fn an_infinite_end_time_waits_for_an_event<T: RealField>() {
    // A fall with friction, forward to 99.9% of its last speed, and back to −19.62.
    for (end, share, time) in [(1.0, "0.999", "2*ln(1000)"), (-1.0, "-1", "-2*ln(2)")] {
        for builder in [ode::<T>(&["9.81 - x/2"]), ode::<T>(&["9.81 - x/2"]).step(number("0.5"))] {
            let goal = number::<T>(&format!("{share}*19.62"));
            let reached = Event::new(move |_, y: &[T]| y[0].clone() - goal.clone()).stop();
            let (mut fall, end) = (start(builder, "0"), T::from_subset(&(end * f64::INFINITY)));
            fall.advance_with_events(end, &mut Events::new([reached])).unwrap();
            assert_close(&[fall.time()], &[number(time)], 16384.0);
        }
    }
    let infinity = || T::from_subset(&f64::INFINITY);
    let (mut rest, never) =
        (start(ode::<T>(&["0"]), "1"), || Event::new(|_, y: &[T]| y[0].clone()));
    let refused = rest.advance_with_events(infinity(), &mut Events::new([never()]));
    assert!(matches!(refused, Err(Error::Input(_))));
    let ran_out = rest.advance_with_events(infinity(), &mut Events::new([never().stop()]));
    assert_eq!(failure(ran_out).0, Failure::NeverStopped);
}

in_each_precision!(
    a_huge_free_body_leaves_a_pendulum_alone,
    noise_and_what_it_drives_cost_no_steps,
    an_infinite_end_time_waits_for_an_event,
);

#[test]
fn no_step_depends_on_a_far_end_time() {
    for (rate, end) in [
        ("sign(sin(3*t)) - x", 10.0),
        ("exp(-(t - 50)^2)", 60.0),
        ("1e15*(abs(sin(1e15*t)) - x)", 1e-14),
        ("1e15*cos(x)", 1e-14),
    ] {
        let [near, far] = [1e3, 1e300].map(|target| {
            let mut run = start(ode::<f64>(&[rate]), "0");
            std::iter::from_fn(|| {
                (run.time() < end && run.step_toward(target).unwrap()).then(|| run.time())
            })
            .collect::<Vec<_>>()
        });
        assert!(near == far && near[0] < end / 4.0, "{rate}: {near:?}");
    }
}

#[test]
fn the_heat_equation_is_as_quick_with_a_node_on_a_point() {
    let steps = [99, 100].map(|points| {
        let mut heat = problem(&format!(
            "variables = ['u[N]']
             parameters = {{ N = {points} }}
             equations = {{ 'u[i]' = '(if(i > 0, u[i-1], -1) - 2*u[i] + if(i < N - 1, u[i+1], 1))*N^2' }}
             initial = {{ 'u[i]' = '(2*(i + 1)/(N + 1) - 1)^3' }}"
        ));
        // Long after it has become steady.
        heat.advance_to(1e4).unwrap();
        let line: Vec<_> = (1..=points).map(|i| f64::from(2 * i) / f64::from(points + 1) - 1.0).collect();
        assert_close(heat.state(), &line, 256.0);
        heat.statistics().steps
    });
    assert!(steps[0] < 2 * steps[1] && steps[1] < 200, "{steps:?}");
}

#[test]
fn a_front_moves_alike_in_units_over_forty_decades() {
    let mut front = problem(
        "variables = ['u[N]']
         parameters = { N = 100 }
         equations = { 'u[i]' = '(if(i > 0, u[i-1]/10^(20*sin((i - 1)^2)), 0) - u[i]/10^(20*sin(i^2)))*10^(20*sin(i^2))' }
         initial = { 'u[i]' = 'if(i < 1, 1, 0)' }",
    );
    front.advance_to(50.0).unwrap();
    // Poisson's distribution.
    let mut share = (-50f64).exp();
    for (i, value) in (0..).zip(front.state()) {
        assert_close(&[value / 10f64.powf(20.0 * f64::from(i * i).sin())], &[share], 16.0);
        share *= 50.0 / f64::from(i + 1);
    }
    assert!(front.statistics().steps < 100 && front.warnings().is_empty());
}

#[test]
fn a_motion_too_fast_for_its_samples_is_no_noise() {
    let mut ripple = start(ode::<f64>(&["cos(1e6*t)"]).first_step(1.0), "0");
    ripple.step_toward(1.0).unwrap();
    assert_close(&[1e6 * ripple.state()[0]], &[(1e6 * ripple.time()).sin()], 64.0);
}

#[test]
fn no_floor_excuses_an_iteration_that_diverges() {
    for (state, decades) in
        ["1.5 0.5", "0 1", "3 0"].into_iter().flat_map(|at| (2..13).map(move |n| (at, n)))
    {
        for solver in [Solver::FixedPoint, Solver::Auto] {
            let wild = hamiltonian::<f64>("p^2/2 - cos(q)").solver(solver).s(4);
            let mut wild = start(wild.step(10f64.powi(decades)), state);
            // Newton's method may find a true solution, which keeps the energy.
            let is_solved = wild.step_toward(1e13).is_ok();
            assert!(!is_solved || wild.energy_error() < 1e-6, "{state}, 1e{decades}, {solver}");
        }
    }
}

#[test]
fn a_strong_mixed_term_costs_a_formula_no_more_than_a_closure() {
    let wall = |y: &[f64]| 10.0 * (y[0] + y[1]).powi(9);
    let closure = System::hamiltonian(
        1,
        |_, y: &[f64]| y[1] * y[1] + 100.0 * y[0] * y[0] + (y[0] + y[1]).powi(10),
        move |_, y, gradient| {
            gradient.copy_from_slice(&[200.0 * y[0] + wall(y), 2.0 * y[1] + wall(y)])
        },
    );
    let builders = [hamiltonian("p^2 + (10*q)^2 + (q + p)^10"), Integrator::builder(closure)];
    let [formula, closure] = builders.map(|builder| run(builder, "7 -7", "1"));
    assert!(formula.statistics().evaluations * 4 < closure.statistics().evaluations * 5);
    assert_close(&[formula.energy_error()], &[0.0], 1024.0);
}

#[test]
fn the_log_has_every_attempt_and_changes_no_step() {
    let builder = || hamiltonian::<f64>("p^2/2 + abs(q) + 1/(1 + 1e4*(q - 1)^2)").first_step(8.0);
    let (mut logged, plain) = (start(builder(), "3 0"), run(builder(), "3 0", "20"));
    logged.log_attempts(true);
    let mut verdicts = Vec::new();
    while logged.step_toward(20.0).unwrap() {
        let last = logged.attempts().last().unwrap();
        assert_eq!((last.verdict, last.time), (Verdict::Accepted, logged.previous_time()));
        verdicts.extend(logged.attempts().iter().map(|attempt| attempt.verdict));
    }
    let work = logged.statistics();
    assert_eq!((logged.state(), work), (plain.state(), plain.statistics()));
    assert!(verdicts.len() as u64 == work.steps + work.rejections && plain.attempts().is_empty());
    assert!([Verdict::CrossesSwitch, Verdict::SkipsFeature].iter().all(|it| verdicts.contains(it)));
}
