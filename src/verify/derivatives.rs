//! Hand-written derivatives against finite differences.

use super::differences::{Derivative, differentiate};
use super::verifier::worst;
use super::{Check, Report, Verifier};
use crate::InputError;
use crate::linalg::Band;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};
use crate::system::{Shape, Stages};

/// Terms that vanish at the start would hide there, so the checks look at points near it.
const POINTS: usize = 3;
/// A whole vector of stages and one more, so that both of a system's loops run.
const STAGES: usize = 5;

/// The worst disagreement so far, in units of the uncertainty.
#[derive(Default)]
struct Worst(Option<(f64, String)>);

impl Worst {
    /// `floor` is the uncertainty that cancellation inside the system may add.
    fn compare<T: RealField>(
        &mut self,
        given: T,
        found: &Derivative<T>,
        floor: T,
        place: impl Fn() -> String,
    ) {
        let gap = (given.clone() - found.value.clone()).abs();
        let ratio =
            if gap.is_zero() { 0.0 } else { to_f64(&gap) / to_f64(&(found.doubt.clone() + floor)) };
        let ratio = if ratio.is_nan() { f64::INFINITY } else { ratio };
        if self.0.as_ref().is_none_or(|(worst, _)| ratio > *worst) {
            let (given, found) = (to_f64(&given), to_f64(&found.value));
            self.0 =
                Some((ratio, format!("{} is {given:e}, but differences give {found:e}", place())));
        }
    }

    fn check(self, name: &str) -> Check {
        match self.0 {
            Some((ratio, text)) if ratio > 1.0 => Check::new(name, false, ratio, text),
            Some((ratio, _)) => {
                Check::new(name, true, ratio, "agrees with finite differences".into())
            }
            None => Check::inconclusive(name, "there was nothing to compare near the start"),
        }
    }
}

impl<T: RealField> Verifier<'_, T> {
    /// Checks the `gradient` or force against the energy, the `jacobian` and its declared sparsity
    /// against that, and the method for all `stages` against the one for a point. What the system
    /// does not have is left out.
    pub fn derivatives(&self) -> Report {
        [self.gradient(), self.jacobian(), Some(self.stages())].into_iter().flatten().collect()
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

    fn gradient(&self) -> Option<Check> {
        let (mut system, mut worst) = (self.system.clone(), Worst::default());
        system.energy_unchecked(self.time.clone(), &self.state)?;
        let half = self.state.len() / 2;
        for (time, state) in self.points().take(POINTS) {
            let mut rate = state.clone();
            system.rate_unchecked(time.clone(), &state, &mut rate);
            let gradient =
                |i: usize| if i < half { -rate[i + half].clone() } else { rate[i - half].clone() };
            let size = (0..state.len())
                .fold(T::zero(), |sum, i| sum + (gradient(i) * self.scales[i].clone()).abs());
            let mut energy =
                |state: &[T]| Some(vec![system.energy_unchecked(time.clone(), state)?]);
            for (i, scale) in self.scales.iter().enumerate() {
                if let Some(found) = differentiate(&mut energy, &state, i, scale) {
                    let floor = cancellation(size.clone() / scale.clone());
                    worst.compare(gradient(i), &found[0], floor, || format!("∂H/∂y[{i}]"));
                }
            }
        }
        Some(worst.check("gradient"))
    }

    fn jacobian(&self) -> Option<Check> {
        const NAME: &str = "jacobian";
        let mut worst = Worst::default();
        let compared = self
            .points()
            .take(POINTS)
            .try_for_each(|(time, state)| self.compare_jacobian(time, &state, &mut worst));
        match compared {
            Err(error) => Some(Check::new(NAME, false, f64::INFINITY, error.to_string())),
            Ok(()) => worst.0.is_some().then(|| worst.check(NAME)),
        }
    }

    fn compare_jacobian(&self, time: T, state: &[T], worst: &mut Worst) -> Result<(), InputError> {
        let mut system = self.system.clone();
        let (profile, size) = (system.profile()?, system.size());
        let point = &state[..size];
        let mut matrix = Band::zeros(size, profile.lower, profile.upper);
        let is_given = system.jacobian(time.clone(), point, &profile, &mut matrix)?;
        let is_hessian = system.shape() == Shape::Hamiltonian;
        let mut function = |x: &[T]| {
            let mut values = x.to_vec();
            system.at_point(time.clone(), x, &mut values);
            Some(values)
        };
        for (j, scale) in self.scales[..size].iter().enumerate() {
            let column = differentiate(&mut function, point, j, scale).unwrap_or_default();
            let largest = column
                .iter()
                .fold(T::zero(), |largest, entry| largest.max(entry.value.clone().abs()));
            for (i, found) in column.iter().enumerate() {
                let (row, place) = (profile.place(i), profile.place(j));
                let in_band = matrix.rows(place).contains(&row);
                if in_band && !is_given {
                    continue;
                }
                let given = if in_band { matrix.entry(row, place).clone() } else { T::zero() };
                // The matrix is J∇²H, but the user wrote ∇²H.
                let sign: T = exact(if is_hessian && i >= size / 2 { -1.0 } else { 1.0 });
                let found = Derivative {
                    value: found.value.clone() * sign.clone(),
                    doubt: found.doubt.clone(),
                };
                let i = if is_hessian { (i + size / 2) % size } else { i };
                let note = if in_band { "" } else { ", outside the declared sparsity," };
                worst.compare(given * sign, &found, cancellation(largest.clone()), || {
                    format!("entry ({i}, {j}){note}")
                });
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
        system.at_stages(Stages {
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
