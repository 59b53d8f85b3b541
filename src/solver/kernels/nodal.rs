//! The fixed-point iteration without γ: one product takes the values straight to the stages.
//!
//! For k near s that is little more than half the work of going through γ. Only γ₀ and γ₁ are
//! kept up to date, since the product and the end of the step need them.

use std::ops::Range;

use super::equations::Equations;
use crate::linalg::lanes::{Lanes, butterflies, part, vectors, vectors_mut};
use crate::method::NodalTables;
use crate::scalar::RealField;
use crate::solver::Polynomial;

impl<T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'_, T, V, WIDTH> {
    /// Moves some rows of stages by what their values have changed.
    #[inline(always)]
    pub fn move_nodally(&mut self, nodal: &NodalTables<T>, rows: Range<usize>) {
        part!(V, {
            let paired = Self::paired(rows.len());
            for pair in 0..paired / 2 {
                self.move_rows_nodally::<2>(nodal, rows.start + 2 * pair);
            }
            for row in rows.start + paired..rows.end {
                self.move_rows_nodally::<1>(nodal, row);
            }
        })
    }

    #[inline(always)]
    fn move_rows_nodally<const R: usize>(&mut self, nodal: &NodalTables<T>, first: usize) {
        let leading = self.take_in::<R>(nodal, first);
        let (lanes, spare) = (self.widths().0, std::mem::take(&mut self.spare));
        let table = nodal.stages(self.form.is_second_order());
        let scales = self.stage_scales::<R>(first, self.form.is_second_order());
        self.move_stages::<R>(table, (&spare[..R * lanes], Some(leading)), scales, first);
        self.spare = spare;
    }

    /// Writes the butterfly of the change of `R` rows of values to the spare rows. Adds what that
    /// gives to their γ₀ and γ₁, and returns it.
    #[inline(always)]
    fn take_in<const R: usize>(&mut self, nodal: &NodalTables<T>, first: usize) -> [V; 2] {
        let ((lanes, terms), mut leading) = (self.widths(), [V::zero(), V::zero()]);
        let weights = vectors(&nodal.leading_weights.all()[..lanes]);
        let values = vectors(&self.values[first * lanes..][..R * lanes]);
        let previous = vectors(&self.previous[first * lanes..][..R * lanes]);
        let differences = vectors_mut(&mut self.spare[..R * lanes]);
        let offsets = vectors_mut(&mut self.offset[first * terms..][..R * terms]);
        for (row, leading) in leading[..R].iter_mut().enumerate() {
            let mut sum = V::zero();
            for (place, weights) in (row * (lanes / 4)..).zip(weights) {
                let difference = V::load(&values[place]).sub(V::load(&previous[place])).butterfly();
                sum.add_product(weights, &difference);
                difference.store(&mut differences[place]);
            }
            *leading = sum.clone().add(sum.swap_pairs());
            let offset = &mut offsets[row * (terms / 4)];
            V::load(offset).add(leading.clone()).store(offset);
        }
        leading
    }

    /// Ends a sweep over all rows: the values become the previous ones.
    #[inline(always)]
    pub fn turn_values(&mut self) {
        std::mem::swap(&mut self.values, &mut self.previous);
        *self.has_turned ^= true;
    }

    /// Takes in the last values, where the stages are no longer needed.
    #[inline(always)]
    pub fn conclude_nodally(&mut self, nodal: &NodalTables<T>) {
        part!(V, {
            for row in 0..self.scales.len() {
                self.take_in::<1>(nodal, row);
            }
            self.turn_values();
        })
    }

    /// Moves the stages from the values themselves and in extended precision.
    ///
    /// Rounded stages can settle on either of two neighbouring numbers, and keep the one on the
    /// side that they came from. That side follows the motion, so the energy drifts. With
    /// `overshoots`, the stages go as far past their goal as they were short of it, and come back
    /// from the other side. Their low parts hold the way back.
    #[inline(always)]
    pub fn recompute_nodally(
        &mut self,
        nodal: &NodalTables<T>,
        rows: Range<usize>,
        overshoots: bool,
    ) {
        part!(V, {
            let (lanes, scratch) = (self.widths().0, std::mem::take(&mut self.spare));
            let (input, old) = scratch[..2 * lanes].split_at_mut(lanes);
            for row in rows {
                let leading = self.find_leading_terms(row, input);
                old.clone_from_slice(&self.stages[row * lanes..][..lanes]);
                self.place_stages(
                    row,
                    nodal.stages(self.form.is_second_order()),
                    (input, Some(leading)),
                );
                let (mut moved, mut size) = (V::zero(), V::splat(&self.tables.underflow_scale));
                let stages = vectors_mut(&mut self.stages[row * lanes..][..lanes]);
                let lows = vectors_mut(&mut self.stages_low[row * lanes..][..lanes]);
                for ((stage, low), old) in stages.iter_mut().zip(lows).zip(vectors(old)) {
                    let new = V::load(stage);
                    let movement = new.clone().sub(V::load(old));
                    if overshoots {
                        let beyond = new.clone().add(movement.clone());
                        beyond.clone().store(stage);
                        V::load(low).sub(beyond.sub(new.clone())).store(low);
                    }
                    (moved, size) = (moved.max_abs(movement), size.max_abs(new));
                }
                moved.store_largest(size, &mut self.extents[row]);
            }
            self.spare = scratch;
        })
    }

    /// Sets γ₀ and γ₁ of a row from its values in extended precision, and returns them. It leaves
    /// the butterfly of the values in `input`.
    #[inline(always)]
    fn find_leading_terms(&mut self, row: usize, input: &mut [T]) -> [V; 2] {
        let (lanes, terms) = self.widths();
        butterflies::<T, V>(&self.values[row * lanes..][..lanes], input);
        let [high, low] = [&mut *self.base, &mut *self.offset].map(
            #[inline(always)]
            |part| &mut part[row * terms..][..4],
        );
        self.tables.leading.accurate_product::<V>((input, None), high, low);
        [V::load(&vectors(high)[0]), V::load(&vectors(low)[0])]
    }

    /// Sets all that the end of the step needs of a row's values.
    #[inline(always)]
    pub fn take_leading_terms(&mut self, row: usize) {
        let scratch = std::mem::take(&mut self.spare);
        self.find_leading_terms(row, &mut scratch[..self.widths().0]);
        self.spare = scratch;
    }

    /// Computes γ from the last values.
    #[inline(always)]
    pub fn project_values(&mut self, polynomial: &mut Polynomial<T>) {
        part!(V, {
            let (lanes, terms) = self.widths();
            let input = &mut self.spare[..lanes];
            for (row, gamma) in polynomial.gamma.all_mut().chunks_exact_mut(terms).enumerate() {
                butterflies::<T, V>(&self.previous[row * lanes..][..lanes], input);
                self.tables.projection.product::<V, 1>(
                    (input, None),
                    terms,
                    #[inline(always)]
                    |_, place, sum| sum.settled().store(&mut vectors_mut(gamma)[place]),
                );
            }
        })
    }
}
