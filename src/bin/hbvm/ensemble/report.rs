//! The summary and the plot of an ensemble.

use hbvm::runtime::{EnergyStatistics, Number};
use serde_json::json;

use super::file::EnsembleFile;
use crate::chart::{Chart, Style, linear, logarithmic};
use crate::terminal::table;

/// A time, its distance from the start, and the members' values there.
struct Sample {
    time: String,
    elapsed: f64,
    /// The mean and the deviation.
    energy: Option<(f64, f64)>,
    /// The deviation of each watched variable.
    spreads: Vec<f64>,
}

pub struct Report {
    members: usize,
    failures: usize,
    stopped: usize,
    is_driven: bool,
    /// The largest errors of any member.
    invariants: Vec<(String, f64)>,
    constraints: Option<f64>,
    samples: Vec<Sample>,
    /// The members in the spreads. Those of an earlier command left only their end states.
    watched: usize,
    plane: [String; 2],
    dots: Vec<(f64, f64)>,
}

impl Report {
    /// `states` has the watched variables of each time in turn.
    pub fn new(
        file: EnsembleFile,
        states: &EnergyStatistics,
        (start, times): (&Number, &[Number]),
        is_driven: bool,
    ) -> Self {
        let [means, deviations, spreads] =
            [file.energy.means(), file.energy.deviations(), states.deviations()]
                .map(|values| values.iter().map(Number::to_f64).collect::<Vec<_>>());
        let width = spreads.len() / times.len();
        let sample = |(index, time): (usize, &Number)| Sample {
            time: time.to_string(),
            elapsed: time.since(start).abs(),
            energy: means.get(index).copied().zip(deviations.get(index).copied()),
            spreads: spreads[index * width..][..width].to_vec(),
        };
        Self {
            members: file.members,
            failures: file.failures,
            stopped: file.stopped,
            is_driven,
            invariants: file.columns.invariants.iter().cloned().zip(file.errors.clone()).collect(),
            constraints: file.errors.get(file.columns.invariants.len()).copied(),
            samples: times.iter().enumerate().map(sample).collect(),
            watched: states.count(),
            plane: file.plane.map(|column| file.columns.name(column).into()),
            dots: file.dots,
        }
    }

    fn energies(&self) -> impl Iterator<Item = (&Sample, f64, f64)> {
        self.samples
            .iter()
            .filter_map(|at| at.energy.map(|(mean, deviation)| (at, mean, deviation)))
    }

    fn subject(&self) -> &'static str {
        if self.is_driven { "energy change" } else { "energy error" }
    }

    pub fn json(&self) -> String {
        let entry = |(at, mean, deviation): (&Sample, _, _)| json!({ "t": at.time, "mean": mean, "deviation": deviation });
        let summary = json!({
            "members": self.members,
            "failures": self.failures,
            "stopped": self.stopped,
            "invariant_errors": self.invariants.iter().cloned().collect::<serde_json::Value>(),
            "constraint_error": self.constraints,
            "time_dependent": self.is_driven,
            "energy_error": self.energies().map(entry).collect::<Vec<_>>(),
        });
        summary.to_string()
    }

    pub fn table(&self) -> String {
        let mut text = format!("{} members, of which {} failed", self.members, self.failures);
        if self.stopped > 0 {
            text += &format!(" and {} stopped at an event", self.stopped);
        }
        if self.is_driven {
            text += "\nH depends on time, so its change is no error";
        }
        let invariants = self.invariants.iter().map(|(name, error)| (name.as_str(), *error));
        for (name, error) in
            invariants.chain(self.constraints.map(|error| ("the constraints", error)))
        {
            text += &format!("\nlargest error of {name}: {error:.2e}");
        }
        let header = vec!["t".into(), format!("mean {}", self.subject()), "deviation".into()];
        let rows = self.energies().map(|(at, mean, deviation)| {
            vec![at.time.clone(), format!("{mean:.2e}"), format!("{deviation:.2e}")]
        });
        text + "\n" + &table(self.energies().next().map(|_| header).into_iter().chain(rows))
    }

    /// `names` are those of the watched variables.
    pub fn charts(&self, title: &str, names: &[String]) -> Vec<Chart> {
        let mut charts: Vec<_> = self.energy_chart(title).into_iter().collect();
        if self.watched > 1 {
            let title = format!("{title}: spread of {} members", self.watched);
            let mut chart = Chart::new(title, linear("elapsed time t"), logarithmic("deviation"));
            for (index, name) in names.iter().enumerate() {
                let points = self.samples.iter().map(|at| (at.elapsed, at.spreads[index]));
                chart.add(name, Style::LineAndCircles, points);
            }
            charts.push(chart);
        }
        let [x, y] = self.plane.clone().map(linear);
        let mut chart = Chart::new(format!("{title}: where {} members end", self.dots.len()), x, y);
        let style = if self.dots.len() > 300 { Style::Dots } else { Style::Circles };
        chart.add("", style, self.dots.iter().copied());
        charts.push(chart);
        charts
    }

    fn energy_chart(&self, title: &str) -> Option<Chart> {
        let ((first, ..), (last, _, widest)) = (self.energies().next()?, self.energies().last()?);
        let mut chart = Chart::new(
            format!("{title}: {} of {} members", self.subject(), self.members - self.failures),
            logarithmic("elapsed time t"),
            logarithmic(format!("relative {}", self.subject())),
        );
        chart.add("deviation", Style::Line, self.energies().map(|(at, _, d)| (at.elapsed, d)));
        chart.add("|mean|", Style::Line, self.energies().map(|(at, m, _)| (at.elapsed, m.abs())));
        if !self.is_driven {
            let guide =
                [first.elapsed, last.elapsed].map(|t| (t, widest * (t / last.elapsed).sqrt()));
            chart.add("slope of √t", Style::Guide, guide);
        }
        Some(chart)
    }
}
