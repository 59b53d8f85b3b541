//! What a run needs of a system's constraints. Their forces are already part of its rate.

use std::sync::Arc;

use super::Field;
use crate::linalg::Product;
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, to_f64};

/// In roundings of its terms: what a given state may leave of a constraint. Initial values that are
/// formulas leave a few, and a long run some hundred.
const SATISFIED_WITHIN: f64 = 1024.0;

/// The functions are g and g′ of each constraint in turn.
#[derive(Debug)]
pub(crate) struct ConstraintLayout {
    /// The number of each constraint, and its indices if it has a range.
    pub labels: Vec<String>,
    /// The function and the component of each entry of the gradients, in order.
    pub places: Vec<(usize, usize)>,
    /// The gradients' products with one another.
    pub gram: Product,
}

impl ConstraintLayout {
    pub fn functions(&self) -> usize {
        2 * self.labels.len()
    }
}

pub(crate) struct Constraints<'a, T: RealField> {
    pub layout: Arc<ConstraintLayout>,
    pub values: Box<dyn Field<T> + 'a>,
    pub gradients: Box<dyn Field<T> + 'a>,
    pub pivots: Box<dyn Field<T> + 'a>,
}

impl<T: RealField> Constraints<'_, T> {
    pub fn values_at(&mut self, time: &T, state: &[T]) -> Vec<T> {
        evaluate(&mut *self.values, self.layout.functions(), time, state)
    }

    pub fn gradients_at(&mut self, time: &T, state: &[T]) -> Vec<T> {
        evaluate(&mut *self.gradients, self.layout.places.len(), time, state)
    }

    /// Says which one `state` violates, if any, by more than the `former` values of the functions do.
    /// The text follows the word "constraint", and blames the `subject` unless the velocities are at fault.
    pub fn violation(
        &mut self,
        time: &T,
        state: &[T],
        former: &[T],
        subject: &str,
    ) -> Option<String> {
        // The terms are as large as the largest of each kind, wherever the origin lies.
        let half = state.len() / 2;
        let sizes = [&state[..half], &state[half..]].map(largest_magnitude);
        let mut scales = vec![[T::zero(), T::zero()]; self.layout.functions()];
        for (slope, &(function, i)) in
            self.gradients_at(time, state).into_iter().zip(&self.layout.places)
        {
            let scale = &mut scales[function][i / half];
            *scale = scale.clone().max(slope.abs() * sizes[i / half].clone());
        }
        let values = self.values_at(time, state);
        let index =
            values.iter().zip(scales).enumerate().position(|(index, (value, [a, b]))| {
                let inherited = former.get(index).map_or_else(T::zero, |value| value.clone().abs());
                value.clone().abs() > (a + b) * epsilon() * exact(SATISFIED_WITHIN) + inherited
            })?;
        let (label, value) = (&self.layout.labels[index / 2], to_f64(&values[index]));
        Some(match index % 2 {
            0 => format!("{label} is violated by {subject}: it is {value:.1e}, not 0"),
            _ => format!("{label} is violated by the velocities: its rate is {value:.1e}, not 0"),
        })
    }

    /// For each: its pivot, and the entry of the diagonal that it began as, in magnitude.
    pub fn pivots_at(&mut self, time: &T, state: &[T]) -> Vec<[T; 2]> {
        let pivots = evaluate(&mut *self.pivots, self.layout.functions(), time, state);
        pivots.as_chunks().0.iter().map(|pair: &[T; 2]| pair.clone().map(T::modulus)).collect()
    }
}

fn evaluate<T: RealField>(field: &mut dyn Field<T>, count: usize, time: &T, state: &[T]) -> Vec<T> {
    let mut values = vec![T::zero(); count];
    field.at_point(time.clone(), state, &mut values);
    values
}

impl<T: RealField> Clone for Constraints<'_, T> {
    fn clone(&self) -> Self {
        let [values, gradients, pivots] =
            [&self.values, &self.gradients, &self.pivots].map(|field| field.fork());
        Self { layout: self.layout.clone(), values, gradients, pivots }
    }
}
