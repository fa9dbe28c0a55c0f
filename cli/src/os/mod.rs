//! What only the operating system can do: outlive an FMU that crashes, exits or hangs.
//!
//! The FMU runs in this process, so a run that goes well pays next to nothing. When it goes badly,
//! a handler only notes what has happened. The [`watcher`] thread then writes out the buffered rows,
//! names the model by its [`Activity`], does the [`FinalWrite`] and has the temporary files removed.

mod activity;
mod buffer;
mod fault;
mod final_write;
mod temporary;
#[cfg(unix)]
mod unix;
mod watcher;
#[cfg(windows)]
mod windows;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

pub(crate) use self::activity::Activity;
pub(crate) use self::buffer::Buffer;
pub(crate) use self::final_write::{Ending, FinalWrite};
pub(crate) use self::platform::{
    as_standard_output, is_device, take_standard_input, take_standard_output,
};
pub(crate) use self::platform::{
    clean_up, end_children_too, in_own_group, kill_group, reset_c_library,
};
pub(crate) use self::temporary::remove_temporary_folders;
#[cfg(unix)]
use self::unix as platform;
#[cfg(windows)]
use self::windows as platform;

/// The hidden command that removes the temporary files of a process which cannot.
pub(crate) const CLEAN_UP: &str = "clean-up";

/// The exit code that a pending stop asks for, or 0.
static STOP: AtomicU8 = AtomicU8::new(0);
static IS_PATIENT: AtomicBool = AtomicBool::new(false);
/// The exit code that [`watcher::end`] is heading for, or 0.
static ENDING: AtomicU8 = AtomicU8::new(0);
/// The bits of the time in [`relay_results`].
static RELAYED_TIME: AtomicU64 = AtomicU64::new(NO_RELAY);
const NO_RELAY: u64 = u64::MAX;

/// A request to stop the run: `--timeout`, or a signal such as Ctrl-C.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// 1 for the timeout, and 128 more than its number for a signal.
    pub(crate) exit_code: u8,
}

impl Stop {
    pub(crate) const TIMEOUT: Self = Self { exit_code: 1 };
    pub(crate) const HANG_UP: Self = Self { exit_code: 129 };

    pub(crate) fn requested() -> Option<Self> {
        Some(Self { exit_code: STOP.load(Relaxed) }).filter(|stop| stop.exit_code != 0)
    }

    pub(crate) fn request(self) {
        let _ = STOP.compare_exchange(0, self.exit_code, Relaxed, Relaxed);
    }

    pub(crate) fn cause(self) -> &'static str {
        if self.exit_code == Self::TIMEOUT.exit_code { "timed out" } else { "interrupted" }
    }
}

/// Catches crashes, exits and requests to stop from now on. The process must end by [`exit`].
pub(crate) fn guard(timeout: Option<Duration>) {
    let began = Instant::now();
    match thread::Builder::new().spawn(move || watcher::watch(began, timeout)) {
        Ok(_) => platform::install_handlers(),
        Err(error) => crate::failure::warn(format_args!(
            "crashes, Ctrl-C and --timeout are not handled: cannot start a thread: {error}"
        )),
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
    if ENDING.load(Relaxed) != 0 || fault::first().is_some() {
        await_the_end();
    }
    platform::exit(code)
}

/// Ends the process as a crash would, for a cause that is no model's fault.
#[cfg(feature = "distributed")]
pub(crate) fn abandon(cause: &str) -> ! {
    watcher::end(watcher::Cause::Blameless(cause))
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
    RELAYED_TIME.store(Activity::own().map_or(time.to_bits(), |_| NO_RELAY), Relaxed);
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
