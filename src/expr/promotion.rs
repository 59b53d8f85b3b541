//! Parameters as further variables, so that the flow can be differentiated with respect to them.

use super::model::Model;
use super::scope::{Context, Key, Resolver, Role, SymbolSet};
use super::slopes::Slopes;
use super::symbolic::{Graph, Id, Node, Term};
use super::undefined::Undefined;
use super::{Formula, FormulaError, FormulaErrorKind as Kind};
use crate::scalar::RealField;
use crate::system::{Shape, SlopeSource, System};

/// Parameters, each with its name.
type Named<T> = Vec<(String, T)>;

impl Formula {
    /// The equations as an ODE whose state ends with the parameters `names`, which stay constant,
    /// and the name and the value of each. An array stands for all its elements.
    pub(crate) fn with_parameters_in_state<'a, T: RealField>(
        &self,
        names: &[&str],
    ) -> Result<(System<'a, T>, Named<T>), FormulaError> {
        let (model, promoted) = self.promote(names)?;
        let values = self.values::<T>(Role::Parameter, Context::CONSTANT)?;
        let system =
            model.system(&[]).ok_or_else(|| Undefined::within::<T>([model.graph()], &[]))?;
        let named = |index: usize| (self.parameters()[index].clone(), values[index].clone());
        Ok((system, promoted.into_iter().map(named).collect()))
    }

    /// What differentiates further formulas of the state. If they are `assigned` to components, the
    /// outputs are the whole new state.
    pub(super) fn slope_source<T: RealField>(
        &self,
        (source, roots): (&Graph, &[Id]),
        assigned: Option<Vec<usize>>,
    ) -> SlopeSource<T> {
        let (formula, (source, roots)) = (self.clone(), source.extract(roots, Graph::insert));
        let source = source.finish();
        Box::new(move |names| {
            let place = |name: &String| formula.parameters().iter().position(|own| own == name);
            let (mut graph, parameters, _) = formula.parameters_from(names.iter().map(place))?;
            let (mut roots, size) = (
                substitute(&mut graph, (&source, &roots), &parameters),
                formula.variables().len() + names.len(),
            );
            if let Some(assigned) = &assigned {
                let values = std::mem::take(&mut roots);
                roots.extend((0..size).map(|i| graph.insert(Node::Variable(i as u32))));
                assigned.iter().zip(values).for_each(|(&i, value)| roots[i] = value);
            }
            let slopes = Slopes::new(&graph, &roots, size);
            let mut machine =
                slopes.machine(&[]).ok_or_else(|| Undefined::within::<T>([&graph], &[]))?;
            Ok(Box::new(move |time, state| slopes.evaluate(&mut machine, time, state)))
        })
    }

    /// A graph with each parameter as a formula of the `promoted` ones, which follow the variables in
    /// their order. Also the symbols on which the parameters' structure rests.
    fn parameters_from(
        &self,
        promoted: impl Iterator<Item = Option<usize>>,
    ) -> Result<(Graph, Vec<Id>, SymbolSet), FormulaError> {
        let (mut graph, mut given) = (Graph::new(), vec![false; self.parameters().len()]);
        let mut variables = vec![Graph::ZERO; given.len()];
        for (place, index) in (self.variables().len()..).zip(promoted) {
            let Some(index) = index else { continue };
            (given[index], variables[index]) = (true, graph.insert(Node::Variable(place as u32)));
        }
        let context = Context::Constant { initial: None, given: &given };
        let mut resolver = Resolver::new(&self.scope, context, [])?;
        let (terms, structural) = (resolver.all(Role::Parameter)?, resolver.structural());
        let mut values = resolver.into_graph();
        let roots = values.nodes_of(&terms);
        let parameters = substitute(&mut graph, (&values, &roots), &variables);
        Ok((graph, parameters, structural))
    }

    /// With the index of each promoted parameter.
    fn promote(&self, names: &[&str]) -> Result<(Model, Vec<usize>), FormulaError> {
        let (mut given, mut promoted) = (vec![false; self.parameters().len()], Vec::new());
        let mut keys = Vec::new();
        for name in names {
            let key = Key::parse(name, None)?;
            let (symbol, elements) = self.scope.find_parameter(&key)?;
            if given[elements.clone()].contains(&true) {
                return Err(key.error(Kind::Duplicate, "is named twice"));
            }
            given[elements.clone()].fill(true);
            promoted.extend(elements);
            keys.push((symbol, key));
        }
        let (mut graph, parameters, structural) =
            self.parameters_from(promoted.iter().copied().map(Some))?;
        self.check_not_structural(&keys, |symbol| structural.contains(symbol))?;
        let mut rates = rates(&self.model, &mut graph, &parameters);
        rates.resize(rates.len() + promoted.len(), Term::ZERO);
        Ok((Model::ode(graph, &rates), promoted))
    }
}

/// The model's rates in `graph`, with these nodes for its parameters.
fn rates(model: &Model, graph: &mut Graph, parameters: &[Id]) -> Vec<Term> {
    let (shape, functions) = model.first_order();
    let roots = substitute(graph, (&functions.graph, &functions.roots), parameters);
    let mut rates: Vec<_> = roots.into_iter().map(|root| graph.term(root)).collect();
    if shape == Shape::Hamiltonian {
        let half = rates.len() / 2;
        rates.rotate_left(half);
        rates[half..].iter_mut().for_each(|force| *force = -*force);
    }
    rates
}

/// Copies `roots` from `source` into `graph`, with these nodes for its parameters.
fn substitute(graph: &mut Graph, (source, roots): (&Graph, &[Id]), parameters: &[Id]) -> Vec<Id> {
    let mut copies = vec![Graph::ZERO; source.len()];
    for (id, (node, uses)) in source.nodes().zip(source.use_counts(roots)).enumerate() {
        copies[id] = match node {
            _ if uses == 0 => continue,
            Node::Parameter(index) => parameters[index as usize],
            Node::Literal(index) => graph.insert_literal(source.literal(index)),
            _ => graph.insert(node.map_operands(|operand| copies[operand as usize])),
        };
    }
    roots.iter().map(|&root| copies[root as usize]).collect()
}
