//! A float whose width each test sets for its own thread.

use std::cell::Cell;

use hbvm::scalar::float::{BinaryFloat, Width};

thread_local! {
    static BITS: Cell<usize> = const { Cell::new(53) };
}

/// One type for all widths, so that the integrator is compiled once.
pub struct OfThisThread;

impl Width for OfThisThread {
    type Storage = [u64; 16];

    fn bits() -> usize {
        BITS.get()
    }
}

pub type AnyFloat = BinaryFloat<OfThisThread>;

pub fn set_bits(bits: usize) {
    BITS.set(bits);
}
