//! The threads of this process, and whether a library may start one, on Linux.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use libloading::os::unix::{Library, RTLD_LAZY};

use super::elf;

/// A thread of ours that ends first dismisses its OpenMP threads, and is then still in that code.
pub(in crate::instance) fn keep_openmp(library: &Path) {
    let needed = elf::links(library).unwrap_or_default().needed;
    let is_openmp =
        |name: &str| ["libgomp", "libomp", "libiomp"].iter().any(|it| name.starts_with(it));
    for name in needed.iter().filter(|name| is_openmp(&name.to_string_lossy())) {
        // SAFETY: with these flags no code is loaded or run.
        drop(unsafe {
            Library::open(Some(name), RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE)
        });
    }
}

pub(in crate::instance) fn running() -> Option<BTreeSet<u32>> {
    let threads = fs::read_dir("/proc/self/task").ok()?.flatten();
    Some(threads.filter_map(|thread| thread.file_name().to_str()?.parse().ok()).collect())
}

/// Most FMUs need only the C and C++ runtimes, and ask neither for a thread.
pub(in crate::instance) fn may_start_threads(library: &Path) -> bool {
    const RUNTIMES: [&str; 8] =
        ["libc.", "libm.", "libdl.", "librt.", "libpthread.", "libgcc_s.", "libstdc++.", "ld-"];
    const STARTERS: [&str; 8] = [
        "pthread_create",
        "thrd_create",
        "timer_create",
        "_M_start_thread",
        "GOMP_",
        "__kmpc_",
        "dlopen",
        "dlmopen",
    ];
    let is_runtime = |name: &str| RUNTIMES.iter().any(|runtime| name.starts_with(runtime));
    let is_starter = |name: &str| name == "clone" || STARTERS.iter().any(|it| name.contains(it));
    elf::links(library)
        .is_none_or(|links| !links.needed.iter().all(|name| is_runtime(&name.to_string_lossy())))
        || elf::imports(library, is_starter).unwrap_or(true)
}
