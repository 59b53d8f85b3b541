//! The fixed-point iteration without γ: one product takes the values straight to the stages.
//!
//! For k near s that is little more than half the work of going through γ. Only γ₀ and γ₁ are
//! kept up to date, since the product and the end of the step need them.

use super::equations::Equations;
use crate::linalg::lanes::{Lanes, butterflies, vectors, vectors_mut};
use crate::method::NodalTables;
use crate::scalar::RealField;
use crate::solver::Polynomial;
use crate::solver::convergence::Change;

impl<T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'_, T, V, WIDTH> {
    /// Moves the stages by what the values have changed.
    #[inline(always)]
    pub fn move_nodally(&mut self, nodal: &NodalTables<T>) -> Change<T> {
        self.take_differences();
        let (mut change, paired) = (Change::none(), self.paired_rows());
        for pair in 0..paired / 2 {
            self.move_rows_nodally::<2>(nodal, 2 * pair, &mut change);
        }
        for row in paired..self.scales.len() {
            self.move_rows_nodally::<1>(nodal, row, &mut change);
        }
        self.clear_spare_lane();
        change
    }

    #[inline(always)]
    fn move_rows_nodally<const R: usize>(
        &mut self,
        nodal: &NodalTables<T>,
        first: usize,
        change: &mut Change<T>,
    ) {
        let leading = self.move_leading::<R>(nodal, first);
        let (lanes, values) = (self.widths().0, std::mem::take(&mut self.values));
        let differences = &values[first * lanes..][..R * lanes];
        let table = nodal.stages(self.form.is_second_order());
        let scales = self.stage_scales::<R>(first, self.form.is_second_order());
        self.move_stages::<R>(table, (differences, Some(leading)), scales, first, change);
        self.values = values;
    }

    /// Adds to γ₀ and γ₁ of `R` rows what the differences of the values give, and returns that.
    #[inline(always)]
    fn move_leading<const R: usize>(&mut self, nodal: &NodalTables<T>, first: usize) -> [V; 2] {
        let ((lanes, terms), mut leading) = (self.widths(), [V::zero(), V::zero()]);
        let offset = vectors_mut(&mut self.offset[first * terms..][..R * terms]);
        nodal.leading.product::<V, R>(
            (&self.values[first * lanes..][..R * lanes], None),
            4,
            #[inline(always)]
            |row, _, sum| {
                leading[row] = sum.settled();
                let offset = &mut offset[row * (terms / 4)];
                V::load(offset).add(leading[row].clone()).store(offset);
            },
        );
        leading
    }

    /// Takes in the last values, where the stages are no longer needed.
    #[inline(always)]
    pub fn conclude_nodally(&mut self, nodal: &NodalTables<T>) {
        self.take_differences();
        for row in 0..self.scales.len() {
            self.move_leading::<1>(nodal, row);
        }
        self.clear_spare_lane();
    }

    /// Moves the stages from the values themselves and in extended precision.
    ///
    /// Rounded stages can settle on either of two neighbouring numbers, and keep the one on the
    /// side that they came from. That side follows the motion, so the energy drifts. With
    /// `overshoots`, the stages go as far past their goal as they were short of it, and come back
    /// from the other side. Their low parts hold the way back.
    #[inline(always)]
    pub fn recompute_nodally(&mut self, nodal: &NodalTables<T>, overshoots: bool) -> Change<T> {
        let ((lanes, terms), scratch) = (self.widths(), std::mem::take(&mut self.spare));
        let (input, old) = scratch[..2 * lanes].split_at_mut(lanes);
        let mut change = Change::none();
        for row in 0..self.scales.len() {
            let values = &self.values[row * lanes..][..lanes];
            self.previous[row * lanes..][..lanes].clone_from_slice(values);
            butterflies::<T, V>(values, input);
            let [high, low] = [&mut *self.base, &mut *self.offset].map(
                #[inline(always)]
                |part| &mut part[row * terms..][..4],
            );
            nodal.leading.accurate_product::<V>((input, None), high, low);
            let leading = [V::load(&vectors(high)[0]), V::load(&vectors(low)[0])];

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
            change.include(moved.largest(), size.largest());
        }
        self.spare = scratch;
        change
    }

    /// Computes γ from the last values.
    #[inline(always)]
    pub fn project_values(&mut self, polynomial: &mut Polynomial<T>) {
        let (lanes, terms) = self.widths();
        let input = &mut self.spare[..lanes];
        let rows = polynomial.gamma.all_mut().chunks_exact_mut(terms);
        for (gamma, values) in rows.zip(self.previous.chunks_exact(lanes)) {
            butterflies::<T, V>(values, input);
            self.tables.projection.product::<V, 1>(
                (input, None),
                terms,
                #[inline(always)]
                |_, place, sum| sum.settled().store(&mut vectors_mut(gamma)[place]),
            );
        }
    }
}
