//! A study's findings as text.

use std::fmt::{self, Display, Formatter};

use super::{Cell, Report};

impl Display for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let failures = self.cells.iter().filter(|cell| cell.outcome.is_err()).count();
        let unit = if self.reference_precision.parse::<usize>().is_ok() { " bits" } else { "" };
        writeln!(
            out,
            "{} runs, of which {failures} failed. The reference, in {}{unit}, is good to about {:.1e}.\n",
            self.cells.len(),
            self.reference_precision,
            self.reference_error,
        )?;
        let ladder = self.ladder();
        table(
            out,
            ["precision", "error floor", "bits", "seconds"],
            ladder.iter().map(|cell| rung(cell)),
        )?;
        for cell in &ladder {
            if let Err(error) = &cell.outcome {
                let text = error.to_string();
                writeln!(
                    out,
                    "{} failed: {}",
                    cell.precision,
                    text.lines().next().unwrap_or_default()
                )?;
            }
        }

        let orders = self.orders();
        if !orders.is_empty() {
            let rows = orders.into_iter().map(|found| {
                let (method, order) = (found.method, format!("{:.2}", found.order));
                [found.precision, method.to_string(), order, method.order().to_string()]
            });
            writeln!(out)?;
            table(out, ["precision", "method", "observed order", "2s"], rows)?;
        }

        match (self.bits_lost(), ladder.last()) {
            (Some(lost), _) => write!(
                out,
                "\nThe problem loses up to {0:.0} bits, so D correct digits need at least {0:.0} + 3.33 D bits.",
                lost.ceil()
            ),
            (None, Some(widest)) => write!(
                out,
                "\nNo precision keeps two digits to the end, so the problem needs more than {} bits.",
                widest.bits
            ),
            _ => Ok(()),
        }
    }
}

fn rung(cell: &Cell) -> [String; 4] {
    let (error, seconds) = match &cell.outcome {
        Ok(run) => {
            let bound = if run.is_resolved { "" } else { " at most" };
            (format!("{:.1e}{bound}", run.error), format!("{:.1e}", run.seconds))
        }
        Err(_) => ("failed".into(), String::new()),
    };
    [cell.precision.clone(), error, cell.bits.to_string(), seconds]
}

/// Left-aligned columns.
fn table(
    out: &mut Formatter<'_>,
    header: [&str; 4],
    rows: impl Iterator<Item = [String; 4]>,
) -> fmt::Result {
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    rows.iter().try_for_each(|row| {
        let cells = row.iter().enumerate().map(|(i, cell)| format!("{cell:0$}  ", width(i)));
        writeln!(out, "{}", cells.collect::<String>().trim_end())
    })
}
