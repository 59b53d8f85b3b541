//! The kernels of an ordinary sweep, which works on increments.

use super::convergence::Change;
use super::equations::Equations;
use crate::linalg::quad::{Quad, quads, quads_mut};
use crate::scalar::RealField;

impl<T: RealField, Q: Quad<T>, const WIDTH: usize> Equations<'_, T, Q, WIDTH> {
    /// Brings the residual up to date with the new values. Unless `keep`, the old residual has
    /// gone into γ whole.
    #[inline(always)]
    pub fn project(&mut self, keep: bool) {
        let (lanes, k) = (self.widths().0, self.times.len());
        for (values, previous) in
            self.values.chunks_exact_mut(lanes).zip(self.previous.chunks_exact_mut(lanes))
        {
            for (value, previous) in quads_mut(values).iter_mut().zip(quads_mut(previous)) {
                let (new, old) = (Q::load(value), Q::load(previous));
                new.clone().store(previous);
                new.sub(old).butterfly().store(value);
            }
        }
        let paired = self.paired_rows();
        for pair in 0..paired / 2 {
            self.project_rows::<2>(2 * pair, keep);
        }
        for row in paired..self.scales.len() {
            self.project_rows::<1>(row, keep);
        }
        if k % 2 == 1 {
            // The middle stage has no mirror image, and the system does not write that lane.
            self.values.chunks_exact_mut(lanes).for_each(|values| values[k].set_zero());
        }
    }

    /// The rows that are taken two at a time.
    #[inline(always)]
    fn paired_rows(&self) -> usize {
        if const { Q::UNROLL } { self.scales.len() / 2 * 2 } else { 0 }
    }

    #[inline(always)]
    fn project_rows<const R: usize>(&mut self, first: usize, keep: bool) {
        let ((lanes, terms), start) = (self.widths(), self.gamma_start());
        let residual = quads_mut(&mut self.residual[start..][first * terms..][..R * terms]);
        self.tables.projection.product::<Q, false, R>(
            &self.values[first * lanes..][..R * lanes],
            terms,
            #[inline(always)]
            |row, place, sum| {
                let residual = &mut residual[row * (terms / 4) + place];
                if keep { sum.add(Q::load(residual)) } else { sum.settled() }.store(residual);
            },
        );
    }

    /// Adds the increments to γ and moves the stages to match. Without `increments`, they are the
    /// residual: that is the fixed-point iteration.
    #[inline(always)]
    pub fn advance(&mut self, increments: Option<&[T]>) -> Change<T> {
        let mut change = Change::none();
        let paired = self.paired_rows();
        for pair in 0..paired / 2 {
            self.advance_rows::<2>(2 * pair, increments, &mut change);
        }
        for row in paired..self.scales.len() {
            self.advance_rows::<1>(row, increments, &mut change);
        }
        change
    }

    #[inline(always)]
    fn advance_rows<const R: usize>(
        &mut self,
        first: usize,
        increments: Option<&[T]>,
        change: &mut Change<T>,
    ) {
        let ((lanes, terms), start) = (self.widths(), self.gamma_start());
        let increment = &increments.unwrap_or(self.residual)[start..][first * terms..][..R * terms];
        let correction = quads_mut(&mut self.correction[first * terms..][..R * terms]);
        for (correction, increment) in correction.iter_mut().zip(quads(increment)) {
            Q::load(correction).add(Q::load(increment)).store(correction);
        }

        let (table, rates, scales) = if increments.is_none() && start > 0 {
            let scales = &self.scales[first..][..R];
            (
                &self.tables.second_integral,
                increment,
                [Q::splat(&scales[0].high), Q::splat(&scales[R - 1].high)],
            )
        } else {
            let rates = increments.map_or(increment, |all| &all[first * terms..][..R * terms]);
            let scale = Q::splat(&self.h).negate_odd();
            (&self.tables.integral, rates, [scale.clone(), scale])
        };
        let stages = quads_mut(&mut self.stages[first * lanes..][..R * lanes]);
        let lows = quads_mut(&mut self.stages_low[first * lanes..][..R * lanes]);
        let least = Q::splat(&self.tables.underflow_scale);
        let (mut moved, mut sizes) = ([Q::zero(), Q::zero()], [least.clone(), least]);
        table.product::<Q, true, R>(
            rates,
            lanes,
            #[inline(always)]
            |row, place, sum| {
                let place = row * (lanes / 4) + place;
                let (movement, old) =
                    (sum.butterfly().mul(scales[row].clone()), Q::load(&stages[place]));
                let pending = movement.clone().add(Q::load(&lows[place]));
                let new = old.clone().add(pending.clone());
                new.clone().store(&mut stages[place]);
                pending.sub(new.clone().sub(old)).store(&mut lows[place]);
                moved[row] = moved[row].clone().max_abs(movement);
                sizes[row] = sizes[row].clone().max_abs(new);
            },
        );
        for row in 0..R {
            change.include(moved[row].clone().largest(), sizes[row].clone().largest());
        }
    }

    /// Takes Newton-type increments out of the residual.
    #[inline(always)]
    pub fn consume(&mut self, increments: &[T]) {
        for (residual, increment) in quads_mut(self.residual).iter_mut().zip(quads(increments)) {
            Q::load(residual).sub(Q::load(increment)).store(residual);
        }
        let (s, terms, start) = (self.tables.method.s(), self.widths().1, self.gamma_start());
        let rows =
            self.residual.chunks_exact_mut(terms).zip(increments[start..].chunks_exact(terms));
        for ((residual, impulse), inverse_mass) in rows.zip(self.inverse_masses) {
            let scale = self.h.clone() * inverse_mass.clone();
            for (j, residual) in residual[..s].iter_mut().enumerate() {
                *residual += scale.clone() * self.tables.basis.x_times(&impulse[..s], j);
            }
        }
    }
}
