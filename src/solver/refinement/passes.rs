//! The passes that take a step from `f64` to full precision.

use super::Refinement;
use super::fixed_point::{FAR, add_scaled, octave};
use crate::linalg::lanes::{Kernel, Lanes, part, vectors, vectors_mut};
use crate::method::exact_table::{DIGIT, ExactTable};
use crate::scalar::{
    Compensated, RealField, exact, largest_magnitude, precision_bits, scaled, to_f64,
};
use crate::solver::convergence::NOISE;
use crate::solver::kernels::{Equations, Seed, Workspace};
use crate::solver::stepper::Attempt;
use crate::solver::{Point, Polynomial, Statistics};

/// Where an iteration in `f64` may stop. The next pass mends what it leaves.
pub(super) const NEAR_ROUND_OFF: f64 = 2.0 * f64::EPSILON;
/// The bits that a pass can gain: those of `f64`, less that tolerance.
const MOST_GAIN: i32 = 50;
/// One that gains fewer shows that the Jacobians in `f64` are not those of the system.
const LEAST_GAIN: f64 = 8.0;
/// The error that the passes may leave is so many bits below ε. If it had one sign, it would still
/// stay below the random walk for 10⁹ steps.
const SPARE_BITS: f64 = 17.0;
/// Passes within the noise, where their gain cannot be seen. So many of the least make up for the
/// noise and the spare bits.
const PASSES_IN_NOISE: usize = 4;
/// An [`ExactTable`] has digits for slopes of up to this many times their stages.
const STEEPEST: f64 = (1 << 26) as f64;

pub(super) struct Passes<'s, 'r, 'a, T: RealField> {
    pub refinement: &'s mut Refinement<T>,
    pub workspace: &'s mut Workspace<T>,
    pub result: (&'s mut Point<T>, &'s mut Polynomial<T>),
    pub attempt: &'s mut Attempt<'r, 'a, T>,
    pub work: &'s mut Statistics,
}

impl<T: RealField> Kernel<T> for Passes<'_, '_, '_, T> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<V: Lanes<T>>(self) -> Option<()> {
        let Self { refinement: it, workspace, result: (end, polynomial), attempt, work } = self;
        let equations = &mut Equations::<T, V, 0>::new(workspace, attempt.from, attempt.h.clone());
        let table = equations.tables.exact(equations.form.is_second_order());
        let round_off = -(precision_bits::<T>() as f64);
        it.begin(equations, table);
        it.add_slopes::<V>(true, table, 0)?;

        let (mut last_change, mut passes_in_noise) = (0.0, 0);
        for pass in 1.. {
            // The bits that are right by now. What is wrong goes to `f64` times 2 to this power.
            let level = MOST_GAIN - last_change as i32;
            it.evaluate(equations, attempt, level, pass == 1);
            (work.iterations, work.evaluations) =
                (work.iterations + 1, work.evaluations + equations.times.len() as u64);
            // The last pass needs only the bits that are lacking.
            let lacking = SPARE_BITS - round_off - f64::from(level - 2 * LEAST_GAIN as i32);
            let is_short = pass > 1 && attempt.linearization.is_none();
            let gain = if is_short { lacking.max(LEAST_GAIN) } else { f64::INFINITY };
            it.correct(attempt, (-gain).exp2().max(NEAR_ROUND_OFF), work)?;

            let [change, error] = it.judge(level, gain);
            let is_trusted = it.check_forecasts(level, round_off - SPARE_BITS);
            let is_in_noise = change <= round_off + NOISE.log2();
            passes_in_noise += usize::from(is_in_noise);
            // Only a second pass shows what one gains.
            if (pass > 1 && error <= round_off - SPARE_BITS) || passes_in_noise == PASSES_IN_NOISE {
                is_trusted.then_some(())?;
                it.conclude(equations, level, attempt.linearization.is_some());
                break;
            }
            (is_in_noise || change <= last_change - LEAST_GAIN).then_some(())?;
            it.add_slopes::<V>(false, table, level)?;
            last_change = change.max(round_off);
        }
        equations.project_values(polynomial);
        polynomial.h = attempt.h.clone();
        equations.finish(end).then_some(())
    }
}

