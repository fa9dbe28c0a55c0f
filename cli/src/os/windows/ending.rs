//! Ends the process on Windows, and has its temporary files removed.
//!
//! A library cannot be deleted while it is loaded. So a second process waits for the end of this one.

use std::io::{self, Read, Write};
use std::os::windows::ffi::OsStrExt;
use std::path::{self, Path};
use std::process::{self, Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, mem, thread};

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Storage::FileSystem::{FindClose, FindFirstFileW, WIN32_FIND_DATAW};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

use crate::os::{CLEAN_UP, ENDING, remove_temporary_folders, wait_until};

/// A virus scanner may hold a file for a moment. A program that the FMU has started may for good.
const CLEANING_PATIENCE: Duration = Duration::from_secs(3);

static TIME_LEFT: OnceLock<Duration> = OnceLock::new();

/// Starts the thread that keeps [`end_within`], which takes allocation.
pub(super) fn prepare() {
    let _ = thread::Builder::new().spawn(|| {
        thread::sleep(*TIME_LEFT.wait());
        end_now()
    });
}

/// A library is still loaded after Fatal, or under a thread of its own.
pub(in crate::os) fn exit(code: u8) -> ! {
    if super::late_exit::allow() {
        start_cleaner();
    }
    process::exit(code.into())
}

pub(in crate::os) fn end_within(patience: Duration) {
    let _ = TIME_LEFT.set(patience);
    // Now, since the final write may never return.
    start_cleaner();
}

/// Runs no more of the FMU's code, as `ExitProcess` would.
pub(in crate::os) fn end_now() -> ! {
    loop {
        // SAFETY: it has no precondition.
        unsafe { TerminateProcess(GetCurrentProcess(), ENDING.load(Relaxed).into()) };
    }
}

/// Returns once the cleaner is waiting, so that the files go right after this process.
fn start_cleaner() {
    let prefix = path::absolute(fmu_wrap::temporary_prefix()).unwrap_or_default();
    let start = || -> io::Result<Child> {
        let mut command = Command::new(env::current_exe()?);
        command.arg(CLEAN_UP).arg(&prefix).arg("0").stdin(Stdio::piped()).stdout(Stdio::piped());
        // The FMU may have made its own folder the current one.
        let mut cleaner = super::in_own_group(command.current_dir(env::temp_dir())).spawn()?;
        cleaner.stdout.take().map_or(Ok(()), |mut ready| ready.read_exact(&mut [0]))?;
        Ok(cleaner)
    };
    if begins_a_name(&prefix) {
        // Its input must stay open until this process has ended.
        mem::forget(start());
    }
}

/// Unlike a listing, it takes no longer in a folder that has filled up over the years.
fn begins_a_name(prefix: &Path) -> bool {
    let pattern: Vec<u16> = prefix.as_os_str().encode_wide().chain([b'*'.into(), 0]).collect();
    // SAFETY: the pattern ends with a zero, and only a search that has begun is closed.
    unsafe {
        let search = FindFirstFileW(pattern.as_ptr(), &mut WIN32_FIND_DATAW::default());
        search != INVALID_HANDLE_VALUE && FindClose(search) != 0
    }
}

/// The cleaner. It shares standard error, so whoever reads that to its end also waits for this.
pub(crate) fn clean_up(prefix: &Path) {
    let _ = io::stdout().write_all(b"\n");
    let _ = io::stdin().read_to_end(&mut Vec::new());
    wait_until(CLEANING_PATIENCE, || !remove_temporary_folders(prefix));
}
