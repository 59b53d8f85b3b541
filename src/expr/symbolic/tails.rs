//! Derivatives of barriers and soft walls, such as 1/cosh² x and 1/(1 + eˣ).
//!
//! Far out their divisors overflow, and the chain rule would give 0·∞ for a slope that is 0. So
//! such a node is differentiated with respect to x in one go.

use super::{Graph, Id, Node, Term};
use crate::expr::function::Function;

/// A negative power of f(x), or of c + k f(x), where f grows exponentially.
struct Tail {
    halves: i32,
    function: Function,
    x: Id,
    /// The node c ± k f(x) or k f(x) ± c, and whether k f(x) is its first operand.
    sum: Option<(Id, bool)>,
}

impl Graph {
    fn as_tail(&self, id: Id) -> Option<Tail> {
        let Node::HalfPower(base, halves @ ..0) = self[id] else { return None };
        let (growth, sum) = match self[base] {
            Node::Add(a, b) | Node::Sub(a, b) if self.is_constant(a) => (b, Some((base, false))),
            Node::Add(a, b) | Node::Sub(a, b) if self.is_constant(b) => (a, Some((base, true))),
            _ => (base, None),
        };
        let call = match self[growth] {
            Node::Mul(a, b) if self.is_constant(a) => b,
            Node::Mul(a, b) | Node::Div(a, b) if self.is_constant(b) => a,
            _ => growth,
        };
        let Node::Call(function, x) = self[call] else { return None };
        // With sinh in a sum, the form below would be ∞/∞ at 0.
        let is_tail =
            matches!((function, sum), (Function::Exp | Function::Cosh, _) | (Function::Sinh, None));
        is_tail.then_some(Tail { halves, function, x, sum })
    }

    /// The nodes with respect to which [`link`](Self::link) differentiates a node.
    pub(super) fn arguments(&self, id: Id) -> impl Iterator<Item = Id> + use<> {
        self.as_tail(id).map_or(self[id], |tail| Node::Call(tail.function, tail.x)).operands()
    }

    /// The derivative of a node with respect to its first or its second argument.
    pub(super) fn link(&mut self, id: Id, is_first: bool) -> Term {
        let Some(Tail { halves, function, x, sum }) = self.as_tail(id) else {
            return self.partial(id, is_first);
        };
        // The derivative of (c + kf)ⁿ is n (c + kf)ⁿ (f′/f) k/(k + c/f).
        let (x, exponent) = (self.term(x), self.halves(halves));
        let mut slope = self.mul(exponent, self.term(id));
        if function != Function::Exp {
            let tanh = self.call(Function::Tanh, x);
            slope = if function == Function::Cosh {
                self.mul(slope, tanh)
            } else {
                self.div(slope, tanh)
            };
        }
        let Some((sum, is_first)) = sum else { return slope };
        let (c, k) = self.coefficients(sum, is_first);
        let c_over_f = if function == Function::Exp {
            let decay = self.call(function, -x);
            self.mul(c, decay)
        } else {
            let f = self.call(function, x);
            self.div(c, f)
        };
        let divisor = self.add(k, c_over_f);
        let share = self.div(k, divisor);
        self.mul(slope, share)
    }

    /// c and k, with their signs.
    fn coefficients(&mut self, sum: Id, is_first: bool) -> (Term, Term) {
        let operands: Vec<Id> = self[sum].operands().collect();
        let [growth, constant] = [!is_first, is_first].map(|second| operands[usize::from(second)]);
        let scale = match self[growth] {
            Node::Mul(a, _) | Node::Div(a, _) => self.partial(growth, !self.is_constant(a)),
            _ => Term::ONE,
        };
        let [growth_sign, sign] = [is_first, !is_first].map(|first| self.partial(sum, first));
        (self.mul(sign, self.term(constant)), self.mul(growth_sign, scale))
    }
}
