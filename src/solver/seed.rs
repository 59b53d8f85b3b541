//! Starting guesses.

use super::Polynomial;
use super::equations::Equations;
use crate::linalg::quad::{Quad, max_abs, quads, quads_mut};
use crate::method::StageTables;
use crate::scalar::{RealField, exact};

/// A Taylor term this much larger than the polynomial itself shows that the series is useless.
const WILD_TERM: f64 = 64.0;

/// What the iteration starts from.
#[derive(Clone, Debug)]
pub(crate) enum Seed<'r, T: RealField> {
    Zero,
    /// A few terms of the Taylor series of the previous step's polynomial about its end.
    ///
    /// They may be far off late in the step, but the fixed-point iteration settles the stages in
    /// order of time, so a good start is what counts. A Newton-type solver starts from zero.
    Taylor(&'r Polynomial<T>),
    /// A polynomial that is accurate over this step, which begins at the given fraction of its own.
    Polynomial(&'r Polynomial<T>, T),
}

impl<T: RealField, Q: Quad<T>, const WIDTH: usize> Equations<'_, T, Q, WIDTH> {
    /// Sets the stages, or returns true and sets values so good that they can be anchored.
    #[inline(always)]
    pub fn seed(&mut self, seed: Seed<'_, T>, is_newton_type: bool) -> bool {
        if let Seed::Polynomial(polynomial, offset) = seed {
            self.take_values_from(polynomial, offset);
            return true;
        }
        self.set_stages_for_zero(is_newton_type);
        if let (Seed::Taylor(polynomial), false) = (seed, is_newton_type) {
            self.displace_stages(polynomial);
        }
        false
    }

    /// Sets γ to the projection of the seed's values.
    #[inline(always)]
    pub fn project_seed(&mut self) {
        self.project(false);
        let start = self.gamma_start();
        self.correction.clone_from_slice(&self.residual[start..]);
    }

    /// Sets the stages for γ = 0: in free flight, or at `rest`, which is what γ = 0 means in
    /// first-order form and keeps the stages of a stiff mode bounded.
    #[inline(always)]
    fn set_stages_for_zero(&mut self, rest: bool) {
        let (lanes, terms) = self.widths();
        let nodes = quads(&self.tables.nodes.all()[..lanes]);
        self.stages_low.fill(T::zero());
        for (row, stages) in self.stages.chunks_exact_mut(lanes).enumerate() {
            let mut velocity = match self.inverse_masses.get(row) {
                Some(inverse) => inverse.clone() * self.from.state[self.scales.len() + row].clone(),
                None => T::zero(),
            };
            if rest {
                self.residual[row * terms] = std::mem::replace(&mut velocity, T::zero());
            }
            let (start, flight) =
                (Q::splat(&self.from.state[row]), Q::splat(&(velocity * self.h.clone())));
            for (stage, c) in quads_mut(stages).iter_mut().zip(nodes) {
                Q::load(c).mul_add(flight.clone(), start.clone()).settled().store(stage);
            }
        }
    }

    /// Moves the stages along the Taylor series for the first evaluation. Their low parts hold
    /// the way back, so that γ stays zero.
    #[inline(always)]
    fn displace_stages(&mut self, polynomial: &Polynomial<T>) {
        const TERMS: usize = StageTables::<f64>::TAYLOR_TERMS;
        let (lanes, terms) = self.widths();
        let nodes = quads(&self.tables.nodes.all()[..lanes]);
        let is_separable = self.is_separable();
        // Each term is rescaled to this step, and integrated once or twice.
        let ratio = self.h.clone() / polynomial.h.clone();
        let square = ratio.clone() * ratio.clone();
        let low_powers =
            Q::load(&[T::one(), ratio.clone(), square.clone(), square.clone() * ratio]);
        let powers = [low_powers.clone(), low_powers.mul(Q::splat(&(square.clone() * square)))];
        let divisors = quads(self.tables.taylor_integrals.row(usize::from(is_separable)));

        let rows = self.stages.chunks_exact_mut(lanes).zip(self.stages_low.chunks_exact_mut(lanes));
        let taylor = quads(&self.tables.taylor.all()[..terms * TERMS]).as_chunks::<4>().0;
        let gammas = polynomial.gamma.all().chunks_exact(terms);
        for (((stages, lows), gamma), scale) in rows.zip(gammas).zip(self.scales) {
            // Even and odd coefficients are summed apart, to halve the latency.
            let mut sums = [Q::zero(), Q::zero(), Q::zero(), Q::zero()];
            for (gamma, taylor) in gamma.as_chunks::<2>().0.iter().zip(taylor) {
                for (index, (sum, taylor)) in sums.iter_mut().zip(taylor).enumerate() {
                    *sum = Q::load(taylor).mul_add(Q::splat(&gamma[index / 2]), sum.clone());
                }
            }
            let mut series: [T; TERMS] = std::array::from_fn(|_| T::zero());
            for (index, series) in quads_mut(&mut series).iter_mut().enumerate() {
                let factors = powers[index].clone().mul(Q::load(&divisors[index]));
                sums[index].clone().add(sums[index + 2].clone()).mul(factors).store(series);
            }
            let is_tame = max_abs::<T, Q>(&series) <= max_abs::<T, Q>(gamma) * exact(WILD_TERM);
            let scale = Q::splat(&if is_tame { scale.high.clone() } else { T::zero() });
            for ((stage, low), c) in quads_mut(stages).iter_mut().zip(quads_mut(lows)).zip(nodes) {
                let (c, mut sum) = (Q::load(c), Q::zero());
                let square = c.clone().mul(c.clone());
                for [even, odd] in series.as_chunks::<2>().0.iter().rev() {
                    sum = sum
                        .mul_add(square.clone(), Q::splat(odd).mul_add(c.clone(), Q::splat(even)));
                }
                let displacement =
                    sum.settled().mul(if is_separable { square } else { c }.mul(scale.clone()));
                Q::load(stage).add(displacement.clone()).store(stage);
                Q::zero().sub(displacement).store(low);
            }
        }
    }

    /// Sets the values to those of `polynomial`, on which this step begins at `offset`.
    #[inline(always)]
    fn take_values_from(&mut self, polynomial: &Polynomial<T>, offset: T) {
        let ratio = self.h.clone() / polynomial.h.clone();
        let (k, width) = (self.times.len(), self.widths().0);
        let (x, rest) = self.lanes.split_at_mut(width);
        let (mut below, mut current) = rest[..2 * width].split_at_mut(width);
        for (x, c) in x.iter_mut().zip(self.tables.nodes.row(0)) {
            *x = offset.clone() + ratio.clone() * c.clone() - exact(0.5);
        }
        below.fill(T::zero());
        // Zeros in the padding stay zeros all through the recurrence.
        current.fill(T::zero());
        current[..k].fill(T::one());
        self.values.fill(T::zero());
        for j in 0..polynomial.s {
            for (row, values) in self.values.chunks_exact_mut(width).enumerate() {
                let gamma = Q::splat(&polynomial.gamma.row(row)[j]);
                for (value, p) in quads_mut(values).iter_mut().zip(quads(current)) {
                    Q::load(p).mul_add(gamma.clone(), Q::load(value)).settled().store(value);
                }
            }
            for ((below, current), x) in below.iter_mut().zip(&*current).zip(&*x) {
                *below = self.tables.basis.next(j, x.clone(), current.clone(), below.clone());
            }
            std::mem::swap(&mut below, &mut current);
        }
    }
}
