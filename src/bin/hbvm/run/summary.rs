//! What a finished run prints.

use hbvm::scalar::{format, to_f64};
use hbvm::{Integrator, RealField};
use serde_json::json;

use crate::terminal::table;

/// A table lists no more variables than this.
const MOST_VARIABLES: usize = 40;

pub fn text<T: RealField>(
    run: &Integrator<'_, T>,
    variables: &[String],
    precision: &str,
    seconds: f64,
    json: bool,
) -> String {
    let (work, method) = (run.statistics(), run.method());
    let state: Vec<_> = run.state().iter().map(format).collect();
    let energy_error = run.energy().map(|_| to_f64(&run.energy_error()));
    if json {
        let summary = json!({
            "t": format(&run.time()),
            "variables": variables,
            "state": state,
            "energy_error": energy_error,
            "steps": work.steps,
            "rejections": work.rejections,
            "iterations": work.iterations,
            "evaluations": work.evaluations,
            "jacobians": work.jacobians,
            "k": method.k(),
            "s": method.s(),
            "solver": run.solver().to_string(),
            "precision": precision,
            "seconds": seconds,
        });
        return summary.to_string();
    }
    let mut rows = vec![("t", format(&run.time()))];
    rows.extend(variables.iter().map(String::as_str).zip(state).take(MOST_VARIABLES));
    if variables.len() > MOST_VARIABLES {
        rows.push(("...", format!("--json gives all {} variables", variables.len())));
    }
    rows.extend(energy_error.map(|error| ("energy error", format!("{error:.2e}"))));
    rows.extend([
        ("method", format!("{method}, {}, {precision}", run.solver())),
        ("steps", format!("{} ({} more rejected)", work.steps, work.rejections)),
        ("iterations", work.iterations.to_string()),
        ("seconds", format!("{seconds:.3}")),
    ]);
    table(rows.into_iter().map(|(name, value)| vec![name.into(), value]))
}
