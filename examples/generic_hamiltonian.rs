//! Kepler's problem from one generic function, in three precisions.
//!
//! The function is traced into a formula, so it has exact derivatives and runs as fast as the same
//! formula given as text.

use std::error::Error;
use std::time::Instant;

use hbvm::scalar::{epsilon, integer, ratio, to_f64};
use hbvm::{DoubleDouble, Formula, Integrator, RealField};

const ORBITS: i32 = 10;

fn kepler<T: RealField + Copy>(_t: T, q: &[T], p: &[T]) -> T {
    let (radius, speed_squared) = ((q[0] * q[0] + q[1] * q[1]).sqrt(), p[0] * p[0] + p[1] * p[1]);
    speed_squared / integer(2) - radius.recip()
}

/// How far an orbit of eccentricity 3/5 ends from its start, and the seconds that it takes.
fn run<T: RealField + Copy>(formula: &Formula) -> Result<(f64, f64), Box<dyn Error>> {
    let start = [ratio::<T>(2, 5), T::zero(), T::zero(), integer(2)];
    let clock = Instant::now();
    let mut orbit = Integrator::<T>::builder(formula).start(T::zero(), start)?;
    orbit.advance_to(T::two_pi() * integer(ORBITS))?;
    let gaps = orbit.state().iter().zip(start).map(|(&end, start)| to_f64(&(end - start).abs()));
    Ok((gaps.fold(0.0, f64::max), clock.elapsed().as_secs_f64()))
}

fn compare<T: RealField + Copy>(name: &str, formulas: &[Formula; 2]) -> Result<(), Box<dyn Error>> {
    let (mut gap, mut fastest) = (0.0, [f64::INFINITY; 2]);
    for _ in 0..10 {
        let (traced, text) = (run::<T>(&formulas[0])?, run::<T>(&formulas[1])?);
        (gap, fastest) = (traced.0, [fastest[0].min(traced.1), fastest[1].min(text.1)]);
    }
    let ratio = fastest[0] / fastest[1];
    println!("{name}: ends {gap:.1e} from its start, in {ratio:.2} of the text's time");
    // Rounding the start moves H = −1/2 by up to 3ε, and so the period by 9ε of itself. The force
    // at the start, 25/4, turns that delay into a gap. The steps' round-off may add as much again.
    let delay = 9.0 * to_f64(&epsilon::<T>()) * std::f64::consts::TAU * f64::from(ORBITS);
    assert!(gap <= 2.0 * 6.25 * delay);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = "(px^2 + py^2)/2 - 1/sqrt(x^2 + y^2)";
    let formulas = [
        Formula::trace_hamiltonian(2, kepler)?,
        Formula::hamiltonian(["x", "y"], ["px", "py"], text)?,
    ];
    compare::<f32>("f32", &formulas)?;
    compare::<f64>("f64", &formulas)?;
    compare::<DoubleDouble>("double-double", &formulas)
}
