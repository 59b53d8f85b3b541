//! Sweeps of the fixed-point iteration in `f64`, for a wider scalar.
//!
//! A narrow sweep evaluates the system in full precision, but finds in `f64` how far the change
//! of its values moves the stages. That is only a better guess. The state of the iteration stays
//! as the last wide sweep left it, and the next wide sweep takes in all that has changed since.
//! One is due each time that the increments sink to the rounding of `f64`.

use std::array::from_fn;

use super::equations::Equations;
use crate::linalg::Rows;
use crate::linalg::lanes::{Lanes, part, vectors, vectors_mut};
use crate::method::NarrowTable;
use crate::scalar::{RealField, epsilon, exact, larger, to_f64};
use crate::solver::convergence::Change;

/// An increment that is not this many times its own rounding error calls for a wide sweep.
const CLEAR_OF_NOISE: f64 = 16.0;
/// In units of ε: a rounding error that needs no wide sweep to mend it. It is the share of
/// round-off that the wide increments may leave.
const NEGLIGIBLE: f64 = 1.0 / (1 << 18) as f64;
/// Below this, the rounding errors of an `f64` underflow.
const TINY: f64 = f64::MIN_POSITIVE / f64::EPSILON / f64::EPSILON;

/// What a sweep does to one row of stages.
#[derive(Clone, Copy, Debug, Default)]
struct Movement {
    moved: f64,
    scale: f64,
    /// A bound on the rounding error of `moved`.
    noise: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Accuracy {
    TooLow,
    /// For this sweep, but a wide one will have to follow.
    Enough,
    Final,
}

/// The memory of the narrow sweeps since the last wide one.
#[derive(Clone, Debug)]
pub(in crate::solver) struct Narrow<T: RealField> {
    /// Whether there has been one.
    pub is_ahead: bool,
    /// Whether the first that needs no wide one after it is to go twice as far. An earlier
    /// overshoot would not do: the rounding of `f64` would again choose the side to settle from.
    pub will_overshoot: bool,
    /// Whether the last one did.
    pub has_overshot: bool,
    /// The stages as the wide sweep left them, and in `f64` they and their low parts.
    origin: Rows<T>,
    rounded: [Rows<f64>; 2],
    /// From there to the stages of the last sweep, and to those of the next.
    displacements: [Rows<f64>; 2],
    differences: Rows<f64>,
    movements: Vec<Movement>,
}

impl<T: RealField> Narrow<T> {
    pub fn new(rows: usize, k: usize) -> Self {
        let pair = || [Rows::zeros(rows, k), Rows::zeros(rows, k)];
        Self {
            is_ahead: false,
            will_overshoot: false,
            has_overshot: false,
            origin: Rows::zeros(rows, k),
            rounded: pair(),
            displacements: pair(),
            differences: Rows::zeros(1, k),
            movements: vec![Movement::default(); rows],
        }
    }

    pub fn set_k(&mut self, k: usize) {
        self.origin.reset(self.origin.len(), k);
        let arrays = self.rounded.iter_mut().chain(&mut self.displacements);
        arrays.chain([&mut self.differences]).for_each(|rows| rows.reset(rows.len(), k));
    }

    /// Forgets the last step, which may have failed part way.
    #[inline(always)]
    pub fn begin(&mut self) -> &mut Self {
        (self.is_ahead, self.will_overshoot, self.has_overshot) = (false, false, false);
        self
    }

    /// Whether the increments stand out from the rounding of `f64`, or that no longer matters.
    #[inline(always)]
    fn accuracy(&self) -> Accuracy {
        let (mut moved, mut noise) = (0.0, 0.0);
        for row in &self.movements {
            let share = 1.0 / larger(larger(row.scale, row.moved), TINY);
            (moved, noise) = (larger(moved, row.moved * share), larger(noise, row.noise * share));
        }
        if noise <= NEGLIGIBLE * to_f64(&epsilon::<T>()) {
            Accuracy::Final
        } else if moved > CLEAR_OF_NOISE * noise {
            Accuracy::Enough
        } else {
            Accuracy::TooLow
        }
    }

    /// How far the last sweep moved a row, if that was a narrow one.
    pub fn moved(&self, row: usize) -> Option<T> {
        self.is_ahead.then(|| exact(self.movements[row].moved))
    }

