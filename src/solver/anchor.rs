//! The kernels of the one sweep in a step that works in extended precision.

use super::equations::Equations;
use crate::linalg::quad::{Quad, butterflies, quads, quads_mut};
use crate::linalg::{Operand, Table, coupled};
use crate::scalar::simd::own_frame;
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

impl<T: RealField, Q: Quad<T>, const WIDTH: usize> Equations<'_, T, Q, WIDTH> {
    /// Folds the correction into the anchor, and computes the stages from that.
    /// `with_defect` includes the residual of the q rows.
    #[inline(always)]
    pub fn anchor_stages(&mut self, with_defect: bool) {
        let (terms, anchor) = (self.widths().1, std::mem::take(&mut self.anchor));
        for (gamma, correction) in quads_mut(anchor).iter_mut().zip(quads_mut(self.correction)) {
            Q::load(gamma).add(Q::load(correction)).store(gamma);
            Q::zero().store(correction);
        }
        let table =
            if self.is_separable() { &self.tables.second_integral } else { &self.tables.integral };
        for (row, gamma) in anchor.chunks_exact(terms).enumerate() {
            own_frame!(self.place_stages(row, table, coupled::<T, Q, 1>(gamma)));
            if with_defect && self.is_separable() {
                self.subtract_defect(row);
            }
        }
        self.anchor = anchor;
    }

    /// Sets a row of stages to the start, its free flight and a scaled product.
    #[inline(always)]
    pub fn place_stages(&mut self, row: usize, table: &Table<T>, operand: Operand<'_, T, Q>) {
        let lanes = self.widths().0;
        let (nodes, nodes_low) = quads(&self.tables.nodes.all()[..2 * lanes]).split_at(lanes / 4);
        let mut scale = splat::<T, Q>(&self.scales[row]);
        let flight = match self.inverse_masses.get(row) {
            Some(inverse_mass) => {
                let velocity =
                    self.from.component(self.scales.len() + row).times(inverse_mass.clone());
                Some(splat::<T, Q>(&velocity.times(self.h.clone())))
            }
            None => {
                scale[0] = scale[0].clone().negate_odd();
                None
            }
        };
        let highs = &mut self.stages[row * lanes..][..lanes];
        let lows = &mut self.stages_low[row * lanes..][..lanes];
        table.accurate_product::<Q>(operand, highs, lows);

        let start = splat::<T, Q>(&self.from.component(row));
        let (highs, lows) = (quads_mut(highs), quads_mut(lows));
        for place in 0..lanes / 4 {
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
    }

    #[inline(always)]
    fn subtract_defect(&mut self, row: usize) {
        let ((lanes, terms), scale) = (self.widths(), Q::splat(&self.h).negate_odd());
        let highs = quads_mut(&mut self.stages[row * lanes..][..lanes]);
        let lows = quads_mut(&mut self.stages_low[row * lanes..][..lanes]);
        self.tables.integral.product::<Q, 1>(
            coupled::<T, Q, 1>(&self.residual[row * terms..][..terms]),
            lanes,
            #[inline(always)]
            |_, place, sum| {
                let pending = Q::load(&lows[place]).sub(sum.butterfly().mul(scale.clone()));
                let [high, low] = Q::load(&highs[place]).two_sum(pending);
                high.store(&mut highs[place]);
                low.store(&mut lows[place]);
            },
        );
    }

    /// Computes the residual afresh from the values and the anchor.
    #[inline(always)]
    pub fn anchor_residual(&mut self) {
        let ((lanes, terms), start) = (self.widths(), self.gamma_start());
        self.previous.clone_from_slice(self.values);
        let (input, rest) = self.lanes.split_at_mut(lanes);
        let low = &mut rest[..terms];
        let rows =
            self.residual[start..].chunks_exact_mut(terms).zip(self.anchor.chunks_exact(terms));
        for ((residual, gamma), values) in rows.zip(self.values.chunks_exact(lanes)) {
            butterflies::<T, Q>(values, input);
            self.tables.projection.accurate_product::<Q>((input, None), residual, low);
            for ((residual, low), gamma) in
                quads_mut(residual).iter_mut().zip(quads(low)).zip(quads(gamma))
            {
                Q::load(residual).sub(Q::load(gamma)).add(Q::load(low)).store(residual);
            }
        }
    }
}
