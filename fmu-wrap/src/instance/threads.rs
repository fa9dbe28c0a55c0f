//! Keeps a library loaded while threads that it may have started are running.
//!
//! The system does not say who started a thread, so all that began while the library was loaded count.
//! To blame one wrongly only delays the unloading.

use std::collections::BTreeSet;
use std::mem;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use self::platform::{may_start_threads, running};
use super::library::Code;
#[cfg(target_os = "linux")]
use super::linux::threads as platform;
#[cfg(windows)]
use super::windows::threads as platform;
use crate::fmu::checksum;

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
    /// The threads that cannot be the library's. `None` if none can be.
    others: Option<Threads>,
    token: String,
}

impl Watch {
    pub(super) fn begin(instantiation_token: &str, library: &Path) -> Self {
        // Linux lists our threads faster than the file is read. Windows lists those of all processes.
        let is_watched = cfg!(target_os = "linux") || may_start_threads(library);
        Self { others: is_watched.then(running).flatten(), token: instantiation_token.to_owned() }
    }

    /// A kept library that equals this file, if too many are kept.
    pub(super) fn reuse(&mut self, library: &Path) -> Option<Code> {
        if kept().len() < MOST_KEPT {
            return None;
        }
        let (checksum, others) = (Some(checksum(library).ok()?), self.others.as_mut()?);
        let is_equal = |it: &Kept| it.checksum == checksum && it.token == self.token;
        let mut kept = kept();
        // One thread of the host's can be blamed on a whole system, and must count only once.
        let mut seen = Threads::new();
        let culprits = kept.iter().filter(|it| is_equal(it)).filter(|it| {
            let before = seen.len();
            seen.extend(it.threads.intersection(others));
            seen.len() > before
        });
        if culprits.count() < MOST_KEPT {
            return None;
        }
        let place = kept.iter().position(is_equal)?;
        let Kept { code, threads, .. } = kept.remove(place);
        others.retain(|thread| !threads.contains(thread));
        Some(code)
    }

    /// Unloads the code now or later, and that of earlier instances whose threads have ended.
    pub(super) fn unload(&mut self, code: Code, library: &Path) {
        let Some(others) = &self.others else { return };
        // The list is read under the lock, or it could be older than an entry.
        let mut kept = kept();
        let Some(running) = running() else { return };
        let has_ended = |it: &mut Kept| it.threads.is_disjoint(&running);
        let ended: Vec<_> = kept.extract_if(.., has_ended).collect();
        drop(kept);
        let threads = &running - others;
        if !threads.is_empty() && may_start_threads(library) {
            #[cfg(target_os = "linux")]
            platform::keep_openmp(library);
            let (token, checksum) = (mem::take(&mut self.token), checksum(library).ok());
            self::kept().push(Kept { code, threads, token, checksum });
        }
        drop(ended);
    }
}

#[cfg(not(any(target_os = "linux", windows)))]
mod platform {
    pub(super) fn running() -> Option<super::Threads> {
        None
    }

    pub(super) fn may_start_threads(_: &std::path::Path) -> bool {
        false
    }
}
