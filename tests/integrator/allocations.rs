//! Stepping allocates nothing, and a chain's memory is small.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

use hbvm::problems::FpuChain;

use crate::*;

thread_local! {
    /// The allocations of this thread, and their bytes.
    static ALLOCATED: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

struct Counting;

// SAFETY: it passes every call on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.with(|sum| sum.set((sum.get().0 + 1, sum.get().1 + layout.size())));
        // SAFETY: the caller's guarantees are the same.
        unsafe { std::alloc::System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { std::alloc::System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn later_steps_allocate_nothing() {
    let fixed = SOLVERS.map(|solver| oscillator::<f64>().k(4).s(3).step(0.1).solver(solver));
    let others = [
        oscillator(),
        oscillator().solver(Solver::Newton).s(8),
        hamiltonian("p^2/2 - cos(q)").k(16),
    ];
    for builder in fixed.into_iter().chain(others) {
        let mut run = start(builder, "1 0");
        let mut count_after = |steps| {
            (0..steps).for_each(|_| assert_eq!(run.step_toward(1e9), Ok(true)));
            ALLOCATED.get().0
        };
        // By then a formula has been compiled to machine code.
        assert_eq!(count_after(10_000), count_after(100_000));
    }
}

#[test]
fn a_stiff_chain_takes_under_a_kibibyte_a_mass() {
    const MASSES: usize = 10_000;
    let state: Vec<f64> = (0..2 * MASSES).map(|i| 0.1 * (i as f64).sin()).collect();
    let before = ALLOCATED.get().1;
    let chain = FpuChain::new(vec![1e4; MASSES / 2]);
    let mut run = Integrator::builder(&chain).k(6).s(3).step(0.1).start(0.0, &state).unwrap();
    run.advance_to(0.2).unwrap();
    let bytes = (ALLOCATED.get().1 - before) / MASSES;
    assert!(
        bytes < 1024 && run.solver() == Solver::Splitting,
        "{bytes} bytes with {}",
        run.solver()
    );
    assert_close(&[run.energy_error()], &[0.0], 1000.0);
}
