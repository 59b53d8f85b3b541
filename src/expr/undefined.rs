//! Why a constant has no value.

use super::function::Function;
use super::program::Constants;
use super::symbolic::{Graph, Id, Node};
use super::{FormulaError, FormulaErrorKind as Kind};
use crate::InputError;
use crate::scalar::{RealField, format};

/// The operation that is undefined. `None` for a number that is only too large.
pub(super) type Cause = Option<String>;

/// A constant that is not finite.
pub(super) struct Undefined {
    pub what: String,
    pub cause: Cause,
}

impl Undefined {
    /// The first that any of these graphs has.
    #[cold]
    pub fn within<'g, T: RealField>(
        graphs: impl IntoIterator<Item = &'g Graph>,
        parameters: &[T],
    ) -> Self {
        let fault = |graph: &Graph| {
            let all = || 0..graph.len() as Id;
            let uses = graph.use_counts(&Vec::from_iter(all()));
            let results: Vec<_> = all().filter(|&id| uses[id as usize] == 1).collect();
            // A constant in a branch need not be finite.
            let is_needed = graph.always_needed(&results);
            let constants = all().filter(|&id| graph.is_constant(id) && is_needed[id as usize]);
            Constants::new(graph, &Vec::from_iter(constants)).evaluate_all(parameters).err()
        };
        let cause = graphs.into_iter().find_map(fault).and_then(|(_, cause)| cause);
        Self { what: "a constant in the formula".into(), cause }
    }
}

impl From<Undefined> for FormulaError {
    fn from(Undefined { what, cause }: Undefined) -> Self {
        let why = cause.map_or(" at this precision".into(), |cause| format!(": it {cause}"));
        Self::new(Kind::Value, format!("{what} is not finite{why}"))
    }
}

impl From<Undefined> for InputError {
    fn from(Undefined { what, cause }: Undefined) -> Self {
        let why = cause.map(|cause| format!(", which {cause},"));
        Self::NonFinite { what: what + &why.unwrap_or_default() }
    }
}

/// Follows a node that has no `value` to the first operation that has none.
#[cold]
pub(super) fn cause(graph: &Graph, mut id: Id, value: &dyn Fn(Id) -> Option<f64>) -> Cause {
    loop {
        let operand = match graph[id] {
            Node::Select(switch, a, b) => {
                Some(value(switch).map_or(switch, |switch| if switch > 0.0 { a } else { b }))
            }
            node => node.operands().find(|&operand| value(operand).is_none()),
        };
        let Some(operand) = operand else { break };
        id = operand;
    }
    use Function::*;
    let operands: Vec<_> = graph[id].operands().filter_map(value).collect();
    Some(match (graph[id], &operands[..]) {
        (Node::Div(..), [_, 0.0]) | (Node::Power(..), [0.0, _]) => "divides by zero".into(),
        (Node::Call(Sqrt, _), [x]) => {
            format!("takes the square root of a negative number, {}", format(x))
        }
        (Node::Power(..), [x, power]) if *x < 0.0 && power.fract() != 0.0 => {
            format!("takes a root of a negative number, in ({})^{}", format(x), format(power))
        }
        (
            Node::Call(function @ (Ln | Log1p | Log2 | Log10 | Asin | Acos | Acosh | Atanh), _),
            [x],
        ) => format!("takes {}({}), which is undefined", function.name(), format(x)),
        _ => return None,
    })
}
