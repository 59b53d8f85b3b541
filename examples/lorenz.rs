//! The Lyapunov exponents of the Lorenz attractor.

use std::error::Error;

use hbvm::Formula;
use hbvm::sensitivity::Sensitivity;

fn main() -> Result<(), Box<dyn Error>> {
    let lorenz = Formula::ode(["x", "y", "z"], ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"])?;
    let mut run = Sensitivity::<f64>::new(&lorenz).lyapunov(3, 0.0, [1.0, 1.0, 1.0])?;
    run.advance_to(50.0)?;
    run.restart_average();
    run.advance_to(3000.0)?;

    let exponents = run.exponents();
    let sum: f64 = exponents.iter().sum();
    println!("exponents {exponents:.4?}, whose sum is -41/3 {:+.1e}", sum + 41.0 / 3.0);
    assert!(exponents.iter().zip([0.906, 0.0, -14.57]).all(|(a, b)| (a - b).abs() < 0.02));
    // Volumes shrink at the rate of the Jacobian's trace, on any trajectory.
    assert!((sum + 41.0 / 3.0).abs() < 1e-10);
    Ok(())
}

#[test]
fn the_exponents_are_the_known_ones() {
    main().unwrap();
}
