//! Arithmetic that simplifies as it builds.
//!
//! Nothing is multiplied out, so a difference that the user wrote is still computed as written.

use std::ops::Neg;

use super::{Graph, Id, Node};
use crate::expr::function::Function;

/// ± scale × base, with a constant scale. Signs and constants stay outside the graph for as long
/// as they can, where they merge or cancel at no cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::expr) struct Term {
    pub(super) is_negative: bool,
    pub(super) scale: Id,
    /// One, or a node that is not constant.
    pub(super) base: Id,
}

impl Term {
    pub const ZERO: Self = Self::constant(Graph::ZERO);
    pub const ONE: Self = Self::constant(Graph::ONE);

    const fn constant(scale: Id) -> Self {
        Self { is_negative: false, scale, base: Graph::ONE }
    }

    /// The term without its base.
    pub(super) fn coefficient(self) -> Self {
        Self { base: Graph::ONE, ..self }
    }

    pub(super) fn is_zero(self) -> bool {
        self.scale == Graph::ZERO
    }

    fn negated_if(self, condition: bool) -> Self {
        if self.is_zero() {
            return Self::ZERO;
        }
        Self { is_negative: self.is_negative != condition, ..self }
    }
}

impl Neg for Term {
    type Output = Self;

    fn neg(self) -> Self {
        self.negated_if(true)
    }
}

/// Longer sums are halved, so that their round-off grows with the logarithm of their length.
const LONGEST_RUN: usize = 8;

/// The largest exponent, in halves, that is expanded into products.
const MAX_HALVES: i64 = 1 << 20;

impl Graph {
    pub fn term(&self, id: Id) -> Term {
        if self.is_constant(id) { Term::constant(id) } else { Term { base: id, ..Term::ONE } }
    }

    /// Adds a node as it is.
    pub fn opaque(&mut self, node: Node) -> Term {
        let id = self.insert(node);
        self.term(id)
    }

    pub fn number(&mut self, decimal: &str) -> Term {
        Term::constant(self.decimal(decimal))
    }

    pub fn integer(&mut self, value: i64) -> Term {
        let magnitude = value.unsigned_abs();
        let id = self.ratio(magnitude, 1).unwrap_or_else(|| self.decimal(&magnitude.to_string()));
        Term::constant(id).negated_if(value < 0)
    }

    /// The signed numerator and the denominator, if the term is a small fraction.
    pub(super) fn as_fraction(&self, term: Term) -> Option<(i64, i64)> {
        let (numerator, denominator) =
            self.as_ratio(term.scale).filter(|_| term.base == Self::ONE)?;
        Some((numerator as i64 * if term.is_negative { -1 } else { 1 }, denominator as i64))
    }

    /// `count`/2, for a count of at most [`MAX_HALVES`].
    pub(super) fn halves(&mut self, count: i32) -> Term {
        let magnitude = count.unsigned_abs();
        let (n, d) = if count % 2 == 0 { (magnitude / 2, 1) } else { (magnitude, 2) };
        self.opaque(Node::Ratio(n, d)).negated_if(count < 0)
    }

    /// The node that has the term's value.
    pub fn node(&mut self, term: Term) -> Id {
        let magnitude = self.unsigned(term);
        if term.is_negative { self.insert(Node::Neg(magnitude)) } else { magnitude }
    }

    pub fn nodes_of(&mut self, terms: &[Term]) -> Vec<Id> {
        terms.iter().map(|&term| self.node(term)).collect()
    }

    fn unsigned(&mut self, Term { scale, base, .. }: Term) -> Id {
        match (self[scale], self[base]) {
            _ if base == Self::ONE => scale,
            _ if scale == Self::ONE => base,
            // A rounded 1/3 would bias x³/3 against its derivative x².
            (Node::Ratio(1, denominator), _) if !denominator.is_power_of_two() => {
                let denominator = self.insert(Node::Ratio(denominator, 1));
                self.insert(Node::Div(base, denominator))
            }
            // The later factor is the one that the components of a gradient tend to share.
            (_, Node::Mul(earlier, later)) => {
                let scaled = self.insert(Node::Mul(scale, later));
                self.insert(Node::Mul(earlier, scaled))
            }
            _ => self.insert(Node::Mul(scale, base)),
        }
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        if a.is_zero() || b.is_zero() {
            return if a.is_zero() { b } else { a };
        }
        if a.base == b.base {
            let sum = self.add_nodes((a.is_negative, a.scale), (b.is_negative, b.scale));
            return Term { base: a.base, ..sum }.negated_if(false);
        }
        if a.scale == b.scale {
            let sum = self.add_nodes((a.is_negative, a.base), (b.is_negative, b.base));
            return Term { scale: a.scale, ..sum };
        }
        let (left, right) = (self.unsigned(a), self.unsigned(b));
        self.add_nodes((a.is_negative, left), (b.is_negative, right))
    }