    #[inline(always)]
    fn change(&self) -> Change<T> {
        let mut change = Change::none();
        for row in &self.movements {
            change.include(larger(row.moved, row.noise), row.scale, 0.0);
        }
        change.widened()
    }
}

/// How an attempt at a narrow sweep ended.
pub(in crate::solver) enum Outcome<T> {
    Done(Change<T>),
    /// The stages are back where the last wide sweep left them. The next one will find the whole
    /// way from there, so its change since the last narrow one is given here, where known.
    NeedsWide(Option<Change<T>>),
}

impl<T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'_, T, V, WIDTH> {
    /// Moves the stages by what the values have changed, if `f64` is accurate enough for that.
    #[inline(always)]
    pub fn move_narrowly(&mut self, narrow: &mut Narrow<T>, floors: &[T]) -> Outcome<T> {
        part!(V, {
            let Some(tables) = &self.tables.narrow else { return Outcome::NeedsWide(None) };
            let table = &tables[usize::from(self.form.is_second_order())];
            if !narrow.is_ahead {
                narrow.origin.all_mut().clone_from_slice(self.stages);
                for (rounded, wide) in
                    narrow.rounded.iter_mut().zip([&*self.stages, &*self.stages_low])
                {
                    for (rounded, wide) in
                        vectors_mut(rounded.all_mut()).iter_mut().zip(vectors(wide))
                    {
                        *rounded = V::load(wide).narrowed();
                    }
                }
                narrow.displacements[0].clear();
            }
            let mut is_in_range = true;
            for (row, floor) in floors[..self.scales.len()].iter().enumerate() {
                is_in_range = is_in_range && self.find_displacement(narrow, table, row, floor);
            }
            let accuracy = if is_in_range { narrow.accuracy() } else { Accuracy::TooLow };
            if accuracy == Accuracy::TooLow {
                let change = (is_in_range && narrow.is_ahead).then(|| narrow.change());
                if std::mem::take(&mut narrow.is_ahead) {
                    self.stages.clone_from_slice(narrow.origin.all());
                }
                return Outcome::NeedsWide(change);
            }

            narrow.displacements.swap(0, 1);
            narrow.is_ahead = true;
            narrow.has_overshot =
                accuracy == Accuracy::Final && std::mem::take(&mut narrow.will_overshoot);
            // The older displacements are spent, and can hold those of an overshoot.
            let [new, old] = &mut narrow.displacements;
            if narrow.has_overshot {
                old.all_mut()
                    .iter_mut()
                    .zip(new.all())
                    .for_each(|(old, new)| *old = 2.0 * new - *old);
            }
            let displacements = if narrow.has_overshot { old } else { new };
            let shifts = vectors(displacements.all()).iter().zip(vectors(narrow.rounded[1].all()));
            let stages = vectors_mut(self.stages).iter_mut().zip(vectors(narrow.origin.all()));
            for ((stage, origin), (displacement, low)) in stages.zip(shifts) {
                V::load(origin).add(V::widened(from_fn(|i| displacement[i] + low[i]))).store(stage);
            }
            Outcome::Done(narrow.change())
        })
    }

    /// Writes a row's next displacement and its movement, and says whether `f64` has their range.
    #[inline(always)]
    fn find_displacement(
        &mut self,
        narrow: &mut Narrow<T>,
        table: &NarrowTable,
        row: usize,
        floor: &T,
    ) -> bool {
        let (lanes, k) = (self.widths().0, self.times.len());
        let (values, previous) =
            (&self.values[row * lanes..][..lanes], &self.previous[row * lanes..][..lanes]);
        let differences = narrow.differences.all_mut();
        for ((difference, value), previous) in
            vectors_mut(differences).iter_mut().zip(vectors(values)).zip(vectors(previous))
        {
            *difference = V::load(value).sub(V::load(previous)).narrowed();
        }
        if k < lanes {
            differences[k..].fill(0.0);
        }
        let (scale, [last, next]) = (to_f64(&self.scales[row].high), &mut narrow.displacements);
        let (last, next) = (last.row(row), next.row_mut(row));
        table.product(differences, scale, next);

        let (origin, lows) = (narrow.rounded[0].row(row), narrow.rounded[1].row(row));
        let (moved, size) =
            (largest(next, last, |a, b| a - b), largest(origin, next, |a, b| a + b));
        let (difference, low) =
            (largest(differences, differences, |a, _| a), largest(lows, lows, |a, _| a));
        let reach = difference * scale.abs() * table.norm;
        let size =
            larger(size, to_f64(&larger(floor.clone(), self.tables.underflow_scale.clone())));
        narrow.movements[row] =
            Movement { moved, scale: size, noise: (reach + low) * f64::EPSILON };
        let has_digits =
            difference.min(scale.abs()).min(reach) > TINY || values[..k] == previous[..k];
        has_digits && (next[0] + reach + low + size).is_finite()
    }
}

/// The largest magnitude of a combination of two rows.
#[inline(always)]
fn largest(one: &[f64], other: &[f64], combine: impl Fn(f64, f64) -> f64) -> f64 {
    let mut lanes = [0.0; 4];
    for (one, other) in vectors(one).iter().zip(vectors(other)) {
        lanes = from_fn(|i| larger(lanes[i], combine(one[i], other[i]).abs()));
    }
    larger(larger(lanes[0], lanes[2]), larger(lanes[1], lanes[3]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DoubleDouble;

    /// A bias of 10⁻⁴ ε in each step would outgrow the random walk within 10⁸ steps.
    #[test]
    fn a_rounding_error_that_could_add_up_is_left_to_a_wide_sweep() {
        let mut narrow = Narrow::<DoubleDouble>::new(2, 4);
        let unit = to_f64(&epsilon::<DoubleDouble>());
        for (share, is_final) in [(1.0, false), (1e-4, false), (1e-9, true)] {
            // It counts against the size of its own row.
            let small = Movement { moved: 1e-20 * unit, scale: 1e-20, noise: 1e-20 * share * unit };
            narrow.movements = vec![Movement { moved: unit, scale: 1.0, noise: 0.0 }, small];
            assert_eq!(narrow.accuracy() == Accuracy::Final, is_final, "{share}");
        }
    }
}
