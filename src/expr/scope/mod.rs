//! What names mean, and turning trees into a graph.
//!
//! Arrays and sums are written out here, so that later layers see only single numbers.

mod assignments;
mod budget;
mod fraction;
mod indexer;
mod mistakes;
mod operations;
mod resolver;
mod shapes;
mod survey;
mod symbols;
mod table;

pub(super) use assignments::{Assignments, Key};
pub(super) use budget::check_state_size;
pub(super) use resolver::{Context, Resolver};
pub(super) use survey::{Job, Work, survey};
pub(super) use symbols::{Role, Scope, SymbolSet};
