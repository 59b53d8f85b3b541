//! Sound problems with any options.

use std::ops::ControlFlow;

use hbvm::runtime::Task;

use crate::mutation::Dice;
use crate::{STEPS, advance, seed_problem, watch};

/// Each key with its usual values. Any may also get a number or a scrap. No event has a frequency,
/// since a huge one would ask for billions of occurrences.
const OPTIONS: [(&str, &str); 27] = [
    ("precision", "f32 f32 dd 16 24 64 70 1025"),
    ("k", "1 4 8 16 20 257"),
    ("s", "1 2 3 6 7 129"),
    ("step", "0.1 -0.5 1e-3"),
    ("steps", "1 3 100"),
    ("tol", "1e-3 1e-30 0.9"),
    ("atol", "1e-9"),
    ("first_step", "1e-3"),
    ("max_step", "0.1"),
    ("stops", "0.5,0.5,-1 1e-300,2 1,1.0000000000000002"),
    ("t_start", "1e15 -2"),
    ("t_end", "-3 inf -inf 2*pi"),
    ("solver", "fixed-point newton blended splitting"),
    ("inner", "1 5"),
    ("guess", "zero auto"),
    ("conserve", "all P L,L"),
    ("memory_limit", "0 1"),
    ("event", "x q t-1 sin(t) 1/(t-1) step(t-0.5) sqrt(1-t) 0"),
    ("stop_at", "x q-0.5 t mod(t,0.1) x,y floor(t)"),
    ("direction", "rising falling"),
    ("samples", "1 3"),
    ("times", "1,0.5 0 -1,99"),
    ("exponents", "1 2"),
    ("transient", "0.5"),
    ("perturb", "1e-3 10"),
    ("vary", "r a N m[1] ecc"),
    ("scale", "x=1 q=0 p=1e300 u[0,1]=2"),
];

pub fn option(dice: &mut Dice) -> (&'static str, String) {
    let (key, values) = dice.pick(&OPTIONS);
    let value = dice.word(values);
    match dice.below(8) {
        0 | 1 => (key, dice.number().into()),
        2 => (key, dice.mutate(value)),
        _ => (key, value.into()),
    }
}

#[test]
fn options() {
    watch::each_input(1, 2000, |dice, show| {
        let mut problem = seed_problem(dice);
        let options: Vec<_> = (0..=dice.below(4)).map(|_| option(dice)).collect();
        let name = dice.pick(&[problem.variables(), problem.formula().parameters()].concat());
        let (value, purpose) = ((dice.below(4) == 0).then(|| dice.number()), dice.below(6));
        show(&format!("{}\n{options:?}, {name} = {value:?}, purpose {purpose}", problem.source()));
        value.iter().try_for_each(|value| problem.set(&name, value))?;
        let mut task = Task::new(problem);
        options.iter().try_for_each(|(key, value)| task.set(key, value))?;
        match purpose {
            0 => {
                let (mut run, end) = (task.lyapunov()?, task.span()?.1);
                (0..STEPS).try_for_each(|_| run.step_toward(&end).map(drop))?;
                run.exponents();
            }
            1 => {
                task.set("max_steps", STEPS)?;
                task.set("threads", 1)?;
                let ensemble = task.ensemble()?;
                ensemble.warnings();
                ensemble.run(0..2, |_| ControlFlow::Continue(()));
            }
            _ => drop(advance(&task, task.start()?)?),
        }
        Ok(())
    });
}
