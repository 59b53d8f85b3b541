//! Sine and cosine.

use once_cell::race::OnceBox;

use super::fixed::{Constant, Extended, Fixed, LONGEST};
use super::series::{Series, Table};
use crate::scalar::elementary;

/// A level costs four products, so there are fewer than for the exponential.
type Rotations = Table<Rotation<LONGEST>, 2>;

struct Tables {
    eighth_turn: Constant,
    rotations: Rotations,
    /// sin(x)/x and cos x, in powers of x².
    series: [Series; 2],
}

fn tables() -> &'static Tables {
    static TABLES: OnceBox<Tables> = OnceBox::new();
    TABLES.get_or_init(|| {
        let series = [1, 0].map(|first| Series::of_factorials(first, 2));
        Box::new(Tables {
            eighth_turn: Constant::from_digits(|places| {
                elementary::quarter_turn_digits(places - 1)
            }),
            rotations: Table::new(|x, gain| Rotation::small(&series, x, gain), Rotation::then),
            series,
        })
    })
}

/// By an angle in the first quadrant.
struct Rotation<const N: usize> {
    sine: Fixed<N>,
    cosine: Fixed<N>,
}

impl<const N: usize> Rotation<N> {
    /// For an angle up to 2^−`gain`.
    fn small([sine, cosine]: &[Series; 2], angle: &Fixed<N>, gain: usize) -> Self {
        let square = angle.times(angle);
        Self {
            sine: sine.sum(&square, 2 * gain).times(angle),
            cosine: cosine.sum(&square, 2 * gain),
        }
    }

    fn sine_with(&self, other: &Rotation<LONGEST>) -> Fixed<N> {
        let mut sine = self.sine.times(&other.cosine);
        sine.add(&self.cosine.times(&other.sine));
        sine
    }

    fn cosine_with(&self, other: &Rotation<LONGEST>) -> Fixed<N> {
        let mut cosine = self.cosine.times(&other.cosine);
        cosine.subtract(&self.sine.times(&other.sine));
        cosine
    }

    fn then(&self, other: &Rotation<LONGEST>) -> Self {
        Self { sine: self.sine_with(other), cosine: self.cosine_with(other) }
    }
}

/// The work that a sine and a cosine share.
pub struct Angle<const N: usize> {
    is_negative: bool,
    octant: i32,
    /// The distance from the nearest axis, in two parts.
    coarse: Option<&'static Rotation<LONGEST>>,
    fine: Rotation<N>,
}

impl<const N: usize> Angle<N> {
    pub fn new(x: &Extended<N>) -> Self {
        let (tables, mut rest) = (tables(), x.size());
        let octant = rest.reduce(&tables.eighth_turn);
        if octant & 1 == 1 {
            rest.reflect(&tables.eighth_turn);
        }
        let [coarse, middle] = tables.rotations.take_from(&mut rest);
        let small = Rotation::small(&tables.series, &rest, Rotations::BITS);
        let fine = match middle {
            Some(middle) => small.then(middle),
            None => small,
        };
        Self { is_negative: x.head.is_negative, octant, coarse, fine }
    }

    pub fn sin(&self) -> Option<Extended<N>> {
        self.sine_in(self.octant, self.is_negative)
    }

    pub fn cos(&self) -> Option<Extended<N>> {
        self.sine_in(self.octant + 2, false)
    }

    fn sine_in(&self, octant: i32, is_negative: bool) -> Option<Extended<N>> {
        let is_steep = (octant + 1) & 2 != 0;
        let size = match (self.coarse, is_steep) {
            (Some(coarse), false) => self.fine.sine_with(coarse),
            (Some(coarse), true) => self.fine.cosine_with(coarse),
            (None, false) => self.fine.sine,
            (None, true) => self.fine.cosine,
        };
        size.normalized(0, (octant & 4 != 0) != is_negative)
    }
}
