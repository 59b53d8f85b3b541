//! The keys and tables of a problem file.

use std::sync::Arc;

use super::document::{Document, Entry};
use super::{Problem, Setting, events};
use crate::expr::error::quote;
use crate::expr::formula::{Equations, check_count};
use crate::expr::invariants::Declarations;
use crate::expr::scope::{Key, Role, Scope};
use crate::expr::source::Source;
use crate::expr::{Expr, Formula, FormulaError, FormulaErrorKind as Kind};

const HAMILTONIAN_KEYS: [&str; 3] = ["coordinates", "momenta", "hamiltonian"];
const ODE_KEYS: [&str; 2] = ["variables", "equations"];
const COMMON_KEYS: [&str; 8] = [
    "parameters",
    "definitions",
    "invariants",
    "constraints",
    "initial",
    "events",
    "outputs",
    "run",
];
pub(crate) const RUN_KEYS: &[&str] = &[
    "precision",
    "k",
    "s",
    "step",
    "steps",
    "tol",
    "atol",
    "first_step",
    "max_step",
    "max_steps",
    "stops",
    "t_start",
    "t_end",
    "solver",
    "inner",
    "guess",
    "conserve",
    "out",
    "samples",
    "times",
    "event",
    "event_log",
    "attempt_log",
    "direction",
    "stop_at",
    "plot",
    "axes",
    "checkpoint",
];

pub(super) fn read(file: Arc<Source>) -> Result<Problem, FormulaError> {
    let document = Document::new(&file);
    let root = document.parse()?;
    let top = document.entries(&root);
    check_keys(&top, &[&HAMILTONIAN_KEYS[..], &ODE_KEYS, &COMMON_KEYS].concat())?;
    let find = |key: &str| top.iter().find(|entry| entry.key == key);
    let table = |key| find(key).map_or(Ok(Vec::new()), Entry::table);
    let require = |key| {
        find(key).ok_or_else(|| {
            FormulaError::new(Kind::Missing, format!("the file has no `{key}`")).help(SHAPES)
        })
    };

    let ode = ODE_KEYS.into_iter().find_map(find);
    if let Some(entry) = ode.filter(|_| HAMILTONIAN_KEYS.into_iter().any(|key| find(key).is_some()))
    {
        let error = FormulaError::new(Kind::Duplicate, "the file mixes a Hamiltonian with an ODE");
        return Err(error.at(&entry.key_place()).help(SHAPES));
    }
    let mut scope = Scope::default();
    let mut declare = |list: &Entry<'_>| -> Result<Vec<usize>, FormulaError> {
        list.names()?.into_iter().map(|key| scope.declare_variable(key)).collect()
    };
    let list = require(if ode.is_some() { "variables" } else { "coordinates" })?;
    let listed = declare(list)?;
    if ode.is_some() {
        check_count(listed.len(), "variable", listed.len(), "equations")
            .map_err(|error| error.at(&list.value_place()))?;
    } else {
        declare(require("momenta")?)?;
    }
    for entry in table("parameters")? {
        let (key, value) = entry.assignment()?;
        scope.declare_parameter(key, &value)?;
    }
    for entry in table("definitions")? {
        let (key, value) = entry.assignment()?;
        scope.define(key, value)?;
    }
    let outputs = declare_outputs(&mut scope, &table("outputs")?)?;
    let assignments = |key| scope.assignments(key, table(key)?.iter().map(Entry::assignment));
    let equations = match ode {
        Some(_) => Equations::Rates(assignments("equations")?),
        None => Equations::Hamiltonian {
            energy: require("hamiltonian")?.formula()?,
            coordinates: listed,
            momenta: Some(require("momenta")?.value_place()),
        },
    };
    let invariants =
        table("invariants")?.into_iter().map(|entry| Ok((entry.key.into(), entry.formula()?)));
    let declarations = Declarations {
        invariants: invariants.collect::<Result<_, FormulaError>>()?,
        constraints: find("constraints").map_or(Ok(Vec::new()), Entry::formulas)?,
    };
    let formula = Formula::new(scope.clone(), Arc::new(equations), declarations)?;
    let initial = assignments("initial")?;
    let events = find("events").map_or(Ok(Vec::new()), |list| events::read(list, &scope))?;

    let run = table("run")?;
    check_keys(&run, RUN_KEYS)?;
    let settings =
        run.iter().map(|entry| Ok(Setting { key: entry.key.into(), value: entry.text_or_list()? }));
    let settings = settings.collect::<Result<_, FormulaError>>()?;
    let problem =
        Problem { formula, initial, events, outputs, settings, overrides: Vec::new(), file };
    problem.check().map(|()| problem)
}

const SHAPES: &str = "give `coordinates`, `momenta` and `hamiltonian`, or else `variables` and \
                      `[equations]`, with plain keys above the first [table]";

fn check_keys(entries: &[Entry<'_>], known: &[&str]) -> Result<(), FormulaError> {
    let Some(entry) = entries.iter().find(|entry| !known.contains(&entry.key)) else {
        return Ok(());
    };
    if RUN_KEYS.contains(&entry.key) {
        let error = FormulaError::new(Kind::Unknown, format!("unknown key {}", quote(entry.key)));
        return Err(error.at(&entry.key_place()).help("move it under [run]"));
    }
    Err(entry.unknown_key(known))
}

/// Other formulas can use an output by its name, unless that already means something else.
fn declare_outputs(
    scope: &mut Scope,
    entries: &[Entry<'_>],
) -> Result<Vec<(String, Expr)>, FormulaError> {
    let outputs = entries.iter().map(|entry| {
        let formula = entry.formula()?;
        if !matches!(scope.role(entry.key), Some(Role::Definition | Role::Parameter)) {
            scope.define(Key::bare(entry.key, Some(entry.key_place())), formula.clone())?;
        }
        Ok((entry.key.into(), formula))
    });
    outputs.collect()
}
