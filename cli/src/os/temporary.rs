//! The temporary folders of a process that has ended badly.

use std::fs;
use std::path::Path;

/// Removes what a crashed process has left, given its [`fmu_wrap::temporary_prefix`]. Says whether
/// there was anything.
pub(crate) fn remove_temporary_folders(prefix: &Path) -> bool {
    let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let (start, own) = (name_of(prefix), name_of(&fmu_wrap::temporary_prefix()));
    // Anything but such a prefix could match a user's files.
    let is_genuine = start.len() == own.len() && start.split('-').next() == own.split('-').next();
    let Some(parent) = prefix.parent().filter(|_| is_genuine) else { return false };
    let mut has_found = false;
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        if name_of(&entry.path()).starts_with(&start) {
            let _ = fs::remove_dir_all(entry.path());
            has_found = true;
        }
    }
    has_found
}
