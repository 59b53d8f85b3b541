//! Hand-written derivatives against finite differences.

use super::differences::{Derivative, differentiate, second_opinion};
use super::verifier::worst;
use super::{Check, Report, Verifier};
use crate::InputError;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::system::{Shape, Stages};

/// Terms that vanish at the start would hide there, so the checks look at points near it.
const POINTS: usize = 3;
/// A whole vector of stages and one more, so that both of a system's loops run.
const STAGES: usize = 5;

/// Differences cost the square of the size. Up to this size, every point has all its columns checked.
const SMALL: usize = 256;
/// Up to this one, the points share the columns. A larger system has only some checked.
const LARGE: usize = 3072;
/// Differences that are less sure than this, relative to the whole gradient, show nothing.
const VAGUE: f64 = 1.0 / 16.0;

/// The worst disagreement so far, in units of the uncertainty.
#[derive(Default)]
struct Worst {
    found: Option<(f64, String)>,
    /// Whether rounding hid a term at the scale of the motion.
    needed_other_scale: bool,
}

impl Worst {
    /// `floor` is the uncertainty that cancellation inside the system may add. `again` is asked
    /// before the first disagreement counts.
    fn compare<T: RealField>(
        &mut self,
        (given, found, floor): (&T, &Derivative<T>, T),
        again: impl FnOnce() -> Option<Derivative<T>>,
        describe: impl Fn(f64, f64) -> String,
    ) {
        let ratio = |found: &Derivative<T>| {
            let gap = (given.clone() - found.value.clone()).abs();
            let ratio = to_f64(&(gap.clone() / (found.doubt.clone() + floor.clone())));
            if gap.is_zero() {
                0.0
            } else if ratio.is_nan() {
                f64::INFINITY
            } else {
                ratio
            }
        };
        let other = (ratio(found) > 1.0 && !self.has_failed()).then(again).flatten();
        self.needed_other_scale |= other.is_some();
        let found = other.as_ref().unwrap_or(found);
        if self.found.as_ref().is_none_or(|(worst, _)| ratio(found) > *worst) {
            self.found = Some((ratio(found), describe(to_f64(given), to_f64(&found.value))));
        }
    }

    fn has_failed(&self) -> bool {
        self.found.as_ref().is_some_and(|(ratio, _)| *ratio > 1.0)
    }

    fn check(self, name: &str, size: usize) -> Check {
        let part = if size > LARGE { " in a sample of the columns" } else { "" };
        match self.found {
            Some((ratio, text)) if ratio > 1.0 => Check::new(name, false, ratio, text),
            Some((ratio, _)) => {
                Check::new(name, true, ratio, format!("agrees with finite differences{part}"))
            }
            None => Check::inconclusive(name, "there was nothing to compare near the start"),
        }
    }
}

/// The columns that are checked at a point.
fn columns(size: usize, point: usize) -> impl Iterator<Item = usize> {
    let stride = if size <= SMALL { 1 } else { POINTS * size.div_ceil(LARGE).pow(2) };
    let stride = stride.min(size.div_ceil(2)).max(1);
    (point * stride / POINTS..size).step_by(stride)
}

