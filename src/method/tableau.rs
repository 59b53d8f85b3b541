//! The Butcher tableau.

use nalgebra::DMatrix;

use super::quadrature::{Node, lower_nodes};
use super::{Basis, Hbvm, dense};
use crate::scalar::RealField;

/// The method as a k-stage Runge–Kutta method, from [`Hbvm::tableau`].
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau<T: RealField> {
    nodes: Vec<T>,
    weights: Vec<T>,
    matrix: DMatrix<T>,
}

impl<T: RealField> Tableau<T> {
    pub(super) fn new(method: Hbvm) -> Self {
        let k = method.k();
        let mut nodes = lower_nodes::<T>(k);
        let upper: Vec<_> = nodes[..k / 2].iter().rev().map(Node::mirrored).collect();
        nodes.extend(upper);
        let basis = Basis::new(method.s());
        let values: Vec<_> = nodes.iter().map(|node| basis.values(&node.offset)).collect();
        let integrals: Vec<_> = values.iter().map(|values| basis.integrals(values)).collect();
        let matrix = DMatrix::from_fn(k, k, |i, j| {
            let sum = dense::sum(integrals[i].iter().zip(&values[j]).map(|(a, b)| a * b));
            (&sum * &nodes[j].weight).high
        });
        Self {
            weights: nodes.iter().map(|node| node.weight.high.clone()).collect(),
            nodes: nodes.iter().map(|node| node.position().high).collect(),
            matrix,
        }
    }

    /// c: the Gauss nodes in [0, 1], in increasing order.
    pub fn nodes(&self) -> &[T] {
        &self.nodes
    }

    /// b: the Gauss weights.
    pub fn weights(&self) -> &[T] {
        &self.weights
    }

    /// A: k × k and of rank s.
    pub fn matrix(&self) -> &DMatrix<T> {
        &self.matrix
    }
}
