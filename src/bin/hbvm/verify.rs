//! `hbvm verify`.

use hbvm::verify::{Status, Verifier};
use hbvm::{Hbvm, RealField};
use serde_json::json;

use crate::arguments::Verify;
use crate::setup::Source;
use crate::stop::{Outcome, Stop};
use crate::terminal::print;
use crate::watch::invariant_names;

pub fn command(arguments: Verify) -> Outcome {
    let source = Source::load(&arguments.problem.problem, &arguments.problem.set)?;
    in_precision!(source.precision(&arguments.method)?, check(&source, &arguments))
}

fn check<T: RealField>(source: &Source, arguments: &Verify) -> Outcome {
    let k = source.count("k", &arguments.method.k, 0)?;
    let s = source.count("s", &arguments.method.s, 0)?.unwrap_or(k.unwrap_or(2).min(2));
    let method = Hbvm::new(k.unwrap_or(s), s)?;
    let verifier = Verifier::new(
        source.system::<T>()?,
        source.start_time(&arguments.problem)?,
        source.problem.initial::<T>()?,
    )?;
    let (conserved, declared) =
        (source.conserved(&arguments.method), invariant_names(&source.problem));
    if let Some(name) = conserved.iter().find(|name| !declared.contains(name)) {
        let reason = format!("the problem has no invariant `{name}`");
        return Err(source.refuse("conserve", &arguments.method.conserve, reason));
    }
    let report = verifier.method(method).conserve(conserved).all();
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
