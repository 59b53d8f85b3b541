//! The derivative of each operation, in a form that does not cancel.

use super::{Graph, Id, Node, Term};
use crate::expr::function::Function;

impl Graph {
    /// The derivative of a node with respect to its first or its second operand.
    pub fn partial(&mut self, id: Id, is_first: bool) -> Term {
        let this = self.term(id);
        match (self[id], is_first) {
            (Node::Add(..), _) | (Node::Sub(..), true) => Term::ONE,
            (Node::Neg(_) | Node::Sub(..), _) => -Term::ONE,
            (Node::Mul(_, other), true) | (Node::Mul(other, _), false) => self.term(other),
            (Node::Div(_, b), true) => self.div(Term::ONE, self.term(b)),
            (Node::Div(_, b), false) => -self.div(this, self.term(b)),
            (Node::HalfPower(a, halves), _) => {
                let (exponent, power) =
                    (self.halves(halves), self.half_power(self.term(a), halves - 2));
                self.mul(exponent, power)
            }
            (Node::Power(a, b), true) => {
                let lower = self.add(self.term(b), -Term::ONE);
                // At n = 0 and x = 0, n·xⁿ⁻¹ would be 0·∞.
                let lower = if self.is_constant(b) {
                    let magnitude = self.call(Function::Abs, self.term(b));
                    self.select(magnitude, lower, Term::ZERO)
                } else {
                    lower
                };
                let power = self.power(self.term(a), lower);
                self.mul(self.term(b), power)
            }
            (Node::Power(a, _), false) => {
                let logarithm = self.call(Function::Ln, self.term(a));
                self.mul(this, logarithm)
            }
            (Node::Atan2(y, x), _) => {
                let (y, x) = (self.term(y), self.term(x));
                let squares = [self.mul(x, x), self.mul(y, y)];
                let norm = self.sum(&squares);
                self.div(if is_first { x } else { -y }, norm)
            }
            (Node::Hypot(side, _), true) | (Node::Hypot(_, side), false) => {
                self.div(self.term(side), this)
            }
            (Node::Call(function, a), _) => self.slope(function, self.term(a), this),
            _ => Term::ZERO,
        }
    }

    /// The derivative of `function` at `x`, where it has this `value`.
    fn slope(&mut self, function: Function, x: Term, value: Term) -> Term {
        match function {
            Function::Sqrt => {
                let twice = self.add(value, value);
                self.div(Term::ONE, twice)
            }
            Function::Cbrt => {
                let (power, three) = (self.half_power(value, -4), self.number("3"));
                self.div(power, three)
            }
            Function::Exp => value,
            Function::Ln => self.div(Term::ONE, x),
            Function::Expm1 => self.call(Function::Exp, x),
            Function::Log1p => {
                let argument = self.add(Term::ONE, x);
                self.div(Term::ONE, argument)
            }
            Function::Log2 | Function::Log10 => {
                let base = self.integer(if function == Function::Log2 { 2 } else { 10 });
                let ln_base = self.call(Function::Ln, base);
                let denominator = self.mul(ln_base, x);
                self.div(Term::ONE, denominator)
            }
            Function::Sin => self.call(Function::Cos, x),
            Function::Cos => -self.call(Function::Sin, x),
            Function::Tan => self.one_plus_square(value),
            Function::Asin | Function::Acos => {
                let square = self.one_minus_square(x);
                let slope = self.half_power(square, -1);
                if function == Function::Asin { slope } else { -slope }
            }
            Function::Atan => {
                let denominator = self.one_plus_square(x);
                self.div(Term::ONE, denominator)
            }
            Function::Sinh => self.call(Function::Cosh, x),
            Function::Cosh => self.call(Function::Sinh, x),
            Function::Tanh => self.call(Function::SechSquared, x),
            Function::SechSquared => {
                let tanh = self.call(Function::Tanh, x);
                let half = self.mul(value, tanh);
                -self.add(half, half)
            }
            Function::Asinh => {
                let root = self.hypot(Term::ONE, x);
                self.div(Term::ONE, root)
            }
            Function::Acosh => {
                let square = -self.one_minus_square(x);
                self.half_power(square, -1)
            }
            Function::Atanh => {
                let denominator = self.one_minus_square(x);
                self.div(Term::ONE, denominator)
            }
            Function::Abs => self.call(Function::Sign, x),
            Function::Sign | Function::Step | Function::Floor => Term::ZERO,
        }
    }

    fn one_plus_square(&mut self, x: Term) -> Term {
        let square = self.mul(x, x);
        self.add(Term::ONE, square)
    }

    /// As (1 − x)(1 + x), which stays accurate near ±1.
    fn one_minus_square(&mut self, x: Term) -> Term {
        let (below, above) = (self.add(Term::ONE, -x), self.add(Term::ONE, x));
        self.mul(below, above)
    }
}
