//! Ctrl-C and the clock, as flags that cost a step almost nothing to read.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::stop::Stop;
use crate::terminal::tell;

const TICK: Duration = Duration::from_millis(200);
/// How long a signal waits for a step to end. A run of longer steps is saved after each of them.
const PATIENCE: Duration = super::session::CHECKPOINT_INTERVAL;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static IS_STEPPING: AtomicBool = AtomicBool::new(false);
static HAS_CLOCK: AtomicBool = AtomicBool::new(false);
static HAS_TICKED: AtomicBool = AtomicBool::new(false);

/// Catches the signals that ask a program to end, but for those that it was told to ignore, as
/// under `nohup` or in the background of a script.
pub fn listen() {
    let has_clock = std::thread::Builder::new().spawn(keep_time).is_ok();
    HAS_CLOCK.store(has_clock, Relaxed);
    let signals = [
        libc::SIGINT,
        libc::SIGTERM,
        #[cfg(unix)]
        libc::SIGHUP,
    ];
    for signal in signals {
        // SAFETY: the handler uses only an atomic flag and `_exit`, as a handler may.
        unsafe {
            if libc::signal(signal, libc::SIG_IGN) != libc::SIG_IGN {
                libc::signal(signal, on_signal as extern "C" fn(_) as libc::sighandler_t);
            }
        }
    }
}

/// A second signal ends the process at once.
extern "C" fn on_signal(_: libc::c_int) {
    if IS_INTERRUPTED.swap(true, Relaxed) {
        // SAFETY: it runs no code of ours.
        unsafe { libc::_exit(Stop::INTERRUPTED.into()) }
    }
}

fn keep_time() {
    let mut waited = Duration::ZERO;
    while waited <= PATIENCE {
        std::thread::sleep(TICK);
        HAS_TICKED.store(true, Relaxed);
        if is_interrupted() && IS_STEPPING.load(Relaxed) {
            waited += TICK;
        }
    }
    tell(
        "interrupted within a step that does not end; the last checkpoint stands, if there is one",
    );
    std::process::exit(Stop::INTERRUPTED.into());
}

/// Runs `steps`, which a signal ends even if they never look at the flag.
pub fn while_stepping<R>(steps: impl FnOnce() -> R) -> R {
    IS_STEPPING.store(true, Relaxed);
    let result = steps();
    IS_STEPPING.store(false, Relaxed);
    result
}

pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Relaxed)
}

/// True a few times a second, or always if there is no thread to tell the time.
pub fn take_tick() -> bool {
    (HAS_TICKED.load(Relaxed) && HAS_TICKED.swap(false, Relaxed)) || !HAS_CLOCK.load(Relaxed)
}
