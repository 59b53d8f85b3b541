//! A Hamiltonian with holonomic constraints g(q) = 0, as an ODE whose invariants are H, g and g′.
//!
//! The constraints add the force −Gᵀλ, where G = ∂g/∂q. With g′ = G ∂H/∂p, the multipliers λ follow
//! at each point from g″ = 0, which reads (∂g′/∂p)Gᵀλ = ∇g′ · J∇H.

use std::sync::Arc;

use super::invariants::{Invariant, Role};
use super::{Field, Guard, Jacobian, Shape, Sparsity, Stages, System};
use crate::linalg::{Band, BandLu};
use crate::scalar::{RealField, exact};

/// Its vector is ∇H + (Gᵀλ, 0), which J turns into the rate as it does a gradient.
struct Constrained<'a, T: RealField> {
    energy: Box<dyn Field<T> + 'a>,
    /// g and g′ of each constraint in turn.
    functions: Vec<Box<dyn Field<T> + 'a>>,
    dimension: usize,
    /// The rows of each function's gradient.
    gradients: Vec<T>,
    factors: BandLu<T>,
    multipliers: Vec<T>,
}

impl<'a, T: RealField> System<'a, T> {
    /// Adds the `constraints`, each as g and g′, to a Hamiltonian that has no invariants yet.
    pub(crate) fn constrained(self, constraints: Vec<[Box<dyn Field<T> + 'a>; 2]>) -> Self {
        let free = if self.shape() == Shape::Separable { self.in_first_order_form() } else { self };
        let (dimension, count) = (free.dimension(), constraints.len());
        let functions = constraints.into_flattened();
        let conserved = |role, field| Invariant { role, is_conserved: true, field };
        let energy = free.has_constant_energy().then(|| conserved(Role::Energy, free.field.fork()));
        let mut invariants = Vec::from_iter(energy);
        invariants
            .extend(functions.iter().map(|function| conserved(Role::Constraint, function.fork())));
        let field = Constrained {
            energy: free.field,
            functions,
            dimension,
            gradients: Vec::new(),
            factors: BandLu::new(Band { size: count, lower: count - 1, upper: count - 1 }),
            multipliers: vec![T::zero(); count],
        };
        let mut system = Self::new(Shape::Hamiltonian, dimension, Vec::new(), Box::new(field));
        system.invariants = invariants;
        system
    }
}

impl<T: RealField> Constrained<'_, T> {
    /// Adds Gᵀλ to ∇H in `outputs`, at `count` points. It is NaN where G loses rank.
    fn add_reactions(&mut self, outputs: &mut [T], stride: usize, count: usize) {
        let (half, rows) = (self.dimension / 2, self.dimension * stride);
        for point in 0..count {
            let entry = |function: usize, i: usize| {
                self.gradients[function * rows + i * stride + point].clone()
            };
            let sum = |term: &dyn Fn(usize) -> T| (0..half).fold(T::zero(), |sum, i| sum + term(i));
            for (a, multiplier) in self.multipliers.iter_mut().enumerate() {
                let slope = |i: usize| outputs[i * stride + point].clone();
                *multiplier = sum(&|i| {
                    entry(2 * a + 1, i) * slope(half + i) - entry(2 * a + 1, half + i) * slope(i)
                });
            }
            let constraints = self.multipliers.len();
            let is_regular = self.factors.factor(|matrix| {
                for (a, b) in
                    (0..constraints * constraints).map(|i| (i / constraints, i % constraints))
                {
                    *matrix.entry(a, b) = sum(&|i| entry(2 * a + 1, half + i) * entry(2 * b, i));
                }
            });
            match is_regular {
                true => self.factors.solve(&mut self.multipliers),
                false => self.multipliers.fill(exact(f64::NAN)),
            }
            for (b, multiplier) in self.multipliers.iter().enumerate() {
                (0..half).for_each(|i| {
                    outputs[i * stride + point] += multiplier.clone() * entry(2 * b, i)
                });
            }
        }
    }
}

impl<T: RealField> Field<T> for Constrained<'_, T> {
    fn at_point(&mut self, t: T, y: &[T], out: &mut [T]) {
        self.gradients.resize(self.functions.len() * y.len(), T::zero());
        for (function, gradient) in
            self.functions.iter_mut().zip(self.gradients.chunks_exact_mut(y.len()))
        {
            function.at_point(t.clone(), y, gradient);
        }
        self.energy.at_point(t, y, out);
        self.add_reactions(out, 1, 1);
    }

    fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        let rows = self.dimension * stages.stride;
        self.gradients.resize(self.functions.len() * rows, T::zero());
        for (function, outputs) in
            self.functions.iter_mut().zip(self.gradients.chunks_exact_mut(rows))
        {
            function.at_stages(&mut Stages { outputs, ..stages.reborrow() });
        }
        self.energy.at_stages(stages);
        self.add_reactions(stages.outputs, stages.stride, stages.times.len());
    }

    fn scalar(&mut self, t: T, y: &[T]) -> Option<T> {
        self.energy.scalar(t, y)
    }

    fn jacobian(&mut self, _: T, _: &[T], jacobian: &mut Jacobian<'_, T>) {
        jacobian.use_finite_differences();
    }

    fn sparsity(&self) -> Sparsity {
        Sparsity::dense()
    }

    fn guards(&self) -> Option<Arc<[Guard]>> {
        self.energy.guards()
    }

    fn guards_at(&mut self, stages: &mut Stages<'_, T>) {
        self.energy.guards_at(stages);
    }

    fn scalar_rounding(&mut self, t: T, y: &[T]) -> Option<T> {
        self.energy.scalar_rounding(t, y)
    }

    fn depends_on_time(&self) -> Option<bool> {
        self.energy.depends_on_time()
    }

    fn fork<'a>(&self) -> Box<dyn Field<T> + 'a>
    where
        Self: 'a,
    {
        Box::new(Self {
            energy: self.energy.fork(),
            functions: self.functions.iter().map(|function| function.fork()).collect(),
            dimension: self.dimension,
            gradients: Vec::new(),
            factors: self.factors.clone(),
            multipliers: self.multipliers.clone(),
        })
    }
}
