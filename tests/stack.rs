//! A run fits a quarter of a test thread's stack. This matters most in an unoptimised build.

use hbvm::problems::Builtin;
use hbvm::scalar::{epsilon, integer, ratio};
use hbvm::{DoubleDouble, Integrator, IntoSystem, RealField, Solver};

fn conserves_energy<T: RealField>() {
    for builtin in [Builtin::Kepler, Builtin::ChargedParticle] {
        let problem = builtin.problem();
        for system in [builtin.system(&problem).unwrap(), problem.formula().into_system().unwrap()]
        {
            for solver in [Solver::FixedPoint, Solver::Newton, Solver::Blended, Solver::Splitting] {
                let builder = Integrator::builder(&system).solver(solver);
                let mut run = builder.start(T::zero(), problem.initial::<T>().unwrap()).unwrap();
                run.advance_to(ratio(1, 50)).unwrap();
                assert!(run.energy_error() < epsilon::<T>() * integer(64), "{builtin}, {solver}");
            }
        }
    }
}

#[test]
fn every_precision_and_solver_runs_on_a_small_stack() {
    for work in [conserves_energy::<f32>, conserves_energy::<f64>, conserves_energy::<DoubleDouble>]
    {
        std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
    }
}
