//! Band, sparse and dense factorisations, and the small products between stages and coefficients.

mod band;
mod dense;
mod elimination;
pub(crate) mod lanes;
mod lu;
mod pattern;
mod pivoted;
mod profile;
mod rows;
mod supernodal;
mod supernodes;
mod table;

pub(crate) use band::{Band, BandLu};
pub(crate) use dense::add_multiple;
pub(crate) use elimination::{Arithmetic, Product};
pub(crate) use lu::{Effort, Lu};
pub(crate) use profile::{Layout, Profile};
pub(crate) use rows::{Rows, padded};
pub(crate) use table::{Operand, Table, coupled};
