//! `hbvm paper`: the tables and figures of Brugnano, Frasca Caccia and Iavernaro, arXiv:1304.0974.

mod experiments;
mod factors;

use serde::Serialize;
use serde_json::json;

use crate::arguments::Paper;
use crate::stop::Outcome;
use crate::terminal::{print, progress, table};

/// What the paper prints where a method fails.
const FAILS: &str = "***";

#[derive(Serialize)]
struct Table {
    number: usize,
    title: &'static str,
    entries: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    row: String,
    column: String,
    computed: String,
    published: &'static str,
}

/// The entries of one row. `published` holds its values, separated by spaces.
fn row(
    row: String,
    cells: impl IntoIterator<Item = (String, String)>,
    published: &'static str,
) -> Vec<Entry> {
    let entry =
        |((column, computed), published)| Entry { row: row.clone(), column, computed, published };
    cells.into_iter().zip(published.split_whitespace()).map(entry).collect()
}

type Recipe = (&'static str, fn() -> Outcome<Vec<Entry>>);

const TABLES: [Recipe; 7] = [
    ("Auxiliary abscissae and d_s, in double-double", factors::abscissae),
    ("Amplification factors of the four iterations", factors::asymptotic),
    ("Averaged amplification factors of the splitting", factors::averaged),
    ("Charged particle, HBVM(k,2), h = 0.1", experiments::charged_particle),
    ("Stiff chain, HBVM(6,3), fixed-point iteration", experiments::fixed_point),
    ("Stiff chain, explicit composition of order 6", experiments::composition),
    ("Stiff chain, HBVM(6,3), Newton-type iterations", experiments::newton_type),
];

pub fn command(arguments: &Paper) -> Outcome {
    let is_wanted = |name: &str| arguments.table.as_deref().is_none_or(|wanted| wanted == name);
    let figures =
        if is_wanted("figures") { experiments::figures(&arguments.out)? } else { Vec::new() };
    let (bar, mut tables) = (progress(None), Vec::new());
    for (number, (title, compute)) in
        (1..).zip(TABLES).filter(|(number, _)| is_wanted(&number.to_string()))
    {
        bar.set_message(format!("table {number}"));
        tables.push(Table { number, title, entries: compute()? });
    }
    drop(bar);
    if arguments.json {
        return print(json!({ "tables": tables, "figures": figures }));
    }
    let mut parts = Vec::new();
    for Table { number, title, entries } in tables {
        let header = ["", "", "computed", "published"].map(String::from).to_vec();
        let rows = entries
            .into_iter()
            .map(|entry| vec![entry.row, entry.column, entry.computed, entry.published.into()]);
        parts.push(format!("Table {number}. {title}\n{}", table([header].into_iter().chain(rows))));
    }
    parts.extend(figures.iter().map(|path| format!("Wrote {path}")));
    print(parts.join("\n"))
}
