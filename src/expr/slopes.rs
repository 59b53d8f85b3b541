//! The derivatives of a few formulas at single points, as the surfaces of switches and events need.

use std::sync::Arc;

use super::program::{Machine, Program};
use super::symbolic::{Graph, Id, Node};
use crate::scalar::RealField;
use crate::system::{Slope, TIME};

/// With respect to the variables and the time.
pub(super) struct Slopes {
    program: Arc<Program>,
    places: Vec<(u32, u32)>,
    /// The variables, after which the time counts as one more.
    size: u32,
}

impl Slopes {
    pub fn new(graph: &Graph, roots: &[Id], size: usize) -> Self {
        let size = size as u32;
        let (mut graph, roots) = graph.extract(roots, |graph, node| {
            graph.insert(if node == Node::Time { Node::Variable(size) } else { node })
        });
        let matrix = graph.jacobian(&roots, usize::MAX).expect("the budget has no end");
        let entries = graph.nodes_of(&matrix.values);
        Self {
            program: Arc::new(Program::new(&graph.finish(), &entries)),
            places: matrix.places,
            size,
        }
    }

    /// `None` if a constant is not finite.
    pub fn machine<T: RealField>(&self, parameters: &[T]) -> Option<Machine<T>> {
        Machine::new(&self.program, parameters).map(Machine::seldom_run)
    }

    pub fn evaluate<T: RealField>(
        &self,
        machine: &mut Machine<T>,
        time: &T,
        state: &[T],
    ) -> Vec<Slope<T>> {
        let (inputs, mut values) =
            ([state, std::slice::from_ref(time)].concat(), vec![T::zero(); self.places.len()]);
        machine.at_point(time.clone(), &inputs, &mut values);
        let slope = |(&(row, column), value): (&(u32, u32), T)| {
            (row as usize, if column == self.size { TIME } else { column as usize }, value)
        };
        self.places.iter().zip(values).map(slope).collect()
    }
}
