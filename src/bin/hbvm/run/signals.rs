//! Ctrl-C and the clock, as flags that cost a step almost nothing to read.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::stop::Stop;

const TICK: Duration = Duration::from_millis(200);

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static HAS_TICKED: AtomicBool = AtomicBool::new(false);

pub fn listen() {
    let ignores_hang_up = ignore_hang_up();
    // Without a handler, Ctrl-C still ends the run, and the last checkpoint stands.
    let _ = ctrlc::set_handler(|| {
        if IS_INTERRUPTED.swap(true, Relaxed) {
            std::process::exit(Stop::INTERRUPTED.into());
        }
    });
    if ignores_hang_up {
        ignore_hang_up();
    }
    let _ = std::thread::Builder::new().spawn(|| {
        loop {
            std::thread::sleep(TICK);
            HAS_TICKED.store(true, Relaxed);
        }
    });
}

/// Returns whether it was ignored already, as under `nohup`. The handler must not undo that.
fn ignore_hang_up() -> bool {
    // SAFETY: ignoring a signal installs no code of ours.
    #[cfg(unix)]
    return unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) == libc::SIG_IGN };
    #[cfg(not(unix))]
    false
}

pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Relaxed)
}

/// True a few times a second.
pub fn take_tick() -> bool {
    HAS_TICKED.load(Relaxed) && HAS_TICKED.swap(false, Relaxed)
}
