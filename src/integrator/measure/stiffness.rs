//! The error of a step whose stiff modes are not resolved.
//!
//! Such a mode holds a component in place, and the method neither damps its error e nor reduces
//! it by orthogonality. It shows in y′ as a miss of λe, where λ is the rate of the mode. The
//! solver's matrix separates the two: it gives e, and the part of the miss that is slow.

use super::StepView;
use crate::linalg::Rows;
use crate::scalar::{RealField, exact};
use crate::solver::Linearization;
use crate::system::{Shape, System};

#[derive(Clone, Debug)]
pub(super) struct Stiffness<T: RealField> {
    /// At the start and at the end, for each component: the slow part of the miss, and −e.
    pub slow_misses: [Vec<T>; 2],
    pub corrections: [Vec<T>; 2],
    /// For each component: the e that counts against the step.
    pub errors: Vec<T>,
    /// In second-order form: each mass times the fastest frequency.
    pub impedances: Vec<T>,
    residual: Rows<T>,
}

impl<T: RealField> Stiffness<T> {
    pub fn new(system: &System<'_, T>, s: usize) -> Self {
        let zeros = || vec![T::zero(); system.dimension()];
        Self {
            slow_misses: [zeros(), zeros()],
            corrections: [zeros(), zeros()],
            errors: zeros(),
            impedances: vec![T::zero(); system.form().first_row()],
            residual: Rows::zeros(system.dimension(), s),
        }
    }

    /// `rates` is y′ at both ends of step number `steps`.
    #[inline(never)]
    pub fn measure(
        &mut self,
        system: &System<'_, T>,
        linearization: &mut Linearization<T>,
        step: &StepView<'_, T>,
        (rates, steps): (&[Vec<T>; 2], u64),
    ) {
        let (first, s) = (step.first_row(), step.polynomial.s);
        let parity = exact::<T>(if s % 2 == 0 { 1.0 } else { -1.0 });
        for row in 0..system.size() {
            for (end, slope) in step.slopes(row).into_iter().enumerate() {
                self.slow_misses[end][first + row] = rates[end][first + row].clone() - slope;
            }
        }
        for (row, inverse_mass) in system.form().inverse_masses().iter().enumerate() {
            // q′ lacks only the last term of the integral of p′.
            let lacking = step.polynomial.gamma.row(row)[s - 1].clone()
                * step.tables.basis.xi[s].high.clone()
                * (step.polynomial.h.clone() * inverse_mass.clone());
            let miss = lacking / step.tables.inverse_end_value.clone();
            (self.slow_misses[0][row], self.slow_misses[1][row]) =
                (miss.clone() * parity.clone(), miss);
        }
        for (miss, correction) in self.slow_misses.iter_mut().zip(&mut self.corrections) {
            linearization.separate(system.form(), &mut self.residual, miss, correction);
        }

        let [inherited, present] = &self.corrections;
        let count = exact::<T>((steps + 1) as f64);
        let error = |i: usize| match system.shape() {
            Shape::Ode => present[i].clone().abs(),
            // Nothing may damp a Hamiltonian's oscillation, so the errors of all steps add up.
            _ => {
                let added = present[i].clone() - parity.clone() * inherited[i].clone();
                added.abs().max(present[i].clone().abs() / count.clone())
            }
        };
        self.errors.iter_mut().enumerate().for_each(|(i, total)| *total = error(i));
        let slowest = T::one() / step.polynomial.h.clone().abs();
        let frequency = exact::<T>(linearization.fastest_rate).max(slowest);
        for (impedance, inverse_mass) in
            self.impedances.iter_mut().zip(system.form().inverse_masses())
        {
            *impedance = frequency.clone() / inverse_mass.clone().abs();
        }
    }
}
