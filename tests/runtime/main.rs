//! Runs whose precision is chosen at run time.

mod additions;
mod numbers;
mod options;
mod widths;

use hbvm::runtime::{Number, Task};
use hbvm::{ComplexField, Float};

/// Its solution is q = cos t.
const OSCILLATOR: &str = r#"
coordinates = ["q"]
momenta = ["p"]
hamiltonian = "(p^2 + w^2*q^2)/2"
parameters = { w = 1 }
initial = { q = 1, p = 0 }
"#;

fn task(problem: &str, options: &[(&str, &str)]) -> Task {
    let mut task = Task::new(problem.parse().unwrap());
    options.iter().for_each(|(key, value)| task.set(key, value).unwrap());
    task
}

fn texts(numbers: &[Number]) -> Vec<String> {
    numbers.iter().map(Number::to_string).collect()
}

/// Off by a few units of its own precision. Far less would show that it had more bits.
#[track_caller]
fn assert_is_cosine(q: &Number, time: i32) {
    let found: Float<400> = q.to_string().parse().unwrap();
    let error = f64::from(found - Float::from(time).cos()).abs();
    let units = error * 2f64.powi(q.precision().bits() as i32);
    assert!((2f64.powi(-12)..32.0).contains(&units), "{units} units in {}", q.precision());
}
