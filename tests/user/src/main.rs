//! What a new user would write from the manual: a pendulum, put through each part of the library.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use hbvm::ensemble::{Ensemble, Member};
use hbvm::integrator::{Checkpoint, Direction, Sighting};
use hbvm::nalgebra::Vector2;
use hbvm::scalar::{integer, to_f64};
use hbvm::sensitivity::Sensitivity;
use hbvm::verify::Verifier;
use hbvm::{DoubleDouble, Event, Events, Formula, Integrator, Problem, RealField};

type Done = Result<(), Box<dyn std::error::Error>>;

fn energy<T: RealField + Copy>(_t: T, q: &[T], p: &[T]) -> T {
    p[0] * p[0] / integer(2) - q[0].cos()
}

/// The period for g = 1, from the arithmetic-geometric mean.
fn period(amplitude: f64) -> f64 {
    let means = |(a, b): (f64, f64), _| ((a + b) / 2.0, (a * b).sqrt());
    2.0 * PI / (0..8).fold((1.0, (amplitude / 2.0).cos()), means).0
}

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-13, "{found} is not {expected}");
}

fn bottom() -> Event<'static, f64> {
    Event::<f64>::new(|_t, y| y[0]).direction(Direction::Falling)
}

fn one_function_serves_every_precision(pendulum: &Formula) -> Done {
    Verifier::new(pendulum, 0.0, [1.0, 0.0])?.all().assert_passed();
    let mut run = Integrator::<f64>::builder(pendulum).start(0.0, &Vector2::new(1.0, 0.0))?;
    run.advance_to(period(1.0))?;
    near(run.state()[0], 1.0);

    let start = [1, 0].map(DoubleDouble::from);
    let mut wide = Integrator::builder(pendulum).start(start[1], start)?;
    wide.advance_to(period(1.0).into())?;
    near(to_f64(&wide.state()[0]), 1.0);
    assert!(to_f64(&wide.energy_error()) < 1e-30);
    Ok(())
}

fn events_come_with_samples_solutions_and_checkpoints(pendulum: &Formula) -> Done {
    let (swing, whole) =
        (|| Integrator::<f64>::builder(pendulum).start(0.0, [2.0, 0.0]), period(2.0));
    let times = vec![whole / 2.0, whole];
    let mut seen = Vec::new();
    for sighting in swing()?.samples_with_events(&times, &mut Events::new([bottom()])) {
        seen.push(match sighting? {
            Sighting::Sample(sample) => sample.state[0],
            Sighting::Event(passage) => passage.time,
        });
    }
    assert_eq!(seen.len(), 3);
    seen.into_iter().zip([whole / 4.0, -2.0, 2.0]).for_each(|(found, known)| near(found, known));

    // A wall at the bottom halves the period.
    let wall = || Events::new([bottom().change_state(|_t, y| y[1] = -y[1])]);
    let mut solution = swing()?.solve_with_events(whole, &mut wall())?;
    assert_eq!(solution.occurrences().len(), 2);
    near(solution.state_at(whole / 2.0)?[0], 2.0);

    let mut first = swing()?;
    first.advance_with_events(whole, &mut Events::new([bottom().stop()]))?;
    let saved: Checkpoint = first.checkpoint().to_string().parse()?;
    let mut second = Integrator::<f64>::resume(pendulum, &saved)?;
    second.advance_with_events(2.0 * whole, &mut Events::new([bottom().stop()]))?;
    near(second.time(), 1.25 * whole);
    Ok(())
}

fn an_ensemble_measures_the_periods(pendulum: &Formula) -> Done {
    let amplitudes = [0.5, 1.5, 2.5];
    let ensemble = Ensemble::new(Integrator::<f64>::builder(pendulum), 0.0, 100.0)
        .events(|| Events::new([bottom().stop()]));
    let mut quarters = Vec::new();
    ensemble.run(amplitudes.map(|amplitude| Member::new([amplitude, 0.0])), |outcome| {
        quarters.push(outcome.time);
        ControlFlow::Continue(())
    })?;
    assert_eq!(quarters.len(), 3);
    quarters.into_iter().zip(amplitudes).for_each(|(time, q)| near(time, period(q) / 4.0));
    Ok(())
}

fn a_problem_file_gives_derivatives_for_its_parameters() -> Done {
    let problem: Problem = r#"
        coordinates = ["q"]
        momenta = ["p"]
        hamiltonian = "p^2/2 - g*cos(q)"
        parameters = { g = 1 }
        initial = { q = 1, p = 0 }
    "#
    .parse()?;
    let sensitivity = Sensitivity::<f64>::with_parameters(problem.formula(), ["g"])?;
    let flow = sensitivity.flow(0.0, problem.initial::<f64>()?, 3.0)?;
    near(flow.jacobian.determinant(), 1.0);
    // q depends on g only through the time √g t.
    near(flow.parameter_jacobian[(0, 0)], 1.5 * flow.rate[0]);
    Ok(())
}

fn main() -> Done {
    let pendulum = Formula::trace_hamiltonian(1, energy)?;
    one_function_serves_every_precision(&pendulum)?;
    events_come_with_samples_solutions_and_checkpoints(&pendulum)?;
    an_ensemble_measures_the_periods(&pendulum)?;
    a_problem_file_gives_derivatives_for_its_parameters()?;
    println!("ok");
    Ok(())
}
