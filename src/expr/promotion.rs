//! Parameters as further variables, so that the flow can be differentiated with respect to them.

use super::model::Model;
use super::scope::{Context, Key, Resolver, Role};
use super::symbolic::{Graph, Id, Node, Term};
use super::undefined::Undefined;
use super::{Formula, FormulaError, FormulaErrorKind as Kind};
use crate::scalar::RealField;
use crate::system::{Shape, System};

impl Formula {
    /// The equations as an ODE whose state ends with the parameters `names`, which stay constant,
    /// and their values. An array stands for all its elements.
    pub(crate) fn with_parameters_in_state<'a, T: RealField>(
        &self,
        names: &[&str],
    ) -> Result<(System<'a, T>, Vec<T>), FormulaError> {
        let (model, promoted) = self.promote(names)?;
        let values = self.values::<T>(Role::Parameter, Context::CONSTANT)?;
        let system =
            model.system(&[]).ok_or_else(|| Undefined::within::<T>([model.graph()], &[]))?;
        Ok((system, promoted.into_iter().map(|index| values[index].clone()).collect()))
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
        let context = Context::Constant { initial: None, given: &given };
        let mut resolver = Resolver::new(&self.scope, context, [])?;
        let (terms, structural) = (resolver.all(Role::Parameter)?, resolver.structural());
        self.check_not_structural(&keys, |symbol| structural.contains(symbol))?;

        // Every parameter as a formula of the promoted ones, and then the rates in those.
        let (mut values, mut graph) = (resolver.into_graph(), Graph::new());
        let mut variables = vec![Graph::ZERO; given.len()];
        for (place, &index) in promoted.iter().enumerate() {
            variables[index] =
                graph.insert(Node::Variable((self.variables().len() + place) as u32));
        }
        let roots = values.nodes_of(&terms);
        let parameters = substitute(&mut graph, (&values, &roots), &variables);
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