/// Adds to a row of `excesses` its `values`, less any `previous` ones, times the `scale`.
///
/// It rounds only what is left once the leading digits have cancelled. An error here would reach the
/// stages but not the end of the step, so a stiff system would not damp it. Nor is it random: the first
/// stages are short, so their squares are exact, and an odd square is 1 modulo 4. Its ties all go one way.
#[inline(always)]
pub(super) fn add_values<T: RealField, V: Lanes<T>>(
    excesses: &mut [T],
    values: &[T],
    previous: Option<&[T]>,
    scale: &Compensated<T>,
) {
    let (pairs, whole) =
        (vectors_mut(excesses).iter_mut().zip(vectors(values)), V::splat(&scale.high));
    if let Some(previous) = previous {
        for ((excess, [a, b, c, d]), [w, x, y, z]) in pairs.zip(vectors(previous)) {
            // The scalar's own difference is exact, and that of the lanes need not be.
            let [a, b, c, d, w, x, y, z] = [a, b, c, d, w, x, y, z].map(T::clone);
            let change = V::load(&[a - w, b - x, c - y, d - z]);
            change.mul(whole.clone()).add(V::load(excess)).store(excess);
        }
        return;
    }
    let head = exact::<T>(to_f64(&scale.high));
    let tail = V::splat(&(scale.high.clone() - head.clone() + scale.low.clone()));
    for (excess, values) in pairs {
        let heads = V::widened(V::load(values).narrowed());
        let left = heads.clone().fused_mul_add(V::splat(&head), V::load(excess)).settled();
        let tails = V::load(values).sub(heads.clone());
        left.add(heads.mul(tail.clone())).add(tails.mul(whole.clone())).store(excess);
    }
}

impl<T: RealField> Refinement<T> {
    /// Sets the slopes to zero, and the stages in fixed point to their free flight.
    #[inline(always)]
    fn begin<V: Lanes<T>>(&mut self, equations: &mut Equations<'_, T, V, 0>, table: &ExactTable) {
        part!(V, {
            equations.clear();
            equations.stages.fill(T::zero());
            self.excess.clear();
            let (from, k) = (equations.from, equations.times.len());
            for (index, row) in self.rows.iter_mut().enumerate() {
                let flight = equations.flight(index).unwrap_or_else(|| Compensated::new(T::zero()));
                let scale = if row.scale == 0.0 { 1.0 } else { row.scale };
                let parts = [&from.component(index), &flight];
                row.stages.begin((k, scale), parts, table, &mut self.digits);
            }
        })
    }

    /// Adds the slopes of the narrow step, or of the last correction. `None` if they do not fit.
    #[inline(always)]
    fn add_slopes<V: Lanes<T>>(
        &mut self,
        is_first: bool,
        table: &ExactTable,
        level: i32,
    ) -> Option<()> {
        part!(V, {
            let step = if is_first { &self.narrow.workspace } else { &self.correction.workspace };
            let (k, width) = (step.tables.method.k(), self.excess.width());
            for (index, row) in self.rows.iter_mut().enumerate() {
                let (values, scale) = (&step.values()[index * width..][..k], step.scale(index));
                let largest = largest_magnitude(values) * scale.abs();
                if largest == 0.0 {
                    continue;
                }
                let power = octave(largest) - DIGIT;
                let fits = power - level + DIGIT < octave(row.scale * STEEPEST);
                (fits && power > f64::MIN_EXP).then_some(())?;
                let factor = scaled(1.0, -power);
                self.digits.clear();
                self.digits.extend(values.iter().map(|value| (value * scale * factor) as i64));
                let added = self.residual.row_mut(index);
                added.iter_mut().zip(&self.digits).for_each(|(x, &digit)| *x = -digit as f64);
                add_scaled::<T, V>(self.excess.row_mut(index), added, power - level);
                row.stages.add_product(table, &self.digits, power - level);
            }
            Some(())
        })
    }

    /// Moves the stages, evaluates the system there, and finds the residual.
    #[inline(always)]
    fn evaluate<V: Lanes<T>>(
        &mut self,
        equations: &mut Equations<'_, T, V, 0>,
        attempt: &mut Attempt<'_, '_, T>,
        level: i32,
        is_first: bool,
    ) {
        part!(V, {
            let width = self.excess.width();
            for (index, row) in self.rows.iter_mut().enumerate() {
                let stages = &mut equations.stages[index * width..][..width];
                row.stages.pay_out::<T, V>(level, stages, self.rest.row_mut(index));
            }
            equations.turn_values();
            attempt.system.at_stages(&mut equations.stages(0));
            if let Some(correction) = &mut attempt.correction {
                let (tables, floors) = (equations.tables, &self.floors);
                correction.apply(attempt.system, tables, equations.stages(0), floors);
            }
            let (near, far) =
                (scaled(1.0, level.min(FAR)), (level > FAR).then(|| scaled(T::one(), level)));
            for (index, scale) in equations.scales.iter().enumerate() {
                let excesses = self.excess.row_mut(index);
                let [values, previous] =
                    [&equations.values, &equations.previous].map(|it| &it[index * width..]);
                add_values::<T, V>(excesses, values, (!is_first).then_some(previous), scale);
                let (scale, pairs) =
                    (to_f64(&scale.high), self.residual.row_mut(index).iter_mut().zip(excesses));
                for (residual, excess) in pairs {
                    *residual = match &far {
                        Some(far) => to_f64(&(excess.clone() * far.clone())),
                        None => to_f64(excess) * near,
                    } / scale;
                }
            }
        })
    }

