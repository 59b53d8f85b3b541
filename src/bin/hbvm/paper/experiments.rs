//! Tables 4 to 7 and the figures: runs with a fixed step and a zero guess.

use std::path::Path;

use hbvm::analysis::stormer_verlet_6;
use hbvm::problems::Builtin;
use hbvm::{DoubleDouble, Error, Guess, Integrator, Solver};

use super::{Entry, FAILS, row};
use crate::chart::{self, Chart, Style, linear};
use crate::stop::{Outcome, Stop};

const PARTICLE_END: i32 = 1000;
const CHAIN_END: f64 = 10.0;

const CHARGED_PARTICLE: [(usize, &str); 5] = [
    (2, "1.6e-3 9.97e-2 79511 66854 48030"),
    (4, "8.3e-6 1.82e-2 79846 66884 48252"),
    (6, "5.9e-9 1.81e-2 79911 66941 48349"),
    (8, "1.7e-12 1.81e-2 79939 66963 48377"),
    (10, "4.4e-16 1.81e-2 79962 66976 48402"),
];
const FIXED_POINT: [(f64, &str); 4] =
    [(1e-4, "2278912"), (2e-4, "1904534"), (4e-4, "4540389"), (5e-4, FAILS)];
const COMPOSITION: [(f64, &str); 6] = [
    (1e-5, "9.2e-8"),
    (5e-5, "1.5e-3"),
    (1e-4, "8.5e-2"),
    (2e-4, FAILS),
    (4e-4, FAILS),
    (5e-4, FAILS),
];
const NEWTON_TYPE: [(f64, &str); 8] = [
    (1e-4, "1634792 856691"),
    (5e-4, "599927 299586"),
    (1e-3, "241468 141506"),
    (5e-3, "29051 19148"),
    (1e-2, "12721 8955"),
    (5e-2, "2369 1556"),
    (1e-1, "1400 864"),
    (5e-1, "440 258"),
];

fn start(
    builtin: Builtin,
    (k, s): (usize, usize),
    h: f64,
    solver: Solver,
) -> Outcome<Integrator<'static, f64>> {
    let problem = builtin.problem();
    let builder = Integrator::builder(builtin.system(&problem)?)
        .k(k)
        .s(s)
        .step(h)
        .solver(solver)
        .guess(Guess::Zero);
    Ok(builder.start(0.0, problem.initial::<f64>()?)?)
}

fn or_fails(result: Result<String, Error>) -> Outcome<String> {
    match result {
        Err(Error::Run(_)) => Ok(FAILS.into()),
        other => Ok(other?),
    }
}

fn iterations(run: &mut Integrator<'_, f64>, end: f64) -> Outcome<(String, String)> {
    let count = or_fails(run.advance_to(end).map(|()| run.statistics().iterations.to_string()))?;
    Ok((format!("{} iterations", run.solver()), count))
}

pub fn charged_particle() -> Outcome<Vec<Entry>> {
    let (builtin, problem) = (Builtin::ChargedParticle, Builtin::ChargedParticle.problem());
    let mut reference = Integrator::builder(builtin.system::<DoubleDouble>(&problem)?)
        .start(0.into(), problem.initial::<DoubleDouble>()?)?;
    reference.advance_to(PARTICLE_END.into())?;
    let mut entries = Vec::new();
    for (k, published) in CHARGED_PARTICLE {
        let mut cells = Vec::new();
        for solver in [Solver::FixedPoint, Solver::Blended, Solver::Splitting] {
            let mut run = start(builtin, (k, 2), 0.1, solver)?;
            let count = iterations(&mut run, PARTICLE_END.into())?;
            if cells.is_empty() {
                let error = run
                    .state()
                    .iter()
                    .zip(reference.state())
                    .map(|(y, exact)| (y - exact.high()).abs())
                    .fold(0.0, f64::max);
                cells.push(("energy error".into(), format!("{:.2e}", run.energy_error())));
                cells.push(("solution error".into(), format!("{error:.3e}")));
            }
            cells.push(count);
        }
        entries.extend(row(format!("k = {k}"), cells, published));
    }
    Ok(entries)
}

fn chain_iterations(rows: &[(f64, &'static str)], solvers: &[Solver]) -> Outcome<Vec<Entry>> {
    let mut entries = Vec::new();
    for &(h, published) in rows {
        let cells = solvers
            .iter()
            .map(|&solver| iterations(&mut start(Builtin::Fpu, (6, 3), h, solver)?, CHAIN_END));
        entries.extend(row(format!("h = {h:e}"), cells.collect::<Outcome<Vec<_>>>()?, published));
    }
    Ok(entries)
}

pub fn fixed_point() -> Outcome<Vec<Entry>> {
    chain_iterations(&FIXED_POINT, &[Solver::FixedPoint])
}

pub fn newton_type() -> Outcome<Vec<Entry>> {
    chain_iterations(&NEWTON_TYPE, &[Solver::Blended, Solver::Splitting])
}

pub fn composition() -> Outcome<Vec<Entry>> {
    let problem = Builtin::Fpu.problem();
    let (system, state) = (Builtin::Fpu.system::<f64>(&problem)?, problem.initial::<f64>()?);
    let mut entries = Vec::new();
    for (h, published) in COMPOSITION {
        let run = stormer_verlet_6(&system, 0.0, &state, h, (CHAIN_END / h).round() as u64);
        let error = or_fails(run.map(|run| format!("{:.2e}", run.energy_error)))?;
        entries.extend(row(format!("h = {h:e}"), [("energy error".into(), error)], published));
    }
    Ok(entries)
}

/// Two slow components of the stiff chain, with a fine and a very coarse step. Returns the paths.
pub fn figures(folder: &Path) -> Outcome<Vec<String>> {
    std::fs::create_dir_all(folder)
        .map_err(|error| Stop::cannot_create(folder.display(), error))?;
    let mut curves = Vec::new();
    for (h, stride, solver, style) in
        [(1e-4, 100, Solver::FixedPoint, Style::Line), (0.5, 1, Solver::Splitting, Style::Circles)]
    {
        let mut run = start(Builtin::Fpu, (6, 3), h, solver)?;
        let mut snapshots = vec![run.snapshot()];
        for snapshot in run.steps(CHAIN_END).skip(stride - 1).step_by(stride) {
            snapshots.push(snapshot?);
        }
        curves.push((format!("h = {h}"), style, snapshots));
    }
    let figure = |(number, name, place): (i32, &str, usize)| {
        let mut chart = Chart::new(
            format!("Figure {number}. Stiff chain, HBVM(6,3)"),
            linear("t"),
            linear(name),
        );
        for (label, style, snapshots) in &curves {
            chart.add(
                label,
                *style,
                snapshots.iter().map(|snapshot| (snapshot.time, snapshot.state[place])),
            );
        }
        let path = folder.join(format!("figure-{number}.svg"));
        chart::save(&path, &[chart]).map(|()| path.display().to_string())
    };
    [(1, "q11", 10), (2, "p11", 24)].into_iter().map(figure).collect()
}
