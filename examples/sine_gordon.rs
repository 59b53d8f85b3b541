//! A breather of the sine-Gordon equation u_tt = u_xx − sin u, on a periodic grid.
//!
//! The step is fifty times the grid's, far past an explicit method's limit. The Jacobian's
//! sparsity comes from the formula, and the ring is renumbered into a band of five diagonals.

use hbvm::{Expr, Formula, Hbvm, Integrator};

const POINTS: usize = 4000;
const POINTS_A_UNIT: i32 = 100;

/// The breather of frequency 3/5 in the continuous equation.
fn breather(x: f64, t: f64) -> f64 {
    4.0 * (4.0 / 3.0 * (0.6 * t).cos() / (0.8 * x).cosh()).atan()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [u, v] =
        ["u", "v"].map(|letter| (0..POINTS).map(|i| format!("{letter}{i}")).collect::<Vec<_>>());
    let density = |i: usize| {
        let slope = (Expr::name(&u[(i + 1) % POINTS]) - Expr::name(&u[i])) * POINTS_A_UNIT;
        (Expr::name(&v[i]).pow(2) + slope.pow(2)) / 2 + (1 - Expr::name(&u[i]).cos())
    };
    let formula = Formula::hamiltonian(&u, &v, (0..POINTS).map(density).sum::<Expr>())?;

    let grid = || (0..POINTS).map(|i| (i as f64 - POINTS as f64 / 2.0) / f64::from(POINTS_A_UNIT));
    let start = grid().map(|x| breather(x, 0.0)).chain([0.0; POINTS]);
    let mut wave = Integrator::<f64>::builder(&formula)
        .method(Hbvm::new(12, 4)?)
        .step(0.5)
        .start(0.0, start)?;
    wave.advance_to(10.0)?;

    let error =
        grid().zip(wave.state()).map(|(x, u)| (u - breather(x, 10.0)).abs()).fold(0.0, f64::max);
    println!(
        "{} solver, energy error {:.1e}, distance from the breather {error:.1e}",
        wave.solver(),
        wave.energy_error()
    );
    // The grid's error is of the order of its spacing squared.
    assert!(wave.energy_error() < 1e-13 && error < 1e-3);
    Ok(())
}

#[test]
fn follows_the_breather() {
    main().unwrap();
}
