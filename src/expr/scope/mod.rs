//! What names mean, and turning trees into a graph.
//!
//! Arrays and sums are written out here, so that later layers see only single numbers.

mod assignments;
mod fraction;
mod indexer;
mod mistakes;
mod operations;
mod pass;
mod resolver;
mod shapes;
mod symbols;
mod table;

pub(super) use assignments::{Assignments, Key};
pub(super) use mistakes::{check_state_size, not_finite};
pub(super) use pass::Context;
pub(super) use resolver::Resolver;
pub(super) use symbols::{Role, Scope, SymbolSet};
