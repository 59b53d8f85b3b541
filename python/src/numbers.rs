//! Numbers on their way in and out.

use hbvm::Statistics;
use hbvm::runtime::{Number, Precision, Task};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::errors::Outcome;

#[derive(Clone, FromPyObject)]
pub enum Given {
    Float(f64),
    /// A constant formula.
    Text(String),
}

/// In the task's precision.
pub fn read(task: &Task, numbers: &[Given]) -> Outcome<Vec<Number>> {
    let precision = task.precision()?;
    let read = |given: &Given| match given {
        Given::Float(value) => Ok(Number::from(*value).in_precision(precision)),
        Given::Text(text) => Ok(task.constant(text)?),
    };
    numbers.iter().map(read).collect()
}

/// `None` stands for the end of the task's span.
pub fn target(task: &Task, given: Option<Given>) -> Outcome<Number> {
    Ok(match given {
        Some(given) => read(task, &[given])?.remove(0),
        None => task.span()?.1,
    })
}

/// A flat list. Digits are slow to write, so that waits until they are asked for.
#[pyclass(frozen, module = "hbvm._native")]
#[derive(Default)]
pub struct Numbers {
    floats: Vec<f64>,
    /// Empty in `f64`.
    exact: Vec<Number>,
}

impl Numbers {
    pub fn of(numbers: impl IntoIterator<Item = Number>) -> Self {
        let mut list = Self::default();
        list.extend(numbers);
        list
    }

    pub fn extend(&mut self, numbers: impl IntoIterator<Item = Number>) {
        for number in numbers {
            self.floats.push(number.to_f64());
            if number.precision() != Precision::F64 {
                self.exact.push(number);
            }
        }
    }

    pub fn append(&mut self, mut other: Self) {
        self.floats.append(&mut other.floats);
        self.exact.append(&mut other.exact);
    }

    pub fn count(&self) -> usize {
        self.floats.len()
    }

    pub fn get(&self, index: usize) -> Number {
        self.exact.get(index).cloned().unwrap_or_else(|| self.floats[index].into())
    }
}

#[pymethods]
impl Numbers {
    fn floats<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, &self.floats)
    }

    fn texts(&self, py: Python<'_>) -> Vec<String> {
        py.detach(|| (0..self.count()).map(|index| self.get(index).to_string()).collect())
    }
}

/// Steps, rejections, iterations, evaluations and Jacobians.
pub type Work = [u64; 5];

pub fn work(statistics: Statistics) -> Work {
    let Statistics { steps, rejections, iterations, evaluations, jacobians, .. } = statistics;
    [steps, rejections, iterations, evaluations, jacobians]
}
