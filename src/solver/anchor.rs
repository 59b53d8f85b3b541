//! The kernels of the one sweep in a step that works in extended precision.

use super::equations::Equations;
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

impl<T: RealField, Q: Quad<T>, const WIDTH: usize> Equations<'_, T, Q, WIDTH> {
    /// Folds the correction into the anchor, and computes the stages from that.
    /// `with_defect` includes the residual of the q rows.
    #[inline(always)]
    pub fn anchor_stages(&mut self, with_defect: bool) {
        let (lanes, terms) = self.widths();
        let (nodes, nodes_low) = quads(&self.tables.nodes.all()[..2 * lanes]).split_at(lanes / 4);
        for (gamma, correction) in quads_mut(self.anchor).iter_mut().zip(quads_mut(self.correction))
        {
            Q::load(gamma).add(Q::load(correction)).store(gamma);
            Q::zero().store(correction);
        }
        let rows = self.stages.chunks_exact_mut(lanes).zip(self.stages_low.chunks_exact_mut(lanes));
        for (row, ((highs, lows), gamma)) in rows.zip(self.anchor.chunks_exact(terms)).enumerate() {
            let mut scale = splat::<T, Q>(&self.scales[row]);
            let (table, flight) = match self.inverse_masses.get(row) {
                Some(inverse_mass) => {
                    let velocity =
                        self.from.component(self.scales.len() + row).times(inverse_mass.clone());
                    (
                        &self.tables.second_integral,
                        Some(splat::<T, Q>(&velocity.times(self.h.clone()))),
                    )
                }
                None => {
                    scale[0] = scale[0].clone().negate_odd();
                    (&self.tables.integral, None)
                }
            };
            table.accurate_product::<Q, true>(gamma, highs, lows);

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

            if with_defect && flight.is_some() {
                let scale = Q::splat(&self.h).negate_odd();
                self.tables.integral.product::<Q, true, 1>(
                    &self.residual[row * terms..][..terms],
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
        }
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
            for (input, value) in quads_mut(input).iter_mut().zip(quads(values)) {
                Q::load(value).butterfly().store(input);
            }
            self.tables.projection.accurate_product::<Q, false>(input, residual, low);
            for ((residual, low), gamma) in
                quads_mut(residual).iter_mut().zip(quads(low)).zip(quads(gamma))
            {
                Q::load(residual).sub(Q::load(gamma)).add(Q::load(low)).store(residual);
            }
        }
    }
}
