//! FMUs that are unpacked, by the user or by us.

use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, RandomState};
use std::path::{self, Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{env, io};

use super::{DESCRIPTION_FILE, Limits, cannot, read_bounded};
use crate::error::Error;

pub(super) fn read_description(root: &Path, limits: Limits) -> Result<Vec<u8>, Error> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => {
            Error::input("not an FMU: the folder has no modelDescription.xml")
        }
        _ => cannot("read modelDescription.xml", error),
    };
    let file = File::open(root.join(DESCRIPTION_FILE)).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    read_bounded(file, size, limits)
}

pub(super) fn platforms(root: &Path) -> Vec<String> {
    let folders = fs::read_dir(root.join("binaries")).into_iter().flatten().flatten();
    let mut platforms: Vec<_> = folders
        .filter(|folder| fs::read_dir(folder.path()).is_ok_and(|mut files| files.next().is_some()))
        .map(|folder| folder.file_name().to_string_lossy().into_owned())
        .collect();
    platforms.sort();
    platforms
}

/// Random, because processes in different containers can share an id and a temporary folder.
pub(super) fn prefix() -> &'static str {
    static PREFIX: OnceLock<String> = OnceLock::new();
    PREFIX.get_or_init(|| format!("fmu-{:016x}-", RandomState::new().hash_one(std::process::id())))
}

/// A folder that is removed on drop. The `tempfile` crate's calls `std::thread::current`, whose
/// allocation valgrind reports as a leak in every C program that embeds us.
#[derive(Debug)]
pub(crate) struct TempDir(PathBuf);

impl TempDir {
    pub(crate) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for TempDir {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// A new folder that only this user can enter. Its name cannot be guessed, and must not exist.
pub(crate) fn private_folder() -> io::Result<TempDir> {
    let name = format!("{}{:016x}", prefix(), RandomState::new().hash_one(()));
    let path = path::absolute(env::temp_dir().join(name))?;
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    let named =
        |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", path.display()));
    builder.create(&path).map_err(named)?;
    Ok(TempDir(path))
}

/// Whether this has been asked before of the same unpacked FMU, by whichever path.
pub(super) fn was_used(root: &Path) -> bool {
    static USED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let root = fs::canonicalize(root).unwrap_or_else(|_| root.to_owned());
    let mut used = USED.lock().unwrap_or_else(PoisonError::into_inner);
    let was_used = used.contains(&root);
    used.extend((!was_used).then_some(root));
    was_used
}

/// Copies `binaries`, a folder relative to `root`, to the same place in a new private folder.
pub(super) fn private_copy(root: &Path, binaries: &Path) -> io::Result<TempDir> {
    let copy = private_folder()?;
    copy_tree(&root.join(binaries), &copy.path().join(binaries), copy_file)?;
    // FMI 1 libraries are not told where their files are, and look relative to themselves.
    for name in ["resources", DESCRIPTION_FILE] {
        link(&root.join(name), &copy.path().join(name))?;
    }
    Ok(copy)
}

/// Copies those of the `folders` under `root` that exist to a new private folder.
pub(super) fn copy_folders(root: &Path, folders: &[&Path]) -> io::Result<TempDir> {
    let copy = private_folder()?;
    for folder in folders.iter().filter(|folder| root.join(folder).is_dir()) {
        copy_tree(&root.join(folder), &copy.path().join(folder), copy_file)?;
    }
    Ok(copy)
}

fn copy_file(from: &Path, to: &Path) -> io::Result<()> {
    fs::copy(from, to).map(drop)
}

fn copy_tree(from: &Path, to: &Path, copy: fn(&Path, &Path) -> io::Result<()>) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (source, destination) = (entry.path(), to.join(entry.file_name()));
        // Links to files are followed, or the loader would find the original again. Links to
        // folders are not, as they may form a cycle.
        if entry.file_type()?.is_dir() {
            copy_tree(&source, &destination, copy)?;
        } else if source.is_file() {
            copy(&source, &destination)?;
        }
    }
    Ok(())
}

#[cfg(unix)]
pub(super) fn link(target: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

/// Symbolic links need privileges on Windows.
#[cfg(not(unix))]
pub(super) fn link(target: &Path, path: &Path) -> io::Result<()> {
    if path.exists() {
        Err(io::ErrorKind::AlreadyExists.into())
    } else if target.is_file() {
        fs::hard_link(target, path).or_else(|_| copy_file(target, path))
    } else if target.is_dir() && !path.starts_with(target) {
        copy_tree(target, path, link)
    } else {
        Ok(())
    }
}
