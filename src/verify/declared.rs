//! The invariants that a system declares, and the method that conserves them.

use super::rounding::Unit;
use super::verifier::in_epsilons;
use super::{Check, Report, Status, Verifier};
use crate::scalar::{RealField, exact};
use crate::{Error, Integrator};

/// The starts near the given one from which an invariant must hold too.
const NEIGHBOURS: usize = 2;

impl<T: RealField> Verifier<'_, T> {
    /// Makes the method conserve these invariants of the system in every check, as
    /// [`Builder::conserve`](crate::Builder::conserve) does. [`order`](Self::order) then shows that
    /// it keeps the order 2s.
    #[must_use]
    pub fn conserve(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.conserved = names.into_iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// Each invariant that the system declares is one: it stays at round-off on the exact solution,
    /// from the start and, unless there are constraints, from states near it.
    pub fn declared_invariants(&self) -> Report {
        let names = self.system.invariant_names();
        names.iter().enumerate().map(|(index, name)| self.is_invariant(index, name)).collect()
    }

    fn is_invariant(&self, index: usize, name: &str) -> Check {
        let name = format!("invariant {name}");
        let from = |state: Vec<T>| {
            self.judge(&name, (self.time_scale / 2.0, Unit::Own), &|h| {
                let mut run = Integrator::builder(&self.system).start(self.time.clone(), &state)?;
                run.advance_to(self.time.clone() + exact(h))?;
                Ok(vec![self.invariant_change(index, &state, (run.time(), run.state()))?])
            })
        };
        let count = if self.system.is_constrained() { 0 } else { NEIGHBOURS };
        let own = from(self.state.clone());
        let mut nearby = (1..=count).map(|variant| from(self.nearby_state(variant)));
        match nearby.find(|check| check.status == Status::Failed) {
            Some(mut check) if own.status != Status::Failed => {
                check.detail += ", from a state near the start";
                check
            }
            _ => own,
        }
    }

    /// The declared invariant `name` stays at round-off over long steps. It must if it is
    /// [conserved](Self::conserve), and a polynomial of degree at most 2k/s.
    pub fn invariant_conservation(&self, name: &str) -> Check {
        let title = format!("conservation of {name}");
        let Some(index) = self.invariant_index(name) else { return undeclared(&title) };
        self.judge(&title, (self.time_scale, Unit::Own), &|h| {
            [1, 4].into_iter().map(|steps| self.change_over(index, h, steps)).collect()
        })
    }

    /// The error of the declared invariant `name` has order 2k: over one step it is O(h²ᵏ⁺¹). That
    /// holds if it is [conserved](Self::conserve), and is inconclusive where it is so exactly.
    pub fn invariant_order(&self, name: &str) -> Check {
        let title = format!("order of {name}");
        let Some(index) = self.invariant_index(name) else { return undeclared(&title) };
        self.fit(&title, 2 * self.method.k(), Unit::Own, &|h| {
            Ok(vec![self.change_over(index, h, 1)?])
        })
    }

    fn invariant_index(&self, name: &str) -> Option<usize> {
        self.system.invariant_names().iter().position(|other| *other == name)
    }

    fn change_over(&self, index: usize, h: f64, steps: u32) -> Result<f64, Error> {
        let time = self.time.clone() + exact(h * f64::from(steps));
        self.invariant_change(index, &self.state, (time, &self.advance(h, steps)?))
    }

    /// In units of what rounding the value and the state does to it.
    fn invariant_change(&self, index: usize, start: &[T], end: (T, &[T])) -> Result<f64, Error> {
        let (mut system, mut size, mut change) = (self.system.clone(), T::zero(), T::zero());
        for (time, state) in [(self.time.clone(), start), end] {
            let value = system.invariants(time.clone(), state)?.swap_remove(index);
            let gradient = system.invariant_gradient(index, time, state)?;
            let terms = gradient.into_iter().zip(&self.scales).map(|(g, y)| (g * y.clone()).abs());
            size = size.max(terms.fold(value.clone().abs(), |sum, term| sum + term));
            change = value - change;
        }
        Ok(if change.is_zero() { 0.0 } else { in_epsilons(change / size) })
    }
}

fn undeclared(title: &str) -> Check {
    Check::new(title, false, f64::INFINITY, "the system declares no such invariant".into())
}
