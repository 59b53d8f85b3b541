//! The Legendre polynomials, shifted to [0, 1] and orthonormal there.

use super::dense::{self, Dense};
use std::array::from_fn;

use crate::scalar::{Compensated, RealField, exact};

/// P₀(c), …, P_degree(c) for the Legendre polynomials that are orthonormal on [0, 1].
///
/// ```
/// assert_eq!(hbvm::method::legendre(1, 1.0), [1.0, 3f64.sqrt()]);
/// ```
pub fn legendre<T: RealField>(degree: usize, c: T) -> Vec<T> {
    let values = Basis::new(degree).values(&Compensated::sum(c, exact(-0.5)));
    values.into_iter().map(|value| value.high).collect()
}

/// The recurrence x Pⱼ = βⱼ₊₁ Pⱼ₊₁ + βⱼ Pⱼ₋₁ in x = c − ½, up to some degree.
#[derive(Clone, Debug)]
pub(crate) struct Basis<T> {
    degree: usize,
    /// ξⱼ = 1 / (2√(4j² − 1)); entry 0 is unused.
    pub xi: Vec<Compensated<T>>,
    /// βⱼ = j ξⱼ.
    pub(super) beta: Vec<Compensated<T>>,
    inverse_beta: Vec<Compensated<T>>,
}

impl<T: RealField> Basis<T> {
    pub fn new(degree: usize) -> Self {
        let zero = vec![Compensated::count(0)];
        let mut basis = Self { degree, xi: zero.clone(), beta: zero.clone(), inverse_beta: zero };
        for j in 1..=degree {
            let xi = Compensated::<T>::count(4 * j * j - 1).sqrt().recip().half();
            let beta = xi.times(exact(j as f64));
            basis.inverse_beta.push(beta.recip());
            basis.beta.push(beta);
            basis.xi.push(xi);
        }
        basis
    }

    /// P₀, …, P_degree at c = ½ + x.
    pub(super) fn values(&self, x: &Compensated<T>) -> Vec<Compensated<T>> {
        let mut values = Vec::with_capacity(self.degree + 1);
        values.push(Compensated::count(1));
        for j in 0..self.degree {
            let sum = &(x * &values[j]) - &(&self.beta[j] * &values[j.saturating_sub(1)]);
            values.push(&sum * &self.inverse_beta[j + 1]);
        }
        values
    }

    /// Given functions Fⱼ for j ≤ s that are linear in Pⱼ, those that belong to ∫₀ᶜ Pⱼ for j < s.
    pub(super) fn integrals(&self, values: &[Compensated<T>]) -> Vec<Compensated<T>> {
        let integral = |j: usize| {
            let above = &self.xi[j + 1] * &values[j + 1];
            if j == 0 {
                &above + &values[0].half()
            } else {
                &above - &(&self.xi[j] * &values[j - 1])
            }
        };
        (0..values.len() - 1).map(integral).collect()
    }

    /// Writes P₀(c), P₁(c), … to `values`, in `T`'s own precision.
    #[inline(always)]
    pub fn evaluate(&self, c: T, values: &mut [T]) {
        let x = c - exact(0.5);
        let (mut previous, mut current) = (T::zero(), T::one());
        for (j, value) in values.iter_mut().enumerate() {
            if j > 0 {
                (previous, current) =
                    (current.clone(), self.next(j - 1, x.clone(), current, previous));
            }
            *value = current.clone();
        }
    }

