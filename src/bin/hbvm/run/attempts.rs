//! The log of a run's attempts.

use hbvm::integrator::Attempt;

use crate::columns::field;

pub const HEADER: &str = "t,length,k,solver,iterations,error,variable,verdict";

pub fn line(attempt: &Attempt, variables: &[String]) -> String {
    let Attempt { time, length, k, solver, iterations, error, component, verdict, .. } = attempt;
    let variable = field(component.map_or("", |component| &variables[component]));
    let verdict = field(&verdict.to_string());
    format!("{time:e},{length:e},{k},{solver},{iterations},{error:.1e},{variable},{verdict}\n")
}
