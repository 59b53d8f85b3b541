//! The kernels of an ordinary sweep, which works on increments.

use super::equations::Equations;
use crate::linalg::lanes::{Lanes, part, vectors, vectors_mut};
use crate::linalg::{Operand, Table, coupled};
use crate::scalar::RealField;

impl<T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'_, T, V, WIDTH> {
    /// Brings the residual up to date with the new values. Unless `keep`, the old residual has
    /// gone into γ whole.
    #[inline(always)]
    pub fn update_residual(&mut self, keep: bool) {
        part!(V, {
            self.take_differences();
            let paired = Self::paired(self.scales.len());
            for pair in 0..paired / 2 {
                self.project_rows::<2>(2 * pair, keep);
            }
            for row in paired..self.scales.len() {
                self.project_rows::<1>(row, keep);
            }
            self.clear_spare_lane();
        })
    }

    /// Takes the last values of a fixed-point iteration into γ, and leaves the stages behind.
    #[inline(always)]
    pub fn conclude_modally(&mut self) {
        self.update_residual(false);
        let increments = vectors(&self.residual[self.gamma_start()..]);
        for (offset, increment) in vectors_mut(self.offset).iter_mut().zip(increments) {
            V::load(offset).add(V::load(increment)).store(offset);
        }
    }

    /// Replaces the values by the butterfly of their change since the last sweep.
    #[inline(always)]
    fn take_differences(&mut self) {
        let lanes = self.widths().0;
        for (values, previous) in
            self.values.chunks_exact_mut(lanes).zip(self.previous.chunks_exact_mut(lanes))
        {
            for (value, previous) in vectors_mut(values).iter_mut().zip(vectors_mut(previous)) {
                let (new, old) = (V::load(value), V::load(previous));
                new.clone().store(previous);
                new.sub(old).butterfly().store(value);
            }
        }
    }

    /// The middle stage of an odd k has no mirror image, and the system does not write that lane.
    #[inline(always)]
    fn clear_spare_lane(&mut self) {
        let (lanes, k) = (self.widths().0, self.times.len());
        if k % 2 == 1 {
            self.values.chunks_exact_mut(lanes).for_each(|values| values[k].set_zero());
        }
    }

    /// How many of so many rows are taken two at a time.
    #[inline(always)]
    pub fn paired(rows: usize) -> usize {
        if const { V::UNROLL } { rows / 2 * 2 } else { 0 }
    }

    #[inline(always)]
    fn project_rows<const R: usize>(&mut self, first: usize, keep: bool) {
        let ((lanes, terms), start) = (self.widths(), self.gamma_start());
        let residual = vectors_mut(&mut self.residual[start..][first * terms..][..R * terms]);
        self.tables.projection.product::<V, R>(
            (&self.values[first * lanes..][..R * lanes], None),
            terms,
            #[inline(always)]
            |row, place, sum| {
                let residual = &mut residual[row * (terms / 4) + place];
                if keep { sum.add(V::load(residual)) } else { sum.settled() }.store(residual);
            },
        );
    }

    /// Adds the increments to γ and moves the stages to match. Without `increments`, they are the
    /// residual: that is the fixed-point iteration.
    #[inline(always)]
    pub fn advance(&mut self, increments: Option<&[T]>) {
        part!(V, {
            if let Some(increments) = increments {
                self.consume(increments);
            }
            let paired = Self::paired(self.scales.len());
            for pair in 0..paired / 2 {
                self.advance_rows::<2>(2 * pair, increments);
            }
            for row in paired..self.scales.len() {
                self.advance_rows::<1>(row, increments);
            }
        })
    }

    #[inline(always)]
    fn advance_rows<const R: usize>(&mut self, first: usize, increments: Option<&[T]>) {
        let (terms, start) = (self.widths().1, self.gamma_start());
        let residual = std::mem::take(&mut self.residual);
        let all = increments.unwrap_or(residual);
        let increment = &all[start..][first * terms..][..R * terms];
        let offset = vectors_mut(&mut self.offset[first * terms..][..R * terms]);
        for (offset, increment) in offset.iter_mut().zip(vectors(increment)) {
            V::load(offset).add(V::load(increment)).store(offset);
        }
        let is_second_order = increments.is_none() && self.form.is_second_order();
        let (table, rates) = match is_second_order {
            true => (&self.tables.second_integral, increment),
            false => (&self.tables.integral, &all[first * terms..][..R * terms]),
        };
        let scales = self.stage_scales::<R>(first, is_second_order);
        self.move_stages::<R>(table, coupled::<T, V, R>(rates), scales, first);
        self.residual = residual;
    }

    /// From the butterfly of a product to the movement of the stages, for each of `R` rows.
    #[inline(always)]
    pub fn stage_scales<const R: usize>(&self, first: usize, is_second_order: bool) -> [V; 2] {
        if is_second_order {
            let scales = &self.scales[first..][..R];
            [V::splat(&scales[0].high), V::splat(&scales[R - 1].high)]
        } else {
            let scale = V::splat(&self.h).negate_odd();
            [scale.clone(), scale]
        }
    }

    /// Moves `R` rows of stages by a scaled product.
    #[inline(always)]
    pub fn move_stages<const R: usize>(
        &mut self,
        table: &Table<T>,
        operand: Operand<'_, T, V>,
        scales: [V; 2],
        first: usize,
    ) {
        let lanes = self.widths().0;
        let stages = vectors_mut(&mut self.stages[first * lanes..][..R * lanes]);
        let lows = vectors_mut(&mut self.stages_low[first * lanes..][..R * lanes]);
        let least = V::splat(&self.tables.underflow_scale);
        let (mut moved, mut sizes) = ([V::zero(), V::zero()], [least.clone(), least]);
        table.product::<V, R>(
            operand,
            lanes,
            #[inline(always)]
            |row, place, sum| {
                let place = row * (lanes / 4) + place;
                let (movement, old) =
                    (sum.butterfly().mul(scales[row].clone()), V::load(&stages[place]));
                let pending = movement.clone().add(V::load(&lows[place]));
                let new = old.clone().add(pending.clone());
                new.clone().store(&mut stages[place]);
                pending.sub(new.clone().sub(old)).store(&mut lows[place]);
                moved[row] = moved[row].clone().max_abs(movement);
                sizes[row] = sizes[row].clone().max_abs(new);
            },
        );
        for (row, extents) in self.extents[first..][..R].iter_mut().enumerate() {
            moved[row].clone().store_largest(sizes[row].clone(), extents);
        }
    }

    /// Takes Newton-type increments out of the residual.
    #[inline(always)]
    fn consume(&mut self, increments: &[T]) {
        for (residual, increment) in vectors_mut(self.residual).iter_mut().zip(vectors(increments))
        {
            V::load(residual).sub(V::load(increment)).store(residual);
        }
        let (s, terms, start) = (self.tables.method.s(), self.widths().1, self.gamma_start());
        let rows =
            self.residual.chunks_exact_mut(terms).zip(increments[start..].chunks_exact(terms));
        for ((residual, impulse), inverse_mass) in rows.zip(self.form.inverse_masses()) {
            let scale = self.h.clone() * inverse_mass.clone();
            for (j, residual) in residual[..s].iter_mut().enumerate() {
                *residual += scale.clone() * self.tables.basis.x_times(&impulse[..s], j);
            }
        }
    }
}
