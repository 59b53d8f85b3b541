//! What a finished run prints.

use hbvm::runtime::{Number, Run};
use serde_json::{Value, json};

use crate::terminal::table;

/// A table lists no more variables than this.
const MOST_VARIABLES: usize = 40;

/// What the integrator does not know.
pub struct Summary<'s> {
    pub variables: &'s [String],
    pub outputs: Vec<(&'s str, String)>,
    pub events: Vec<(&'s str, u64)>,
    pub stopped_by: Option<&'s str>,
    pub lyapunov: Option<Vec<f64>>,
    pub precision: &'s str,
    pub files: Vec<String>,
    pub warnings: Vec<String>,
    pub seconds: f64,
}

impl Summary<'_> {
    pub fn json(&self, run: &Run) -> String {
        let (work, method) = (run.statistics(), run.method());
        let mut summary = json!({
            "t": run.time().to_string(),
            "variables": self.variables,
            "state": run.state().iter().map(Number::to_string).collect::<Vec<_>>(),
            "outputs": self.outputs.iter().cloned().collect::<Value>(),
            "events": self.events.iter().copied().collect::<Value>(),
            "stopped_by": self.stopped_by,
            "energy_error": run.energy().map(|_| run.energy_error().to_f64()),
            "energy_error_absolute": run.energy().map(|_| run.absolute_energy_error().to_f64()),
            "invariant_errors": invariant_errors(run).collect::<Value>(),
            "constraint_error": run.constraint_error().as_ref().map(Number::to_f64),
            "time_dependent": run.is_time_dependent(),
            "steps": work.steps,
            "rejections": work.rejections,
            "iterations": work.iterations,
            "evaluations": work.evaluations,
            "jacobians": work.jacobians,
            "k": method.k(),
            "s": method.s(),
            "solver": run.solver().to_string(),
            "precision": self.precision,
            "seconds": self.seconds,
            "files": self.files,
            "warnings": self.warnings,
        });
        if let Some(exponents) = &self.lyapunov {
            summary["lyapunov"] = json!(exponents);
        }
        summary.to_string()
    }

    pub fn table(&self, run: &Run) -> String {
        let work = run.statistics();
        let mut rows = vec![("t", run.time().to_string())];
        let names = self.variables.iter().map(String::as_str);
        rows.extend(
            names.zip(run.state()).map(|(name, y)| (name, y.to_string())).take(MOST_VARIABLES),
        );
        if self.variables.len() > MOST_VARIABLES {
            rows.push(("...", format!("--json gives all {} variables", self.variables.len())));
        }
        rows.extend(self.outputs.iter().cloned());
        let counts = self.events.iter().map(|(name, count)| format!("{name}: {count}"));
        rows.extend(counts.map(|count| ("events", count)));
        rows.extend(self.stopped_by.map(|name| ("stopped by", name.into())));
        rows.extend(run.energy().map(|_| energy_row(run)));
        let changes = invariant_errors(run).map(|(name, error)| format!("{name}: {error:.2e}"));
        rows.extend(changes.map(|change| ("invariant error", change)));
        let violation = run.constraint_error().map(|error| format!("{:.2e}", error.to_f64()));
        rows.extend(violation.map(|violation| ("constraint error", violation)));
        let exponents = self.lyapunov.iter().flatten();
        rows.extend(exponents.map(|exponent| ("Lyapunov exponent", format!("{exponent:+.4e}"))));
        rows.extend([
            ("method", format!("{}, {}, {}", run.method(), run.solver(), self.precision)),
            ("steps", format!("{} ({} more rejected)", work.steps, work.rejections)),
            ("iterations", work.iterations.to_string()),
            ("seconds", format!("{:.3}", self.seconds)),
        ]);
        rows.extend(self.files.iter().map(|path| ("wrote", path.clone())));
        table(rows.into_iter().map(|(name, value)| vec![name.into(), value]))
    }
}

fn invariant_errors(run: &Run) -> impl Iterator<Item = (String, f64)> {
    let names = run.invariant_names().into_iter().map(String::from);
    names.zip(run.invariant_errors()).map(|(name, error)| (name, error.to_f64()))
}

fn energy_row(run: &Run) -> (&'static str, String) {
    let [relative, absolute] =
        [run.energy_error(), run.absolute_energy_error()].map(|e| e.to_f64());
    if run.is_time_dependent() {
        ("energy change", format!("{absolute:.2e} (H depends on time, so this is no error)"))
    } else if relative == absolute {
        ("energy error", format!("{absolute:.2e}"))
    } else {
        ("energy error", format!("{relative:.2e} (absolute {absolute:.2e})"))
    }
}
