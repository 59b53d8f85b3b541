//! A study as CSV.

use std::path::Path;

use hbvm::Hbvm;
use hbvm::study::Report;

use crate::columns::distinct;

pub fn write_csv(path: &Path, report: &Report, variables: &[String]) -> csv::Result<()> {
    let mut writer = csv::Writer::from_path(path)?;
    let columns = [
        "precision",
        "k",
        "s",
        "steps",
        "status",
        "step",
        "error",
        "error_bound",
        "energy_error",
        "iterations",
        "evaluations",
        "seconds",
    ];
    let names = distinct(&columns, variables.iter().map(String::as_str));
    writer.write_record(columns.into_iter().chain(names.iter().map(String::as_str)))?;
    let number = |value: Option<f64>| value.map(|value| format!("{value:e}")).unwrap_or_default();
    for cell in &report.cells {
        let [k, s] = [Hbvm::k, Hbvm::s]
            .map(|part| cell.method.map_or("auto".into(), |method| part(method).to_string()));
        let mut row = vec![cell.precision.clone(), k, s];
        match &cell.outcome {
            Ok(run) => {
                row.extend([run.statistics.steps.to_string(), "ok".into()]);
                let [error, bound] = [true, false]
                    .map(|resolved| Some(run.error).filter(|_| run.is_resolved == resolved));
                row.extend([Some(run.mean_step), error, bound, run.energy_error].map(number));
                row.extend(
                    [run.statistics.iterations, run.statistics.evaluations]
                        .map(|count| count.to_string()),
                );
                row.push(number(Some(run.seconds)));
                row.extend(run.state.iter().cloned());
            }
            Err(error) => row.extend([
                cell.steps.map(|steps| steps.to_string()).unwrap_or_default(),
                error.to_string(),
            ]),
        }
        row.resize(columns.len() + variables.len(), String::new());
        writer.write_record(row)?;
    }
    Ok(writer.flush()?)
}
