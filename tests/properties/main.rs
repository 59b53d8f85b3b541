//! The theorems as seeded property tests, through the public checks of `hbvm::verify`.

mod coefficients;
mod duals;
mod faults;
mod invariants;
mod reference;
mod sloppy;
mod theorems;
mod units;
#[path = "../../examples/wide_scalar/wide.rs"]
mod wide;
mod widths;
