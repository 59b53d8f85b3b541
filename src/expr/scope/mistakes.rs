//! What to say about names and sizes that are wrong.

use rustc_hash::FxHashSet;

use super::symbols::{Scope, Symbol};
use crate::expr::error::quote;
use crate::expr::syntax::{Callable, Head};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

#[cold]
pub(super) fn unknown_name(scope: &Scope, name: &str) -> FormulaError {
    let error = FormulaError::new(Kind::Unknown, format!("unknown name {}", quote(name)));
    let known = scope.names.symbols.iter().map(|symbol| symbol.key.name.as_str());
    match name {
        "e" => error.help("write Euler's number as exp(1), and e^x as exp(x)"),
        "inf" | "nan" => error.help("numbers must be finite"),
        "i" | "j" => error.help("an index comes from a sum, or from a key such as \"q[i]\""),
        _ if Callable::from_name(name).is_some() => {
            error.help(format!("the function needs brackets: write {name}(…)"))
        }
        _ => error.suggest(name, known.chain(["pi"])),
    }
}

/// Checks that an array's definition, which may never be written out, has only known names.
pub(super) fn check_names(scope: &Scope, symbol: usize) -> Result<(), FormulaError> {
    for line in scope.names.definitions.of(symbol) {
        let in_key = line.key.indices.iter().filter_map(|index| match &index.0.head {
            Head::Name(name, _) => Some(name),
            _ => None,
        });
        let in_sums = line.value.parts().filter_map(|part| match &part.0.head {
            Head::SumOver(name, _) => Some(name),
            _ => None,
        });
        let indices: FxHashSet<_> = in_key.chain(in_sums).collect();
        for part in line.value.parts() {
            if let Head::Name(name, place) = &part.0.head
                && !indices.contains(name)
                && scope.meaning(name).is_none()
            {
                return Err(unknown_name(scope, name).at(place.as_ref()));
            }
        }
    }
    Ok(())
}

/// Refuses `2d-3` where `d` is a name, since it may be meant as 2*d − 3.
pub(super) fn check_exponent(scope: &Scope, number: &Expr, text: &str) -> Result<(), FormulaError> {
    let Some(start) = text.find(['d', 'D']) else { return Ok(()) };
    let name = text[start..].split(['+', '-']).next().unwrap_or_default();
    if scope.role(name).is_none() {
        return Ok(());
    }
    let message = format!("{} could be a number, or a product with `{name}`", quote(text));
    let error = FormulaError::new(Kind::Syntax, message).at(number.place());
    Err(error.help("write an exponent with `e`, and a product with `*`"))
}

#[cold]
pub(super) fn varies(name: &str) -> FormulaError {
    FormulaError::new(Kind::Value, format!("a constant is needed here, but {} varies", quote(name)))
}

/// A name that takes `expected` indices has another number of them.
#[cold]
pub(super) fn wrong_rank(name: &str, expected: usize) -> FormulaError {
    let fault = match expected {
        0 => "is not an array".into(),
        1 => format!("is an array, and takes one index, as in {name}[0]"),
        _ => format!("is an array, and takes {expected} indices"),
    };
    FormulaError::new(Kind::Value, format!("{} {fault}", quote(name)))
}

#[cold]
pub(super) fn out_of_range(symbol: &Symbol, position: usize, index: i64) -> FormulaError {
    let (name, last) = (quote(&symbol.key.name), symbol.shape[position] - 1);
    let message = format!("the index {index} is out of range: in {name} it runs from 0 to {last}");
    FormulaError::new(Kind::Value, message)
}

#[cold]
pub(super) fn misplaced_list(list: &Expr) -> FormulaError {
    FormulaError::new(Kind::Syntax, "a list can only be the whole value of an array")
        .at(list.place())
        .help("group with round brackets")
}

/// `path` runs from a name back to itself.
#[cold]
pub(super) fn cycle(mut path: Vec<String>) -> FormulaError {
    if path.len() > 8 {
        path.splice(4..path.len() - 3, ["…".into()]);
    }
    let message =
        format!("{} is defined in terms of itself: {}", quote(&path[0]), path.join(" -> "));
    FormulaError::new(Kind::Cycle, message)
}

#[cold]
pub(super) fn misplaced_range(expr: &Expr) -> FormulaError {
    FormulaError::new(Kind::Value, "only a constraint can stand for one formula for each index")
        .at(expr.place())
        .help("to add the terms up, write sum(term, i in 0..N)")
}
