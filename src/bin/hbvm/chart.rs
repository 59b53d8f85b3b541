//! Line and scatter charts as SVG.

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::stop::{Outcome, Stop};

const PANEL: (u32, u32) = (900, 420);
const LEGEND_WIDTH: u32 = 170;
const LONGEST_TEXT: usize = 90;
/// A palette that colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(90, 90, 90),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dots,
    Circles,
    LineAndCircles,
    /// A grey dashed line to compare with.
    Guide,
}

pub struct Axis {
    label: String,
    is_logarithmic: bool,
}

pub fn linear(label: impl Into<String>) -> Axis {
    Axis { label: label.into(), is_logarithmic: false }
}

pub fn logarithmic(label: impl Into<String>) -> Axis {
    Axis { label: label.into(), is_logarithmic: true }
}

impl Axis {
    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    fn range(&self, places: impl Iterator<Item = f64>) -> Range<f64> {
        let (low, high) =
            places.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        if self.is_logarithmic {
            return low.floor()..high.floor() + 1.0;
        }
        // Ticks need a range that f64 can subdivide.
        let margin = ((high - low) * 0.03).max(low.abs().max(high.abs()) * 1e-6);
        let margin = if margin > 1e-290 { margin } else { 1.0 };
        low - margin..high + margin
    }

    fn tick(&self, place: f64, range: &Range<f64>) -> String {
        if self.is_logarithmic {
            let is_whole = (place - place.round()).abs() < 1e-6;
            return if is_whole { format!("1e{}", place.round() + 0.0) } else { String::new() };
        }
        let (size, width) = (range.start.abs().max(range.end.abs()), range.end - range.start);
        let place = if place.abs() < width * 1e-9 { 0.0 } else { place };
        let digits = |unit: f64| (1.0 - (width / unit).log10()).ceil().max(0.0) as usize;
        match size {
            1e-3..1e5 => format!("{place:.*}", digits(1.0)),
            _ => format!("{place:.*e}", digits(size / 2.0)),
        }
    }
}

/// A name, a style and the points' places.
type Series = (String, Style, Vec<(f64, f64)>);

pub struct Chart {
    title: String,
    axes: [Axis; 2],
    series: Vec<Series>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], series: Vec::new() }
    }

    /// Points that an axis cannot show are left out, and so is a series' empty name.
    pub fn add(
        &mut self,
        name: impl Into<String>,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let places =
            points.into_iter().map(|(x, y)| (self.axes[0].place(x), self.axes[1].place(y)));
        self.series.push((
            name.into(),
            style,
            places.filter(|(x, y)| x.abs() < 1e300 && y.abs() < 1e300).collect(),
        ));
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let (area, legend) = area.split_horizontally(PANEL.0 - LEGEND_WIDTH);
        let points = || self.series.iter().flat_map(|series| &series.2);
        let [x, y] = &self.axes;
        let (xs, ys) =
            (x.range(points().map(|point| point.0)), y.range(points().map(|point| point.1)));
        let mut chart = ChartBuilder::on(&area)
            .caption(printable(&self.title), ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(76)
            .build_cartesian_2d(xs.clone(), ys.clone())?;
        let ticks = |axis: &Axis, range: &Range<f64>| {
            if axis.is_logarithmic { 10.min((range.end - range.start) as usize + 1) } else { 8 }
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 15))
            .x_labels(ticks(x, &xs))
            .y_labels(ticks(y, &ys))
            .x_label_formatter(&|place| x.tick(*place, &xs))
            .y_label_formatter(&|place| y.tick(*place, &ys))
            .x_desc(printable(&x.label))
            .y_desc(printable(&y.label))
            .draw()?;

        let (mut colours, mut height) = (COLOURS.into_iter().cycle(), 50);
        for (name, style, points) in &self.series {
            let colour = if *style == Style::Guide {
                RGBColor(150, 150, 150)
            } else {
                colours.next().unwrap_or(BLACK)
            };
            let points = || points.iter().copied();
            match style {
                Style::Guide => {
                    chart.draw_series(DashedLineSeries::new(points(), 5, 4, colour.into()))?;
                }
                Style::Line | Style::LineAndCircles => {
                    chart.draw_series(LineSeries::new(points(), colour))?;
                }
                Style::Dots | Style::Circles => {}
            }
            let marks = match style {
                Style::Dots => Some((1, colour.filled())),
                Style::Circles | Style::LineAndCircles => Some((3, colour.stroke_width(1))),
                Style::Line | Style::Guide => None,
            };
            if let Some((radius, pen)) = marks {
                chart.draw_series(points().map(|point| Circle::new(point, radius, pen)))?;
            }
            if !name.is_empty() {
                legend
                    .draw(&PathElement::new([(0, height), (18, height)], colour.stroke_width(3)))?;
                legend.draw(&Text::new(printable(name), (24, height - 6), ("sans-serif", 15)))?;
                height += 20;
            }
        }
        Ok(())
    }
}

/// The backend escapes markup, but XML has no way to write a control character.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(LONGEST_TEXT).collect()
}

/// Writes the charts one below the other.
pub fn save(path: impl AsRef<Path>, charts: &[Chart]) -> Outcome {
    let (path, mut svg) = (path.as_ref(), String::new());
    let drawn = {
        let size = (PANEL.0, PANEL.1 * charts.len().max(1) as u32);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let areas = page.split_evenly((charts.len().max(1), 1));
        let drawn = page.fill(&WHITE).and_then(|()| {
            charts.iter().zip(&areas).try_for_each(|(chart, area)| chart.draw(area))
        });
        drawn.and_then(|()| page.present())
    };
    let written = drawn.map_err(std::io::Error::other).and_then(|()| std::fs::write(path, svg));
    written.map_err(|error| Stop::cannot_write(path.display(), &error))
}
