//! The kernels of a sweep. `WIDTH` is the length of every row if that is known when compiling,
//! and otherwise 0.

use super::Polynomial;
use super::convergence::Change;
use super::equations::{Equations, Point};
use crate::linalg::Rows;
use crate::linalg::quad::{Quad, quads, quads_mut};
use crate::scalar::{Compensated, RealField};

#[inline(always)]
fn splat<T: RealField, Q: Quad<T>>(value: &Compensated<T>) -> [Q; 2] {
    [Q::splat(&value.high), Q::splat(&value.low)]
}

/// `sum + a * b`, each a value and its correction.
#[inline(always)]
fn add_product<T: RealField, Q: Quad<T>>(sum: [Q; 2], a: [Q; 2], b: [Q; 2]) -> [Q; 2] {
    let ([sum, sum_low], [a, a_low], [b, b_low]) = (sum, a, b);
    let [product, product_error] = a.clone().two_product(b.clone());
    let [sum, sum_error] = sum.two_sum(product);
    [sum, a.mul_add(b_low, a_low.mul_add(b, product_error)).add(sum_low.add(sum_error))]
}

impl<T: RealField> Equations<T> {
    /// Takes γ from `polynomial`, on which this step begins at the fraction `offset`. The stages
    /// are left to [`anchor`](Self::anchor).
    #[inline(always)]
    pub fn guess_from<Q: Quad<T>>(&mut self, polynomial: &Polynomial<T>, offset: &T) {
        self.guess_values(polynomial, offset);
        self.project::<Q, 0>(false);
        let first = self.coordinates * self.residual.width();
        self.correction.all_mut().clone_from_slice(&self.residual.all()[first..]);
    }

    /// Brings the residual up to date with the new values. Unless `keep`, the old residual has
    /// gone into γ whole.
    #[inline(always)]
    pub fn project<Q: Quad<T>, const WIDTH: usize>(&mut self, keep: bool) {
        for index in 0..self.size {
            let values = quads_mut(self.values.rows_mut::<WIDTH>(index, 1));
            for (value, previous) in
                values.iter_mut().zip(quads_mut(self.previous.rows_mut::<WIDTH>(index, 1)))
            {
                let (new, old) = (Q::load(value), Q::load(previous));
                new.clone().store(previous);
                new.sub(old).butterfly().store(value);
            }
        }
        let mut index = 0;
        while const { Q::UNROLL } && index + 2 <= self.size {
            self.project_rows::<Q, WIDTH, 2>(index, keep);
            index += 2;
        }
        for index in index..self.size {
            self.project_rows::<Q, WIDTH, 1>(index, keep);
        }
        let k = self.times.len();
        if k % 2 == 1 {
            // The middle stage has no mirror image, and the system does not write that lane.
            (0..self.size).for_each(|index| self.values.row_mut(index)[k].set_zero());
        }
    }

    #[inline(always)]
    fn project_rows<Q: Quad<T>, const WIDTH: usize, const R: usize>(
        &mut self,
        index: usize,
        keep: bool,
    ) {
        let residual = quads_mut(self.residual.rows_mut::<WIDTH>(self.coordinates + index, R));
        let length = residual.len() / R;
        self.tables.projection.product::<Q, false, R>(
            self.values.rows::<WIDTH>(index, R),
            4 * length,
            #[inline(always)]
            |row, place, sum| {
                let residual = &mut residual[row * length + place];
                if keep { sum.add(Q::load(residual)) } else { sum.settled() }.store(residual);
            },
        );
    }

    /// Computes the residual afresh in extended precision. `correction` must be zero.
    #[inline(always)]
    pub fn project_accurately<Q: Quad<T>, const WIDTH: usize>(&mut self) {
        let width = if WIDTH == 0 { self.lanes.width() } else { WIDTH };
        let (input, rest) = self.lanes.all_mut().split_at_mut(width);
        for index in 0..self.size {
            let values = quads(self.values.rows::<WIDTH>(index, 1));
            for (input, value) in quads_mut(input).iter_mut().zip(values) {
                Q::load(value).butterfly().store(input);
            }
            let residual = self.residual.rows_mut::<WIDTH>(self.coordinates + index, 1);
            let low = &mut rest[..residual.len()];
            self.tables.projection.accurate_product::<Q, false>(input, residual, low);
            let gamma = quads(self.anchor.rows::<WIDTH>(index, 1));
            for ((residual, low), gamma) in
                quads_mut(residual).iter_mut().zip(quads(low)).zip(gamma)
            {
                Q::load(residual).sub(Q::load(gamma)).add(Q::load(low)).store(residual);
            }
        }
        std::mem::swap(&mut self.values, &mut self.previous);
    }

    /// Adds the increments to γ and moves the stages to match. Without `increments`, they are the
    /// residual: that is the fixed-point iteration.
    #[inline(always)]
    pub fn advance<Q: Quad<T>, const WIDTH: usize>(
        &mut self,
        increments: Option<&Rows<T>>,
    ) -> Change<T> {
        let mut change = Change::none();
        let mut index = 0;
        while const { Q::UNROLL } && index + 2 <= self.size {
            self.advance_rows::<Q, WIDTH, 2>(index, increments, &mut change);
            index += 2;
        }
        for index in index..self.size {
            self.advance_rows::<Q, WIDTH, 1>(index, increments, &mut change);
        }
        change
    }

