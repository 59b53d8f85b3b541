//! The names of CSV columns.

use std::collections::HashSet;

use hbvm::Problem;

use crate::terminal::{printable, tell};

/// The user's `names`, with underscores added to any that is among the `fixed` ones or repeated.
pub fn distinct<'n>(fixed: &[&str], names: impl IntoIterator<Item = &'n str>) -> Vec<String> {
    let names: Vec<_> = names.into_iter().map(String::from).collect();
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

/// Someone else's `text` as one field of one line, which no spreadsheet takes for a formula.
///
/// An apostrophe makes a cell text. Where the decimal mark is a comma, a semicolon begins a cell too.
pub fn field(text: &str) -> String {
    let text = printable(text).replace(['\n', '\t'], " ");
    let cells = text.split(';').map(|cell| {
        let content = cell.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = content.starts_with(['=', '+', '-', '@']);
        format!("{}{cell}", if is_formula { "'" } else { "" })
    });
    quoted(&cells.collect::<Vec<_>>().join(";"))
}

/// A field such as `u[1,2]` needs quotes.
pub fn quoted(field: &str) -> String {
    if field.contains([',', '"', '\n']) {
        return format!("\"{}\"", field.replace('"', "\"\""));
    }
    field.into()
}

pub fn header(names: impl IntoIterator<Item: AsRef<str>>) -> String {
    names.into_iter().map(|name| field(name.as_ref())).collect::<Vec<_>>().join(",") + "\n"
}
