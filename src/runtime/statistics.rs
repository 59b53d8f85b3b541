//! Means and deviations over an ensemble, in any precision.

use std::fmt;

use super::number::{erased, values};
use super::{Number, Precision};
use crate::ensemble::EnergyStatistics as Generic;

/// [`ensemble::EnergyStatistics`](Generic) for histories of [`Number`]s.
#[derive(Clone)]
pub struct EnergyStatistics(Typed!(Generic));

impl EnergyStatistics {
    /// With no history yet. Its sums have this precision.
    pub fn new(precision: Precision) -> Self {
        Self(typed!(precision, T => Generic::<T>::default()))
    }

    /// Includes a history. One that is empty, or not as long as the first, is left out.
    pub fn add(&mut self, history: &[Number]) {
        with!(&mut self.0, sums => sums.add(&values(history)));
    }

    /// The histories included.
    pub fn count(&self) -> usize {
        with!(&self.0, sums => sums.count())
    }

    /// The mean at each time.
    pub fn means(&self) -> Vec<Number> {
        with!(&self.0, sums => erased(&sums.means()))
    }

    /// The sample standard deviation at each time.
    pub fn deviations(&self) -> Vec<Number> {
        with!(&self.0, sums => erased(&sums.deviations()))
    }
}

impl fmt::Debug for EnergyStatistics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("EnergyStatistics")
            .field("count", &self.count())
            .field("means", &self.means())
            .finish_non_exhaustive()
    }
}