    #[inline(always)]
    fn advance_rows<Q: Quad<T>, const WIDTH: usize, const R: usize>(
        &mut self,
        index: usize,
        increments: Option<&Rows<T>>,
        change: &mut Change<T>,
    ) {
        let second_order = self.coordinates > 0 && increments.is_none();
        let increments = increments.unwrap_or(&self.residual);
        let increment = increments.rows::<WIDTH>(self.coordinates + index, R);
        let correction = quads_mut(self.correction.rows_mut::<WIDTH>(index, R));
        for (correction, increment) in correction.iter_mut().zip(quads(increment)) {
            Q::load(correction).add(Q::load(increment)).store(correction);
        }

        let (table, rates, scales) = if second_order {
            let scales =
                [Q::splat(&self.scales[index].high), Q::splat(&self.scales[index + R - 1].high)];
            (&self.tables.second_integral, increment, scales)
        } else {
            let scale = Q::splat(&self.h).negate_odd();
            (&self.tables.integral, increments.rows::<WIDTH>(index, R), [scale.clone(), scale])
        };
        let stages = quads_mut(self.stages.rows_mut::<WIDTH>(index, R));
        let lows = quads_mut(self.stages_low.rows_mut::<WIDTH>(index, R));
        let length = stages.len() / R;
        let (mut moved, mut sizes) = ([Q::zero(), Q::zero()], [Q::zero(), Q::zero()]);
        table.product::<Q, true, R>(
            rates,
            4 * length,
            #[inline(always)]
            |row, place, sum| {
                let (stage, low) =
                    (&mut stages[row * length + place], &mut lows[row * length + place]);
                let (movement, old) = (sum.butterfly().mul(scales[row].clone()), Q::load(stage));
                let pending = movement.clone().add(Q::load(low));
                let new = old.clone().add(pending.clone());
                new.clone().store(stage);
                pending.sub(new.clone().sub(old)).store(low);
                moved[row] = moved[row].clone().max_abs(movement);
                sizes[row] = sizes[row].clone().max_abs(new);
            },
        );
        for row in 0..R {
            change.include(moved[row].clone().largest(), sizes[row].clone().largest());
        }
    }

    /// Folds the correction into the anchor, and computes the stages from that in extended
    /// precision. `with_defect` includes the residual of the q rows.
    #[inline(always)]
    pub fn anchor<Q: Quad<T>, const WIDTH: usize>(
        &mut self,
        from: &Point<T>,
        inverse_masses: &[T],
        with_defect: bool,
    ) {
        let nodes = quads(self.tables.nodes.rows::<WIDTH>(0, 1));
        let nodes_low = quads(self.tables.nodes.rows::<WIDTH>(1, 1));
        for index in 0..self.size {
            let gamma = self.anchor.rows_mut::<WIDTH>(index, 1);
            let correction = quads_mut(self.correction.rows_mut::<WIDTH>(index, 1));
            for (gamma, correction) in quads_mut(gamma).iter_mut().zip(correction) {
                Q::load(gamma).add(Q::load(correction)).store(gamma);
                Q::zero().store(correction);
            }

            let highs = self.stages.rows_mut::<WIDTH>(index, 1);
            let lows = self.stages_low.rows_mut::<WIDTH>(index, 1);
            let mut scale = splat::<T, Q>(&self.scales[index]);
            let mut flight = None;
            if let Some(inverse_mass) = inverse_masses.get(index) {
                let velocity = from.component(self.size + index).times(inverse_mass.clone());
                flight = Some(splat::<T, Q>(&velocity.times(self.h.clone())));
                self.tables.second_integral.accurate_product::<Q, true>(gamma, highs, lows);
            } else {
                scale[0] = scale[0].clone().negate_odd();
                self.tables.integral.accurate_product::<Q, true>(gamma, highs, lows);
            }

            let start = splat::<T, Q>(&from.component(index));
            let (highs, lows) = (quads_mut(highs), quads_mut(lows));
            for place in 0..highs.len() {
                let mut stage = start.clone();
                if let Some(flight) = &flight {
                    let node = [Q::load(&nodes[place]), Q::load(&nodes_low[place])];
                    stage = add_product(stage, node, flight.clone());
                }
                let halves = Q::load(&highs[place]);
                let [integral, error] = halves.clone().swap().two_sum(halves.negate_odd());
                let error = error.add(Q::load(&lows[place]).butterfly());
                let [high, low] = add_product(stage, [integral, error], scale.clone());
                let rounded = high.clone().add(low.clone());
                rounded.clone().store(&mut highs[place]);
                low.sub(rounded.sub(high)).store(&mut lows[place]);
            }

            if with_defect && flight.is_some() {
                let scale = Q::splat(&self.h).negate_odd();
                self.tables.integral.product::<Q, true, 1>(
                    self.residual.row(index),
                    4 * highs.len(),
                    #[inline(always)]
                    |_, place, sum| {
                        let defect = sum.butterfly().mul(scale.clone());
                        let pending = Q::load(&lows[place]).sub(defect);
                        let [high, low] = Q::load(&highs[place]).two_sum(pending);
                        high.store(&mut highs[place]);
                        low.store(&mut lows[place]);
                    },
                );
            }
        }
    }

    /// Takes Newton-type increments out of the residual.
    #[inline(always)]
    pub fn consume(&mut self, increments: &Rows<T>, inverse_masses: &[T]) {
        for (residual, increment) in self.residual.all_mut().iter_mut().zip(increments.all()) {
            *residual -= increment.clone();
        }
        let s = self.tables.method.s();
        for (index, inverse_mass) in inverse_masses.iter().enumerate() {
            let (scale, impulse) =
                (self.h.clone() * inverse_mass.clone(), increments.row(self.size + index));
            for (j, residual) in self.residual.row_mut(index)[..s].iter_mut().enumerate() {
                *residual += scale.clone() * self.tables.basis.x_times(&impulse[..s], j);
            }
        }
    }
}
