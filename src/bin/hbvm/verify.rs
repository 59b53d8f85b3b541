//! `hbvm verify`.

use hbvm::verify::Status;
use serde_json::json;

use crate::arguments::Verify;
use crate::setup::Source;
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, warn};

pub fn command(arguments: Verify) -> Outcome {
    let mut source = Source::load(&arguments.problem)?;
    source.set_method(&arguments.method)?;
    warn(&source.task.warnings());
    let (method, report) = source.task.verify()?;
    if arguments.json {
        let checks = report.checks().iter().map(|check| {
            json!({ "name": check.name, "status": check.status.to_string(), "measured": check.measured, "detail": check.detail })
        });
        let checks: Vec<_> = checks.collect();
        print(
            json!({ "k": method.k(), "s": method.s(), "status": report.status().to_string(), "checks": checks }),
        )?;
    } else {
        print(format!("{} with {method}\n{report}", source.name))?;
    }
    match report.status() {
        Status::Failed => Err(Stop::Failed("a check failed".into())),
        _ => Ok(()),
    }
}
