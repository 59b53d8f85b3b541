//! From a residual to an increment of γ, with a frozen Jacobian.

mod blended;
mod factors;
mod frozen;
mod linearization;
mod narrow;
mod newton;
mod price;
mod shifted;
mod splitting;
#[cfg(test)]
mod tests;

pub(crate) use linearization::Linearization;
pub(crate) use price::{NewtonSettings, Price};
