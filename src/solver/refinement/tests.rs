//! Which steps are refined, and that they are those of the plain iteration.

use super::*;
use crate::linalg::lanes::{Kernel, Lanes};
use crate::scalar::{Float, epsilon, integer};
use crate::solver::{Conservation, Correction, Linearization, NewtonSettings, Solver};
use crate::system::Conserved;
use crate::{DoubleDouble, Formula, IntoSystem, expr};

/// Whether the step was refined. It is then within a few ε of the plain iteration's.
fn is_refined<T: RealField>(
    formula: &Formula,
    start: &str,
    (k, s): (usize, usize),
    solver: Solver,
) -> bool {
    let mut numbers = start.split(' ').map(|text| expr::constant::<T>(text).unwrap());
    let (h, from) = (numbers.next().unwrap(), Point::new(T::one(), numbers.collect()));
    let mut system = formula.into_system().unwrap().conserving(&Conserved::All).unwrap();
    let (mut stepper, statistics) =
        (Stepper::new(&system, Hbvm::new(k, s).unwrap()), &mut Statistics::default());
    let mut matrix = (solver != Solver::FixedPoint).then(|| {
        let settings = NewtonSettings { solver, s, inner_iterations: 2, memory_limit: u64::MAX };
        let mut matrix = Linearization::new(&system, settings).unwrap();
        matrix.renew(&mut system, (&from, &h), &mut stepper.scales, statistics).unwrap();
        matrix
    });
    let mut conservation = Conservation::if_needed(&system);
    conservation.iter_mut().for_each(|it| it.begin(&h));
    let mut attempt = Attempt {
        system: &mut system,
        from: &from,
        h,
        linearization: matrix.as_mut(),
        correction: conservation.as_mut().map(|it| it as &mut dyn Correction<T>),
        seed: Seed::Zero,
        sweeps: 0..10_000,
        tolerance: T::zero(),
        statistics,
    };
    stepper.refinement = None;
    let refinement = Refinement::new(attempt.system, stepper.tables().method);
    if refinement.and_then(|mut it| it.solve(&mut stepper, &mut attempt)).is_none() {
        return false;
    }
    let refined = stepper.end.state.clone();
    stepper.solve(attempt).unwrap();
    for ((refined, plain), start) in refined.iter().zip(&stepper.end.state).zip(&from.state) {
        let size = plain.clone().abs().max(start.clone().abs());
        let error = to_f64(&((refined.clone() - plain.clone()) / size / epsilon()));
        assert!(error.abs() <= 8.0, "{solver}, ({k}, {s}): {error} ε");
    }
    true
}

fn every_solver_and_form_is_refined<T: RealField>() {
    let pendulum = Formula::hamiltonian(["q"], ["p"], "p^2/6 - cos(q) + q*sin(t)/3").unwrap();
    let mixed = Formula::hamiltonian(["q"], ["p"], "(1 + q^2)*p^2/2 + exp(q)").unwrap();
    let orbit = Formula::builder().invariant("L", "x*v - y*u");
    let orbit =
        orbit.hamiltonian(["x", "y"], ["u", "v"], "(u^2 + v^2)/2 - 1/sqrt(x^2 + y^2)").unwrap();
    for solver in [Solver::FixedPoint, Solver::Newton, Solver::Blended, Solver::Splitting] {
        for method in [(1, 1), (3, 3), (9, 2), (7, 5)] {
            assert!(is_refined::<T>(&pendulum, "0.3 1 0.7", method, solver));
            assert!(is_refined::<T>(&mixed, "-0.1 0.4 0.7", method, solver));
        }
        assert!(is_refined::<T>(&orbit, "0.05 0.9 0.3 -0.4 1.2", (8, 4), solver));
    }
    assert!(is_refined::<T>(&pendulum, "2 1 0.7", (40, 36), Solver::FixedPoint));
    let stiff = Formula::ode(["x", "y"], ["-1e3*(x - y^2)", "-y"]).unwrap();
    assert!(is_refined::<T>(&stiff, "0.1 1 1", (8, 8), Solver::Newton));
}

#[test]
fn in_double_double() {
    every_solver_and_form_is_refined::<DoubleDouble>();
}

#[test]
fn in_floats() {
    every_solver_and_form_is_refined::<Float<200>>();
    every_solver_and_form_is_refined::<Float<1000>>();
}

#[test]
fn what_f64_cannot_see_is_left_to_the_plain_iteration() {
    for (rate, start) in [
        ("-x", "0.1 1e-400"),
        ("-x*1e400", "1e-401 1"),
        ("1/(x - 1)", "1e-61 1+1e-30"),
        ("1 - 1e30*(x - 1)", "1e-30 1"),
        ("0.1 + 0.2 - 0.3 + 1e-40*exp(1 + 1e40*x)", "0.1 0"),
    ] {
        // The check inside holds if it is refined all the same.
        let is_refined = is_refined::<Float<200>>(
            &Formula::ode(["x"], [rate]).unwrap(),
            start,
            (4, 4),
            Solver::FixedPoint,
        );
        assert!(!(is_refined && start.contains("e-40")), "{rate}");
    }
}

#[test]
fn the_excess_is_exact_far_below_round_off() {
    type D = DoubleDouble;
    struct TwoPasses<'r>(&'r mut [D], [&'r [D]; 2], &'r Compensated<D>);
    impl Kernel<D> for TwoPasses<'_> {
        type Output = ();

        #[inline(always)]
        fn run<V: Lanes<D>>(self) {
            let Self(excesses, [first, second], scale) = self;
            passes::add_values::<D, V>(excesses, first, None, scale);
            passes::add_values::<D, V>(excesses, second, Some(first), scale);
        }
    }
    let wide = |x: &D| exact::<Float<300>>(x.high()) + exact(x.low());
    let scale = Compensated::<D>::count(3).recip();
    let first: Vec<D> = (1..=64).map(|n| integer::<D>(n) / integer(67)).collect();
    let second: Vec<D> = first.iter().map(|&x| x + x * x * exact(1e-15)).collect();
    let slopes: Vec<D> = first.iter().map(|x| exact(-x.high() / 3.0)).collect();
    let mut excesses = slopes.clone();
    lanes::run(TwoPasses(&mut excesses, [&first, &second], &scale));
    for ((excess, value), slope) in excesses.iter().zip(&second).zip(&slopes) {
        let error = to_f64(&(wide(value) / integer(3) + wide(slope) - wide(excess)));
        assert!(error.abs() < 1e-9 * to_f64(&epsilon::<D>()), "{error}");
    }
}
