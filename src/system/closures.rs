//! Problems stated by closures.

use std::sync::Arc;

use super::{Hamiltonian, Ode, Separable, System};
use crate::scalar::RealField;

struct Closures<Scalar, Vector> {
    size: usize,
    scalar: Scalar,
    vector: Vector,
}

impl<'a, T: RealField> System<'a, T> {
    /// y′ = f(t, y), where `rate(t, y, out)` writes f. See [`Ode`].
    ///
    /// ```
    /// let decay = hbvm::System::<f64>::ode(1, |_t, y, rate| rate[0] = -y[0]);
    /// assert_eq!(decay.dimension(), 1);
    /// ```
    pub fn ode(dimension: usize, rate: impl Fn(T, &[T], &mut [T]) + Send + Sync + 'a) -> Self {
        Self::from_ode(Arc::new(Closures { size: dimension, scalar: (), vector: rate }))
    }

    /// A canonical Hamiltonian `energy(t, y)`, where `gradient(t, y, out)` writes ∂H/∂y.
    /// See [`Hamiltonian`].
    pub fn hamiltonian(
        degrees_of_freedom: usize,
        energy: impl Fn(T, &[T]) -> T + Send + Sync + 'a,
        gradient: impl Fn(T, &[T], &mut [T]) + Send + Sync + 'a,
    ) -> Self {
        let closures = Closures { size: degrees_of_freedom, scalar: energy, vector: gradient };
        Self::from_hamiltonian(Arc::new(closures))
    }

    /// H = ½pᵀp + `potential(t, q)`, where `force(t, q, out)` writes −∂U/∂q. See [`Separable`]
    /// and [`with_masses`](Self::with_masses).
    pub fn separable(
        degrees_of_freedom: usize,
        potential: impl Fn(T, &[T]) -> T + Send + Sync + 'a,
        force: impl Fn(T, &[T], &mut [T]) + Send + Sync + 'a,
    ) -> Self {
        let closures = Closures { size: degrees_of_freedom, scalar: potential, vector: force };
        Self::from_separable(Arc::new(closures))
    }
}

impl<T: RealField, V> Ode<T> for Closures<(), V>
where
    V: Fn(T, &[T], &mut [T]) + Send + Sync,
{
    fn dimension(&self) -> usize {
        self.size
    }

    #[inline(always)]
    fn rate(&self, t: T, y: &[T], rate: &mut [T]) {
        (self.vector)(t, y, rate);
    }
}

impl<T: RealField, S, V> Hamiltonian<T> for Closures<S, V>
where
    S: Fn(T, &[T]) -> T + Send + Sync,
    V: Fn(T, &[T], &mut [T]) + Send + Sync,
{
    fn degrees_of_freedom(&self) -> usize {
        self.size
    }

    fn energy(&self, t: T, y: &[T]) -> T {
        (self.scalar)(t, y)
    }

    #[inline(always)]
    fn gradient(&self, t: T, y: &[T], gradient: &mut [T]) {
        (self.vector)(t, y, gradient);
    }
}

impl<T: RealField, S, V> Separable<T> for Closures<S, V>
where
    S: Fn(T, &[T]) -> T + Send + Sync,
    V: Fn(T, &[T], &mut [T]) + Send + Sync,
{
    fn degrees_of_freedom(&self) -> usize {
        self.size
    }

    fn potential(&self, t: T, q: &[T]) -> T {
        (self.scalar)(t, q)
    }

    #[inline(always)]
    fn force(&self, t: T, q: &[T], force: &mut [T]) {
        (self.vector)(t, q, force);
    }
}