    /// Adds two signed nodes. In a fixed order, so that x − y and y − x share one.
    fn add_nodes(&mut self, a: (bool, Id), b: (bool, Id)) -> Term {
        let ((is_negative, a), (other_sign, b)) = if a.1 <= b.1 { (a, b) } else { (b, a) };
        let subtracts = is_negative != other_sign;
        if let (Some(a), Some(b)) = (self.as_ratio(a), self.as_ratio(b)) {
            let (left, right) = (a.0 * b.1, b.0 * a.1);
            let numerator = if subtracts { left.abs_diff(right) } else { left + right };
            if let Some(sum) = self.ratio(numerator, a.1 * b.1) {
                return Term::constant(sum).negated_if(is_negative != (subtracts && left < right));
            }
        }
        let sum = if subtracts { Node::Sub(a, b) } else { Node::Add(a, b) };
        self.opaque(sum).negated_if(is_negative)
    }

    pub fn sum(&mut self, terms: &[Term]) -> Term {
        if terms.len() <= LONGEST_RUN {
            return terms.iter().fold(Term::ZERO, |sum, &term| self.add(sum, term));
        }
        let (left, right) = terms.split_at(terms.len() / 2);
        let (left, right) = (self.sum(left), self.sum(right));
        self.add(left, right)
    }

    pub fn mul(&mut self, a: Term, b: Term) -> Term {
        if a.is_zero() || b.is_zero() {
            return Term::ZERO;
        }
        let scale = self.scale_product(a.scale, b.scale);
        let base = self.base_product(a.base, b.base);
        Term { is_negative: a.is_negative != b.is_negative, scale, base }
    }

    pub fn div(&mut self, a: Term, b: Term) -> Term {
        let scale = self.scale_quotient(a.scale, b.scale);
        let reciprocal = self.base_power(b.base, -2);
        let base = self.base_product(a.base, reciprocal);
        Term { is_negative: a.is_negative, scale, base }.negated_if(b.is_negative)
    }

    fn as_power(&self, id: Id) -> (Id, i64) {
        match self[id] {
            Node::HalfPower(base, halves) => (base, halves.into()),
            _ => (id, 2),
        }
    }

    /// One power in place of several, unless that would hide the root of a negative number.
    fn merged_power(&mut self, base: Id, halves: i64, had_root: bool) -> Option<Id> {
        let hides_root = had_root && halves % 2 == 0 && !self.is_non_negative(base);
        match halves {
            _ if hides_root || halves.abs() > MAX_HALVES => None,
            0 => Some(Self::ONE),
            2 => Some(base),
            _ => Some(self.insert(Node::HalfPower(base, halves as i32))),
        }
    }

    fn base_product(&mut self, a: Id, b: Id) -> Id {
        if a == Self::ONE || b == Self::ONE {
            return if a == Self::ONE { b } else { a };
        }
        let ((base, m), (other, n)) = (self.as_power(a), self.as_power(b));
        let merged = if base == other { self.merged_power(base, m + n, m % 2 != 0) } else { None };
        merged.unwrap_or_else(|| self.insert(Node::Mul(a, b)))
    }

    fn base_power(&mut self, id: Id, halves: i32) -> Id {
        if id == Self::ONE {
            return id;
        }
        let (base, inner) = self.as_power(id);
        // The root of a square is not the number itself, so only whole powers of powers merge.
        let merged = match halves % 2 {
            0 => self.merged_power(base, inner * i64::from(halves / 2), inner % 2 != 0),
            _ => None,
        };
        merged.unwrap_or_else(|| self.insert(Node::HalfPower(id, halves)))
    }

    /// `a` to the power `halves`/2. Its scale stays inside: (x/σ)¹² is in range when σ¹² is not.
    pub(super) fn half_power(&mut self, a: Term, halves: i32) -> Term {
        match halves {
            0 => return Term::ONE,
            2 => return a,
            _ => {}
        }
        let base = if halves % 2 == 0 { self.unsigned(a) } else { self.node(a) };
        let power = if self.is_constant(base) {
            self.expand_power(base, halves)
        } else {
            self.base_power(base, halves)
        };
        self.term(power).negated_if(a.is_negative && halves.rem_euclid(4) == 2)
    }

    pub fn power(&mut self, a: Term, exponent: Term) -> Term {
        if let (Node::Ratio(n, d @ (1 | 2)), Self::ONE) = (self[exponent.scale], exponent.base) {
            let halves = (2 * n / d) as i32;
            if i64::from(halves) <= MAX_HALVES {
                return self.half_power(a, if exponent.is_negative { -halves } else { halves });
            }
        }
        let power = Node::Power(self.node(a), self.node(exponent));
        self.opaque(power)
    }

    pub fn atan2(&mut self, y: Term, x: Term) -> Term {
        let angle = Node::Atan2(self.node(y), self.node(x));
        self.opaque(angle)
    }

    pub fn hypot(&mut self, a: Term, b: Term) -> Term {
        let length = Node::Hypot(self.unsigned(a), self.unsigned(b));
        self.opaque(length)
    }

    pub fn call(&mut self, function: Function, a: Term) -> Term {
        if function == Function::Sqrt {
            return self.half_power(a, 1);
        }
        if let Some(value) = self.exact_piecewise(function, a) {
            return value;
        }
        let argument = self.node(a);
        match (function, self[argument]) {
            (Function::Ln, Node::HalfPower(base, halves)) if halves % 2 != 0 => {
                let logarithm = self.opaque(Node::Call(function, base));
                let exponent = self.halves(halves);
                self.mul(exponent, logarithm)
            }
            _ => self.opaque(Node::Call(function, argument)),
        }
    }
}