    /// The integrals of each Pⱼ below the degree from 0 to `c`, taken once and twice. `scratch`
    /// holds twice the degree and one more numbers.
    #[inline]
    pub fn integrals_to<'s>(&self, c: T, scratch: &'s mut [T]) -> [&'s [T]; 2] {
        let s = self.degree;
        let (values, once) = scratch[..2 * s + 1].split_at_mut(s + 1);
        self.evaluate(c, values);
        (0..s).for_each(|j| once[j] = self.x_transposed_times(values, j));
        let twice = &mut values[..s];
        (0..s).for_each(|j| twice[j] = self.x_transposed_times(once, j));
        [once, twice]
    }

    /// The same at `N` points side by side: the `rows` are those taken once, then those taken twice.
    #[inline(always)]
    pub fn integrals_to_each<const N: usize>(&self, c: &[T; N], rows: &mut [[T; N]]) {
        let (once, twice) = rows.split_at_mut(self.degree);
        let zeros: [T; N] = from_fn(|_| T::zero());
        let (mut previous, mut current) = (zeros.clone(), from_fn(|_| T::one()));
        for (j, row) in once.iter_mut().enumerate() {
            let mut next = zeros.clone();
            for i in 0..N {
                next[i] = self.next(
                    j,
                    c[i].clone() - exact(0.5),
                    current[i].clone(),
                    previous[i].clone(),
                );
            }
            self.integrate_row(j, [if j == 0 { &current } else { &previous }, &next], row);
            (previous, current) = (current, next);
        }
        for (j, row) in twice.iter_mut().enumerate() {
            self.integrate_row(
                j,
                [&once[j.saturating_sub(1)], once.get(j + 1).unwrap_or(&zeros)],
                row,
            );
        }
    }

    /// Row `j` of Xᵀ times the rows on either side, of which the first is row 0 itself for j = 0.
    #[inline(always)]
    fn integrate_row<const N: usize>(
        &self,
        j: usize,
        [before, after]: [&[T; N]; 2],
        row: &mut [T; N],
    ) {
        let factor = if j == 0 { exact(0.5) } else { -self.xi[j].high.clone() };
        for i in 0..N {
            row[i] =
                factor.clone() * before[i].clone() + self.xi[j + 1].high.clone() * after[i].clone();
        }
    }

    /// Pⱼ₊₁ from Pⱼ and Pⱼ₋₁ at c = ½ + x.
    #[inline(always)]
    pub fn next(&self, j: usize, x: T, current: T, previous: T) -> T {
        (x * current - self.beta[j].high.clone() * previous) * self.inverse_beta[j + 1].high.clone()
    }

    /// Entry (i, j) of X.
    #[inline(always)]
    pub fn x_entry(&self, i: usize, j: usize) -> Compensated<T> {
        match (i, j) {
            (0, 0) => Compensated::new(exact(0.5)),
            _ if i == j + 1 => self.xi[i].clone(),
            _ if j == i + 1 => -&self.xi[j],
            _ => Compensated::count(0),
        }
    }

    /// Entry `i` of the product of X and `coefficients`, which are followed by zeros.
    #[inline(always)]
    pub fn x_times(&self, coefficients: &[T], i: usize) -> T {
        let below = if i == 0 { exact(0.5) } else { self.xi[i].high.clone() };
        let sum = below * coefficients[i.saturating_sub(1)].clone();
        match coefficients.get(i + 1) {
            Some(next) => sum - self.xi[i + 1].high.clone() * next.clone(),
            None => sum,
        }
    }

    /// The same with X transposed: [`integrals`](Self::integrals) in `T`'s own precision.
    #[inline(always)]
    pub fn x_transposed_times(&self, values: &[T], j: usize) -> T {
        // X is skew-symmetric but for the ½ in its corner.
        let product = self.x_times(values, j);
        if j == 0 { values[0].clone() - product } else { -product }
    }

    pub(super) fn x_matrix(&self) -> Dense<T> {
        dense::from_fn(self.degree, &|i, j| self.x_entry(i, j))
    }

    /// dₛ. The determinant itself would underflow, so its factors are divided by a first estimate.
    pub(super) fn root_of_determinant(&self) -> T {
        let s = self.degree;
        // ξₛ₋₁², ξₛ₋₃², …, and ½ if s is odd.
        let factor = |i: usize| match s - 1 - i / 2 * 2 {
            0 => self.x_entry(0, 0),
            j => self.xi[j].clone(),
        };
        let factors: Vec<_> = (0..s).map(factor).collect();
        let logarithms = factors.iter().fold(T::zero(), |sum, x| sum + x.high.clone().ln());
        let estimate = Compensated::new((logarithms / exact(s as f64)).exp());
        let ratio =
            factors.iter().fold(Compensated::count(1), |product, x| &product * &(x / &estimate));
        let excess = (&ratio - &Compensated::count(1)).high / exact(s as f64);
        estimate.high.clone() + estimate.high * excess
    }
}
