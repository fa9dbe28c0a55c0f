//! The threads of this process, and whether a library may start one, on Windows.

use std::collections::BTreeSet;
use std::iter;
use std::os::windows::io::{AsRawHandle, HandleOrInvalid, OwnedHandle};
use std::path::Path;

use windows_sys::Win32::System::Diagnostics::ToolHelp::{
    CreateToolhelp32Snapshot, TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next,
};

use super::pe::Image;

pub(in crate::instance) fn running() -> Option<BTreeSet<u32>> {
    // SAFETY: the call returns a handle that is ours, or the invalid one.
    let all =
        unsafe { HandleOrInvalid::from_raw_handle(CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0)) };
    let all = OwnedHandle::try_from(all).ok()?;
    let steps = iter::once(Thread32First as unsafe extern "system" fn(_, _) -> _)
        .chain(iter::repeat(Thread32Next as _));
    let threads = steps.map_while(|step| {
        let mut entry = THREADENTRY32 { dwSize: size_of::<THREADENTRY32>() as _, ..<_>::default() };
        // SAFETY: the handle is a snapshot's, and the entry states its size.
        (unsafe { step(all.as_raw_handle(), &raw mut entry) } != 0).then_some(entry)
    });
    let own = threads.filter(|thread| thread.th32OwnerProcessID == std::process::id());
    Some(own.map(|thread| thread.th32ThreadID).collect())
}

/// Most FMUs need only the kernel and the C and C++ runtimes, and ask neither for a thread.
pub(in crate::instance) fn may_start_threads(library: &Path) -> bool {
    const PLAIN: [&str; 11] = [
        "kernel32.",
        "ntdll.",
        "user32.",
        "advapi32.",
        "shlwapi.",
        "bcrypt",
        "api-ms-win-",
        "ucrtbase",
        "msvc",
        "vcruntime",
        "libgcc_s",
    ];
    const STARTERS: [&str; 5] = [
        "CreateThread",
        "_beginthread",
        "_Thrd_start",
        "QueueUserWorkItem",
        "CreateTimerQueueTimer",
    ];
    Image::read(library).is_none_or(|image| {
        image.needed.iter().any(|needed| {
            let name = needed.name.to_ascii_lowercase();
            let is_starter = |function: &str| STARTERS.iter().any(|it| function.starts_with(it));
            !PLAIN.iter().any(|plain| name.starts_with(plain))
                || needed.functions.iter().any(|(function, _)| is_starter(function))
        })
    })
}
