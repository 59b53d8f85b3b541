//! Divisions as they were written.
//!
//! A quotient is kept as a product with a reciprocal, which merges with others and is quicker. But
//! 49 times a rounded 1/49 is not 1, and that matters where a value decides something.

use super::{Graph, Id, Node, Term};

/// The levels of sums and products that are looked into. It bounds the work for one value.
const DEPTH: usize = 6;

/// A numerator and its divisors. Those are not multiplied, since their product may be out of range.
type Quotient = (Id, Vec<Id>);

impl Graph {
    /// The same value, in which each product ends with its divisions.
    pub fn with_true_quotients(&mut self, term: Term) -> Term {
        let factors = [term.scale, term.base].map(|id| self.quotient(id, DEPTH));
        if self.as_fraction(term).is_some()
            || factors == [term.scale, term.base].map(|id| (id, Vec::new()))
        {
            return term;
        }
        let product = self.product_of(factors);
        let value = self.divided(product);
        if term.is_negative { -self.term(value) } else { self.term(value) }
    }

    fn quotient(&mut self, id: Id, depth: usize) -> Quotient {
        match self[id] {
            Node::Ratio(numerator, divisor) if !divisor.is_power_of_two() => {
                (self.insert(Node::Ratio(numerator, 1)), vec![self.insert(Node::Ratio(divisor, 1))])
            }
            _ if depth == 0 => (id, Vec::new()),
            Node::HalfPower(base, -2) => (Self::ONE, vec![base]),
            Node::Div(numerator, divisor) => {
                let (numerator, mut divisors) = self.quotient(numerator, depth - 1);
                divisors.push(divisor);
                (numerator, divisors)
            }
            Node::Mul(a, b) => {
                let factors = [a, b].map(|factor| self.quotient(factor, depth - 1));
                self.product_of(factors)
            }
            node @ (Node::Add(..) | Node::Sub(..) | Node::Neg(_)) => {
                let node = node.map_operands(|operand| {
                    let quotient = self.quotient(operand, depth - 1);
                    self.divided(quotient)
                });
                (self.insert(node), Vec::new())
            }
            _ => (id, Vec::new()),
        }
    }

    fn product_of(&mut self, [(a, first), (b, second)]: [Quotient; 2]) -> Quotient {
        (self.scale_product(a, b), [first, second].concat())
    }

    fn divided(&mut self, (numerator, divisors): Quotient) -> Id {
        divisors
            .into_iter()
            .fold(numerator, |value, divisor| self.insert(Node::Div(value, divisor)))
    }
}
