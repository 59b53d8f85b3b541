//! Changing and copying a live run, and systems that fail or keep a state.

use std::fmt;

use crate::*;

in_each_precision! { a_parameter_changes_in_mid_run, a_restart_is_a_new_run, the_time_can_be_set }

fn spring<T: RealField>() -> Builder<'static, T> {
    let formula = Formula::builder().parameter("w", 1).parameter("k", "w^2").parameter("m", 1);
    Integrator::builder(formula.hamiltonian(["q"], ["p"], "(p^2/m + k*q^2)/2").unwrap())
}

fn a_parameter_changes_in_mid_run<T: RealField>() {
    let mut run = run(spring::<T>(), "1 0", "2*pi");
    let (mut copy, steps) = (run.clone(), run.statistics().steps);
    run.set_parameter("w", integer(6)).unwrap();
    run.set_parameter("m", integer(4)).unwrap();
    for (run, expected) in [(&mut run, "cos(3) -12*sin(3)"), (&mut copy, "cos(1) -sin(1)")] {
        run.advance_to(number("2*pi + 1")).unwrap();
        assert_close(run.state(), &numbers(expected), 512.0);
        assert_close(&[run.energy_error()], &[T::zero()], 16.0);
        assert!(run.statistics().steps > steps);
    }
}

#[test]
fn a_refused_change_changes_nothing() {
    let mut run = run(spring::<f64>(), "1 0", "1");
    let mut copy = run.clone();
    assert!(run.set_parameter("z", 1.0).unwrap_err().to_string().contains("`z`"));
    assert!(run.set_parameter("m", 0.0).is_err() && run.set_time(f64::NAN).is_err());
    assert!(
        run.restart(0.0, [1.0]).is_err() && run.set_system(System::ode(3, |_, _, _| ())).is_err()
    );
    assert_eq!([run.advance_to(5.0), copy.advance_to(5.0)], [Ok(()), Ok(())]);
    assert_eq!(run.state(), copy.state());
    let closure = start(oscillator::<f64>(), "1 0").set_parameter("k", 1.0);
    assert!(closure.unwrap_err().to_string().contains("not a plain formula"));
}

fn a_restart_is_a_new_run<T: RealField>() {
    let (mut used, fresh) = (run(spring::<T>(), "3 4", "50"), run(spring::<T>(), "1 0", "20"));
    used.restart(T::zero(), numbers::<T>("1 0")).unwrap();
    used.advance_to(integer(20)).unwrap();
    assert_eq!((used.state(), used.statistics()), (fresh.state(), fresh.statistics()));
}

fn the_time_can_be_set<T: RealField>() {
    for builder in [ode::<T>(&["t"]), ode(&["t"]).step(number("0.3"))] {
        let mut run = run(builder, "0", "2");
        run.set_time(integer(10)).unwrap();
        run.advance_to(integer(11)).unwrap();
        assert_close(run.state(), &numbers("2+21/2"), 64.0);
    }
}

#[derive(Debug, PartialEq)]
struct BeyondTable(f64);

impl fmt::Display for BeyondTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "no value at {}", self.0)
    }
}

impl std::error::Error for BeyondTable {}

#[test]
fn a_system_s_own_error_comes_back_with_the_last_good_state() {
    let builders: [fn(Builder<'_, f64>) -> Builder<'_, f64>; 3] =
        [|builder| builder, |builder| builder.step(0.25), |builder| builder.solver(Solver::Newton)];
    for settings in builders {
        let mut failures = 0;
        let decay = System::try_ode(1, |t, y: &[f64], rate| {
            rate[0] = -y[0];
            failures += usize::from(t > 7.0 && failures == 0) + usize::from(failures > 0);
            if failures == 1 { Err(BeyondTable(t)) } else { Ok(()) }
        });
        let mut run = settings(Integrator::builder(decay)).start(0.0, [1.0]).unwrap();
        let Err(Error::System(error)) = run.advance_to(9.0) else { panic!("no error") };
        assert_eq!(error.cause().downcast_ref(), Some(&BeyondTable(error.time())));
        assert!(run.time() <= 7.0);
        assert_close(run.state(), &[(-run.time()).exp()], 4.0);
        // It failed only once, so the run can go on.
        run.advance_to(9.0).unwrap();
        assert_close(&[run.state()[0] * 9f64.exp()], &[1.0], 32.0);
    }
}

#[test]
fn an_energy_that_fails_at_the_start_is_reported() {
    let system = System::<f64>::try_separable(1, |_, _| Err("no potential"), |_, _, _| Ok(()));
    let error = Integrator::builder(system).start(0.0, [1.0, 0.0]).unwrap_err();
    assert!(matches!(&error, Error::System(own) if own.cause().to_string() == "no potential"));
}

#[test]
fn a_builder_takes_the_kind_of_an_into_system() {
    fn named<'a, Kind>(system: impl hbvm::IntoSystem<'a, f64, Kind>) -> Builder<'a, f64> {
        Integrator::builder::<Kind>(system)
    }
    let growth = System::ode(1, |_, y: &[f64], rate| rate[0] = y[0]);
    assert_close(run(named(growth), "1", "1").state(), &[1f64.exp()], 4.0);
}

#[test]
fn a_builder_can_own_its_system() {
    let chain = || hbvm::problems::FpuChain::new(vec![50.0; 3]);
    let state: Vec<f64> = (0..12).map(|i| 0.1 * f64::from(i)).collect();
    let borrowed = chain();
    let mut runs = [Integrator::builder(chain()), Integrator::builder(&borrowed)]
        .map(|builder| builder.start(0.0, &state).unwrap());
    runs.iter_mut().for_each(|run| run.advance_to(1.0).unwrap());
    assert_eq!(runs[0].state(), runs[1].state());
}
