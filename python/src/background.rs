//! Long work on a thread of its own, so that Python's can handle signals and show progress.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

use pyo3::prelude::*;

use crate::PATIENCE;
use crate::errors::{Outcome, guarded};

/// That of a main thread on Linux. A user's function may need it.
const STACK_BYTES: usize = 8 << 20;

/// What the work and Python's thread tell each other.
#[derive(Default)]
pub struct Watch {
    is_cancelled: AtomicBool,
    done: AtomicU64,
}

impl Watch {
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn count_one(&self) {
        self.done.fetch_add(1, Ordering::Relaxed);
    }
}

pub fn new_thread() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

/// Calls `progress(count)` now and then until the work is done. After an exception or a signal it does
/// not wait, and the work ends when it next looks at its watch.
pub fn in_background<V: Send + 'static>(
    py: Python<'_>,
    progress: Option<Bound<'_, PyAny>>,
    work: impl FnOnce(&Watch) -> Outcome<V> + Send + 'static,
) -> Outcome<V> {
    let (watch, (sender, mut receiver)) = (Arc::new(Watch::default()), mpsc::channel());
    let shared = watch.clone();
    new_thread()
        .spawn(move || sender.send(guarded(|| work(&shared))).is_ok())
        .map_err(PyErr::from)?;
    loop {
        let receiver = &mut receiver;
        let outcome = py.detach(move || receiver.recv_timeout(PATIENCE).ok());
        let done = watch.done.load(Ordering::Relaxed);
        let show = || progress.iter().try_for_each(|progress| progress.call1((done,)).map(drop));
        py.check_signals().and_then(|()| show()).inspect_err(|_| watch.cancel())?;
        if let Some(outcome) = outcome {
            return outcome;
        }
    }
}
