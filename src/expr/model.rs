//! A formula's programs, and the system that runs them at one precision.

use std::sync::{Arc, OnceLock};

use super::program::{Constants, Machine, Program};
use super::symbolic::{Graph, Id, Term};
use crate::scalar::RealField;
use crate::system::{Field, Jacobian, Shape, Sparsity, Stages, System};

/// Partial derivatives that a Jacobian may take, beyond [`JACOBIAN_GROWTH`] for each node. A
/// short formula can have a huge dense Hessian, which is then left to finite differences.
const JACOBIAN_BUDGET: usize = 1 << 23;
const JACOBIAN_GROWTH: usize = 32;

/// Everything about a formula that depends on neither the precision nor the parameters' values.
pub(super) enum Model {
    Ode(Arc<Functions>),
    Hamiltonian {
        /// The force and the masses.
        separable: Option<(Arc<Functions>, Box<Constants>)>,
        /// Also serves a separable H while a parameter makes a mass infinite.
        general: OnceLock<Arc<Functions>>,
        graph: Box<Graph>,
        energy: Id,
        size: usize,
    },
}

/// The programs behind a [`Field`].
pub(super) struct Functions {
    vector: Arc<Program>,
    scalar: Option<Arc<Program>>,
    /// The vector function, kept until its Jacobian is asked for.
    graph: Graph,
    roots: Vec<Id>,
    jacobian: OnceLock<Option<Derivative>>,
}

struct Derivative {
    program: Arc<Program>,
    /// The row and column of each output.
    places: Vec<(u32, u32)>,
}

impl Model {
    pub fn ode(graph: Graph, rates: &[Term]) -> Self {
        Self::Ode(Functions::new(graph, rates, None))
    }

    pub fn hamiltonian(mut graph: Graph, energy: Term, degrees: usize) -> Self {
        let root = graph.node(energy);
        let (whole, roots) = graph.extract(&[root], Graph::insert);
        let separable = graph.separate(energy, degrees).map(|(potential, masses)| {
            let masses = graph.nodes_of(&masses);
            let masses = Box::new(Constants::new(&graph, &masses));
            let force = graph.gradient(-potential, degrees);
            (Functions::new(graph, &force, Some(potential)), masses)
        });
        let (general, graph) = (OnceLock::new(), Box::new(whole.finish()));
        Self::Hamiltonian { separable, general, graph, energy: roots[0], size: 2 * degrees }
    }

    /// Gives `None` if a constant is not finite.
    pub fn system<'a, T: RealField>(&self, parameters: Vec<T>) -> Option<System<'a, T>> {
        let (shape, functions, masses) = match self {
            Self::Ode(functions) => (Shape::Ode, functions, Vec::new()),
            Self::Hamiltonian { separable, general, graph, energy, size } => {
                let separable = separable.as_ref().and_then(|(functions, masses)| {
                    Some((Shape::Separable, functions, masses.evaluate_all(&parameters)?))
                });
                let differentiate = || {
                    let (mut graph, roots) = graph.extract(&[*energy], Graph::insert);
                    let energy = graph.term(roots[0]);
                    let gradient = graph.gradient(energy, *size);
                    Functions::new(graph, &gradient, Some(energy))
                };
                separable.unwrap_or_else(|| {
                    (Shape::Hamiltonian, general.get_or_init(differentiate), Vec::new())
                })
            }
        };
        if masses.iter().any(T::is_zero) {
            return None;
        }
        let field = FormulaField {
            vector: Machine::new(&functions.vector, &parameters)?,
            scalar: match &functions.scalar {
                Some(program) => Some(Machine::new(program, &parameters)?),
                None => None,
            },
            jacobian: None,
            entries: Vec::new(),
            functions: functions.clone(),
            parameters: parameters.into(),
        };
        Some(System::new(shape, functions.roots.len(), masses, Box::new(field)))
    }
}

impl Functions {
    fn new(mut graph: Graph, vector: &[Term], scalar: Option<Term>) -> Arc<Self> {
        let (roots, scalar) = (graph.nodes_of(vector), scalar.map(|term| graph.node(term)));
        let graph = graph.finish();
        let scalar = scalar.map(|root| Arc::new(Program::new(&graph, &[root])));
        let (graph, roots) = graph.extract(&roots, Graph::insert);
        let graph = graph.finish();
        let vector = Arc::new(Program::new(&graph, &roots));
        Arc::new(Self { vector, scalar, graph, roots, jacobian: OnceLock::new() })
    }

    fn jacobian(&self) -> Option<&Derivative> {
        let differentiate = || {
            let (mut graph, roots) = self.graph.extract(&self.roots, Graph::insert);
            let matrix = graph.jacobian(&roots, JACOBIAN_BUDGET + JACOBIAN_GROWTH * graph.len())?;
            let entries = graph.nodes_of(&matrix.values);
            let program = Arc::new(Program::new(&graph.finish(), &entries));
            Some(Derivative { program, places: matrix.places })
        };
        self.jacobian.get_or_init(differentiate).as_ref()
    }
}

struct FormulaField<T> {
    functions: Arc<Functions>,
    parameters: Arc<[T]>,
    vector: Machine<T>,
    scalar: Option<Machine<T>>,
    jacobian: Option<Machine<T>>,
    entries: Vec<T>,
}

impl<T: RealField> Field<T> for FormulaField<T> {
    fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
        self.vector.at_point(t, x, out);
    }

    fn at_stages(&mut self, stages: Stages<'_, T>) {
        self.vector.at_stages(stages);
    }

    fn scalar(&mut self, t: T, x: &[T]) -> Option<T> {
        Some(self.scalar.as_mut()?.scalar(t, x))
    }

    fn jacobian(&mut self, t: T, x: &[T], jacobian: &mut Jacobian<'_, T>) {
        let Some(Derivative { program, places }) = self.functions.jacobian() else {
            return jacobian.use_finite_differences();
        };
        if self.jacobian.is_none() {
            self.jacobian = Machine::new(program, &self.parameters);
            self.entries.resize(places.len(), T::zero());
        }
        let Some(machine) = &mut self.jacobian else { return jacobian.use_finite_differences() };
        machine.at_point(t, x, &mut self.entries);
        for (&(row, column), value) in places.iter().zip(&self.entries) {
            jacobian.add(row as usize, column as usize, value.clone());
        }
    }

    fn sparsity(&self) -> Sparsity {
        self.functions.jacobian().map_or_else(Sparsity::dense, |Derivative { places, .. }| {
            Sparsity::entries(places.iter().map(|&(row, column)| (row as usize, column as usize)))
        })
    }

    fn fork<'a>(&self) -> Box<dyn Field<T> + 'a>
    where
        Self: 'a,
    {
        Box::new(Self {
            functions: self.functions.clone(),
            parameters: self.parameters.clone(),
            vector: self.vector.fork(),
            scalar: self.scalar.as_ref().map(Machine::fork),
            jacobian: self.jacobian.as_ref().map(Machine::fork),
            entries: self.entries.clone(),
        })
    }
}
