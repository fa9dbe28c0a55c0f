//! Ends a program together with all that it starts.

use std::io;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::{Child, Command};

use win32job::{ExtendedLimitInfo, Job};
use windows_sys::Win32::Foundation::{HANDLE, NTSTATUS};
use windows_sys::Win32::System::Threading::{CREATE_NEW_PROCESS_GROUP, CREATE_SUSPENDED};

#[link(name = "ntdll")]
unsafe extern "system" {
    /// Rust keeps a child's first thread to itself, so `ResumeThread` is of no use.
    fn NtResumeProcess(process: HANDLE) -> NTSTATUS;
}

/// Processes that are killed when this is dropped, or when this process ends.
pub(in crate::outside) struct Group(Job);

impl Group {
    pub(in crate::outside) fn new() -> io::Result<Self> {
        Ok(Self(Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())?))
    }

    /// The console's Ctrl-C does not reach the program. It runs only once it is a member, or a
    /// launcher such as `py` could start the real program outside the group.
    pub(in crate::outside) fn spawn(&self, program: &mut Command) -> io::Result<Child> {
        let mut child =
            program.creation_flags(CREATE_NEW_PROCESS_GROUP | CREATE_SUSPENDED).spawn()?;
        let process = child.as_raw_handle();
        let joined = self.0.assign_process(process as isize).map_err(io::Error::from);
        // SAFETY: the handle is that of a process.
        let resumed = joined.and_then(|()| match unsafe { NtResumeProcess(process) } {
            0.. => Ok(()),
            status => Err(io::Error::other(format!("it cannot be resumed ({status:#x})"))),
        });
        resumed.inspect_err(|_| _ = child.kill())?;
        Ok(child)
    }
}
