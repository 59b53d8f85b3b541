//! What a plot keeps of a run, in bounded memory however long that is.

/// The time, then the value of each channel.
pub type Point = Vec<f64>;

/// About 150 turns of an orbit, which is as many as a panel can show apart.
const MOST_CURVE_POINTS: usize = 12_000;
const MOST_DOTS: usize = 3000;
/// Fewer than the turns of a curve that is cut, so that each holds the whole of one.
const MOST_BINS: usize = 128;
/// A curve may be off by this share of its range, which is half a pixel.
const TOLERANCE: f64 = 1e-3;

/// Every `stride`-th item; the stride doubles whenever there are too many.
pub struct Thinned<V> {
    pub items: Vec<V>,
    stride: u64,
    offered: u64,
}

impl<V> Default for Thinned<V> {
    fn default() -> Self {
        Self { items: Vec::new(), stride: 1, offered: 0 }
    }
}

impl<V> Thinned<V> {
    pub fn offer(&mut self, item: impl FnOnce() -> V) {
        if self.offered.is_multiple_of(self.stride) {
            self.items.push(item());
        }
        self.offered += 1;
        if self.items.len() > MOST_DOTS {
            self.items = std::mem::take(&mut self.items).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
    }
}

#[derive(Default)]
pub struct Trace {
    /// The run from its start, for as long as a line can follow it.
    pub curve: Vec<Point>,
    /// Whether the run went on beyond the curve.
    pub is_cut: bool,
    /// Points from all of it. Lines between them would show a path that it never took.
    pub dots: Thinned<Point>,
    /// The least and the greatest values of successive stretches, each at least `bin_length` long.
    pub bins: Vec<[Point; 2]>,
    bin_length: f64,
}

impl Trace {
    /// `drawn` are the places in a point that the curve must follow.
    pub fn add(&mut self, point: Point, drawn: &[usize]) {
        self.dots.offer(|| point.clone());
        self.add_to_bins(&point);
        if !self.is_cut {
            self.curve.push(point);
            if self.curve.len() == 2 * MOST_CURVE_POINTS {
                self.curve = simplified(&self.curve, drawn).cloned().collect();
                self.is_cut = self.curve.len() > MOST_CURVE_POINTS;
                self.curve.truncate(MOST_CURVE_POINTS);
            }
        }
    }

    fn add_to_bins(&mut self, point: &Point) {
        let length = |[first, last]: &[Point; 2]| last[0] - first[0];
        match self.bins.last_mut() {
            Some(bin) if length(bin) <= self.bin_length => widen(bin, point),
            _ => self.bins.push([point.clone(), point.clone()]),
        }
        if self.bins.len() > MOST_BINS {
            self.bin_length = 2.0 * (point[0] - self.bins[0][0][0]).abs() / MOST_BINS as f64;
            self.bins.dedup_by(|next, bin| {
                let is_short = length(bin) <= self.bin_length;
                next.iter().filter(|_| is_short).for_each(|point| widen(bin, point));
                is_short
            });
        }
    }
}

fn widen([least, greatest]: &mut [Point; 2], point: &Point) {
    for (place, value) in point.iter().enumerate() {
        (least[place], greatest[place]) = (least[place].min(*value), greatest[place].max(*value));
    }
}

pub fn range(points: &[Point], place: usize) -> f64 {
    let values = || points.iter().map(|point| point[place]);
    let (least, greatest) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    // An axis does not magnify a constant's rounding errors.
    (greatest - least).max(1e-6 * greatest.abs())
}

/// The points without which a line in time would miss a value at one of `places`, by the method of
/// Douglas and Peucker.
pub fn simplified<'p>(
    points: &'p [Point],
    places: &[usize],
) -> impl Iterator<Item = &'p Point> + use<'p> {
    let allowed: Vec<_> = places.iter().map(|&place| TOLERANCE * range(points, place)).collect();
    // Short stretches bound the work on a periodic curve, where the method is quadratic.
    const STRETCH: usize = 512;
    let last = points.len().saturating_sub(1);
    let mut is_kept: Vec<_> = (0..points.len()).map(|i| i % STRETCH == 0 || i == last).collect();
    let mut pending: Vec<_> =
        (0..last).step_by(STRETCH).map(|i| (i, last.min(i + STRETCH))).collect();
    while let Some((first, last)) = pending.pop() {
        let (start, end) = (&points[first], &points[last]);
        let miss = |point: &Point| {
            let share = (point[0] - start[0]) / (end[0] - start[0]);
            let gap = |i: usize| (point[i] - start[i] - (end[i] - start[i]) * share).abs();
            places.iter().zip(&allowed).map(|(&i, allowed)| gap(i) / allowed).fold(0.0, f64::max)
        };
        let misses = (first + 1..last).map(|index| (index, miss(&points[index])));
        if let Some((worst, 1.0..)) = misses.max_by(|a, b| a.1.total_cmp(&b.1)) {
            is_kept[worst] = true;
            pending.extend([(first, worst), (worst, last)]);
        }
    }
    points.iter().zip(is_kept).filter_map(|(point, is_kept)| is_kept.then_some(point))
}
