//! Orders of convergence, fitted only between the asymptotic range and round-off.

use super::rounding::{Errors, Unit};
use super::verifier::{in_epsilons, largest};
use super::{Check, Verifier};
use crate::scalar::{RealField, exact};
use crate::{Error, Hbvm, Solver};

/// In units of ε: errors below this are too close to round-off to give a slope.
const FLOOR: f64 = 12.0;
/// Steps this far below the time scale are asymptotic in any precision.
const OCTAVES: i32 = 8;
/// Where two terms of the error cancel, a low slope can be steady for a short while.
const SLOPES_TO_CONDEMN: usize = 4;
/// The points of the trajectory from which the energy's error is measured.
const STARTS: usize = 6;

impl<T: RealField> Verifier<'_, T> {
    /// The method has order 2s: one step's error is O(h²ˢ⁺¹). A higher order passes, since the
    /// leading term may vanish at a special start.
    pub fn order(&self) -> Check {
        let s = (self.method.s() + 3).min(Hbvm::MAX_S);
        self.fit("order", self.method.order(), Unit::State(1), &|h| {
            let reference =
                self.flow((Hbvm::gauss(s)?, Solver::Auto), (0.0, &self.state), h / 2.0, 2)?;
            Ok(self.gaps(&self.advance(h, 1)?, &reference))
        })
    }

    /// The energy's error has order 2k: over one step it is O(h²ᵏ⁺¹). This is inconclusive where
    /// the method conserves H exactly, which [`energy_conservation`](Self::energy_conservation) shows.
    pub fn energy_order(&self) -> Check {
        const NAME: &str = "energy order";
        let change = match self.energy_change() {
            Ok(change) => change,
            Err(reason) => return Check::inconclusive(NAME, reason),
        };
        // At one start the leading term may be small, and then shows only in round-off. The others
        // stay within the first steps, which the time scale suits.
        let later = |state: &Vec<T>| {
            self.flow((self.method, Solver::Auto), (0.0, state), self.time_scale / 4.0, 2).ok()
        };
        let starts: Vec<_> =
            std::iter::successors(Some(self.state.clone()), later).take(STARTS).collect();
        self.unless_energy_is_hidden(self.fit(NAME, 2 * self.method.k(), Unit::Own, &|h| {
            let error = |start: &Vec<T>| {
                let end = self.flow((self.method, Solver::Auto), (0.0, start), h, 1)?;
                Ok(in_epsilons(change(&end) - change(start)))
            };
            let errors = starts.iter().map(error).collect::<Result<Vec<_>, Error>>()?;
            Ok(vec![errors.into_iter().fold(0.0, f64::hypot)])
        }))
    }

    /// Fits the slope of one step's `errors` at the shortest steps that show it.
    pub(super) fn fit(&self, name: &str, order: usize, unit: Unit, errors: Errors<'_>) -> Check {
        // The steps are exact in every precision, and about √2 apart.
        let step = |j: i32| {
            self.time_scale
                * 2f64.powi(-j.div_euclid(2))
                * [1.0, 45.0 / 64.0][j.rem_euclid(2) as usize]
        };
        let mut points = Vec::new();
        let mut slopes = Vec::new();
        // From the shortest step up, so that a wide precision needs only three.
        for h in (-2..=2 * OCTAVES).rev().map(step) {
            match errors(h).map(|errors| largest(&errors)) {
                Ok(error) if error > FLOOR => points.push((h, error)),
                Ok(_) => points.clear(),
                Err(_) => break,
            }
            let slope = |w: &[(f64, f64)]| (w[1].1 / w[0].1).ln() / (w[1].0 / w[0].0).ln() - 1.0;
            slopes = points.windows(2).map(slope).collect();
            let [fine, coarse, ..] = slopes[..] else { continue };
            let shortfall = order as f64 - fine;
            let verdict = |passed| {
                Check::new(name, passed, fine, format!("observed {fine:.2}, expected {order}"))
            };
            if shortfall < 0.5 && (fine - coarse).abs() < 0.75 {
                return verdict(true);
            } else if self.is_noise(points[0].1, (points[0].0, unit), errors) {
                // Longer steps may still rise above it.
                points.remove(0);
                slopes.clear();
            } else if fine < -0.5 {
                // Not even a wrong gradient gives an error that is the same for any step.
                return Check::inconclusive(
                    name,
                    "the steps pass over a feature that none resolves",
                );
            } else if shortfall < 0.75 || slopes.iter().any(|slope| (slope - fine).abs() > 0.25) {
                break;
            } else if slopes.len() == SLOPES_TO_CONDEMN {
                return verdict(false);
            }
        }
        match slopes[..] {
            [fine, .., coarse] => Check::inconclusive(
                name,
                format!("the slope has not settled above round-off: {coarse:.2}, then {fine:.2}"),
            ),
            _ => Check::inconclusive(name, "too few steps have an error above round-off"),
        }
    }

    /// H(y) − H₀ relative to the round-off of H over ε, or why H is not conserved.
    pub(super) fn energy_change(&self) -> Result<impl Fn(&[T]) -> T, &'static str> {
        let energy = |time: T, state: &[T]| self.system.clone().energy_unchecked(time, state);
        let initial = energy(self.time.clone(), &self.state).ok_or("the system has no energy")?;
        let moved = self.nearby_state(1);
        let later = self.time.clone() + exact(self.time_scale * 0.375);
        if energy(later, &moved) != energy(self.time.clone(), &moved) {
            return Err("H depends on time");
        }
        let (mut size, half) = (initial.clone().abs(), self.state.len() / 2);
        for state in [&self.state, &self.advance(self.time_scale / 2.0, 1).unwrap_or(moved)] {
            let rate = self.system.clone().rate(self.time.clone(), state).unwrap_or_default();
            for (i, rate) in rate.into_iter().enumerate() {
                size += (rate * state[(i + half) % (2 * half)].clone()).abs() * exact(0.5);
            }
        }
        let size = if size.is_zero() { T::one() } else { size };
        Ok(move |state: &[T]| {
            let value = energy(self.time.clone(), state).unwrap_or_else(T::zero);
            (value - initial.clone()) / size.clone()
        })
    }
}
