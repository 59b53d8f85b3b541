//! Problems with known answers, written by hand with the public traits alone.

mod chain;
mod charged_particle;
mod gravity;
mod henon_heiles;

pub use chain::FpuChain;
