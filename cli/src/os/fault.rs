//! Passes a crash, an abort or an exit from the thread that failed to the watcher.
//!
//! A handler calls this, so it touches only atomics and constant thread-locals.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{Activity, ENDING, platform};

pub(super) const ABORTED: &str = "aborted";
pub(super) const EXITED: &str = "called exit";

/// It lies on the stack of a handler that never returns.
static FIRST: AtomicPtr<Fault> = AtomicPtr::new(ptr::null_mut());

thread_local! {
    static IS_ENDING_HERE: Cell<bool> = const { Cell::new(false) };
}

/// What a handler has found out on the thread that failed.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    /// Such as "aborted".
    pub(super) deed: &'static str,
    pub(super) is_in_fmu: bool,
    pub(super) activity: Option<Activity>,
}

impl Fault {
    pub(super) fn of_this_thread(deed: &'static str) -> Self {
        Self { deed, is_in_fmu: fmu_wrap::is_in_fmu(), activity: Activity::own() }
    }
}

/// Leaves the fault for the watcher, and stops this thread for good.
pub(super) fn hand_over(deed: &'static str) -> ! {
    // Under MinGW, a thread's first look at a thread-local allocates.
    if ENDING.load(Relaxed) != 0 && IS_ENDING_HERE.get() {
        platform::end_now();
    }
    let fault = Fault::of_this_thread(deed);
    let _ =
        FIRST.compare_exchange(ptr::null_mut(), (&raw const fault).cast_mut(), Release, Relaxed);
    loop {
        platform::pause();
    }
}

pub(super) fn first() -> Option<Fault> {
    // SAFETY: the fault stays where it is, unchanged.
    unsafe { FIRST.load(Acquire).as_ref() }.copied()
}

/// From now on, a fault on this thread ends the process at once.
pub(super) fn end_at_the_next() {
    IS_ENDING_HERE.set(true);
}
