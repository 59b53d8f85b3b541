//! Band and dense factorisations, and the small products between stages and coefficients.

mod band;
mod ordering;
pub(crate) mod quad;
mod rows;
mod table;

pub(crate) use band::{Band, BandLu, add_multiple};
pub(crate) use ordering::Profile;
pub(crate) use rows::{Rows, padded};
pub(crate) use table::{Operand, Table, coupled};
