//! The keys and tables of a problem file.

use std::sync::Arc;

use super::document::{Document, Entry};
use super::{Problem, Setting};
use crate::expr::error::quote;
use crate::expr::formula::check_count;
use crate::expr::scope::{Role, Scope};
use crate::expr::source::{Place, Source};
use crate::expr::{Expr, Formula, FormulaError, FormulaErrorKind as Kind};

const HAMILTONIAN_KEYS: [&str; 3] = ["coordinates", "momenta", "hamiltonian"];
const ODE_KEYS: [&str; 2] = ["variables", "equations"];
const COMMON_KEYS: [&str; 4] = ["parameters", "definitions", "initial", "run"];
const RUN_KEYS: [&str; 16] = [
    "precision",
    "k",
    "s",
    "step",
    "steps",
    "tol",
    "t_start",
    "t_end",
    "solver",
    "inner",
    "guess",
    "out",
    "samples",
    "event",
    "plot",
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
    let variables = match ode {
        Some(_) => {
            let list = require("variables")?;
            let names = list.names()?;
            check_count(names.len(), "variable", names.len(), "equations")
                .map_err(|error| error.at(&list.value_place()))?;
            names
        }
        None => {
            let (coordinates, list) = (require("coordinates")?.names()?, require("momenta")?);
            let momenta = list.names()?;
            check_count(coordinates.len(), "coordinate", momenta.len(), "momenta")
                .map_err(|error| error.at(&list.value_place()))?;
            [coordinates, momenta].concat()
        }
    };

    let mut scope = Scope::default();
    for (name, place) in &variables {
        scope.declare(Role::Variable, name, Some(place), None)?;
    }
    for (role, key) in [(Role::Parameter, "parameters"), (Role::Definition, "definitions")] {
        for entry in table(key)? {
            scope.declare(role, entry.key, Some(&entry.key_place()), Some(entry.formula()?))?;
        }
    }
    let for_each_variable = |key| one_for_each(&scope, &variables, key, &table(key)?);
    let formula = match ode {
        Some(_) => Formula::from_rates(scope.clone(), &for_each_variable("equations")?)?,
        None => Formula::from_hamiltonian(scope.clone(), require("hamiltonian")?.formula()?)?,
    };
    let initial = for_each_variable("initial")?;
    formula.constants(Role::Variable, &initial, &[])?;

    let run = table("run")?;
    check_keys(&run, &RUN_KEYS)?;
    let settings =
        run.iter().map(|entry| Ok(Setting { key: entry.key.into(), value: entry.text()? }));
    let settings = settings.collect::<Result<_, FormulaError>>()?;
    Ok(Problem { formula, initial, settings, overrides: Vec::new(), file })
}

const SHAPES: &str = "give `coordinates`, `momenta` and `hamiltonian`, or else `variables` and \
                      `[equations]`, with plain keys above the first [table]";

fn check_keys(entries: &[Entry<'_>], known: &[&str]) -> Result<(), FormulaError> {
    let Some(entry) = entries.iter().find(|entry| !known.contains(&entry.key)) else {
        return Ok(());
    };
    let mut error = FormulaError::new(Kind::Unknown, format!("unknown key {}", quote(entry.key)));
    if RUN_KEYS.contains(&entry.key) {
        error = error.help("move it under [run]");
    }
    Err(error
        .at(&entry.key_place())
        .suggest(entry.key, known.iter().copied())
        .help(format!("the keys here are {}", known.join(", "))))
}

/// The formulas of a table whose keys are the variables, in the variables' order.
fn one_for_each(
    scope: &Scope,
    variables: &[(&str, Place)],
    table: &str,
    entries: &[Entry<'_>],
) -> Result<Vec<Expr>, FormulaError> {
    let mut formulas = vec![None; variables.len()];
    for entry in entries {
        let found = scope.find(entry.key, &[Role::Variable]);
        let (_, index) = found.map_err(|error| error.at(&entry.key_place()))?;
        formulas[index] = Some(entry.formula()?);
    }
    let formulas = formulas.into_iter().zip(variables).map(|(formula, (name, place))| {
        formula.ok_or_else(|| {
            FormulaError::new(Kind::Missing, format!("{} is missing from [{table}]", quote(name)))
                .at(place)
                .help(format!("add a line {} under [{table}]", quote(&format!("{name} = …"))))
        })
    });
    formulas.collect()
}
