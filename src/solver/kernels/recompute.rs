//! The kernels of the one sweep in a step that works in extended precision.

use super::equations::Equations;
use crate::linalg::lanes::{Lanes, butterflies, part, vectors, vectors_mut};
use crate::linalg::{Operand, Table, coupled};
use crate::scalar::{Compensated, RealField};

#[inline(always)]
fn splat<T: RealField, V: Lanes<T>>(value: &Compensated<T>) -> [V; 2] {
    [V::splat(&value.high), V::splat(&value.low)]
}

/// `sum + a * b`, each a value and its correction.
#[inline(always)]
fn add_product<T: RealField, V: Lanes<T>>(sum: [V; 2], a: [V; 2], b: [V; 2]) -> [V; 2] {
    let ([sum, sum_low], [a, a_low], [b, b_low]) = (sum, a, b);
    let [product, product_error] = a.clone().two_product(b.clone());
    let [sum, sum_error] = sum.two_sum(product);
    [sum, a.mul_add(b_low, a_low.mul_add(b, product_error)).add(sum_low.add(sum_error))]
}

impl<T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'_, T, V, WIDTH> {
    /// Folds the offset into the base, and computes the stages from that.
    /// `with_defect` includes the residual of the q rows.
    #[inline(always)]
    pub fn recompute_stages(&mut self, with_defect: bool) {
        part!(V, {
            let (terms, base) = (self.widths().1, std::mem::take(&mut self.base));
            for (gamma, offset) in vectors_mut(base).iter_mut().zip(vectors_mut(self.offset)) {
                V::load(gamma).add(V::load(offset)).store(gamma);
                V::zero().store(offset);
            }
            let table = if self.form.is_second_order() {
                &self.tables.second_integral
            } else {
                &self.tables.integral
            };
            for (row, gamma) in base.chunks_exact(terms).enumerate() {
                self.place_stages(row, table, coupled::<T, V, 1>(gamma));
                if with_defect && self.form.is_second_order() {
                    self.subtract_defect(row);
                }
            }
            self.base = base;
        })
    }

    /// Sets a row of stages to the start, its free flight and a scaled product.
    #[inline(always)]
    pub fn place_stages(&mut self, row: usize, table: &Table<T>, operand: Operand<'_, T, V>) {
        part!(V, {
            let lanes = self.widths().0;
            let (nodes, nodes_low) =
                vectors(&self.tables.nodes.all()[..2 * lanes]).split_at(lanes / 4);
            let mut scale = splat::<T, V>(&self.scales[row]);
            let flight = match self.flight(row) {
                Some(flight) => Some(splat::<T, V>(&flight)),
                None => {
                    scale[0] = scale[0].clone().negate_odd();
                    None
                }
            };
            let highs = &mut self.stages[row * lanes..][..lanes];
            let lows = &mut self.stages_low[row * lanes..][..lanes];
            table.accurate_product::<V>(operand, highs, lows);

            let start = splat::<T, V>(&self.from.component(row));
            let (highs, lows) = (vectors_mut(highs), vectors_mut(lows));
            for place in 0..lanes / 4 {
                let mut stage = start.clone();
                if let Some(flight) = &flight {
                    let node = [V::load(&nodes[place]), V::load(&nodes_low[place])];
                    stage = add_product(stage, node, flight.clone());
                }
                let halves = V::load(&highs[place]);
                let [integral, error] = halves.clone().swap().two_sum(halves.negate_odd());
                let error = error.add(V::load(&lows[place]).butterfly());
                let [high, low] = add_product(stage, [integral, error], scale.clone());
                let rounded = high.clone().add(low.clone());
                rounded.clone().store(&mut highs[place]);
                low.sub(rounded.sub(high)).store(&mut lows[place]);
            }
        })
    }

    #[inline(always)]
    fn subtract_defect(&mut self, row: usize) {
        let ((lanes, terms), scale) = (self.widths(), V::splat(&self.h).negate_odd());
        let highs = vectors_mut(&mut self.stages[row * lanes..][..lanes]);
        let lows = vectors_mut(&mut self.stages_low[row * lanes..][..lanes]);
        self.tables.integral.product::<V, 1>(
            coupled::<T, V, 1>(&self.residual[row * terms..][..terms]),
            lanes,
            #[inline(always)]
            |_, place, sum| {
                let pending = V::load(&lows[place]).sub(sum.butterfly().mul(scale.clone()));
                let [high, low] = V::load(&highs[place]).two_sum(pending);
                high.store(&mut highs[place]);
                low.store(&mut lows[place]);
            },
        );
    }

    /// Computes the residual afresh from the values and the base.
    #[inline(always)]
    pub fn recompute_residual(&mut self) {
        part!(V, {
            let ((lanes, terms), start) = (self.widths(), self.gamma_start());
            self.previous.clone_from_slice(self.values);
            let (input, rest) = self.spare.split_at_mut(lanes);
            let low = &mut rest[..terms];
            let rows =
                self.residual[start..].chunks_exact_mut(terms).zip(self.base.chunks_exact(terms));
            for ((residual, gamma), values) in rows.zip(self.values.chunks_exact(lanes)) {
                butterflies::<T, V>(values, input);
                self.tables.projection.accurate_product::<V>((input, None), residual, low);
                for ((residual, low), gamma) in
                    vectors_mut(residual).iter_mut().zip(vectors(low)).zip(vectors(gamma))
                {
                    V::load(residual).sub(V::load(gamma)).add(V::load(low)).store(residual);
                }
            }
        })
    }
}
