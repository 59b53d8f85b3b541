//! What the Jacobian makes of the components' sizes: the fastest rate, and the scales that it spreads.

use super::response::Response;
use crate::scalar::{RealField, epsilon, exact, larger, precision_bits, to_f64};
use crate::solver::Point;
use crate::system::System;
use crate::system::probe::scatter;

/// Half of them turn the vector, and half measure its growth. That is an even number, since the
/// eigenvalues of an oscillation come in pairs.
const POWER_PRODUCTS: usize = 8;
/// The factor within which so few products give the fastest rate of a lattice.
const ROUGHLY: f64 = 1.25;
/// A product that raises a weight by more than this has not finished with it.
pub(super) const STEEP: f64 = 16.0;

/// Which rows take part.
type Choice<'r, T> = &'r dyn Fn(&Gauge<T>, &System<'_, T>, usize) -> bool;

#[derive(Clone, Debug)]
pub(super) struct Gauge<T> {
    response: Response<T>,
    /// For each row: its size, and in second-order form its velocity.
    sizes: Vec<[T; 2]>,
    /// Its scale at this point; zero if nothing moves it.
    pub weights: Vec<T>,
    /// The last steep rise of each, and whether it takes part.
    rises: Vec<f32>,
    is_included: Vec<bool>,
    vector: Vec<T>,
    /// The time by which products are scaled.
    tau: T,
    underflow_scale: T,
}

impl<T: RealField> Gauge<T> {
    pub fn new(system: &System<'_, T>, underflow_scale: T) -> Self {
        let zeros = vec![T::zero(); system.size()];
        Self {
            response: Response::new(system.size()),
            sizes: vec![[T::zero(), T::zero()]; system.size()],
            weights: zeros.clone(),
            rises: vec![0.0; system.size()],
            is_included: vec![true; system.size()],
            vector: zeros,
            tau: T::one(),
            underflow_scale,
        }
    }

    pub fn take_evaluations(&mut self) -> u64 {
        std::mem::take(&mut self.response.evaluations)
    }

    /// Moves to the point where each `row` has this value, size and velocity.
    pub fn place(&mut self, system: &mut System<'_, T>, time: &T, row: &dyn Fn(usize) -> [T; 3]) {
        for i in 0..self.sizes.len() {
            let [value, size, velocity] = row(i);
            (self.response.point[i], self.sizes[i]) = (value, [self.usable(size), velocity.abs()]);
        }
        self.response.time = time.clone();
        self.response.evaluate(system);
    }

    /// Moves to a `point` whose components have these `floors`, or none.
    pub fn place_at(&mut self, system: &mut System<'_, T>, point: &Point<T>, floors: &[T]) {
        let (form, state) = (system.form().clone(), &point.state);
        let size =
            |i: usize| floors.get(i).into_iter().cloned().fold(state[i].clone().abs(), larger);
        let row = |i: usize| [state[i].clone(), size(i), form.free_velocity(state, i)];
        self.place(system, &point.time.high, &row);
    }

    /// The spectral radius of y′'s Jacobian, roughly. It leaves the weights for a step of `length`.
    ///
    /// At the front of a wave, each component is far smaller than the one that drives it, and grows
    /// faster than any mode. But only in a mode does a change come back to where it was made.
    #[inline(never)]
    pub fn fastest_rate(&mut self, system: &mut System<'_, T>, length: f64) -> f64 {
        let (rate, row) = self.mode_among(system, length, &|_, _, _| true);
        if self.weights.iter().all(T::is_zero) {
            return self.rate_at_rest(system);
        }
        // With no rate, a front may have crowded out all else, and then died out.
        let mut echo = 0.0;
        if rate > 0.0 {
            if self.is_quiet(system, row, &exact(STEEP / rate)) {
                return rate;
            }
            self.tau = exact(rate.recip());
            echo = ROUGHLY
                * self.echo(
                    system,
                    (row, self.weights[row].clone()),
                    POWER_PRODUCTS,
                    rate / ROUGHLY,
                );
            if echo >= rate {
                return rate;
            }
        }
        let is_quiet =
            |gauge: &Self, system: &System<'_, T>, row| gauge.is_quiet(system, row, &exact(length));
        let (of_quiet_rows, _) = self.mode_among(system, length, &is_quiet);
        echo.max(of_quiet_rows)
    }

    /// The fastest rate among the rows that it `includes`, and the row that shows it.
    pub fn mode_among(
        &mut self,
        system: &mut System<'_, T>,
        length: f64,
        includes: Choice<'_, T>,
    ) -> (f64, usize) {
        self.tau = exact(length);
        while self.tau > self.underflow_scale {
            let found = self.power_method(system, includes);
            match found.and_then(|found| self.check_weights(system).map(|()| found)) {
                Ok((growth, row)) => return (self.rate_of(system, growth), row),
                // The rise may be that of two products.
                Err(rise) => self.tau /= exact(system.form().root(rise.sqrt())),
            }
        }
        // A slope is infinite, as that of √x at 0.
        (0.0, 0)
    }

    /// Where all is zero, no row has a size, but any small change is as good as another.
    fn rate_at_rest(&mut self, system: &mut System<'_, T>) -> f64 {
        let small =
            larger(self.underflow_scale.clone().sqrt(), epsilon::<T>().powi(POWER_PRODUCTS as i32));
        let rows = 0..self.weights.len().min(POWER_PRODUCTS);
        rows.map(|row| self.echo(system, (row, small.clone()), POWER_PRODUCTS, f64::MAX))
            .fold(0.0, f64::max)
    }

    fn rate_of(&self, system: &System<'_, T>, growth: f64) -> f64 {
        let rate = to_f64(&(exact::<T>(system.form().root(growth)) / self.tau.clone()));
        if rate > 0.0 { rate.min(f64::MAX) } else { 0.0 }
    }

    /// Raises the `floors` to what the sizes give each component within the time `reach`, directly
    /// or through others. Within the time of the fastest `rate`, none should feed itself.
    #[inline(never)]
    pub fn spread(&mut self, system: &mut System<'_, T>, reach: f64, rate: f64, floors: &mut [T]) {
        self.tau = exact(reach.min((ROUGHLY * rate).recip()));
        if !self.find_drives(system) {
            return;
        }
        let (first, inverse_masses) = (system.form().first_row(), system.form().inverse_masses());
        for (i, drive) in self.weights.iter().enumerate() {
            floors[i] = larger(drive.clone(), floors[i].clone());
            if let Some(inverse_mass) = inverse_masses.get(i) {
                let impulse = (drive.clone() / (self.tau.clone() * inverse_mass.clone())).abs();
                floors[first + i] = larger(impulse, floors[first + i].clone());
            }
        }
    }

    /// Leaves the most that reaches each row in the weights. False if some row does feed itself: it
    /// is still rising at the end, and no front is long or lively enough to explain that.
    fn find_drives(&mut self, system: &mut System<'_, T>) -> bool {
        self.weights.fill(T::zero());
        for (i, (entry, [size, _])) in self.vector.iter_mut().zip(&self.sizes).enumerate() {
            *entry = size.clone() * uneven(i);
        }
        // As far as an iteration gets that gains two bits a sweep, or four in second-order form.
        let products = precision_bits::<T>() / if system.form().is_second_order() { 4 } else { 2 };
        let mut is_front = self.vector.len() > products;
        for product in 1..=products {
            self.response.multiply(system, &mut self.vector, &self.tau, true);
            let mut is_rising = false;
            for row in 0..self.vector.len() {
                let drive = self.vector[row].clone().abs();
                if !drive.is_finite() {
                    return false;
                } else if drive > self.weights[row] {
                    let rises = drive > self.sizes[row][0];
                    is_front &=
                        !(rises && product == products && self.is_quiet(system, row, &self.tau));
                    (is_rising, self.weights[row]) = (is_rising || rises, drive);
                }
            }
            if !is_rising {
                return true;
            }
        }
        is_front
    }

    /// How far a row moves within a `time`.
    fn way(&self, system: &System<'_, T>, row: usize, time: &T) -> T {
        let pushed = self.response.values[row].clone() * system.form().scale(time, row).high;
        larger(pushed.abs(), self.sizes[row][1].clone() * time.clone())
    }

    /// Whether a row moves by less than its size within a `time`, unlike one of a front.
    fn is_quiet(&self, system: &System<'_, T>, row: usize, time: &T) -> bool {
        self.way(system, row, time) < self.response.point[row].clone().abs()
    }

    /// A size below the underflow scale has the rounding errors of that scale.
    fn usable(&self, weight: T) -> T {
        let is_void = weight.is_zero() || !weight.is_finite();
        if is_void { T::zero() } else { larger(weight, self.underflow_scale.clone()) }
    }

    /// The growth in a product, and the row that shows it.
    ///
    /// A row that is far smaller than what drives it has its weight raised, or the nudges of all
    /// others would be lost beside it. If that happens twice, τ is too long: the error is the rise.
    fn power_method(
        &mut self,
        system: &mut System<'_, T>,
        includes: Choice<'_, T>,
    ) -> Result<(f64, usize), f64> {
        for row in 0..self.weights.len() {
            let weight =
                self.usable(larger(self.way(system, row, &self.tau), self.sizes[row][0].clone()));
            self.rises[row] = 0.0;
            self.is_included[row] = includes(self, system, row);
            self.vector[row] =
                if self.is_included[row] { weight.clone() * uneven(row) } else { T::zero() };
            self.weights[row] = weight;
        }
        let (mut growth, mut fastest) = (1.0, 0);
        for product in 0..POWER_PRODUCTS {
            self.response.multiply(system, &mut self.vector, &self.tau, false);
            let (mut norm, mut repeated) = (T::zero(), 0f32);
            for (row, (entry, weight)) in self.vector.iter_mut().zip(&self.weights).enumerate() {
                let size = entry.clone().abs();
                match &mut self.rises[row] {
                    _ if !self.is_included[row] => entry.set_zero(),
                    _ if size <= norm.clone() * weight.clone() => {}
                    _ if size <= weight.clone() * exact(STEEP) => {
                        (norm, fastest) = (size / weight.clone(), row)
                    }
                    last => {
                        let rise = (to_f64(&(size.clone() / weight.clone())) as f32).min(f32::MAX);
                        repeated =
                            repeated.max(if size.is_finite() { rise.min(*last) } else { rise });
                        *last = rise;
                    }
                }
            }
            if repeated > 0.0 {
                return Err(repeated.into());
            } else if self.vector.iter().all(T::is_zero) {
                return Ok((0.0, fastest));
            } else if product >= POWER_PRODUCTS / 2 {
                growth *= to_f64(&norm).sqrt().sqrt();
            }
            let inverse = Some(T::one() / norm).filter(T::is_finite).unwrap_or_else(T::one);
            for (entry, weight) in self.vector.iter_mut().zip(&mut self.weights) {
                *entry *= inverse.clone();
                *weight = larger(entry.clone().abs(), weight.clone());
            }
        }
        Ok((growth, fastest))
    }

    /// A nudge by a weight that is far too large may find the force saturated, and seem harmless. So
    /// the row whose weight has risen most is tried again at its own size. The error is its growth.
    fn check_weights(&mut self, system: &mut System<'_, T>) -> Result<(), f64> {
        let (mut most, mut riser) = (exact::<T>(STEEP), None);
        for (row, (weight, [size, _])) in self.weights.iter().zip(&self.sizes).enumerate() {
            if self.is_included[row] && *size > T::zero() && *weight > most.clone() * size.clone() {
                (most, riser) = (weight.clone() / size.clone(), Some((row, size.clone())));
            }
        }
        let Some(riser) = riser else { return Ok(()) };
        // In first-order form, an oscillation takes two products to come back.
        let radians = self.echo(system, riser, 2, f64::MAX) * to_f64(&self.tau);
        if radians > STEEP { Err(radians.min(f64::MAX)) } else { Ok(()) }
    }

    /// The rate of what comes back to `row` from a change of it alone, which no choice of units
    /// affects. It stops after so many `products`, or once that is `enough`.
    fn echo(
        &mut self,
        system: &mut System<'_, T>,
        (row, size): (usize, T),
        products: usize,
        enough: f64,
    ) -> f64 {
        self.vector.fill(T::zero());
        self.vector[row] = size.clone();
        let mut rate = 0f64;
        for product in 1..=products {
            self.response.multiply(system, &mut self.vector, &self.tau, false);
            let back = to_f64(&(self.vector[row].clone() / size.clone())).abs();
            if back.is_finite() {
                rate = rate.max(self.rate_of(system, back.powf((product as f64).recip())));
            }
            if rate >= enough {
                break;
            }
        }
        rate
    }
}

/// Alternating signs are near the fastest mode of a lattice, and uneven sizes reach the others.
fn uneven<T: RealField>(i: usize) -> T {
    exact((0.75 + scatter(i)[0] / 4.0) * if i.is_multiple_of(2) { 1.0 } else { -1.0 })
}
