//! The names of CSV columns.

use std::collections::HashSet;

use hbvm::Problem;

use crate::terminal::{printable, tell};

/// The user's `names`, with underscores added to any that is among the `fixed` ones or repeated.
pub fn distinct<'n>(fixed: &[&str], names: impl IntoIterator<Item = &'n str>) -> Vec<String> {
    let names: Vec<_> = names.into_iter().map(printable).collect();
    let wanted: HashSet<_> = names.iter().collect();
    let mut taken: HashSet<_> = fixed.iter().map(|&name| name.to_string()).collect();
    let column = |name: &String| {
        let mut column = name.clone();
        while taken.contains(&column) || (column != *name && wanted.contains(&column)) {
            column.push('_');
        }
        if column != *name {
            tell(format!("note: another column is named {name}, so yours is {column}"));
        }
        taken.insert(column.clone());
        column
    };
    names.iter().map(column).collect()
}

pub fn output_names(problem: &Problem) -> impl Iterator<Item = &str> {
    problem.outputs().iter().map(|(name, _)| name.as_str())
}

/// The columns of the invariants' changes, which follow the outputs.
pub fn invariant_columns(problem: &Problem) -> Vec<String> {
    problem.formula().invariant_names().into_iter().map(|name| format!("{name}_error")).collect()
}

/// A field such as `u[1,2]` needs quotes.
pub fn quoted(field: &str) -> String {
    if field.contains([',', '"', '\n']) {
        return format!("\"{}\"", field.replace('"', "\"\""));
    }
    field.into()
}

pub fn line(fields: impl IntoIterator<Item: AsRef<str>>) -> String {
    fields.into_iter().map(|field| quoted(field.as_ref())).collect::<Vec<_>>().join(",") + "\n"
}
