//! A separable Hamiltonian, seen as a general one.

use std::mem::take;
use std::sync::Arc;

use super::{Field, Guard, Jacobian, Shape, Slope, Sparsity, Stages, System};
use crate::SystemError;
use crate::scalar::RealField;

struct Canonical<'a, T: RealField>(System<'a, T>);

impl<T: RealField> System<'_, T> {
    pub(super) fn in_first_order_form(mut self) -> Self {
        let (invariants, origin, size) =
            (take(&mut self.invariants), self.origin.take(), self.dimension());
        let twin = self.twin.take().map(|twin| Box::new(twin.in_first_order_form()));
        let mut system = Self::new(Shape::Hamiltonian, size, Vec::new(), Box::new(Canonical(self)));
        (system.invariants, system.origin, system.twin) = (invariants, origin, twin);
        system
    }
}

impl<T: RealField> Canonical<'_, T> {
    /// Turns the force, in the first rows of `outputs`, into ∇H. Rows are `stride` long.
    fn complete(&self, inputs: &[T], outputs: &mut [T], stride: usize) {
        let half = self.0.size() * stride;
        let (forces, velocities) = outputs.split_at_mut(half);
        forces.iter_mut().for_each(|force| *force = -force.clone());
        let rows = velocities.chunks_exact_mut(stride).zip(inputs[half..].chunks_exact(stride));
        for ((velocities, momenta), inverse_mass) in rows.zip(self.0.form().inverse_masses()) {
            velocities
                .iter_mut()
                .zip(momenta)
                .for_each(|(v, p)| *v = p.clone() * inverse_mass.clone());
        }
    }
}

impl<T: RealField> Field<T> for Canonical<'_, T> {
    fn at_point(&mut self, t: T, y: &[T], out: &mut [T]) {
        let size = self.0.size();
        self.0.field.at_point(t, &y[..size], &mut out[..size]);
        self.complete(y, out, 1);
    }

    fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        self.0.field.at_stages(stages);
        self.complete(stages.inputs, stages.outputs, stages.stride);
        stages.clear_padding();
    }

    fn scalar(&mut self, t: T, y: &[T]) -> Option<T> {
        self.0.energy_unchecked(t, y)
    }

    fn jacobian(&mut self, t: T, y: &[T], hessian: &mut Jacobian<'_, T>) {
        let size = self.0.size();
        hessian.is_negated = true;
        self.0.fill_jacobian(t, &y[..size], hessian);
        hessian.is_negated = false;
        for (row, inverse_mass) in self.0.form().inverse_masses().iter().enumerate() {
            hessian.add(size + row, size + row, inverse_mass.clone());
        }
    }

    fn sparsity(&self) -> Sparsity {
        self.0.declared_sparsity().with_masses(self.0.size())
    }

    fn jacobian_places(&self) -> Option<Vec<(u32, u32)>> {
        let mut places = self.0.field.jacobian_places().filter(|_| !self.0.has_own_jacobian())?;
        places.extend((self.0.size()..self.0.dimension()).map(|i| (i as u32, i as u32)));
        Some(places)
    }

    fn jacobian_at_stages(&mut self, stages: &mut Stages<'_, T>) {
        self.0.field.jacobian_at_stages(stages);
        let (count, first) = (stages.count(), stages.outputs.len() - self.0.size() * stages.stride);
        let (forces, masses) = stages.outputs.split_at_mut(first);
        forces.iter_mut().for_each(|entry| *entry = -entry.clone());
        for (row, mass) in masses.chunks_mut(stages.stride).zip(self.0.form().inverse_masses()) {
            row[..count].fill(mass.clone());
        }
    }

    fn guards(&self) -> Option<Arc<[Guard]>> {
        self.0.guards()
    }

    fn guards_at(&mut self, stages: &mut Stages<'_, T>) {
        self.0.guards_at(stages);
    }

    fn switch_slopes(&mut self, t: &T, y: &[T]) -> Vec<Slope<T>> {
        let size = self.0.size();
        self.0.field.switch_slopes(t, &y[..size])
    }

    fn rounding_bound(&mut self, t: T, y: &[T], out: &mut [T]) -> bool {
        let size = self.0.size();
        let has_bound = self.0.rounding_bound(t, &y[..size], &mut out[..size]);
        self.complete(y, out, 1);
        has_bound
    }

    fn scalar_rounding(&mut self, t: T, y: &[T]) -> Option<T> {
        self.0.energy_rounding(t, y)
    }

    fn depends_on_time(&self) -> Option<bool> {
        self.0.depends_on_time()
    }

    fn take_failure(&mut self) -> Option<SystemError> {
        self.0.field.take_failure()
    }

    fn fork<'a>(&self) -> Box<dyn Field<T> + 'a>
    where
        Self: 'a,
    {
        Box::new(Self(self.0.clone()))
    }
}
