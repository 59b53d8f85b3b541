//! What holds to round-off.

use num_traits::ToPrimitive;

use super::differences::differentiate;
use super::rounding::Unit;
use super::verifier::in_epsilons;
use super::{Check, Verifier};
use crate::Solver;
use crate::method::SplittingFactors;
use crate::scalar::{RealField, epsilon, exact, to_f64, to_rational};
use crate::system::Shape;

const STEPS: u32 = 4;

impl<T: RealField> Verifier<'_, T> {
    /// H stays at round-off over long steps, as it must if it is a polynomial of degree at most
    /// 2k/s.
    pub fn energy_conservation(&self) -> Check {
        const NAME: &str = "energy conservation";
        match self.energy_change() {
            Ok(change) => self.unless_energy_is_hidden(self.stays_zero(NAME, change)),
            Err(reason) => Check::inconclusive(NAME, reason),
        }
    }

    /// `invariant` stays at round-off, as it must if it is linear, or quadratic and k = s.
    pub fn invariant(&self, name: &str, invariant: impl Fn(&[T]) -> T) -> Check {
        let initial = invariant(&self.state);
        let changes =
            (1..4).map(|variant| (invariant(&self.nearby_state(variant)) - initial.clone()).abs());
        let size =
            changes.fold(initial.clone().abs(), |size, change| size.max(change * exact(16.0)));
        if size.is_zero() {
            return Check::inconclusive(name, "it is zero all around the start");
        }
        self.stays_zero(name, |state| (invariant(state) - initial.clone()) / size.clone())
    }

    fn stays_zero(&self, name: &str, change: impl Fn(&[T]) -> T) -> Check {
        self.judge(name, (self.time_scale, Unit::Own), &|h| {
            let error = |steps| Ok(in_epsilons(change(&self.advance(h, steps)?)));
            [1, STEPS].into_iter().map(error).collect()
        })
    }

    /// A step back undoes a step forward.
    pub fn symmetry(&self) -> Check {
        self.judge("symmetry", (self.time_scale / 2.0, Unit::State(2)), &|h| {
            let back = self.flow((self.method, Solver::Auto), (h, &self.advance(h, 1)?), -h, 1)?;
            Ok(self.gaps(&back, &self.state))
        })
    }

    /// All solvers reach the same state.
    pub fn solvers(&self) -> Check {
        let count = if self.method.s() <= SplittingFactors::<T>::MAX_S { 3 } else { 2 };
        self.judge("solvers", (self.time_scale / 4.0, Unit::State(STEPS)), &|h| {
            let run = |solver| self.flow((self.method, solver), (0.0, &self.state), h, STEPS);
            let (first, mut gaps) = (run(Solver::FixedPoint)?, Vec::new());
            for solver in &[Solver::Newton, Solver::Blended, Solver::Splitting][..count] {
                gaps.extend(self.gaps(&first, &run(*solver)?));
            }
            Ok(gaps)
        })
    }

    /// The same steps in the `wider` scalar, from the same start, agree to this one's round-off.
    pub fn agreement_with<W: RealField>(&self, wider: &Verifier<'_, W>) -> Check {
        const NAME: &str = "wider precision";
        if wider.state.len() != self.state.len() {
            return Check::inconclusive(NAME, "the two systems differ in size");
        }
        self.judge(NAME, (self.time_scale / 4.0, Unit::Narrow(STEPS)), &|h| {
            let theirs = wider.flow((self.method, Solver::Auto), (0.0, &wider.state), h, STEPS)?;
            let gaps = self.advance(h, STEPS)?.into_iter().zip(theirs).zip(&self.scales).map(
                |((a, b), scale)| {
                    let gap = to_rational(a) - to_rational(b);
                    (gap / to_rational(scale.clone() * epsilon())).to_f64().unwrap_or(f64::INFINITY)
                },
            );
            Ok(gaps.collect())
        })
    }

    /// One step's Jacobian M, by finite differences, satisfies MᵀJM = J, as it must if k = s.
    pub fn symplecticity(&self) -> Check {
        const NAME: &str = "symplecticity";
        if self.system.shape() == Shape::Ode {
            return Check::inconclusive(NAME, "the system is not Hamiltonian");
        }
        let (size, half) = (self.state.len(), self.state.len() / 2);
        let mut step = |state: &[T]| {
            self.flow((self.method, Solver::Auto), (0.0, state), self.time_scale / 2.0, 1).ok()
        };
        let columns = (0..size).map(|j| differentiate(&mut step, &self.state, j, &self.scales[j]));
        let Some(columns) = columns.collect::<Option<Vec<_>>>() else {
            return Check::inconclusive(NAME, "a step near the start failed");
        };
        let mut largest = 0f64;
        for (i, j) in (0..size).flat_map(|i| (i + 1..size).map(move |j| (i, j))) {
            let (mut form, mut doubt) =
                (exact::<T>(if j == i + half { -1.0 } else { 0.0 }), epsilon::<T>());
            for m in 0..size {
                let (a, b) = (&columns[i][m], &columns[j][(m + half) % size]);
                form +=
                    a.value.clone() * b.value.clone() * exact(if m < half { 1.0 } else { -1.0 });
                doubt += a.doubt.clone() * b.value.clone().abs()
                    + b.doubt.clone() * a.value.clone().abs();
            }
            largest = largest.max(to_f64(&(form.abs() / doubt)));
        }
        Check::new(
            NAME,
            largest <= 1.0,
            largest,
            format!("defect {largest:.1e} times its uncertainty"),
        )
    }
}
