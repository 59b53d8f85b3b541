//! The splitting solver in a 256-bit scalar of the user's own, on a quartic oscillator.

mod wide;

use hbvm::scalar::{integer, ratio, to_f64};
use hbvm::{Formula, Hbvm, Integrator, Solver};
use wide::Wide;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let oscillator = Formula::hamiltonian(["q"], ["p"], "p^2/2 + q^4/4")?;
    // H has degree 4 = 2k/s, so the method conserves it exactly.
    let mut run = Integrator::<Wide>::builder(&oscillator)
        .method(Hbvm::new(6, 3)?)
        .step(ratio(1, 10))
        .solver(Solver::Splitting)
        .start(integer(0), [integer::<Wide>(1), integer(0)])?;
    run.advance_to(integer(10))?;

    let error = to_f64(&run.energy_error());
    println!("q(10) = {}\nenergy error = {error:.1e}", run.state()[0]);
    assert!(error < 1e-70);
    Ok(())
}

#[test]
fn holds_the_energy() {
    main().unwrap();
}

#[test]
fn passes_the_audit() {
    hbvm::verify::scalar::<Wide>().assert_passed();
}
