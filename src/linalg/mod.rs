//! Band and dense factorisations, and the small products between stages and coefficients.

mod band;
mod ordering;

pub(crate) use band::{Band, BandLu};
pub(crate) use ordering::Profile;
