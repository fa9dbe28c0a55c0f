//! Catches an exit from code that `fmu_wrap` has not seen, such as a library that the FMU loads by
//! itself. Its exit code could otherwise pass for success.
//!
//! The last of our code to run on an exiting thread is the destructor of a fibre-local value.

use std::ffi::c_void;
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use windows_sys::Win32::System::Threading::{FlsAlloc, FlsSetValue};

use crate::os::ENDING;
use crate::os::fault::{self, EXITED, Fault};
use crate::os::watcher::{self, Cause};

const DLL_THREAD_ATTACH: u32 = 2;

#[link(name = "ntdll")]
unsafe extern "system" {
    safe fn RtlDllShutdownInProgress() -> u8;
}

static SLOT: OnceLock<u32> = OnceLock::new();
static IS_EXIT_OURS: AtomicBool = AtomicBool::new(false);

/// Windows calls what is in this section as a thread begins.
#[used]
#[unsafe(link_section = ".CRT$XLC")]
static ON_ATTACH: extern "system" fn(*mut c_void, u32, *mut c_void) = on_attach;

pub(super) fn watch() {
    // SAFETY: the function has the signature of a destructor.
    SLOT.get_or_init(|| unsafe { FlsAlloc(Some(on_thread_end)) });
    on_attach(ptr::null_mut(), DLL_THREAD_ATTACH, ptr::null_mut());
}

/// Says whether it was watching.
pub(super) fn allow() -> bool {
    IS_EXIT_OURS.store(true, Relaxed);
    SLOT.get().is_some()
}

extern "system" fn on_attach(_: *mut c_void, reason: u32, _: *mut c_void) {
    if let (DLL_THREAD_ATTACH, Some(&slot)) = (reason, SLOT.get()) {
        // SAFETY: the value is never read, and only needs not to be null.
        unsafe { FlsSetValue(slot, ptr::dangling()) };
    }
}

/// In an exit all other threads are dead by now, so this one does the watcher's work.
unsafe extern "system" fn on_thread_end(_: *const c_void) {
    if RtlDllShutdownInProgress() != 0 && !IS_EXIT_OURS.load(Relaxed) {
        if ENDING.load(Relaxed) != 0 {
            super::end_now();
        }
        watcher::end(Cause::Fault(fault::first().unwrap_or_else(|| Fault::of_this_thread(EXITED))));
    }
}
