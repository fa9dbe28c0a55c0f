//! What only the operating system can do: outlive an FMU that crashes, exits or hangs.
//!
//! The FMU runs in this process, so a run that goes well pays next to nothing. When it goes badly,
//! a handler writes out the buffered rows, names the model by its [`Activity`], has the
//! [`FinalWrite`] done and has the temporary files removed.

mod activity;
mod buffer;
mod final_write;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::time::{Duration, Instant};
use std::{io, thread};

pub(crate) use self::activity::Activity;
pub(crate) use self::buffer::Buffer;
pub(crate) use self::final_write::{Ending, FinalWrite};
pub(crate) use self::platform::{as_standard_output, guard, take_standard_output};

/// The hidden command that a crashed process turns into.
pub(crate) const CLEAN_UP: &str = "clean-up";

/// The exit code that a pending stop asks for, or 0.
static STOP: AtomicU8 = AtomicU8::new(0);
static IS_PATIENT: AtomicBool = AtomicBool::new(false);
static IS_ENDING: AtomicBool = AtomicBool::new(false);
/// The bits of the time in [`relay_results`].
static RELAYED_TIME: AtomicU64 = AtomicU64::new(NO_RELAY);
const NO_RELAY: u64 = u64::MAX;

thread_local! {
    static IS_RELAY: Cell<bool> = const { Cell::new(false) };
}

/// A request to stop the run: `--timeout`, or a signal such as Ctrl-C.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// 1 for the timeout, and 128 more than its number for a signal.
    pub(crate) exit_code: u8,
}

impl Stop {
    const TIMEOUT: Self = Self { exit_code: 1 };

    pub(crate) fn requested() -> Option<Self> {
        Some(Self { exit_code: STOP.load(Relaxed) }).filter(|stop| stop.exit_code != 0)
    }

    fn request(self) {
        let _ = STOP.compare_exchange(0, self.exit_code, Relaxed, Relaxed);
    }

    pub(crate) fn cause(self) -> &'static str {
        if self.exit_code == Self::TIMEOUT.exit_code { "timed out" } else { "interrupted" }
    }
}

/// A requested stop is forced after a second, unless it finds this at work, such as on a plot.
pub(crate) fn patiently<T>(work: impl FnOnce() -> T) -> T {
    IS_PATIENT.store(true, Relaxed);
    let outcome = work();
    IS_PATIENT.store(false, Relaxed);
    outcome
}

/// Ends the process. A code above 128 stands for a signal.
pub(crate) fn exit(code: u8) -> ! {
    // A run can finish while a thread of the FMU's own has crashed.
    if IS_ENDING.load(Relaxed) {
        await_the_end();
    }
    platform::exit(code)
}

/// Ends the process as a crash would, for a cause that is no model's fault.
#[cfg(feature = "distributed")]
pub(crate) fn abandon(cause: &str) -> ! {
    platform::die(Cause::Blameless(cause))
}

/// Sets an environment variable. The process must still have only one thread.
#[cfg(feature = "distributed")]
pub(crate) fn set_variable((name, value): (&str, &str)) {
    // SAFETY: the one caller is the first step of `cosim`, before which no thread is started.
    unsafe { std::env::set_var(name, value) };
}

/// The results that this thread writes have got to this time. If it runs no model itself, they
/// come from others.
pub(crate) fn relay_results(time: f64) {
    IS_RELAY.set(true);
    RELAYED_TIME.store(Activity::own().map_or(time.to_bits(), |_| NO_RELAY), Relaxed);
}

/// Where a worker dies, the rows before that may still be on their way to the thread that writes.
fn await_relayed_results() {
    const SILENCE: Duration = Duration::from_millis(400);
    const MOST_WAITS: usize = 10;
    if IS_RELAY.get() || RELAYED_TIME.load(Relaxed) == NO_RELAY {
        return;
    }
    for _ in 0..MOST_WAITS {
        let before = RELAYED_TIME.load(Relaxed);
        thread::sleep(SILENCE);
        if RELAYED_TIME.load(Relaxed) == before {
            break;
        }
    }
}

fn wait_until(patience: Duration, mut is_done: impl FnMut() -> bool) -> bool {
    let began = Instant::now();
    while !is_done() {
        if began.elapsed() > patience {
            return false;
        }
        thread::sleep(Duration::from_millis(2));
    }
    true
}

/// Another thread is ending the process.
fn await_the_end() -> ! {
    loop {
        thread::park();
    }
}

/// Why the process must end without a return from the call that it is in.
#[derive(Clone, Copy)]
enum Cause<'a> {
    #[cfg_attr(windows, allow(dead_code, reason = "crashes are not caught"))]
    Fault(&'a str),
    Hang(Stop),
    #[cfg_attr(not(feature = "distributed"), allow(dead_code, reason = "only a node has one"))]
    Blameless(&'a str),
}

impl Cause<'_> {
    fn exit_code(self) -> u8 {
        if let Self::Hang(stop) = self { stop.exit_code } else { 1 }
    }
}

/// Writes out the rows and the error, and has the [`FinalWrite`] done. It neither allocates nor
/// takes a lock for good.
fn report_end(cause: Cause, mut stderr: impl io::Write) {
    if IS_ENDING.swap(true, Relaxed) {
        // The first thread to get here ends the process, unless it is stuck on a reader.
        return thread::sleep(2 * final_write::PATIENCE);
    }
    let activity = match cause {
        Cause::Fault(_) => Activity::own().or_else(Activity::busy),
        Cause::Hang(_) => Activity::busy(),
        Cause::Blameless(_) => None,
    };
    await_relayed_results();
    let is_written = buffer::rescue_all();
    let erase = if crate::progress::is_shown() { "\r\x1b[K" } else { "" };
    let _ = write!(stderr, "{erase}error: ");
    let _ = activity.map(|activity| write!(stderr, "{activity}: "));
    let _ = match cause {
        Cause::Fault(cause) | Cause::Blameless(cause) => writeln!(stderr, "{cause}"),
        Cause::Hang(stop) if is_written => {
            writeln!(stderr, "{} in a call that does not return", stop.cause())
        }
        Cause::Hang(stop) => writeln!(stderr, "{} while nothing reads the results", stop.cause()),
    };
    let outcome = if let Cause::Hang(stop) = cause { stop.cause() } else { "failed" };
    final_write::run(Ending { outcome, time: activity.map_or(f64::NAN, Activity::time) });
}
