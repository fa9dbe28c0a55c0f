//! The standard streams, devices and child processes on Windows.

mod ending;
mod handlers;
mod late_exit;

use std::ffi::{CStr, c_char, c_int, c_uint};
use std::fs::File;
use std::mem::ManuallyDrop;
use std::os::windows::io::{AsHandle, AsRawHandle, FromRawHandle, IntoRawHandle, RawHandle};
use std::os::windows::process::CommandExt;
use std::path::{self, Component, Path, Prefix};
use std::{io, mem, process};

use win32job::{ExtendedLimitInfo, Job};
use windows_sys::Win32::Foundation::{
    HANDLE_FLAG_INHERIT, HANDLE_FLAG_PROTECT_FROM_CLOSE, SetHandleInformation,
};
use windows_sys::Win32::System::Console::{STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, SetStdHandle};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::Threading::DETACHED_PROCESS;

pub(crate) use self::ending::clean_up;
pub(super) use self::ending::{end_now, end_within, exit};
pub(super) use self::handlers::{install_handlers, pause};

type Open = extern "C" fn(*const c_char, c_int, ...) -> c_int;
type Duplicate = extern "C" fn(c_int, c_int) -> c_int;

/// The function of this name in each C runtime that is a part of Windows and loaded. Any other comes
/// and goes with the FMU that needs it.
fn in_c_runtimes(name: &CStr) -> impl Iterator<Item = *const ()> {
    [c"ucrtbase.dll", c"msvcrt.dll"].into_iter().filter_map(|runtime| {
        // SAFETY: both names end with a zero.
        unsafe {
            let runtime =
                Some(GetModuleHandleA(runtime.as_ptr().cast())).filter(|it| !it.is_null());
            GetProcAddress(runtime?, name.as_ptr().cast()).map(|function| function as _)
        }
    })
}

fn standard_output() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// Returns the real standard output, and sends what FMUs print to standard error from now on.
pub(crate) fn take_standard_output() -> io::Result<File> {
    let private = standard_output()?;
    let (output, error) = (io::stdout().as_raw_handle(), io::stderr().as_raw_handle());
    if output == error {
        return Ok(private);
    }
    protect(output);
    // SAFETY: this is the signature of `_dup2`, and the handle stays open.
    unsafe {
        for duplicate in in_c_runtimes(c"_dup2") {
            mem::transmute::<*const (), Duplicate>(duplicate)(2, 1);
        }
        // For the runtimes that are yet to start.
        SetStdHandle(STD_OUTPUT_HANDLE, error);
    }
    Ok(private)
}

/// Returns the real standard input, and leaves FMUs an empty one. While a thread waits for input,
/// any other call on that pipe waits too, and Python and gfortran make one as they start.
pub(crate) fn take_standard_input() -> io::Result<File> {
    let (private, empty) = (io::stdin().as_handle().try_clone_to_owned()?, File::open("NUL")?);
    protect(io::stdin().as_raw_handle());
    // SAFETY: these are the signatures of `_open` and `_dup2`, and the handle stays open.
    unsafe {
        for (open, duplicate) in in_c_runtimes(c"_open").zip(in_c_runtimes(c"_dup2")) {
            let empty = mem::transmute::<*const (), Open>(open)(c"NUL".as_ptr(), 0);
            mem::transmute::<*const (), Duplicate>(duplicate)(empty, 0);
        }
        SetStdHandle(STD_INPUT_HANDLE, empty.into_raw_handle());
    }
    Ok(private.into())
}

/// `_dup2` closes the old handle in each runtime. By the second time its number could be another's.
fn protect(handle: RawHandle) {
    let flags = HANDLE_FLAG_INHERIT | HANDLE_FLAG_PROTECT_FROM_CLOSE;
    // SAFETY: it has no precondition.
    unsafe { SetHandleInformation(handle, flags, HANDLE_FLAG_PROTECT_FROM_CLOSE) };
}

pub(crate) fn as_standard_output(path: &Path) -> Option<File> {
    standard_output().ok().filter(|_| path == Path::new("-"))
}

/// The thread that has failed may hold the lock.
pub(super) fn unlocked_standard_error() -> ManuallyDrop<File> {
    // SAFETY: the handle is open or null, and is not closed here.
    ManuallyDrop::new(unsafe { File::from_raw_handle(io::stderr().as_raw_handle()) })
}

/// Whether the path leads to something other than a file, such as `NUL` or a pipe.
pub(crate) fn is_device(path: &Path) -> bool {
    let absolute = path::absolute(path).unwrap_or_default();
    match absolute.components().next() {
        Some(Component::Prefix(prefix)) if matches!(prefix.kind(), Prefix::DeviceNS(_)) => true,
        _ => path.is_dir(),
    }
}

/// Gives a child no console, so that neither Ctrl-C nor the closing of ours reaches it.
pub(crate) fn in_own_group(command: &mut process::Command) -> &mut process::Command {
    command.creation_flags(DETACHED_PROCESS)
}

/// Kills a child, and all that it has started since it called [`end_children_too`].
pub(crate) fn kill_group(child: &mut process::Child) {
    let _ = child.kill();
}

/// Whatever this process starts from now on ends with it.
pub(crate) fn end_children_too() {
    if let Ok(job) = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())
        && job.assign_current_process().is_ok()
    {
        job.into_handle();
    }
}

/// Writes out what an FMU has printed, and starts `rand` anew, as in a new process.
pub(crate) fn reset_c_library() {
    // SAFETY: these are their signatures.
    unsafe {
        for flush in in_c_runtimes(c"_flushall") {
            mem::transmute::<*const (), extern "C" fn() -> c_int>(flush)();
        }
        for seed in in_c_runtimes(c"srand") {
            mem::transmute::<*const (), extern "C" fn(c_uint)>(seed)(1);
        }
    }
}
