//! Makes an FMU's `exit` and `abort` call a function of the program's.
//!
//! Windows has no hook for either. An FMU often holds its own C runtime, whose `exit` kills all other
//! threads before anything is told, and whose `abort` is an instruction that no handler sees. So both
//! are changed in the FMU's libraries once they are loaded. No file is changed, and no part of Windows.

use std::collections::BTreeSet;
use std::ffi::{c_int, c_void};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::{ptr, slice};

use memchr::memmem;
use windows_sys::Win32::Foundation::{EXCEPTION_ILLEGAL_INSTRUCTION, HMODULE};
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, EXCEPTION_CONTINUE_SEARCH, EXCEPTION_POINTERS,
};
use windows_sys::Win32::System::Memory::{PAGE_EXECUTE_READWRITE, VirtualProtect};

use super::Module;
use super::pe::Image;

const EXITS: [&str; 5] = ["ExitProcess", "exit", "_exit", "_Exit", "quick_exit"];
const SIGABRT: c_int = 22;
const OUT_TO_STDERR: c_int = 1;

/// Compilers write `__fastfail` as `mov ecx, REASON` and `int 0x29`. These are the first byte, and
/// those after the low byte of the reason.
const FAST_FAIL: (u8, [u8; 5]) = (0xb9, [0, 0, 0, 0xcd, 0x29]);
/// The same with `ud2`, which raises an ordinary exception.
const CAUGHT_FAIL: [u8; 5] = [0, 0, 0, 0x0f, 0x0b];

static HANDLER: OnceLock<fn(bool) -> !> = OnceLock::new();

/// Has `handler` called if an FMU that is loaded from now on exits or aborts, with `true` for an
/// abort. It runs on the FMU's thread while the others go on. Only the first call counts.
///
/// This is for a program that owns its process, and exists only on Windows, where it stands for
/// `atexit` and a handler of `SIGABRT`. It changes the FMU's libraries in memory.
pub fn on_exit_or_abort(handler: fn(is_abort: bool) -> !) {
    if HANDLER.set(handler).is_ok() {
        // SAFETY: the function has the signature of a handler.
        unsafe { AddVectoredExceptionHandler(0, Some(on_exception)) };
    }
}

/// The names of the shared C runtimes that FMUs have used.
fn runtimes() -> MutexGuard<'static, BTreeSet<String>> {
    static RUNTIMES: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    RUNTIMES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Treats the library and all that it needs.
pub(super) fn redirect(module: &Module) {
    if HANDLER.get().is_some() {
        // The lock also keeps two threads from changing the protection of one page.
        redirect_from(module, &mut Vec::new(), &mut runtimes());
    }
}

fn redirect_from(module: &Module, seen: &mut Vec<HMODULE>, runtimes: &mut BTreeSet<String>) {
    let start = module.start.cast::<u8>();
    // SAFETY: the module is loaded there.
    let Some(image) = (unsafe { Image::loaded(start) }) else { return };
    for code in image.code {
        // SAFETY: the loader has mapped this section there, and the slice is gone before any write.
        let bytes = unsafe { slice::from_raw_parts(start.add(code.start), code.len()) };
        let is_whole = |&place: &usize| place >= 2 && bytes[place - 2] == FAST_FAIL.0;
        let places: Vec<_> = memmem::find_iter(bytes, &FAST_FAIL.1).filter(is_whole).collect();
        for place in places {
            // SAFETY: both instructions have two bytes, and neither returns.
            unsafe { overwrite(start.add(code.start + place), &CAUGHT_FAIL) };
        }
    }
    for needed in image.needed {
        for (_, place) in needed.functions.iter().filter(|it| EXITS.contains(&&*it.0)) {
            let address = on_exit as *const () as usize;
            // SAFETY: the place holds the address of a function that does not return.
            unsafe { overwrite(start.add(*place), &address.to_ne_bytes()) };
        }
        let other = Module::loaded(&needed.name).filter(|it| !seen.contains(&it.start));
        let Some(other) = other else { continue };
        seen.push(other.start);
        if catch_aborts_of_runtime(&other) {
            runtimes.insert(needed.name);
        } else if !other.is_the_systems() {
            redirect_from(&other, seen, runtimes);
        }
    }
}

/// False if the library is no C runtime.
fn catch_aborts_of_runtime(Module { library, .. }: &Module) -> bool {
    type Handler = extern "C" fn() -> !;
    // SAFETY: these are the signatures in a C runtime, which alone has `_set_errno`. The caller of a
    // handler removes the arguments, so one may ignore them.
    unsafe {
        let signal = library.get::<unsafe extern "C" fn(c_int, Handler) -> usize>("signal");
        let (Ok(signal), Ok(_)) = (signal, library.get::<*const ()>("_set_errno")) else {
            return false;
        };
        signal(SIGABRT, on_abort);
        // A failed `assert` would otherwise open a dialog, and wait.
        if let Ok(set) = library.get::<unsafe extern "C" fn(c_int) -> c_int>("_set_error_mode") {
            set(OUT_TO_STDERR);
        }
        // By default a bad argument, such as a null file, ends in the runtime's own `__fastfail`.
        if let Ok(set) =
            library.get::<unsafe extern "C" fn(Handler) -> usize>("_set_invalid_parameter_handler")
        {
            set(on_abort);
        }
    }
    true
}

/// # Safety
///
/// The place must lie in a loaded library, which must still work with these bytes.
unsafe fn overwrite(place: *mut u8, bytes: &[u8]) {
    let mut before = 0;
    // SAFETY: the caller's promise. The page stays executable for threads that run in it.
    unsafe {
        if slice::from_raw_parts(place, bytes.len()) != bytes
            && VirtualProtect(place.cast(), bytes.len(), PAGE_EXECUTE_READWRITE, &mut before) != 0
        {
            ptr::copy_nonoverlapping(bytes.as_ptr(), place, bytes.len());
            VirtualProtect(place.cast(), bytes.len(), before, &mut before);
        }
    }
}

fn end(is_abort: bool) -> ! {
    for runtime in runtimes().iter().filter_map(|name| Module::loaded(name)) {
        // SAFETY: this is its signature, and a null stream means all of them. The FMU's reason may
        // be in one.
        unsafe {
            if let Ok(flush) = runtime.library.get::<unsafe extern "C" fn(*mut c_void)>("fflush") {
                flush(ptr::null_mut());
            }
        }
    }
    HANDLER.wait()(is_abort)
}

extern "C" fn on_exit() -> ! {
    end(false)
}

extern "C" fn on_abort() -> ! {
    end(true)
}

unsafe extern "system" fn on_exception(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: Windows passes a valid record.
    let record = unsafe { &*(*exception).ExceptionRecord };
    let instruction = record.ExceptionAddress.cast::<u8>();
    if record.ExceptionCode == EXCEPTION_ILLEGAL_INSTRUCTION
        // SAFETY: the instruction has been fetched, and a library's headers lie before its code.
        && unsafe {
            instruction.sub(3).cast::<[u8; 5]>().read() == CAUGHT_FAIL
                && instruction.sub(5).read() == FAST_FAIL.0
        }
    {
        // The stack or the heap may be damaged, so the runtimes are left alone.
        HANDLER.wait()(true);
    }
    EXCEPTION_CONTINUE_SEARCH
}
