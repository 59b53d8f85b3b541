//! The mean and the deviation of the energy error over time.

use crate::scalar::{RealField, exact};

/// Running statistics of [`Outcome::energy_history`](super::Outcome::energy_history), time by time.
#[derive(Clone, Debug, PartialEq)]
pub struct EnergyStatistics<T> {
    count: usize,
    means: Vec<T>,
    /// Sums of squared distances from the mean.
    scatters: Vec<T>,
}

impl<T> Default for EnergyStatistics<T> {
    fn default() -> Self {
        Self { count: 0, means: Vec::new(), scatters: Vec::new() }
    }
}

impl<T: RealField> EnergyStatistics<T> {
    /// Includes a history. One that is empty, or not as long as the first, is left out.
    pub fn add(&mut self, history: &[T]) {
        if self.count == 0 {
            self.means = vec![T::zero(); history.len()];
            self.scatters = self.means.clone();
        }
        if history.is_empty() || history.len() != self.means.len() {
            return;
        }
        self.count += 1;
        for ((mean, scatter), value) in self.means.iter_mut().zip(&mut self.scatters).zip(history) {
            let distance = value.clone() - mean.clone();
            *mean += distance.clone() / exact(self.count as f64);
            *scatter += distance * (value.clone() - mean.clone());
        }
    }

    /// The histories included.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The mean at each time.
    pub fn means(&self) -> Vec<T> {
        self.means.clone()
    }

    /// The sample standard deviation at each time; zero for a single history.
    pub fn deviations(&self) -> Vec<T> {
        let freedom = exact::<T>((self.count.max(2) - 1) as f64);
        self.scatters.iter().map(|scatter| (scatter.clone() / freedom.clone()).sqrt()).collect()
    }
}
