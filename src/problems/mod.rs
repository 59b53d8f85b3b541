//! Problems with known answers, written by hand with the public traits.

mod builtin;
mod chain;
mod charged_particle;
mod gravity;
mod henon_heiles;

pub use builtin::Builtin;
pub use chain::FpuChain;
