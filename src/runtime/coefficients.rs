//! A method's coefficients, in any precision.

use nalgebra::DMatrix;

use super::number::{Scalar, erased};
use super::{Number, Precision};
use crate::Hbvm;

/// What [`Hbvm`] computes for a scalar type. Matrices are lists of rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficients {
    /// The nodes c.
    pub nodes: Vec<Number>,
    /// The weights b.
    pub weights: Vec<Number>,
    /// The Runge–Kutta matrix A.
    pub matrix: Vec<Vec<Number>>,
    /// [`Hbvm::splitting_diagonal`].
    pub splitting_diagonal: Number,
    /// [`Hbvm::blending_factor`].
    pub blending_factor: Number,
    /// [`Hbvm::splitting`], if the degree has one.
    pub splitting: Option<Splitting>,
}

/// The factors of the splitting solver.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Splitting {
    /// The auxiliary abscissae.
    pub abscissae: Vec<Number>,
    /// L.
    pub lower: Vec<Vec<Number>>,
    /// U.
    pub upper: Vec<Vec<Number>>,
}

impl Coefficients {
    /// Those of `method`, rounded to `precision`.
    pub fn new(method: Hbvm, precision: Precision) -> Self {
        in_precision!(precision, T => {
            let tableau = method.tableau::<T>();
            Self {
                nodes: erased(tableau.nodes()),
                weights: erased(tableau.weights()),
                matrix: rows(tableau.matrix()),
                splitting_diagonal: method.splitting_diagonal::<T>().erased(),
                blending_factor: method.blending_factor::<T>().erased(),
                splitting: method.splitting::<T>().ok().map(|factors| Splitting {
                    abscissae: erased(factors.abscissae()),
                    lower: rows(factors.lower()),
                    upper: rows(factors.upper()),
                }),
            }
        })
    }
}

fn rows<T: Scalar>(matrix: &DMatrix<T>) -> Vec<Vec<Number>> {
    fn transposed(by_columns: &[Number], height: usize) -> Vec<Vec<Number>> {
        (0..height).map(|row| by_columns[row..].iter().step_by(height).cloned().collect()).collect()
    }
    transposed(&erased(matrix.as_slice()), matrix.nrows())
}
