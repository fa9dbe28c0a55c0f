//! Keeps a library loaded while threads that it may have started are running.
//!
//! Linux does not say who started a thread, so all that began while the library was loaded count.
//! To blame one wrongly only delays the unloading.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, mem};

use libloading::os::unix::{Library, RTLD_LAZY};

use super::elf;
use super::library::Code;

/// After so many instances have each left threads behind, their libraries serve later ones. Fresh
/// copies would reset the globals, but each would start more threads until the process has none.
const MOST_KEPT: usize = 128;

type Threads = BTreeSet<u32>;

struct Kept {
    code: Code,
    threads: Threads,
    token: String,
    checksum: Option<u32>,
}

fn kept() -> MutexGuard<'static, Vec<Kept>> {
    static KEPT: Mutex<Vec<Kept>> = Mutex::new(Vec::new());
    KEPT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lasts from before a library is loaded until it is no longer needed.
pub(super) struct Watch {
    /// The threads that cannot be the library's.
    others: Threads,
    token: String,
}

impl Watch {
    pub(super) fn begin(instantiation_token: &str) -> Self {
        Self { others: running().unwrap_or_default(), token: instantiation_token.to_owned() }
    }

    /// A kept library that equals this file, if too many are kept.
    pub(super) fn reuse(&mut self, library: &Path) -> Option<Code> {
        if kept().len() < MOST_KEPT {
            return None;
        }
        let checksum = Some(checksum(library)?);
        let is_equal = |it: &Kept| it.checksum == checksum && it.token == self.token;
        let mut kept = kept();
        // One thread of the host's can be blamed on a whole system, and must count only once.
        let mut seen = Threads::new();
        let culprits = kept.iter().filter(|it| is_equal(it)).filter(|it| {
            let before = seen.len();
            seen.extend(it.threads.intersection(&self.others));
            seen.len() > before
        });
        if culprits.count() < MOST_KEPT {
            return None;
        }
        let place = kept.iter().position(is_equal)?;
        let Kept { code, threads, .. } = kept.remove(place);
        self.others.retain(|thread| !threads.contains(thread));
        Some(code)
    }

    /// Unloads the code now or later, and that of earlier instances whose threads have ended.
    pub(super) fn unload(&mut self, code: Code, library: &Path) {
        // The list is read under the lock, or it could be older than an entry.
        let mut kept = kept();
        let Some(running) = running() else { return };
        let has_ended = |it: &mut Kept| it.threads.is_disjoint(&running);
        let ended: Vec<_> = kept.extract_if(.., has_ended).collect();
        drop(kept);
        let threads = &running - &self.others;
        if !threads.is_empty() && may_start_threads(library) {
            keep_openmp(library);
            let (token, checksum) = (mem::take(&mut self.token), checksum(library));
            self::kept().push(Kept { code, threads, token, checksum });
        }
        drop(ended);
    }
}

/// A thread of ours that ends first dismisses its OpenMP threads, and is then still in that code.
fn keep_openmp(library: &Path) {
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

fn running() -> Option<Threads> {
    let threads = fs::read_dir("/proc/self/task").ok()?.flatten();
    Some(threads.filter_map(|thread| thread.file_name().to_str()?.parse().ok()).collect())
}

fn checksum(library: &Path) -> Option<u32> {
    fs::read(library).ok().map(|bytes| crc32fast::hash(&bytes))
}

/// Most FMUs need only the C and C++ runtimes, and ask neither for a thread.
fn may_start_threads(library: &Path) -> bool {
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
