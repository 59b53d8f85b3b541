//! The charts of a run's plot.

use super::layout::Layout;
use super::trace::{Point, Trace, range, simplified};
use crate::chart::{Chart, Style, linear};

/// Of a curve that could not follow the whole run, a panel against time shows this share.
const OPENING: usize = 8;

pub struct Panels<'p> {
    pub title: &'p str,
    pub layout: &'p Layout,
    pub trace: &'p Trace,
}

fn pairs<'p>(
    points: impl IntoIterator<Item = &'p Point>,
    [x, y]: [usize; 2],
) -> impl Iterator<Item = (f64, f64)> {
    points.into_iter().map(move |point| (point[x], point[y]))
}

/// To four digits.
fn rounded(time: f64) -> String {
    let text = format!("{time:.3e}");
    text.parse().map_or(text, |time: f64| hbvm::scalar::format(&time))
}

impl Panels<'_> {
    fn plane(&self, title: String, places: [usize; 2]) -> Chart {
        let [x, y] = places.map(|place| linear(self.layout.name(place)));
        Chart::new(title, x, y)
    }

    pub fn paths(&self) -> Option<Chart> {
        let (Layout { paths, bodies, .. }, trace) = (self.layout, self.trace);
        let mut title = self.title.to_string();
        if *bodies > paths.len() {
            title += &format!(": {} of {bodies} bodies", paths.len());
        }
        if let Some(last) = trace.curve.last().filter(|_| trace.is_cut) {
            title += &format!(" (lines to t = {}, dots for the whole run)", rounded(last[0]));
        }
        let mut chart = match paths[..] {
            [] => return None,
            [only] => self.plane(title, only),
            _ => Chart::new(title, linear("x"), linear("y")),
        };
        if self.layout.is_map {
            chart.make_map();
        }
        for path in paths {
            let name = path.map(|place| self.layout.name(place)).join(", ");
            let name = if paths.len() > 1 { name } else { String::new() };
            chart.add(name, Style::Line, pairs(simplified(&trace.curve, path), *path));
            if trace.is_cut {
                chart.add("", Style::Haze, pairs(&trace.dots.items, *path));
            }
        }
        Some(chart)
    }

    /// In the axes asked for. Otherwise in the coordinate that varies most on the section with
    /// its momentum, or in two such variables.
    pub fn section(&self, formula: &str, crossings: &[Point]) -> Option<Chart> {
        let mut order = self.layout.section.clone();
        order.sort_by(|a, b| range(crossings, b.0).total_cmp(&range(crossings, a.0)));
        let places = match order[..] {
            [] => self.layout.paths[0],
            [(x, Some(y)), ..] | [(x, None), (y, _), ..] => [x, y],
            [_] => return None,
        };
        let mut chart = self.plane(format!("{}: section at {formula} = 0", self.title), places);
        chart.add("", Style::Dots, pairs(crossings, places));
        Some(chart)
    }

    /// Against time. A run that is too long for lines gets its opening and its ranges.
    pub fn history(&self, subject: &str, places: &[usize]) -> Vec<Chart> {
        let chart = |title| Chart::new(title, linear("t"), linear("value"));
        let Trace { curve, bins, is_cut, .. } = self.trace;
        let (mut lines, points) = match is_cut {
            false => (chart(format!("{}: {subject}", self.title)), &curve[..]),
            true => (
                chart(format!("{}: start of the {subject}", self.title)),
                &curve[..curve.len() / OPENING],
            ),
        };
        // The last is not yet full.
        let bins = &bins[..bins.len() - 1];
        let mut bands = chart(format!("Range of the whole run: {subject}"));
        for &place in places {
            let name = self.layout.name(place);
            lines.add(name, Style::Line, pairs(simplified(points, &[place]), [0, place]));
            let edge = |side: usize| {
                bins.iter().map(move |bin| (bin[0][0].midpoint(bin[1][0]), bin[side][place]))
            };
            bands.add(name, Style::Band, edge(0).chain(edge(1).rev()));
        }
        [lines].into_iter().chain(is_cut.then_some(bands)).filter(|_| !places.is_empty()).collect()
    }

    /// A lattice's coordinates against their index, each at its time.
    pub fn profiles(&self, profiles: [(f64, &[f64]); 2]) -> Chart {
        let mut chart = Chart::new(self.title, linear("index"), linear("coordinate"));
        for (time, values) in profiles {
            let points = (0..).zip(values).map(|(index, value)| vec![f64::from(index), *value]);
            let points: Vec<_> = points.collect();
            chart.add(
                format!("t = {}", rounded(time)),
                Style::Line,
                pairs(simplified(&points, &[1]), [0, 1]),
            );
        }
        chart
    }
}
