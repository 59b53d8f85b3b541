//! A formula's programs, and the system that runs them at one precision.

use std::sync::{Arc, OnceLock};

use super::features;
use super::program::{Constants, Machine, Program};
use super::slopes::Slopes;
use super::symbolic::{Graph, Id, Node, Term};
use crate::scalar::{RealField, exact, to_f64, underflow_scale};
use crate::system::{Field, Guard, Jacobian, Shape, Slope, Sparsity, Stages, System};

/// Partial derivatives that a Jacobian may take, beyond [`JACOBIAN_GROWTH`] for each node. A
/// short formula can have a huge dense Hessian, which is then left to finite differences.
const JACOBIAN_BUDGET: usize = 1 << 23;
const JACOBIAN_GROWTH: usize = 32;

pub(super) fn jacobian_budget(graph: &Graph) -> usize {
    JACOBIAN_BUDGET + JACOBIAN_GROWTH * graph.len()
}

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
    /// The vector is ∇H with the forces of constraint, which J turns into the rate as it does ∇H.
    Constrained(Arc<Functions>),
}

/// The programs behind a [`Field`].
pub(super) struct Functions {
    vector: Arc<Program>,
    /// Its root, and its program.
    scalar: Option<(Id, Arc<Program>)>,
    /// The functions, kept until a derivative or a bound is asked for.
    pub(super) graph: Graph,
    pub(super) roots: Vec<Id>,
    jacobian: OnceLock<Option<Derivative>>,
    guards: Guards,
    rounding: OnceLock<Arc<Program>>,
    /// q′ and p′ apart.
    halves: OnceLock<Option<[Arc<Program>; 2]>>,
    pub depends_on_time: bool,
}

/// A program with an output for each guard.
struct Guards {
    kinds: Arc<[Guard]>,
    program: Arc<Program>,
    /// The arguments of the switches, until their derivatives are asked for.
    switches: (Graph, Vec<Id>),
    slopes: OnceLock<Slopes>,
}

struct Derivative {
    graph: Graph,
    entries: Vec<Id>,
    /// Made when it is first run. To price a solver, the places are enough.
    program: OnceLock<Arc<Program>>,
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

    /// That of the rates, or of H.
    pub fn graph(&self) -> &Graph {
        match self {
            Self::Ode(functions) | Self::Constrained(functions) => &functions.graph,
            Self::Hamiltonian { graph, .. } => graph,
        }
    }

    /// The functions of the whole state: the rate of an ODE, and else the gradient.
    pub fn first_order(&self) -> (Shape, &Arc<Functions>) {
        match self {
            Self::Ode(functions) => (Shape::Ode, functions),
            Self::Constrained(functions) => (Shape::Hamiltonian, functions),
            Self::Hamiltonian { general, graph, energy, size, .. } => {
                let differentiate = || {
                    let (mut graph, roots) = graph.extract(&[*energy], Graph::insert);
                    let energy = graph.term(roots[0]);
                    let gradient = graph.gradient(energy, *size);
                    Functions::new(graph, &gradient, Some(energy))
                };
                (Shape::Hamiltonian, general.get_or_init(differentiate))
            }
        }
    }

    /// Gives `None` if a constant is not finite.
    #[inline(never)]
    pub fn system<'a, T: RealField>(&self, parameters: &[T]) -> Option<System<'a, T>> {
        let separable = match self {
            Self::Hamiltonian { separable: Some((functions, masses)), .. } => masses
                .evaluate_all(parameters)
                .ok()
                .map(|masses| ((Shape::Separable, functions), masses)),
            _ => None,
        };
        let ((shape, functions), masses) =
            separable.unwrap_or_else(|| (self.first_order(), Vec::new()));
        if masses.iter().any(T::is_zero) {
            return None;
        }
        let system =
            System::new(shape, functions.roots.len(), masses, functions.field(parameters)?);
        Some(
            system
                .with_twin(|| functions.field(&parameters.iter().map(to_f64).collect::<Vec<_>>())),
        )
    }
}

