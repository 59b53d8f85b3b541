//! Choices between branches, and derivatives that hold in one branch only.
//!
//! A branch that is not taken may be NaN, and so may its derivative. Multiplying that by zero
//! would not remove it. So a derivative travels with a *mask*, a node that is 1 where the
//! derivative counts and −1 elsewhere, and the choice is made after all the products.

use super::{Graph, Id, Node, Term};
use crate::expr::function::Function;

/// `term` where `mask` is positive, and exactly zero elsewhere.
#[derive(Clone, Copy)]
pub(super) struct Guarded {
    pub mask: Id,
    pub term: Term,
}

impl Guarded {
    pub fn always(term: Term) -> Self {
        Self { mask: Graph::ONE, term }
    }
}

impl Graph {
    /// `above` where `switch` is positive, and otherwise `other`.
    pub fn select(&mut self, switch: Term, above: Term, other: Term) -> Term {
        if let Some((numerator, _)) = self.as_fraction(switch) {
            return if numerator > 0 { above } else { other };
        }
        let [switch, above, other] = [switch, above, other].map(|term| self.node(term));
        let choice = self.select_nodes(switch, above, other);
        self.term(choice)
    }

    /// `then` where `a` > `b`, and otherwise `other`.
    pub fn if_greater(&mut self, [a, b]: [Term; 2], then: Term, other: Term) -> Term {
        let [a, b] = [a, b].map(|side| self.with_true_quotients(side));
        let switch = self.add(a, -b);
        self.select(switch, then, other)
    }

    /// The same for a minimum or a maximum, which has one value where `a` = `b`. All that compare
    /// the same two take the same side there, or max(x, 0) + min(x, 0) would have no slope at 0.
    pub fn extremum(&mut self, [a, b]: [Term; 2], then: Term, other: Term) -> Term {
        let switch = self.add(a, -b);
        if self.extrema.contains(&-switch) {
            return self.select(-switch, other, then);
        }
        self.extrema.insert(switch);
        self.select(switch, then, other)
    }

    /// x − y floor(x/y).
    pub fn modulo(&mut self, x: Term, y: Term) -> Term {
        if y.is_zero() {
            return self.div(Term::ONE, y);
        }
        let x = self.with_true_quotients(x);
        let quotient = match (self.as_fraction(x), self.as_fraction(y)) {
            (Some(_), Some(_)) => self.div(x, y),
            // A true division, since 49 times a rounded 1/49 has the floor 0.
            _ => {
                let quotient = Node::Div(self.node(x), self.node(y));
                self.opaque(quotient)
            }
        };
        let periods = self.call(Function::Floor, quotient);
        let whole = self.mul(periods, y);
        self.add(x, -whole)
    }

    /// The value of a piecewise function at a small fraction, which needs no precision.
    pub(super) fn exact_piecewise(&mut self, function: Function, x: Term) -> Option<Term> {
        let (numerator, denominator) = self.as_fraction(x)?;
        Some(match function {
            Function::Abs if numerator < 0 => -x,
            Function::Abs => x,
            Function::Sign => self.integer(numerator.signum()),
            Function::Step => self.integer((numerator > 0).into()),
            Function::Floor => self.integer(numerator.div_euclid(denominator)),
            _ => return None,
        })
    }

    fn select_nodes(&mut self, switch: Id, above: Id, other: Id) -> Id {
        let branches = |id| match self[id] {
            Node::Select(inner, above, other) if inner == switch => (above, other),
            _ => (id, id),
        };
        let (above, other) = (branches(above).0, branches(other).1);
        if above == other { above } else { self.insert(Node::Select(switch, above, other)) }
    }

    /// The switch of a mask that has only one, and whether the mask holds above it.
    fn only_switch(&self, mask: Id) -> Option<(Id, bool)> {
        let Node::Select(switch, above, other) = self[mask] else { return None };
        let is_never = |id| self[id] == Node::Neg(Self::ONE);
        let is_simple = |always, never| always == Self::ONE && is_never(never);
        (is_simple(above, other) || is_simple(other, above)).then_some((switch, above == Self::ONE))
    }

    /// `inside` where the mask holds, and `outside` elsewhere.
    fn choose(&mut self, mask: Id, inside: Id, outside: Id) -> Id {
        match self.only_switch(mask) {
            _ if mask == Self::ONE => inside,
            Some((switch, true)) => self.select_nodes(switch, inside, outside),
            Some((switch, false)) => self.select_nodes(switch, outside, inside),
            None => self.select_nodes(mask, inside, outside),
        }
    }

    /// Holds where one side of `switch` is taken and the mask `inner` holds there.
    pub(super) fn branch_mask(&mut self, switch: Id, is_above: bool, inner: Id) -> Id {
        let never = self.node(-Term::ONE);
        let (above, other) = if is_above { (inner, never) } else { (never, inner) };
        self.select_nodes(switch, above, other)
    }

    /// Holds where both masks do. `inner` may be NaN where `outer` does not hold.
    pub(super) fn both(&mut self, outer: Id, inner: Id) -> Id {
        let never = self.node(-Term::ONE);
        self.choose(outer, inner, never)
    }

    pub(super) fn unguarded(&mut self, Guarded { mask, term }: Guarded) -> Term {
        if mask == Self::ONE {
            return term;
        }
        let inside = self.node(term);
        let choice = self.choose(mask, inside, Self::ZERO);
        self.term(choice)
    }

    /// The sum, which counts wherever one of the terms does.
    pub(super) fn guarded_sum(&mut self, terms: &mut [Guarded]) -> Guarded {
        match *terms {
            [] => return Guarded::always(Term::ZERO),
            [only] => return only,
            [a, b] if a.mask == b.mask => return Guarded { term: self.add(a.term, b.term), ..a },
            _ => terms.sort_by_key(|term| term.mask),
        }
        let groups = terms.chunk_by(|a, b| a.mask == b.mask).map(|group| {
            let terms: Vec<Term> = group.iter().map(|guarded| guarded.term).collect();
            Guarded { mask: group[0].mask, term: self.sum(&terms) }
        });
        let groups: Vec<Guarded> = groups.filter(|group| !group.term.is_zero()).collect();
        match groups[..] {
            [] => Guarded::always(Term::ZERO),
            [only] => only,
            [a, b] if self.are_opposite(a.mask, b.mask) => {
                let (inside, outside) = (self.node(a.term), self.node(b.term));
                let choice = self.choose(a.mask, inside, outside);
                Guarded::always(self.term(choice))
            }
            _ => {
                let masks = groups.iter().rev().map(|group| group.mask);
                let mask = masks.reduce(|rest, mask| self.choose(mask, Self::ONE, rest));
                let terms: Vec<Term> = groups.iter().map(|&group| self.unguarded(group)).collect();
                Guarded { mask: mask.unwrap_or(Self::ONE), term: self.sum(&terms) }
            }
        }
    }

    fn are_opposite(&self, a: Id, b: Id) -> bool {
        let switches = self.only_switch(a).zip(self.only_switch(b));
        switches.is_some_and(|(a, b)| a.0 == b.0 && a.1 != b.1)
    }
}
