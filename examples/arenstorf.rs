//! Arenstorf's periodic orbit between the Earth and the Moon, refined by shooting.

use std::error::Error;

use hbvm::nalgebra::{Matrix2, Vector2};
use hbvm::scalar::{parse, to_f64};
use hbvm::sensitivity::Sensitivity;
use hbvm::{DoubleDouble as Dd, Formula, Integrator};

fn main() -> Result<(), Box<dyn Error>> {
    let three_bodies = Formula::builder()
        .parameter("mu", "0.012277471")
        .definition("earth", "sqrt((x + mu)^2 + y^2)")
        .definition("moon", "sqrt((x - 1 + mu)^2 + y^2)")
        .hamiltonian(
            ["x", "y"],
            ["px", "py"],
            "(px^2 + py^2)/2 + y*px - x*py - (1 - mu)/earth - mu/moon",
        )?;
    let (x, zero) = (parse::<Dd>("0.994")?, Dd::from(0));
    let start = |py| [x, zero, zero, py];

    // The orbit is symmetric, so after half its period it crosses y = 0 again with px = 0.
    // Newton's method finds the momentum and the time for that, from five digits.
    let sensitivity = Sensitivity::new(&three_bodies);
    let mut guess = Vector2::new(parse::<Dd>("-1.0076")?, parse("8.5326")?);
    for _ in 0..6 {
        let flow = sensitivity.flow(zero, start(guess[0]), guess[1])?;
        let miss = Vector2::new(flow.state[1], flow.state[2]);
        let slopes =
            Matrix2::new(flow.jacobian[(1, 3)], flow.rate[1], flow.jacobian[(2, 3)], flow.rate[2]);
        guess -= slopes.lu().solve(&miss).ok_or("the Jacobian is singular")?;
        println!("misses by {:.1e}", to_f64(&miss.norm()));
    }

    let period = guess[1] + guess[1];
    let mut orbit = Integrator::builder(&three_bodies).start(zero, start(guess[0]))?;
    orbit.advance_to(period)?;
    let gaps =
        orbit.state().iter().zip(start(guess[0])).map(|(&end, start)| to_f64(&(end - start)).abs());
    let gap = gaps.fold(0.0, f64::max);
    println!("velocity {}\nperiod {period}\ncloses within {gap:.1e}", guess[0] - x);
    assert!(gap < 1e-25);
    Ok(())
}

#[test]
fn the_orbit_closes() {
    main().unwrap();
}