impl Functions {
    /// Gives `None` if a constant is not finite.
    pub fn field<'a, T: RealField>(
        self: &Arc<Self>,
        parameters: &[T],
    ) -> Option<Box<dyn Field<T> + 'a>> {
        Some(Box::new(FormulaField {
            vector: Machine::new(&self.vector, parameters)?,
            scalar: match &self.scalar {
                Some((_, program)) => Some(Machine::new(program, parameters)?),
                None => None,
            },
            guards: Machine::new(&self.guards.program, parameters),
            rounding: None,
            slopes: None,
            halves: Vec::new(),
            jacobian: None,
            entries: Vec::new(),
            functions: self.clone(),
            parameters: parameters.into(),
        }))
    }

    pub fn new(graph: Graph, vector: &[Term], scalar: Option<Term>) -> Arc<Self> {
        Self::watching(graph, vector, scalar, &[])
    }

    /// The same from a graph that is still needed.
    pub fn of_part(graph: &mut Graph, vector: &[Term], scalar: Option<Term>) -> Arc<Self> {
        let roots = graph.nodes_of(&[vector, scalar.as_slice()].concat());
        let (part, roots) = graph.extract(&roots, Graph::insert);
        let terms: Vec<_> = roots.iter().map(|&root| part.term(root)).collect();
        Self::new(part, &terms[..vector.len()], terms.get(vector.len()).copied())
    }

    /// The guards include the switches of the `others`, which are meant not to jump.
    pub fn watching(
        mut graph: Graph,
        vector: &[Term],
        scalar: Option<Term>,
        others: &[Term],
    ) -> Arc<Self> {
        let (roots, scalar) = (graph.nodes_of(vector), scalar.map(|term| graph.node(term)));
        let others = [&graph.nodes_of(others), scalar.as_slice()].concat();
        let (kinds, arguments) = features::guards(&mut graph, &roots, &others);
        let count = kinds.iter().filter(|kind| kind.is_switch()).count();
        let (switches, of_switches) = graph.extract(&arguments[..count], Graph::insert);
        let (program, switches) =
            (Program::new(&graph, &arguments), (switches.finish(), of_switches));
        let guards =
            Guards { kinds, program: Arc::new(program), switches, slopes: OnceLock::new() };
        let graph = graph.finish();
        let needed = graph.use_counts(&[roots.as_slice(), scalar.as_slice()].concat());
        let depends_on_time =
            graph.nodes().zip(needed).any(|(node, uses)| node == Node::Time && uses > 0);
        let (graph, mut roots) =
            graph.extract(&[roots.as_slice(), scalar.as_slice()].concat(), Graph::insert);
        let graph = graph.finish();
        let scalar = scalar.and_then(|_| roots.pop());
        let scalar = scalar.map(|root| (root, Arc::new(Program::new(&graph, &[root]))));
        let vector = Arc::new(Program::new(&graph, &roots));
        let (jacobian, rounding, halves) = Default::default();
        Arc::new(Self {
            vector,
            scalar,
            graph,
            roots,
            jacobian,
            guards,
            rounding,
            halves,
            depends_on_time,
        })
    }

    /// It has one more than the formula's `parameters`: the underflow scale.
    fn bounds_on(&self, roots: &[Id], parameters: usize) -> Arc<Program> {
        let (mut graph, roots) = self.graph.extract(roots, Graph::insert);
        let bounds = features::rounding_bounds(&mut graph, &roots, parameters);
        Arc::new(Program::new(&graph.finish(), &bounds))
    }

    fn halves(&self) -> &Option<[Arc<Program>; 2]> {
        self.halves.get_or_init(|| {
            let (first, second) = self.roots.split_at(self.roots.len() / 2);
            let (mut graph, own) = self.graph.extract(first, Graph::insert);
            let program = |roots| Arc::new(Program::new(&self.graph, roots));
            if self.scalar.is_none() {
                let reads_only_p = graph.variables().iter().all(|&index| index >= first.len());
                return (first.len() == second.len() && reads_only_p)
                    .then(|| [first, second].map(program));
            }
            let forces: Vec<_> = own.into_iter().map(|id| graph.insert(Node::Neg(id))).collect();
            Some([program(second), Arc::new(Program::new(&graph.finish(), &forces))])
        })
    }

    fn jacobian(&self) -> Option<&Derivative> {
        let differentiate = || {
            let (mut graph, roots) = self.graph.extract(&self.roots, Graph::insert);
            let matrix = graph.jacobian(&roots, jacobian_budget(&graph))?;
            let entries = graph.nodes_of(&matrix.values);
            let (graph, program) = (graph.finish(), OnceLock::new());
            Some(Derivative { graph, entries, program, places: matrix.places })
        };
        self.jacobian.get_or_init(differentiate).as_ref()
    }
}

struct FormulaField<T> {
    functions: Arc<Functions>,
    parameters: Arc<[T]>,
    vector: Machine<T>,
    scalar: Option<Machine<T>>,
    guards: Option<Machine<T>>,
    rounding: Option<Machine<T>>,
    slopes: Option<Machine<T>>,
    halves: Vec<Machine<T>>,
    jacobian: Option<Machine<T>>,
    entries: Vec<T>,
}

impl<T: RealField> FormulaField<T> {
    fn machine_for_bounds(&self, program: &Arc<Program>) -> Option<Machine<T>> {
        let parameters = [&self.parameters[..], &[underflow_scale()]].concat();
        Machine::new(program, &parameters).map(Machine::seldom_run)
    }