    /// Solves the linearised step for the residual, and for the rest of the stages.
    #[inline(never)]
    fn correct(
        &mut self,
        attempt: &mut Attempt<'_, '_, T>,
        tolerance: f64,
        statistics: &mut Statistics,
    ) -> Option<()> {
        self.linear.linearised().force(self.residual.all(), self.rest.all());
        let linear = Attempt {
            system: &mut self.linear,
            from: &self.origin,
            h: to_f64(&attempt.h),
            linearization: attempt.linearization.as_mut().and_then(|wide| wide.narrow()),
            correction: None,
            seed: Seed::Zero,
            sweeps: 0..attempt.sweeps.end,
            tolerance,
            statistics,
        };
        self.correction.solve(linear).ok().map(drop)
    }

    /// In bits, and relative to the rows' scales: how far the correction moves the stages, and the error
    /// that it leaves if it gains as much as the last did, up to `most_gain`.
    #[inline(never)]
    fn judge(&mut self, level: i32, most_gain: f64) -> [f64; 2] {
        let (step, mut worst) = (&self.correction.workspace, [f64::NEG_INFINITY; 2]);
        let (k, rows) = (step.tables.method.k(), step.stages().chunks_exact(self.rest.width()));
        for (index, (row, moves)) in self.rows.iter_mut().zip(rows).enumerate() {
            let moves = moves[..k].iter().zip(self.rest.row(index));
            let moved = moves.fold(0.0, |most, (a, b)| (a + b).abs().max(most));
            if moved > 0.0 {
                let change = (moved / row.scale).log2() - f64::from(level);
                let gain = (row.change - change).clamp(0.0, most_gain.min(MOST_GAIN.into()));
                (worst, row.change) = ([worst[0].max(change), worst[1].max(change - gain)], change);
            }
        }
        worst
    }

    /// Whether each row's Jacobian has been seen to be right, or changes its values by less than 2 to
    /// the power `negligible` of them. Where `f64` cannot see a gap between two large numbers, it need not be.
    #[inline(never)]
    fn check_forecasts(&mut self, level: i32, negligible: f64) -> bool {
        let (width, mut is_trusted) = (self.residual.width(), true);
        let steps =
            [&self.narrow, &self.correction].map(|it| it.workspace.values().chunks_exact(width));
        let [values, corrected] = steps;
        for (index, (row, (values, corrected))) in
            self.rows.iter_mut().zip(values.zip(corrected)).enumerate()
        {
            if !row.is_confirmed {
                let (residual, size) =
                    (self.residual.row(index), |x: f64| x.log2() - f64::from(level));
                row.is_confirmed = size(largest_magnitude(residual)) < row.forecast - LEAST_GAIN;
                let changes = corrected.iter().zip(residual).map(|(a, b)| (a - b).abs());
                row.forecast = size(changes.fold(0.0, f64::max));
                is_trusted &= row.is_confirmed
                    || row.forecast <= largest_magnitude(values).log2() + negligible;
            }
        }
        is_trusted
    }

    /// Leaves the `equations` as a converged iteration would: with the last values, and what the last
    /// correction adds to them.
    #[inline(always)]
    fn conclude<V: Lanes<T>>(
        &mut self,
        equations: &mut Equations<'_, T, V, 0>,
        level: i32,
        may_be_stiff: bool,
    ) {
        part!(V, {
            let (step, k) = (&self.correction.workspace, equations.times.len());
            let (lanes, terms) = equations.widths();
            for index in 0..self.rows.len() {
                let row = index * lanes..(index + 1) * lanes;
                if may_be_stiff {
                    // Its values can be far larger than γ, and their sum is not damped either.
                    for (j, term) in equations
                        .tables
                        .precise_leading_terms(&equations.values[row.clone()])
                        .into_iter()
                        .enumerate()
                    {
                        let place = index * terms + j;
                        (equations.base[place], equations.offset[place]) = (term.high, term.low);
                    }
                } else {
                    equations.take_leading_terms(index);
                }
                let (changes, moves) = (self.residual.row_mut(index), self.rest.row_mut(index));
                changes.iter_mut().zip(&step.values()[row.clone()]).for_each(|(x, y)| *x = y - *x);
                moves[..k].iter_mut().zip(&step.stages()[row.clone()]).for_each(|(x, y)| *x += y);
                equations.previous[row.clone()].clone_from_slice(&equations.values[row.clone()]);
                add_scaled::<T, V>(&mut equations.previous[row.clone()], changes, -level);
                add_scaled::<T, V>(&mut equations.stages[row], moves, -level);
                // The values have rounded most of that away, but the end of the step must have it.
                let [first, second] = step.tables.leading_terms(changes);
                add_scaled::<T, V>(
                    &mut equations.offset[index * terms..],
                    &[first, second, 0.0, 0.0],
                    -level,
                );
            }
        })
    }
}
