//! The conditions that constraints put on the correction. They are many and sparse, so they are met
//! through the products of their gradients, at a cost in proportion to their number.

use std::marker::PhantomData;
use std::sync::Arc;

use super::Condition;
use crate::linalg::Arithmetic;
use crate::scalar::{RealField, epsilon, larger};
use crate::system::ConstraintLayout;

#[derive(Clone, Debug)]
pub(super) struct Normals<T> {
    layout: Arc<ConstraintLayout>,
    /// The entries of the gradients, for scaled components.
    pub entries: Vec<T>,
    /// For each function, as in a [`Condition`].
    pub defects: Vec<T>,
    pub roundings: Vec<T>,
    factors: Vec<T>,
    multipliers: Vec<T>,
}

impl<T: RealField> Normals<T> {
    pub fn new(layout: &Arc<ConstraintLayout>) -> Self {
        let zeros = |count| vec![T::zero(); count];
        Self {
            entries: zeros(layout.places.len()),
            defects: zeros(layout.functions()),
            roundings: zeros(layout.functions()),
            factors: zeros(layout.gram.elimination.entries()),
            multipliers: zeros(layout.functions()),
            layout: layout.clone(),
        }
    }

    /// Follows any change of the conditions. Each is divided by its largest entry, since squares
    /// need twice the range.
    pub fn factor(&mut self) {
        let (layout, largest) = (&*self.layout, &mut self.multipliers);
        largest.fill(T::zero());
        for (entry, &(function, _)) in self.entries.iter().zip(&layout.places) {
            largest[function] = larger(entry.clone().abs(), largest[function].clone());
        }
        for ((size, defect), rounding) in
            largest.iter_mut().zip(&mut self.defects).zip(&mut self.roundings)
        {
            *size = Some(T::one() / size.clone()).filter(T::is_finite).unwrap_or_else(T::zero);
            *defect *= size.clone();
            *rounding *= size.clone();
        }
        for (entry, &(function, _)) in self.entries.iter_mut().zip(&layout.places) {
            *entry *= largest[function].clone();
        }
        self.factors.fill(T::zero());
        for &[i, j, position] in &layout.gram.terms {
            self.factors[position] += self.entries[i].clone() * self.entries[j].clone();
        }
        layout.gram.elimination.factor(&mut Numbers(PhantomData), &mut self.factors);
    }

    /// Adds the least vector that meets them all.
    pub fn add_least(&mut self, correction: &mut [T]) {
        self.multipliers.clone_from(&self.defects);
        self.add_combination(correction);
    }

    /// Takes from another condition its part along these.
    pub fn orthogonalise(&mut self, condition: &mut Condition<T>) {
        // The products have twice the condition number, which a second pass makes up for.
        for _ in 0..2 {
            self.multipliers.fill(T::zero());
            for (entry, &(function, i)) in self.entries.iter().zip(&self.layout.places) {
                self.multipliers[function] -= entry.clone() * condition.gradient[i].clone();
            }
            self.add_combination(&mut condition.gradient);
            for ((part, defect), rounding) in
                self.multipliers.iter().zip(&self.defects).zip(&self.roundings)
            {
                condition.defect += part.clone() * defect.clone();
                condition.rounding += part.clone().abs() * rounding.clone();
            }
        }
    }

    /// Adds the combination of the gradients whose products with them the multipliers hold, and
    /// leaves its weights there.
    fn add_combination(&mut self, vector: &mut [T]) {
        let elimination = &self.layout.gram.elimination;
        elimination.solve(&mut Numbers(PhantomData), &self.factors, &mut self.multipliers);
        for (entry, &(function, i)) in self.entries.iter().zip(&self.layout.places) {
            vector[i] += entry.clone() * self.multipliers[function].clone();
        }
    }
}

struct Numbers<T>(PhantomData<T>);

impl<T: RealField> Arithmetic for Numbers<T> {
    type Value = T;

    fn product(&mut self, a: T, b: T) -> T {
        a * b
    }

    fn difference(&mut self, a: T, b: T) -> T {
        a - b
    }

    /// A condition that the others nearly imply, or whose components are all at rest, is left out.
    fn invert(&mut self, _: usize, pivot: T, diagonal: T) -> T {
        if pivot > diagonal * epsilon::<T>().sqrt() { T::one() / pivot } else { T::zero() }
    }
}
