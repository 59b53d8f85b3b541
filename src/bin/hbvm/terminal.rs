//! Standard output, messages and progress. Unlike `println!`, none of it can panic.

use std::fmt::Display;
use std::io::{self, Write};

use hbvm::runtime::Number;
use indicatif::{ProgressBar, ProgressStyle};

use crate::stop::{Outcome, Stop};

pub fn print(text: impl Display) -> Outcome {
    let mut out = io::stdout().lock();
    let written =
        writeln!(out, "{}", printable(text.to_string().trim_end())).and_then(|()| out.flush());
    written.map_err(|error| Stop::cannot_write("standard output", &error))
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn tell(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable(&text.to_string()));
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(format!("warning: {warning}")));
}

/// Spells out what would control a terminal or reorder its text, since a file can hold anything.
/// JSON stays valid, and keeps its meaning.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || (character.is_control() && !matches!(character, '\n' | '\t')) {
            safe += &format!("\\u{:04x}", u32::from(character));
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Left-aligned columns.
pub fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let mut widths = Vec::new();
    for row in &rows {
        widths.resize(widths.len().max(row.len()), 0);
        widths
            .iter_mut()
            .zip(row)
            .for_each(|(width, cell)| *width = cell.chars().count().max(*width));
    }
    let line = |row: &Vec<String>| {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// A bar of `length`, or a counter without one. It is drawn only on a terminal, and leaves no trace.
pub fn progress(length: Option<u64>) -> ProgressBar {
    let template = if length.is_some() {
        "{wide_bar} {percent}% {msg} ({eta} left)"
    } else {
        "{spinner} {msg}"
    };
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
}

/// A bar of the way from one time to another.
pub struct SpanBar {
    bar: ProgressBar,
    start: Number,
    length: f64,
}

impl SpanBar {
    const POSITIONS: u64 = 1000;

    pub fn new(start: Number, end: &Number) -> Self {
        Self { bar: progress(Some(Self::POSITIONS)), length: end.since(&start), start }
    }

    pub fn show(&self, time: &Number, message: String) {
        let share = time.since(&self.start) / self.length;
        self.bar.set_message(message);
        self.bar.set_position((share * Self::POSITIONS as f64) as u64);
    }
}
