//! The fixed-point iteration without γ: one product takes the values straight to the stages.
//!
//! For k near s that is little more than half the work of going through γ. Only γ₀ and γ₁ are
//! kept up to date, since the product and the end of the step need them.

use super::Polynomial;
use super::convergence::Change;
use super::equations::Equations;
use crate::linalg::quad::{Quad, butterflies, quads, quads_mut};
use crate::method::NodalTables;
use crate::scalar::RealField;

impl<T: RealField, Q: Quad<T>, const WIDTH: usize> Equations<'_, T, Q, WIDTH> {
    /// Moves the stages by what the values have changed.
    #[inline(always)]
    pub fn relay(&mut self, nodal: &NodalTables<T>) -> Change<T> {
        self.take_differences();
        let (mut change, paired) = (Change::none(), self.paired_rows());
        for pair in 0..paired / 2 {
            self.relay_rows::<2>(nodal, 2 * pair, &mut change);
        }
        for row in paired..self.scales.len() {
            self.relay_rows::<1>(nodal, row, &mut change);
        }
        self.clear_spare_lane();
        change
    }

    #[inline(always)]
    fn relay_rows<const R: usize>(
        &mut self,
        nodal: &NodalTables<T>,
        first: usize,
        change: &mut Change<T>,
    ) {
        let ((lanes, terms), values) = (self.widths(), std::mem::take(&mut self.values));
        let differences = &values[first * lanes..][..R * lanes];
        let mut leading = [Q::zero(), Q::zero()];
        let correction = quads_mut(&mut self.correction[first * terms..][..R * terms]);
        nodal.leading.product::<Q, R>(
            (differences, None),
            4,
            #[inline(always)]
            |row, _, sum| {
                leading[row] = sum.settled();
                let correction = &mut correction[row * (terms / 4)];
                Q::load(correction).add(leading[row].clone()).store(correction);
            },
        );
        let table = nodal.stages(self.is_separable());
        let scales = self.stage_scales::<R>(first, self.is_separable());
        self.move_stages::<R>(table, (differences, Some(leading)), scales, first, change);
        self.values = values;
    }

    /// The same, from the values themselves and in extended precision.
    #[inline(always)]
    pub fn relay_accurately(&mut self, nodal: &NodalTables<T>) -> Change<T> {
        let ((lanes, terms), scratch) = (self.widths(), std::mem::take(&mut self.lanes));
        let (input, old) = scratch[..2 * lanes].split_at_mut(lanes);
        let mut change = Change::none();
        for row in 0..self.scales.len() {
            let values = &self.values[row * lanes..][..lanes];
            self.previous[row * lanes..][..lanes].clone_from_slice(values);
            butterflies::<T, Q>(values, input);
            let [high, low] = [&mut *self.anchor, &mut *self.correction].map(
                #[inline(always)]
                |part| &mut part[row * terms..][..4],
            );
            nodal.leading.accurate_product::<Q>((input, None), high, low);
            let leading = [Q::load(&quads(high)[0]), Q::load(&quads(low)[0])];

            old.clone_from_slice(&self.stages[row * lanes..][..lanes]);
            self.place_stages(row, nodal.stages(self.is_separable()), (input, Some(leading)));
            let (mut moved, mut size) = (Q::zero(), Q::splat(&self.tables.underflow_scale));
            for (new, old) in quads(&self.stages[row * lanes..][..lanes]).iter().zip(quads(old)) {
                moved = moved.max_abs(Q::load(new).sub(Q::load(old)));
                size = size.max_abs(Q::load(new));
            }
            change.include(moved.largest(), size.largest());
        }
        self.lanes = scratch;
        change
    }

    /// Computes γ from the last values.
    #[inline(always)]
    pub fn project_values(&mut self, polynomial: &mut Polynomial<T>) {
        let (lanes, terms) = self.widths();
        let input = &mut self.lanes[..lanes];
        let rows = polynomial.gamma.all_mut().chunks_exact_mut(terms);
        for (gamma, values) in rows.zip(self.previous.chunks_exact(lanes)) {
            butterflies::<T, Q>(values, input);
            self.tables.projection.product::<Q, 1>(
                (input, None),
                terms,
                #[inline(always)]
                |_, place, sum| sum.settled().store(&mut quads_mut(gamma)[place]),
            );
        }
    }
}
