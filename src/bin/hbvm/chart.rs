//! Line and scatter charts.

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::picture;
use crate::stop::{Outcome, Stop};

/// The backend rounds to whole units, which makes a curve ragged. So a pixel has this many.
const PIXEL: u32 = 4;
const WIDTH: u32 = picture::WIDTH * PIXEL;
const HEIGHT: u32 = 420 * PIXEL;
const MAP_HEIGHT: u32 = 660 * PIXEL;
const LEGEND_WIDTH: u32 = 170 * PIXEL;
const MARGIN: u32 = 14 * PIXEL;
/// The room for the labels of each axis.
const LABELS: [u32; 2] = [44 * PIXEL, 76 * PIXEL];
const FONT: (&str, u32) = ("sans-serif", 15 * PIXEL);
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
    /// The area inside the points.
    Band,
    /// Faint dots in the colour of the series before.
    Haze,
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
    is_map: bool,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], series: Vec::new(), is_map: false }
    }

    /// Gives both axes the same scale, so that a circle is round.
    pub fn make_map(&mut self) {
        self.is_map = true;
    }

    fn height(&self) -> u32 {
        if self.is_map { MAP_HEIGHT } else { HEIGHT }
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
        let (area, legend) = area.split_horizontally(WIDTH - LEGEND_WIDTH);
        let area =
            area.margin(MARGIN, 0, 0, 0).titled(&printable(&self.title), (FONT.0, 20 * PIXEL))?;
        let points = || self.series.iter().flat_map(|series| &series.2);
        let [x, y] = &self.axes;
        let (mut xs, mut ys) =
            (x.range(points().map(|point| point.0)), y.range(points().map(|point| point.1)));
        if self.is_map {
            let (width, height) = area.dim_in_pixel();
            let sides =
                [width - LABELS[1], height - LABELS[0]].map(|side| f64::from(side - 2 * MARGIN));
            let unit = ((xs.end - xs.start) / sides[0]).max((ys.end - ys.start) / sides[1]);
            for (range, side) in [&mut xs, &mut ys].into_iter().zip(sides) {
                let middle = range.start.midpoint(range.end);
                *range = middle - unit * side / 2.0..middle + unit * side / 2.0;
            }
        }
        let mut chart = ChartBuilder::on(&area)
            .margin(MARGIN)
            .x_label_area_size(LABELS[0])
            .y_label_area_size(LABELS[1])
            .build_cartesian_2d(xs.clone(), ys.clone())?;
        let ticks = |axis: &Axis, range: &Range<f64>| {
            if axis.is_logarithmic { 10.min((range.end - range.start) as usize + 1) } else { 8 }
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08).stroke_width(PIXEL))
            .axis_style(BLACK.stroke_width(PIXEL))
            .set_all_tick_mark_size(5 * PIXEL)
            .label_style(FONT)
            .x_labels(ticks(x, &xs))
            .y_labels(ticks(y, &ys))
            .x_label_formatter(&|place| x.tick(*place, &xs))
            .y_label_formatter(&|place| y.tick(*place, &ys))
            .x_desc(printable(&x.label))
            .y_desc(printable(&y.label))
            .draw()?;

        let (mut colours, mut colour) = (COLOURS.into_iter().cycle(), BLACK);
        let pixel = PIXEL as i32;
        let mut height = 50 * pixel;
        for (name, style, points) in &self.series {
            colour = match style {
                Style::Guide => RGBColor(150, 150, 150),
                Style::Haze => colour,
                _ => colours.next().unwrap_or(BLACK),
            };
            let (pen, points) = (colour.stroke_width(PIXEL), || points.iter().copied());
            match style {
                Style::Guide => {
                    chart.draw_series(DashedLineSeries::new(
                        points(),
                        5 * PIXEL,
                        4 * PIXEL,
                        pen,
                    ))?;
                }
                Style::Line | Style::LineAndCircles => {
                    chart.draw_series(LineSeries::new(points(), pen))?;
                }
                Style::Band => {
                    let outline: Vec<_> = points().chain(points().take(1)).collect();
                    chart.draw_series([Polygon::new(outline.clone(), colour.mix(0.2))])?;
                    chart.draw_series(LineSeries::new(outline, pen))?;
                }
                Style::Dots | Style::Circles | Style::Haze => {}
            }
            let marks = match style {
                Style::Dots => Some((PIXEL, colour.filled())),
                Style::Haze => Some((PIXEL, colour.mix(0.3).filled())),
                Style::Circles | Style::LineAndCircles => Some((3 * PIXEL, pen)),
                Style::Line | Style::Guide | Style::Band => None,
            };
            if let Some((radius, pen)) = marks {
                chart.draw_series(points().map(|point| Circle::new(point, radius, pen)))?;
            }
            if !name.is_empty() {
                let key = [(0, height), (18 * pixel, height)];
                legend.draw(&PathElement::new(key, colour.stroke_width(3 * PIXEL)))?;
                legend.draw(&Text::new(printable(name), (24 * pixel, height - 6 * pixel), FONT))?;
                height += 20 * pixel;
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
    let height = charts.iter().map(Chart::height).sum::<u32>().max(HEIGHT);
    let drawn = {
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        let mut rest = page.clone();
        let drawn = page.fill(&WHITE).and_then(|()| {
            charts.iter().try_for_each(|chart| {
                let panel;
                (panel, rest) = rest.split_vertically(chart.height());
                chart.draw(&panel)
            })
        });
        drawn.and_then(|()| page.present())
    };
    // The view box keeps the finer units.
    let size = |unit| format!("<svg width=\"{}\" height=\"{}\"", WIDTH / unit, height / unit);
    let svg = svg.replacen(&size(1), &(size(PIXEL) + " stroke-linejoin=\"round\""), 1);
    let written = drawn.map_err(std::io::Error::other).and_then(|()| picture::write(path, svg));
    written.map_err(|error| Stop::cannot_write(path.display(), &error))
}
