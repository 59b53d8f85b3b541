//! Formulas as a graph of shared subexpressions, simplified and differentiated exactly.
//!
//! No pass over a graph recurses: operands are numbered before their users, so a loop will do.

mod algebra;
mod calculus;
mod graph;
mod interner;
mod partials;
mod piecewise;
mod quotients;
mod scales;
mod separable;
mod tails;

pub(super) use algebra::Term;
pub(super) use graph::{Graph, Id, Node};
pub(super) use scales::decimal_fraction;
