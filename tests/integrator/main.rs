//! Runs through the public API, against closed forms, the paper and reference values.

/// Makes a test of a generic function in each built-in precision.
macro_rules! in_each_precision {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            #[test]
            fn f32() {
                super::$name::<f32>();
            }

            #[test]
            fn f64() {
                super::$name::<f64>();
            }

            #[test]
            fn dd() {
                super::$name::<hbvm::DoubleDouble>();
            }
        }
    )+};
}

mod accuracy;
mod adaptivity;
mod allocations;
mod cases;
mod changes;
#[cfg(feature = "serde")]
mod checkpoints;
mod combinations;
mod constraints;
mod corpus;
mod ensembles;
mod events;
mod features;
mod invariants;
mod limits;
mod output;
mod paper;
mod refusals;
mod scales;
mod sensitivities;
mod solvers;
mod sparse;
mod studies;
mod surfaces;
mod switches;
mod warnings;

use hbvm::problems::Builtin;
use hbvm::scalar::{epsilon, integer, parse, to_f64};
use hbvm::{Builder, Error, Failure, Formula, Integrator, RealField, Solver, System};

const SOLVERS: [Solver; 4] =
    [Solver::FixedPoint, Solver::Newton, Solver::Blended, Solver::Splitting];

fn number<T: RealField>(text: &str) -> T {
    hbvm::expr::constant(text).unwrap()
}

fn numbers<T: RealField>(texts: &str) -> Vec<T> {
    texts.split_whitespace().map(number).collect()
}

/// H = (q² + p²)/2.
fn oscillator<T: RealField>() -> Builder<'static, T> {
    let potential = |_, q: &[T]| q[0].clone() * q[0].clone() / integer(2);
    Integrator::builder(System::separable(1, potential, |_, q: &[T], force| {
        force[0] = -q[0].clone()
    }))
}

/// A Hamiltonian in `q` and `p`.
fn hamiltonian<T: RealField>(energy: &str) -> Builder<'static, T> {
    Integrator::builder(&Formula::hamiltonian(["q"], ["p"], energy).unwrap())
}

/// An ODE in `x`, and in `y` and `z` if there are more equations.
fn ode<T: RealField>(equations: &[&str]) -> Builder<'static, T> {
    Integrator::builder(
        &Formula::ode(&["x", "y", "z"][..equations.len()], equations.iter().copied()).unwrap(),
    )
}

fn start<T: RealField>(builder: Builder<'static, T>, state: &str) -> Integrator<'static, T> {
    builder.start(T::zero(), numbers::<T>(state)).unwrap()
}

fn run<T: RealField>(
    builder: Builder<'static, T>,
    state: &str,
    end: &str,
) -> Integrator<'static, T> {
    let mut integrator = start(builder, state);
    integrator.advance_to(number(end)).unwrap();
    integrator
}

fn start_builtin<T: RealField>(
    builtin: Builtin,
    settings: impl FnOnce(Builder<'static, T>) -> Builder<'static, T>,
) -> Integrator<'static, T> {
    let problem = builtin.problem();
    let builder = settings(Integrator::builder(builtin.system(&problem).unwrap()));
    builder.start(T::zero(), problem.initial::<T>().unwrap()).unwrap()
}

/// The state at `time`, computed elsewhere in 200 bits. The solar system has only its positions.
fn reference<T: RealField>(builtin: Builtin, time: &str) -> Vec<T> {
    if builtin == Builtin::Kepler {
        return numbers("0.4 0 0 2");
    }
    let all: serde_json::Value =
        serde_json::from_str(include_str!("../data/reference.json")).unwrap();
    let state = all["problems"][builtin.name()]["end_states"][time]["state"].as_array().unwrap();
    let count = if builtin == Builtin::OuterSolarSystem { 18 } else { state.len() };
    state[..count].iter().map(|text| parse(text.as_str().unwrap()).unwrap()).collect()
}

/// In the maximum norm; infinite if a value is not finite.
fn distance<T: RealField>(one: &[T], other: &[T]) -> f64 {
    let gaps = one.iter().zip(other).map(|(a, b)| to_f64(&(a.clone() - b.clone())).abs());
    gaps.fold(0.0, |worst, gap| if gap.is_nan() { f64::INFINITY } else { worst.max(gap) })
}

#[track_caller]
fn assert_close<T: RealField>(found: &[T], expected: &[T], epsilons: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} against {expected:?}");
    let error = distance(found, expected) / to_f64(&epsilon::<T>());
    assert!(error <= epsilons, "{found:?} is {error:.1} ε from {expected:?}");
}

/// The cause and the time of a failed run.
#[track_caller]
fn failure<V: std::fmt::Debug>(result: Result<V, Error>) -> (Failure, f64) {
    match result {
        Err(Error::Run(error)) => (error.cause(), error.time()),
        other => panic!("the run did not fail: {other:?}"),
    }
}