    /// `None` if the Jacobian is too large, or one of its constants is not finite.
    fn machine_for_jacobian(&self) -> Option<Machine<T>> {
        let Derivative { graph, entries, program, .. } = self.functions.jacobian()?;
        let program = program.get_or_init(|| Arc::new(Program::new(graph, entries)));
        Machine::new(program, &self.parameters).map(Machine::seldom_run)
    }
}

impl<T: RealField> Field<T> for FormulaField<T> {
    fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
        self.vector.at_point(t, x, out);
    }

    fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        self.vector.at_stages(stages);
    }

    fn split_in_halves(&mut self) -> bool {
        if self.halves.is_empty() {
            let halves = self.functions.halves().iter().flatten();
            self.halves = halves.filter_map(|half| Machine::new(half, &self.parameters)).collect();
        }
        self.halves.len() == 2
    }

    fn half_at_stages(&mut self, half: usize, stages: &mut Stages<'_, T>) {
        self.halves[half].at_stages(stages);
    }

    fn scalar(&mut self, t: T, x: &[T]) -> Option<T> {
        Some(self.scalar.as_mut()?.scalar(t, x))
    }

    fn jacobian(&mut self, t: T, x: &[T], jacobian: &mut Jacobian<'_, T>) {
        self.jacobian = self.jacobian.take().or_else(|| self.machine_for_jacobian());
        let (Some(machine), Some(Derivative { places, .. })) =
            (&mut self.jacobian, self.functions.jacobian())
        else {
            return jacobian.use_finite_differences();
        };
        self.entries.resize(places.len(), T::zero());
        machine.at_point(t, x, &mut self.entries);
        for (&(row, column), value) in places.iter().zip(&self.entries) {
            jacobian.add(row as usize, column as usize, value.clone());
        }
    }

    fn jacobian_places(&self) -> Option<Vec<(u32, u32)>> {
        self.machine_for_jacobian().and(self.functions.jacobian()).map(|it| it.places.clone())
    }

    fn jacobian_at_stages(&mut self, stages: &mut Stages<'_, T>) {
        if self.jacobian.is_none() {
            self.jacobian = self.machine_for_jacobian();
        }
        self.jacobian.iter_mut().for_each(|machine| machine.at_stages(stages));
    }

    fn sparsity(&self) -> Sparsity {
        self.functions.jacobian().map_or_else(Sparsity::dense, |Derivative { places, .. }| {
            Sparsity::entries(places.iter().map(|&(row, column)| (row as usize, column as usize)))
        })
    }

    fn guards(&self) -> Option<Arc<[Guard]>> {
        self.guards.as_ref().map(|_| self.functions.guards.kinds.clone())
    }

    fn guards_at(&mut self, stages: &mut Stages<'_, T>) {
        if let Some(machine) = &mut self.guards {
            machine.at_stages(stages);
        }
    }

    fn switch_slopes(&mut self, t: &T, x: &[T]) -> Vec<Slope<T>> {
        let Guards { switches: (graph, roots), slopes, .. } = &self.functions.guards;
        let slopes = slopes.get_or_init(|| Slopes::new(graph, roots, x.len()));
        self.slopes = self.slopes.take().or_else(|| slopes.machine(&self.parameters));
        match &mut self.slopes {
            Some(machine) => slopes.evaluate(machine, t, x),
            None => (0..roots.len()).map(|row| (row, 0, exact(f64::NAN))).collect(),
        }
    }

    fn rounding_bound(&mut self, t: T, x: &[T], out: &mut [T]) -> bool {
        if self.rounding.is_none() {
            let (functions, count) = (&self.functions, self.parameters.len());
            let program =
                functions.rounding.get_or_init(|| functions.bounds_on(&functions.roots, count));
            self.rounding = self.machine_for_bounds(program);
        }
        self.rounding.as_mut().map(|machine| machine.at_point(t, x, out)).is_some()
    }

    fn scalar_rounding(&mut self, t: T, x: &[T]) -> Option<T> {
        let program =
            self.functions.bounds_on(&[self.functions.scalar.as_ref()?.0], self.parameters.len());
        Some(self.machine_for_bounds(&program)?.scalar(t, x))
    }

    fn depends_on_time(&self) -> Option<bool> {
        Some(self.functions.depends_on_time)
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
            guards: self.guards.as_ref().map(Machine::fork),
            rounding: None,
            slopes: None,
            halves: self.halves.iter().map(Machine::fork).collect(),
            jacobian: self.jacobian.as_ref().map(Machine::fork),
            entries: self.entries.clone(),
        })
    }
}