impl<T: RealField> Verifier<'_, T> {
    /// Checks the `gradient` or force against the energy, the `jacobian` and its declared sparsity
    /// against that, and the method for all `stages` against the one for a point; also each
    /// invariant's gradient. What the system does not have is left out, and so is the gradient of an
    /// H with constraints, whose rate holds their forces too.
    pub fn derivatives(&self) -> Report {
        let own = [self.gradient().map(|(check, _)| check), self.jacobian(), Some(self.stages())];
        let names = self.system.invariant_names();
        let invariants = names.iter().enumerate().map(|(index, name)| {
            let (mut values, mut gradients) = (self.system.clone(), self.system.clone());
            let value = |time, y: &[T]| Some(values.invariants(time, y).ok()?.swap_remove(index));
            let gradient = |time, y: &[T]| gradients.invariant_gradient(index, time, y).ok();
            self.compare_gradient(&format!("gradient of {name}"), name, value, gradient).0
        });
        own.into_iter().flatten().chain(invariants).collect()
    }

    /// A state that differs from the start by up to a sixteenth in each component.
    pub(super) fn nearby_state(&self, variant: usize) -> Vec<T> {
        let moved =
            self.state.iter().zip(&self.scales).enumerate().map(|(index, (value, scale))| {
                let size = if value.is_zero() { scale.clone() } else { value.clone().abs() };
                value.clone()
                    + size * exact((((index * 7 + variant * 5) % 16) as f64 - 7.5) / 128.0)
            });
        moved.collect()
    }

    /// Near the start, in time too.
    fn points(&self) -> impl Iterator<Item = (T, Vec<T>)> {
        let time =
            |variant: usize| self.time.clone() + exact(self.time_scale * variant as f64 / 8.0);
        (1..).map(move |variant| (time(variant), self.nearby_state(variant)))
    }

    /// With whether rounding hides a part of H at the scale of the motion.
    pub(super) fn gradient(&self) -> Option<(Check, bool)> {
        let (mut energies, mut rates) = (self.system.clone(), self.system.clone());
        energies.energy_unchecked(self.time.clone(), &self.state)?;
        let gradient = |time, state: &[T]| {
            let mut rate = rates.rate(time, state).ok()?;
            rate.rotate_left(state.len() / 2);
            rate[..state.len() / 2].iter_mut().for_each(|force| *force = -force.clone());
            Some(rate)
        };
        let energy = |time, state: &[T]| energies.energy_unchecked(time, state);
        (!self.system.is_constrained())
            .then(|| self.compare_gradient("gradient", "H", energy, gradient))
    }

    fn compare_gradient(
        &self,
        name: &str,
        symbol: &str,
        mut value: impl FnMut(T, &[T]) -> Option<T>,
        mut gradient: impl FnMut(T, &[T]) -> Option<Vec<T>>,
    ) -> (Check, bool) {
        let (mut worst, mut is_vague) = (Worst::default(), true);
        for (point, (time, state)) in self.points().take(POINTS).enumerate() {
            let Some(gradient) = gradient(time.clone(), &state) else { continue };
            let terms =
                gradient.iter().zip(&self.scales).map(|(g, y)| (g.clone() * y.clone()).abs());
            let size = terms.fold(T::zero(), |sum, term| sum + term);
            let mut function = |state: &[T]| Some(vec![value(time.clone(), state)?]);
            for i in columns(state.len(), point) {
                let (scale, given) = (&self.scales[i], &gradient[i]);
                let Some(found) = differentiate(&mut function, &state, i, scale) else { continue };
                is_vague &= found[0].doubt.clone() * scale.clone() > size.clone() * exact(VAGUE);
                worst.compare(
                    (given, &found[0], cancellation(size.clone() / scale.clone())),
                    || {
                        second_opinion(
                            &mut function,
                            (&state, i, scale),
                            0,
                            (given, &found[0].value),
                        )
                    },
                    |given, found| {
                        format!("∂{symbol}/∂y[{i}] is {given:e}, but differences give {found:e}")
                    },
                );
            }
        }
        if is_vague && !worst.has_failed() && worst.found.is_some() {
            let reason = format!("rounding hides the changes of {symbol} here");
            return (Check::inconclusive(name, reason), true);
        }
        let is_hidden = worst.needed_other_scale;
        (worst.check(name, self.state.len()), is_hidden)
    }

    fn jacobian(&self) -> Option<Check> {
        const NAME: &str = "jacobian";
        let mut worst = Worst::default();
        let mut points = self.points().take(POINTS).enumerate();
        match points.try_for_each(|(point, at)| self.compare_jacobian(point, at, &mut worst)) {
            Err(error) => Some(Check::new(NAME, false, f64::INFINITY, error.to_string())),
            Ok(()) => worst.found.is_some().then(|| worst.check(NAME, self.system.size())),
        }
    }

    fn compare_jacobian(
        &self,
        point: usize,
        (time, state): (T, Vec<T>),
        worst: &mut Worst,
    ) -> Result<(), InputError> {
        let mut system = self.system.clone();
        let (profile, size) = (system.band()?, system.size());
        let argument = &state[..size];
        let mut matrix = vec![T::zero(); profile.entries() as usize];
        let is_given = system.jacobian(time.clone(), argument, &profile, &mut matrix)?;
        let is_hessian = system.shape() == Shape::Hamiltonian;
        let mut function = |x: &[T]| {
            let mut values = x.to_vec();
            system.at_point(time.clone(), x, &mut values);
            Some(values)
        };
        for j in columns(size, point) {
            let scale = &self.scales[j];
            let column = differentiate(&mut function, argument, j, scale).unwrap_or_default();
            let largest = column
                .iter()
                .fold(T::zero(), |largest, entry| largest.max(entry.value.clone().abs()));
            for (i, found) in column.iter().enumerate() {
                let position = profile.position(profile.place(i), profile.place(j));
                let in_band = position.is_some();
                if in_band && !is_given {
                    continue;
                }
                let given = position.map_or_else(T::zero, |position| matrix[position].clone());
                // The matrix is J∇²H, but the user wrote ∇²H.
                let sign = if is_hessian && i >= size / 2 { -1.0 } else { 1.0 };
                let named = if is_hessian { (i + size / 2) % size } else { i };
                let note = if in_band { "" } else { ", outside the declared sparsity," };
                let values = (&given, &found.value);
                let again = || second_opinion(&mut function, (argument, j, scale), i, values);
                worst.compare(
                    (&given, found, cancellation(largest.clone())),
                    again,
                    |given, found| {
                        let [given, found] = [given, found].map(|value| sign * value + 0.0);
                        format!("entry ({named}, {j}){note} is {given:e}, but differences give {found:e}")
                    },
                );
            }
        }
        Ok(())
    }

    fn stages(&self) -> Check {
        let (mut system, size) = (self.system.clone(), self.system.size());
        let (times, states): (Vec<T>, Vec<Vec<T>>) = self.points().take(STAGES).unzip();
        let inputs: Vec<T> =
            (0..size * STAGES).map(|i| states[i % STAGES][i / STAGES].clone()).collect();
        // Not zeros, which would hide an output that is never written.
        let (mut outputs, mut scratch) = (vec![T::one(); inputs.len()], vec![T::zero(); 2 * size]);
        system.at_stages(&mut Stages {
            times: &times,
            stride: STAGES,
            inputs: &inputs,
            outputs: &mut outputs,
            scratch: &mut scratch,
        });
        let mut errors = Vec::new();
        for (stage, (time, state)) in times.into_iter().zip(states).enumerate() {
            let values = &mut scratch[..size];
            system.at_point(time, &state[..size], values);
            let largest =
                Some(largest_magnitude(values)).filter(|x| !x.is_zero()).unwrap_or_else(T::one);
            let finite = values.iter().enumerate().filter(|(_, value)| value.is_finite());
            errors.extend(finite.map(|(i, value)| {
                (outputs[i * STAGES + stage].clone() - value.clone()) / largest.clone()
            }));
        }
        Check::within("stages", worst(errors), to_f64(&(cancellation(T::one()) / epsilon())))
    }
}

/// What may be lost of terms of this size: a third of the digits.
fn cancellation<T: RealField>(size: T) -> T {
    size * epsilon() / epsilon::<T>().cbrt()
}
