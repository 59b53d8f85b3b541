//! Seeded fuzzing: no input may cause a panic, a hang or runaway memory.
//!
//! `HBVM_FUZZ=A..B` chooses the inputs by their numbers. Each depends on nothing but its number.

mod checkpoints;
mod command;
mod mutation;
mod options;
mod watch;

use hbvm::Problem;
use hbvm::runtime::{Error, Run, Task};
use mutation::Dice;

/// Small, and between them with every feature.
const SEEDS: [&str; 12] = [
    include_str!("../../problems/kepler.toml"),
    include_str!("../../problems/charged-particle.toml"),
    include_str!("../../problems/rigid-body.toml"),
    include_str!("../../problems/lotka-volterra.toml"),
    include_str!("../../problems/double-spherical-pendulum.toml"),
    include_str!("../data/corpus/rober.toml"),
    include_str!("../data/corpus/pulse.toml"),
    r#"coordinates = ["q"]
momenta = ["p"]
hamiltonian = "p^2/2 + 2*q + max(q - 2, 0)^1.5"
parameters = { r = 0.5 }
initial = { q = 1, p = 0 }
outputs = { speed = "abs(p)" }
run = { t_end = 2.6, stops = [0.5, 1.5] }
events = [
    { name = "floor", when = "q", set = { p = "-r*p" } },
    { name = "top", when = "p", direction = "falling" },
]"#,
    r#"coordinates = ["q[N]"]
momenta = ["p[N]"]
hamiltonian = "sum(p[i]^2/(2*m[i % 2]) + d[i]^2/2 + d[i]^4/4, i in 0..N)"
[parameters]
N = 3
m = [1, 3]
[definitions]
"d[i]" = "q[(i + 1) % N] - q[i]"
[invariants]
P = "sum(p[i], i in 0..N)"
[initial]
"q[i]" = "i^2/4"
p = 0
"p[1]" = 0.75
[run]
t_end = 5
conserve = "all""#,
    r#"variables = ["u[N, 2]", "x"]
parameters = { N = 2, w = "2*pi" }
[definitions]
"f[0]" = "x"
"f[i]" = "f[i - 1]*if(i < 2, 0.5, sin(x))"
[equations]
"u[i, j]" = "f[i + j] - u[i, j]*sign(u[i, 1 - j])"
x = "if(mod(t, 1) < 0.5, cos(w*t), -x) + exp(-(t - 2)^2)"
[initial]
u = [[1, 2], [3, 4]]
x = "sqrt(2)"
[[events]]
when = "mod(t, 0.75)"
set = { "u[i, 0]" = "u[i, 1] + 1" }
[[events]]
when = "x + 3"
stop = true
[run]
t_end = 3"#,
    r#"coordinates = ["x", "y"]
momenta = ["u", "v"]
hamiltonian = "(u^2 + v^2)/2 + y"
constraints = ["x^2 + y^2 - 1"]
parameters = { a = 1 }
initial = { x = "sin(a)", y = "-cos(a)", u = 0, v = 0 }
events = [{ when = "x", direction = "falling", set = { u = "-u", v = "-v" } }]
run = { t_end = 4, s = 3, step = 0.25 }"#,
    r#"variables = ["x", "y"]
equations = { x = "y", y = "1000*((1 - x^2)*y - x) + atan2(y, x) + ln(hypot(x, y))" }
initial = { x = 2, y = 0 }
run = { t_start = 1, t_end = 9, tol = 1e-6, solver = "newton", s = 4, event = "y" }"#,
];

/// Enough to meet an event, a switch or a change of solver.
const STEPS: usize = 10;

#[test]
fn problem_files() {
    watch::each_input(0, 4000, |dice, show| {
        let seed = dice.pick(&SEEDS);
        let bytes = dice.mutate_file(seed, &SEEDS);
        show(&String::from_utf8_lossy(&bytes));
        let task = Task::new(Problem::from_bytes(&bytes)?);
        task.warnings();
        let run = advance(&task, task.start()?)?;
        // What the product writes, it must read.
        task.resume(&run.checkpoint().to_string().parse().unwrap()).unwrap();
        Ok(())
    });
}

/// Takes a few steps, and asks of each what the command would.
fn advance(task: &Task, mut run: Run) -> Result<Run, Error> {
    let (end, mut outputs) = (task.span()?.1, task.outputs()?);
    for _ in 0..STEPS {
        let flow = run.step_observed(&end, |run| {
            let middle = run.previous_time().toward(&run.time(), 3, 1);
            outputs.at(&middle, &run.interpolate(&middle)?);
            Ok::<_, hbvm::Error>(())
        })?;
        if flow.is_break() {
            break;
        }
    }
    assert!(run.time().is_finite() && run.state().iter().all(|value| value.is_finite()));
    run.warnings();
    Ok(run)
}

fn seed_problem(dice: &mut Dice) -> Problem {
    dice.pick(&SEEDS).parse().unwrap()
}
