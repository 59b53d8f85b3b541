//! Running inputs under a watch on their panics, their time and their memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use crate::mutation::Dice;

/// No verdict on speed: the usual input takes a hundred thousandth of this.
pub const HANG: Duration = Duration::from_secs(120);
const MOST_BYTES: usize = 2 << 30;

static BYTES: AtomicUsize = AtomicUsize::new(0);

/// Holds a thread that asks for too much, so that it is reported as a hang with its input.
struct Capped;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if BYTES.load(Relaxed).saturating_add(layout.size()) > MOST_BYTES {
            let _ = std::io::stderr().write_all(b"runaway memory\n");
            loop {
                std::thread::sleep(HANG);
            }
        }
        BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Capped = Capped;

pub type Tried = Result<(), Box<dyn std::error::Error>>;

/// Tries the inputs of one `stream`, by default the first `count`. `trial` shows its input before it
/// uses it, and may end in any error.
pub fn each_input(stream: u64, count: u64, trial: impl Fn(&mut Dice, &dyn Fn(&str)) -> Tried) {
    let numbers = std::env::var("HBVM_FUZZ").map_or(0..count, |range| {
        let (first, end) = range.split_once("..").expect("HBVM_FUZZ is a range");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let (input, (alive, pulse)) = (&Mutex::new(String::new()), mpsc::channel());
    let (mut accepted, mut panics, mut slowest) = (0, 0, (Duration::ZERO, String::new()));
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let silence = std::iter::repeat_with(|| pulse.recv_timeout(HANG)).find_map(Result::err);
            if silence == Some(mpsc::RecvTimeoutError::Timeout) {
                let _ = writeln!(std::io::stderr(), "no end to {}", input.lock().unwrap());
                std::process::exit(1);
            }
        });
        for number in numbers.clone() {
            let show = |text: &str| *input.lock().unwrap() = format!("input {number}:\n{text}");
            let (mut dice, clock) = (Dice::new(stream, number), Instant::now());
            let trial = || trial(&mut dice, &show).map_err(|error| error.to_string());
            match catch_unwind(AssertUnwindSafe(trial)) {
                Ok(Ok(())) => accepted += 1,
                Ok(Err(message)) if !message.is_empty() => {}
                _ => {
                    eprintln!("at {}", input.lock().unwrap());
                    panics += 1;
                }
            }
            if clock.elapsed() > slowest.0 {
                slowest = (clock.elapsed(), input.lock().unwrap().clone());
            }
            alive.send(()).unwrap();
        }
        drop(alive);
    });
    let (count, (time, input)) = (numbers.count(), &slowest);
    println!("{count} inputs, {accepted} without an error; the slowest, in {time:.1?}, is {input}");
    assert_eq!(panics, 0);
    assert!(accepted >= count / 20, "too few inputs get past the first checks");
}
