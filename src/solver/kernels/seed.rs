//! Starting guesses.

use super::equations::Equations;
use crate::linalg::lanes::{Lanes, max_abs, part, vectors, vectors_mut};
use crate::method::StageTables;
use crate::scalar::{RealField, exact, zeros};
use crate::solver::Polynomial;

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
    /// That seed, as the last [preview](crate::solver::Stepper::preview) has set and evaluated it.
    Previewed,
    /// A polynomial that is accurate over this step, which begins at the given fraction of its own.
    Polynomial(&'r Polynomial<T>, T),
}

impl<T: RealField, V: Lanes<T>, const WIDTH: usize> Equations<'_, T, V, WIDTH> {
    /// Sets the stages, or returns true and sets values so good that the next sweep can be recomputed.
    #[inline(always)]
    pub fn seed(&mut self, seed: Seed<'_, T>, is_newton_type: bool) -> bool {
        match seed {
            Seed::Polynomial(polynomial, start) => {
                self.take_values_from(polynomial, start);
                return true;
            }
            Seed::Previewed => {}
            Seed::Taylor(polynomial) if !is_newton_type => self.follow_taylor_series(polynomial),
            Seed::Taylor(_) | Seed::Zero => self.set_stages_for_zero(is_newton_type),
        }
        false
    }

    #[inline(always)]
    pub fn follow_taylor_series(&mut self, polynomial: &Polynomial<T>) {
        self.set_stages_for_zero(false);
        self.displace_stages(polynomial);
    }

    /// Sets γ to the projection of the seed's values.
    #[inline(always)]
    pub fn project_seed(&mut self) {
        self.update_residual(false);
        let start = self.gamma_start();
        self.offset.clone_from_slice(&self.residual[start..]);
    }

    /// Sets the stages for γ = 0: in free flight, or at `rest`, which is what γ = 0 means in
    /// first-order form and keeps the stages of a stiff mode bounded.
    #[inline(always)]
    fn set_stages_for_zero(&mut self, rest: bool) {
        part!(V, {
            let (lanes, terms) = self.widths();
            let nodes = vectors(&self.tables.nodes.all()[..lanes]);
            for (row, stages) in self.stages.chunks_exact_mut(lanes).enumerate() {
                self.stages_low[row * lanes..][..lanes].fill(T::zero());
                let mut velocity = self.form.free_velocity(&self.from.state, row);
                if rest {
                    self.residual[row * terms] = std::mem::replace(&mut velocity, T::zero());
                }
                let (start, flight) =
                    (V::splat(&self.from.state[row]), V::splat(&(velocity * self.h.clone())));
                for (stage, c) in vectors_mut(stages).iter_mut().zip(nodes) {
                    V::load(c).mul_add(flight.clone(), start.clone()).settled().store(stage);
                }
            }
        })
    }

    /// Moves the stages along the Taylor series for the first evaluation. Their low parts hold
    /// the way back, so that γ stays zero.
    #[inline(always)]
    fn displace_stages(&mut self, polynomial: &Polynomial<T>) {
        part!(V, {
            const TERMS: usize = StageTables::<f64>::TAYLOR_TERMS;
            let (lanes, terms) = self.widths();
            let nodes = vectors(&self.tables.nodes.all()[..lanes]);
            let is_second_order = self.form.is_second_order();
            // Each term is rescaled to this step, and integrated once or twice.
            let ratio = self.h.clone() / polynomial.h.clone();
            let square = ratio.clone() * ratio.clone();
            let low_powers =
                V::load(&[T::one(), ratio.clone(), square.clone(), square.clone() * ratio]);
            let powers = [low_powers.clone(), low_powers.mul(V::splat(&(square.clone() * square)))];
            let divisors = vectors(self.tables.taylor_integrals.row(usize::from(is_second_order)));

            let taylor = vectors(&self.tables.taylor.all()[..terms * TERMS]).as_chunks::<4>().0;
            for (row, scale) in self.scales.iter().enumerate() {
                let gamma = &polynomial.gamma.all()[row * terms..][..terms];
                let stages = &mut self.stages[row * lanes..][..lanes];
                let lows = &mut self.stages_low[row * lanes..][..lanes];
                // Even and odd coefficients are summed apart, to halve the latency.
                let mut sums = [V::zero(), V::zero(), V::zero(), V::zero()];
                for (gamma, taylor) in gamma.as_chunks::<2>().0.iter().zip(taylor) {
                    for (index, (sum, taylor)) in sums.iter_mut().zip(taylor).enumerate() {
                        *sum = V::load(taylor).mul_add(V::splat(&gamma[index / 2]), sum.clone());
                    }
                }
                let mut series = zeros::<T, TERMS>();
                for (index, series) in vectors_mut(&mut series).iter_mut().enumerate() {
                    let factors = powers[index].clone().mul(V::load(&divisors[index]));
                    sums[index].clone().add(sums[index + 2].clone()).mul(factors).store(series);
                }
                let is_tame = max_abs::<T, V>(&series) <= max_abs::<T, V>(gamma) * exact(WILD_TERM);
                let scale = V::splat(&if is_tame { scale.high.clone() } else { T::zero() });
                for ((stage, low), c) in
                    vectors_mut(stages).iter_mut().zip(vectors_mut(lows)).zip(nodes)
                {
                    let (c, mut sum) = (V::load(c), V::zero());
                    let square = c.clone().mul(c.clone());
                    for [even, odd] in series.as_chunks::<2>().0.iter().rev() {
                        sum = sum.mul_add(
                            square.clone(),
                            V::splat(odd).mul_add(c.clone(), V::splat(even)),
                        );
                    }
                    let displacement = sum
                        .settled()
                        .mul(if is_second_order { square } else { c }.mul(scale.clone()));
                    V::load(stage).add(displacement.clone()).store(stage);
                    V::zero().sub(displacement).store(low);
                }
            }
        })
    }

    /// Sets the values to those of `polynomial`, on which this step begins at `start`.
    #[inline(always)]
    fn take_values_from(&mut self, polynomial: &Polynomial<T>, start: T) {
        part!(V, {
            let ratio = self.h.clone() / polynomial.h.clone();
            let (k, width) = (self.times.len(), self.widths().0);
            let (x, rest) = self.spare.split_at_mut(width);
            let (mut below, mut current) = rest[..2 * width].split_at_mut(width);
            for (x, c) in x.iter_mut().zip(self.tables.nodes.row(0)) {
                *x = start.clone() + ratio.clone() * c.clone() - exact(0.5);
            }
            below.fill(T::zero());
            // Zeros in the padding stay zeros all through the recurrence.
            current.fill(T::zero());
            current[..k].fill(T::one());
            self.values.fill(T::zero());
            for j in 0..polynomial.s {
                for (row, values) in self.values.chunks_exact_mut(width).enumerate() {
                    let gamma = V::splat(&polynomial.gamma.row(row)[j]);
                    for (value, p) in vectors_mut(values).iter_mut().zip(vectors(current)) {
                        V::load(p).mul_add(gamma.clone(), V::load(value)).settled().store(value);
                    }
                }
                for ((below, current), x) in below.iter_mut().zip(&*current).zip(&*x) {
                    *below = self.tables.basis.next(j, x.clone(), current.clone(), below.clone());
                }
                std::mem::swap(&mut below, &mut current);
            }
        })
    }
}
