//! Band and dense factorisations, and the small products between stages and coefficients.

mod band;
pub(crate) mod lanes;
mod ordering;
mod power_method;
mod rows;
mod table;

pub(crate) use band::{Band, BandLu, add_multiple};
pub(crate) use ordering::Profile;
pub(crate) use power_method::{POWER_PRODUCTS, spectral_radius};
pub(crate) use rows::{Rows, padded};
pub(crate) use table::{Operand, Table, coupled};
