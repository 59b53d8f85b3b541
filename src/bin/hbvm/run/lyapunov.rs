//! `hbvm run --lyapunov`.

use hbvm::runtime::{Lyapunov, Number};

use super::signals;
use crate::stop::{Outcome, Stop};
use crate::terminal::SpanBar;

/// Follows a second run from the same start, which carries the tangents, up to the time `end` that
/// the first has reached. The first is then the same with and without it.
pub fn measure(run: &mut Lyapunov, end: Number) -> Outcome<Vec<f64>> {
    if !run.leaves_transient_before(&end) {
        return Err(Stop::Failed(format!("the run stopped at t = {end}, within its --transient")));
    }
    let bar = SpanBar::new(run.time(), &end);
    while run.step_toward(&end)? {
        if signals::is_interrupted() {
            let message = format!("the exponents were interrupted at t = {}", run.time());
            return Err(Stop::Interrupted(message));
        } else if signals::take_tick() {
            bar.show(&run.time(), "Lyapunov exponents".into());
        }
    }
    Ok(run.exponents().iter().map(Number::to_f64).collect())
}
